"""Choose a large model's joint term on its working problem, so that it is fitted only once."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._fitting import SelectedFit
from ..._pls import Span, ranges_on_centres, rounded
from ..._spaces import Table
from ..._typing import Array
from ...terms import JointFunctions, principal_functions
from ..tuning import (
    CENTRE_ROWS,
    JOINT_COEFFICIENTS,
    LARGE_CENTRES,
    LARGE_RANGE_ROWS,
    PILOT_CENTRES,
    PILOT_MARGIN,
    PILOT_SCALE,
)
from ..working import WorkingFit
from .coordinates import centres_among, first_coordinates, rough_coordinates


def large_joint_span(selected: SelectedFit, table: Table) -> tuple[Span | None, float]:
    """Return the functions and about their log alpha. A few centres show if any are needed."""
    working = WorkingFit.of(selected)
    selection, sample = working.selection, working.X[:CENTRE_ROWS]
    functions, guess = first_coordinates(selected, table, sample)
    if len(guess) < 2:
        return None, np.nan
    # Columns with no main effects have a poor guess, so half of the distance is shared evenly.
    scales = PILOT_SCALE * np.sqrt((guess**2 + np.mean(guess**2)) / 2)
    functions = _with_centres(functions.scaled(scales[functions.groups]), sample, PILOT_CENTRES)
    if (span := _span(functions)) is None or (
        pilot := working.trial([span])
    ).gain < PILOT_MARGIN:
        return None, np.nan

    # Rows are drawn in proportion to their information.
    priority = selection.root_weight**2 / np.arange(1, len(working.X) + 1)
    rows = np.argsort(-priority, kind="stable")[:LARGE_RANGE_ROWS]
    by_column = functions.groups == np.arange(len(guess))[:, None]
    members = np.vstack([by_column, by_column & rough_coordinates(functions, table)]) * 1.0
    points = functions.coordinates(working.X[rows])
    scales = ranges_on_centres(selection, pilot, rows, points, functions.centres, members)
    room = int(JOINT_COEFFICIENTS / selected.plan.column_cost) - selection.n_columns
    count = max(min(LARGE_CENTRES, room), PILOT_CENTRES)
    span = _span(_with_centres(functions.scaled(scales), sample, count))
    return span, float(np.log(pilot.alphas[0]))


def _with_centres(functions: JointFunctions, X: Array, count: int) -> JointFunctions:
    return replace(functions, centres=rounded(centres_among(functions, X, count)))


def _span(functions: JointFunctions) -> Span | None:
    """The transform is rounded, since it is most of what a saved model holds of the term."""
    return principal_functions(functions, 0.0, len(functions.centres), rounded)
