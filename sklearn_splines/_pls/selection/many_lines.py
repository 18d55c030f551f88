"""The plain case of the search for one ``log(alpha)``, for many curves at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._typing import Array
from ..reports import Range
from .line_search import chebyshev, interpolated_minimum
from .search import Search
from .tuning import GRID_ABOVE_REFERENCE, NODES, SMOOTH, WIDE_MARGIN

_GRID_SLACK = 3


def minimise_each(search: Search, curves: Any, limits: Range) -> tuple[Array, Array]:
    """Return each curve's ``log(alpha)``, and whether `Line` has more to decide about it.

    ``curves`` is a `ManyCurves`, and ``limits`` are those of one of them.
    """
    top = limits.reference[0] + GRID_ABOVE_REFERENCE
    grid = np.append(limits.upper, np.arange(top, min(limits.lower[0], top - 1) - 1, -1.0))
    each = np.arange(curves.count)
    report = curves.scan(np.tile(grid, (len(each), 1)))

    def objective(criterion: Any, report: Any) -> Array:
        with np.errstate(invalid="ignore"):
            values = criterion.objective(report, curves)
        return np.where(np.isnan(values) | (curves.n_rows - report.edf < 1e-4), np.inf, values)

    best = objective(search.criterion, report).argmin(axis=1)
    is_doubtful = (report.rss[:, 0] < 2 * curves.floor[:, 0]) | (best == len(grid) - 1)
    is_doubtful |= report.edf[each, best] > SMOOTH * curves.n_rows[:, 0]
    window = curves.scan(grid[best, None] + chebyshev(NODES)[0])
    values = objective(search.criterion, window)
    is_doubtful |= ~np.isfinite(values).all(axis=1)
    if search.criterion.has_false_minima:
        # The minimum is no rougher than the node after the best, and the likelihood's own is
        # little lower than the grid's.
        evidence, rougher = (
            objective(search.likelihood, report),
            np.minimum(values.argmin(axis=1) + 1, NODES - 1),
        )
        margin = objective(search.likelihood, window)[each, rougher] - evidence.min(axis=1)
        is_doubtful |= (evidence.argmin(axis=1) < best) & (margin > WIDE_MARGIN - _GRID_SLACK)
    shift = np.array([interpolated_minimum(row) for row in values])
    return grid[best] + (best > 0) * shift, is_doubtful
