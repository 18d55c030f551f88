"""The effects behind `RandomEffect`: the groups' indicators times a few columns.

Correlated effects are independent along the principal axes of their covariance. So each axis is
an ordinary block with a lambda, and only the angles between the axes need a search of their
own. A singular covariance is an infinite lambda, which the search for lambda reaches anyway.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from scipy.linalg import expm

from .._data import Rows
from .._pls import Derivative, Query, Solution, Span
from .._spaces import (
    FUNCTIONS,
    ONE,
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    Features,
    GroupCoefficients,
    Size,
    Space,
    SparseForm,
    Survey,
    Table,
    TermDescription,
    TunedEffect,
    product,
    times,
)
from .._typing import Array
from ._factor import FactorSpace
from ._linear import multiplier_space

# Fitted effects with a smaller correlation are close enough for a descent to start from.
_NEARLY_INDEPENDENT = 0.05
# Correlated effects take many fits, so they are sparse from this many coefficients. Four
# effects for each of 150 groups took 15 to 60 seconds when dense.
_SPARSE_FROM = 200


@dataclass(frozen=True)
class GroupSpace(FactorSpace):
    """The groups' indicators. In an interaction they give each group a curve of its own."""

    is_random = True

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        if size.is_sparse or size.count == 0:
            return super().decompose(survey, size)
        return Decomposition(smooth=self.indicators())


@FUNCTIONS.named("side_by_side")
@dataclass(frozen=True)
class SideBySide:
    """All the functions of several spans."""

    spans: list[Span]

    @property
    def features(self) -> Features:
        return tuple(feature for span in self.spans for feature in span.features)

    @property
    def n_columns(self) -> int:
        return sum(span.size for span in self.spans)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        return np.hstack([span.evaluate(X, derivative) for span in self.spans])


@dataclass(frozen=True)
class Slopes:
    """The columns whose coefficients vary, coded as in R, with any intercept first.

    ``span`` has them standardized. For ``rows`` and ``weights``, see `GroupCoefficients`.
    """

    spaces: Sequence[Space]
    names: list[str]
    span: Span
    log_units: list[float]
    rows: Array
    weights: Array

    @classmethod
    def of(cls, table: Table, features: Features, intercept: bool, is_centred: bool) -> Slopes:
        survey, spaces = table.survey, [multiplier_space(k, table) for k in features]
        names, spans, log_units = (["Intercept"], [ONE], [0.0]) if intercept else ([], [], [])
        raw, base, moves = list(spans), np.zeros(len(table.encoder.names)), []
        has_constant = int(intercept)
        for space, feature in zip(spaces, features, strict=True):
            (span, _, log_unit), name = space.multipliers(survey), table.name((feature,))
            if levels := table.encoder.levels[feature]:
                raw.append(span := span.select(slice(has_constant, None)))
                own = table.encoder.level_names(feature)[has_constant:]
                names += [f"{name}: {level}" for level in own]
                moves += [(feature, code * 1.0) for code in range(1, len(levels))]
                has_constant = 1
            else:
                raw.append(span.combined(np.exp([[-log_unit / 2]])))
                names.append(name)
                line, sites = space.decompose(survey, Size(0)).linear, survey[(feature,)]
                if is_centred:  # A missing value then stands for the mean, as in a line.
                    span = line or span.combined(np.zeros((1, 1)))
                base[feature] = sites.points[:, 0] @ sites.weight
                step = sites.std[0] if line else abs(base[feature]) or 1.0
                moves.append((feature, base[feature] + step))
            spans.append(span)
            log_units += [log_unit] * span.size
        rows = np.tile(base, (len(moves) + 1, 1))
        for row, (feature, value) in zip(rows[1:], moves, strict=True):
            row[feature] = value
        design = SideBySide(raw).evaluate(rows, None)
        unit = np.linalg.norm(design, axis=0)
        weights = np.linalg.pinv(design / unit) / unit[:, None]
        whole = Span(SideBySide(spans), np.eye(len(names)))
        return cls(spaces, names, whole, log_units, rows, weights)

    def whitening(self, survey: Survey) -> Array:
        """Return combinations that are orthonormal over the rows. Aliased ones are left out."""

        def sums(rows: Rows) -> tuple[Array]:
            values = self.span.evaluate(rows.X)
            return ((values.T * rows.weight) @ values,)

        squares, vectors = np.linalg.eigh(
            survey.data.reduce(sums)[0] / survey.data.total_weight
        )
        is_kept = squares > 1e-12 * squares[-1]
        root = vectors[:, is_kept] / np.sqrt(squares[is_kept])
        # An intercept and a centred slope are orthonormal already, so rounding alone would
        # choose their eigenvectors. The symmetric root leaves them as they are.
        return root @ vectors.T if is_kept.all() else root


