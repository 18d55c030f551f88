"""One curve, of which some rows observe the value and others a derivative."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data import FeatureNames
from .._pls import Need, Span
from .._spaces import (
    BetweenKnots,
    Block,
    BuiltEffect,
    DerivativeCovariance,
    DerivativeFunctions,
    Dimensions,
    Effect,
    RoughEffect,
    Size,
    Space,
    Survey,
    Table,
    Term,
    TermDescription,
    hermite_decomposition,
)
from ._factor import FactorSpace
from ._spline_space import SplineSpace


@dataclass(frozen=True, repr=False)
class _ObservedDerivatives(Term):
    """The smoothing spline's model under ``derivative_feature``, which is ``by``."""

    feature: int
    by: int
    order: int
    period: float | None

    def _categorical(self, names: FeatureNames) -> set[int]:
        return {self.by}

    def _known_levels(self, names: FeatureNames) -> dict[int, Sequence[Any]]:
        # The model predicts every kind of row, whether or not it has seen one.
        return {self.by: [(0, k) for k in range(self.order)]}

    def _effect(self, table: Table) -> Effect:
        table.numeric_features([self.feature], "The curve beside derivative_feature")
        levels, name = table.encoder.levels[self.by] or [], table.name((self.feature,))
        if unknown := [level for level in levels if level not in range(self.order)]:
            raise ValueError(
                "derivative_feature must hold 0 for a value, 1 for a slope, and so on below "
                f"order={self.order}. Column {table.name((self.by,))!r} holds "
                f"{'a missing value' if unknown[0] is None else repr(unknown[0])}."
            )
        if levels.index(0) not in table.survey[(self.by,)].points:
            raise ValueError(
                "derivative_feature is never 0, so no row holds a value and the curve's level "
                "is unknown. Add a row that fixes it, such as a value of zero at the start."
            )
        if table.survey[(self.feature,)].missing:
            raise ValueError(
                f"With derivative_feature, column {name!r} cannot have missing values. "
                "Drop those rows."
            )
        curve = SplineSpace(self.feature, self.order, self.period)
        kinds = FactorSpace((self.by,), len(levels))
        return DerivativeEffect(name, curve, kinds, tuple(int(each or 0) for each in levels))


@dataclass(frozen=True)
class DerivativeEffect(RoughEffect):
    """It has the constant as its own, since an intercept would be added to the slopes too."""

    curve: SplineSpace
    kinds: FactorSpace
    orders: tuple[int, ...]

    is_centred = has_linear = False
    needs = Need.KNOWN_COEFFICIENTS

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.curve, self.kinds]

    def smoother(self, survey: Survey) -> Effect:
        """The highest derivative that the penalty allows is a random walk."""
        seen = [self.orders[int(code)] for code in survey[self.kinds.features].points[:, 0]]
        order = max(self.curve.order, max(seen) + 2)
        return replace(self, curve=replace(self.curve, order=order), lam=None)

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, is_multiplied=True)

    def dimensions(self, survey: Survey) -> Dimensions:
        own, order = self.curve.dimensions(survey), self.curve.order
        return replace(
            own,
            largest=own.largest // order,
            columns_per_knot=order,
            n_linear=self.curve.null_dimension,
            suits_dual=False,
        )

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        curve, x = self.curve, self.curve.sites(survey).values
        count = max(len(x) if size.count is None else size.count, 2)
        knots = (
            curve.chosen_knots(x, count)
            if len(x) > 1
            else x + np.arange(1 + (not curve.period))
        )
        parts = hermite_decomposition(curve.feature, knots, curve.order, curve.period)
        assert parts.linear and isinstance(parts.smooth, Span)
        assert isinstance(parts.omitted, BetweenKnots)
        functions = DerivativeFunctions(
            self.features, self.orders, [parts.linear, parts.smooth]
        )
        linear, smooth = np.hsplit(np.eye(functions.n_columns), [parts.linear.size])
        if count >= len(x):
            # No row then sees what lies between the knots. A function that is zero says so to
            # the intervals, which scale that part by the basis's largest variance.
            smooth = np.pad(smooth, ((0, 0), (0, 1)))
        penalized = Block(
            Span(functions, smooth) if size.count != 0 else None,
            "",
            parts.log_unit,
            can_grow=count < len(x),
            omitted=DerivativeCovariance(self.features, self.orders, parts.omitted),
        )
        return BuiltEffect([Block(Span(functions, linear)), penalized], replaces_intercept=True)
