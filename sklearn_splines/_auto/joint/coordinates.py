"""The coordinates in which the joint term measures distance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._data import distinct_rows
from ..._fitting import FitPlan, SelectedFit
from ..._pls import Query, Span
from ..._spaces import Features, Sites, Table, bspline_axis, leading_components, spread_centres
from ..._typing import Array
from ...terms import FactorSpace, JointFunctions
from ..terms import can_interact
from ..tuning import (
    CENTRE_AXES,
    HEAVIEST_VALUE,
    JOINT_LEVELS,
    LEAST_SHARE,
    LONGEST_STEP,
    RANK_KNOTS,
    RANK_SHARE,
)


def joint_features(plan: FitPlan, table: Table) -> Features:
    """Return the columns that may interact, and along which distance has a meaning."""
    spaces = [effect.spaces[0] for effect in plan.effects if can_interact(effect)]
    found = {k for s in spaces if not s.describe("").wraps_around for k in s.features}
    return tuple(k for k in sorted(found) if len(table.encoder.levels[k] or ()) <= JOINT_LEVELS)


def first_coordinates(
    selected: SelectedFit, table: Table, X: Array
) -> tuple[JointFunctions, Array]:
    """Return coordinates of variance one, and scales for them that follow the fit at X."""
    survey = selected.plan.survey
    features = [k for k in joint_features(selected.plan, table) if survey[(k,)].varies.any()]
    spans = [_of_column(survey[(k,)], table, k) for k in features]
    spreads = np.array([_spread_along(selected, k, X) for k in features])
    shares = spreads / (spreads.sum() or 1.0) + LEAST_SHARE / max(len(features), 1)
    return JointFunctions(spans, np.zeros((0, 0))), np.sqrt(shares / shares.sum())


def _spread_along(selected: SelectedFit, feature: int, X: Array) -> float:
    terms = tuple(
        k for k, effect in enumerate(selected.plan.effects) if feature in effect.features
    )
    return float(np.sqrt(selected.solution.mean(X, Query(terms)).var(axis=0).sum()))


def rough_coordinates(functions: JointFunctions, table: Table) -> Array:
    """Mark the ramps."""
    is_numeric = np.array([table.encoder.levels[k] is None for k in functions.features])
    return is_numeric[functions.groups] & (np.diff(functions.groups, prepend=-1) == 0)


def _of_column(sites: Sites, table: Table, feature: int) -> Span:
    """Map a column to its levels' indicators, or to a line and ramps.

    A missing value gets their mean.
    """
    x, weight = sites.points[:, 0], sites.weight
    if len(x) > RANK_KNOTS and not table.encoder.levels[feature]:
        weight = np.minimum(weight, HEAVIEST_VALUE * np.median(weight))
        weight /= weight.sum()

    def standardized(span: Span) -> Array:
        values = span.evaluate(np.broadcast_to(x[:, None], (len(x), feature + 1)))
        mean = weight @ values
        return (span.transform - mean) / np.sqrt((weight @ (values - mean) ** 2).sum())

    if levels := table.encoder.levels[feature]:
        indicators = FactorSpace((feature,), len(levels)).indicators()
        return replace(indicators, transform=standardized(indicators))
    ranks = weight.cumsum() - weight / 2
    knots = np.unique(ranks.searchsorted(np.linspace(0, 1, RANK_KNOTS)).clip(0, len(x) - 1))
    in_ranks = np.diff(ranks[knots]) / np.sqrt(weight @ (ranks - 0.5) ** 2)
    gaps = np.minimum(np.diff(x[knots]), LONGEST_STEP * sites.bulk[0])
    closer = np.interp(x, x[knots], np.r_[0, gaps.cumsum()])
    in_values = gaps / np.sqrt(weight @ (closer - weight @ closer) ** 2)
    lengths = RANK_SHARE * in_ranks + (1 - RANK_SHARE) * in_values
    # Each ramp rises between two knots, by the root of their distance.
    steps, axis = np.tri(len(knots), len(lengths), -1), bspline_axis(feature, x[knots], 1, 1)
    parts = steps @ lengths[:, None], steps * np.sqrt(lengths)
    return Span(axis, np.hstack([standardized(Span(axis, p)) for p in parts]) / np.sqrt(2))


def centres_among(functions: JointFunctions, X: Array, count: int) -> Array:
    """Spread them over some rows, judged by their leading principal components."""
    points = functions.coordinates(X[distinct_rows(X[:, functions.features])[0]])
    if len(points) <= count:
        return points
    return points[spread_centres(leading_components(points, CENTRE_AXES), count)]