@dataclass(frozen=True)
class GroupEffect(Effect):
    """Independent effects, with a penalty for each of the columns."""

    space: GroupSpace
    slopes: Slopes

    is_centred = has_linear = False

    @property
    def spaces(self) -> Sequence[Space]:
        return [*self.slopes.spaces, self.space]

    @property
    def labels(self) -> Sequence[str]:
        return self.slopes.names if self.slopes.names[1:] else ("",)

    def _multipliers(self) -> list[tuple[Span | None, float]]:
        """Return each block's column, and its ``log_unit``."""
        units = enumerate(self.slopes.log_units)
        return [(self.slopes.span.select(slice(k, k + 1)), unit) for k, unit in units]

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        if not self.slopes.spaces:
            return BuiltEffect(list(parts.sparse) or [Block(parts.smooth, "")])
        blocks = []
        for label, (column, log_unit) in zip(self.labels, self._multipliers(), strict=True):
            if parts.sparse and column:
                block = times(parts.sparse[0], column)
            else:
                block = Block(product([column, parts.smooth]))
            blocks.append(replace(block, label=label, log_unit=log_unit))
        return BuiltEffect(blocks)

    def dimensions(self, survey: Survey) -> Dimensions:
        one, count = self.space.dimensions(survey), len(self.labels)
        sparse = one.sparse and replace(one.sparse, copies=count)
        return replace(one, columns_per_knot=count * one.columns_per_knot, sparse=sparse)

    def _loadings(self) -> Array | None:
        return None

    def describe(self) -> TermDescription:
        own = self.slopes
        return TermDescription(
            self.name,
            self.features,
            is_multiplied=bool(own.spaces),
            by_group=GroupCoefficients(
                names=own.names, rows=own.rows, weights=own.weights, loadings=self._loadings()
            ),
        )


@dataclass(frozen=True)
class CorrelatedEffect(GroupEffect, TunedEffect):
    """``axes`` are the combinations of the standardized columns that vary independently."""

    axes: Array
    is_estimated: bool = False

    @property
    def labels(self) -> Sequence[str]:
        count = len(self.slopes.names)
        return [f"axis {k + 1}" for k in range(count)] if count > 1 else ("",)

    def _multipliers(self) -> list[tuple[Span | None, float]]:
        columns = [self.slopes.span.combined(axis[:, None]) for axis in self.axes.T]
        return [(each, 0.0) for each, _ in zip_longest(columns, self.labels)]

    def dimensions(self, survey: Survey) -> Dimensions:
        own, n = super().dimensions(survey), self.space.n_levels
        if own.columns_per_knot < _SPARSE_FROM or not self.slopes.spaces:
            return own
        form = own.sparse or SparseForm(n, n, True, copies=len(self.labels))
        return replace(own, sparse=replace(form, is_preferred=True))

    def _loadings(self) -> Array:
        own = self.slopes
        found = own.weights @ own.span.evaluate(own.rows) @ self.axes
        return np.pad(found, ((0, 0), (0, len(found) - found.shape[1])))

    @property
    def n_unknown(self) -> int:
        return 0 if self.is_estimated else math.comb(self.axes.shape[1], 2)

    def guessed(self, solution: Solution, term: int) -> TunedEffect:
        """Take the principal axes of the fitted effects. In a balanced design that is all."""
        rows, count = self.slopes.rows, self.space.n_levels
        X = np.tile(rows, (count, 1))
        X[:, self.space.features[0]] = np.repeat(np.arange(count), len(rows))
        values = solution.mean(X, Query(term)).reshape(count, len(rows), -1)
        effects = np.linalg.pinv(self.slopes.span.evaluate(rows) @ self.axes) @ values
        moments = np.einsum("gik,gjk->ij", effects, effects)
        bounds = _NEARLY_INDEPENDENT**2 * np.outer(moments.diagonal(), moments.diagonal())
        if (np.triu(moments, 1) ** 2 <= bounds).all():
            return self
        return replace(self, axes=self.axes @ np.linalg.eigh(moments)[1][:, ::-1])

    def with_estimates(self, values: Array) -> TunedEffect:
        angles = np.zeros((self.axes.shape[1],) * 2)
        angles[np.triu_indices_from(angles, 1)] = values
        return replace(self, axes=self.axes @ expm(angles - angles.T), is_estimated=True)
