"""The spaces of `Discrete`: levels in a chain, and levels in a graph."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import connected_components, laplacian

from .._data import MAX_DENSE_LEVELS, Rows
from .._pls import Derivative, LocalProducts, Piecewise, Span, TooLarge, minimum_degree_order
from .._spaces import (
    Block,
    Decomposition,
    Dimensions,
    Features,
    Size,
    Space,
    SparseForm,
    SparsePenalty,
    Survey,
    bspline_axis,
    monomials,
    orthonormal,
    pinned_columns,
    selection,
    smoothest,
    tuning,
    whitened,
)
from .._typing import Array
from ._factor import FactorSpace


@dataclass(frozen=True)
class NeighbourSpace(Space):
    """``count`` levels: the integers from ``first``, or with None a categorical column's."""

    features: Features
    count: int
    first: float | None

    @abstractmethod
    def _unpenalized(self) -> Array:
        """Return those functions' values at the levels, the constant first."""

    @abstractmethod
    def _penalized(self, weight: Array, count: int) -> tuple[csr_array, SparsePenalty]:
        """Return the values of about ``count`` other functions, and their penalty."""

    def _whitened(self, weight: Array) -> Array:
        """Return the values of all of those, combined so that their penalty is the identity."""
        transform, penalty = self._penalized(weight, self.count)
        return whitened(Block(Span(self._levels, transform), sparse=penalty))

    @property
    def models_missing(self) -> bool:  # type: ignore[override]
        return self.first is None

    def dimensions(self, survey: Survey) -> Dimensions:
        return Dimensions(
            min(self.count, tuning.DENSE_DISCRETE),
            full=self.count,
            n_linear=super().dimensions(survey).n_linear,
            sparse=self._sparse_form() if self.count > tuning.DENSE_DISCRETE else None,
        )

    def _sparse_form(self) -> SparseForm:
        return SparseForm(self.count, self.count, True)

    @cached_property
    def _levels(self) -> Piecewise:
        return FactorSpace(self.features, self.count).steps()

    def _weight(self, survey: Survey) -> Array:
        def totals(rows: Rows) -> tuple[Array]:
            x = rows.X[:, self.features[0]] - (self.first or 0)
            is_known = ~np.isnan(x) & (rows.weight > 0)
            return (np.bincount(x[is_known].astype(int), rows.weight[is_known], self.count),)

        (weight,) = survey.data.reduce(totals, block_rows=max(self.count, 2**15))
        return weight / weight.sum()

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        if not survey[self.features].varies.any():
            return Decomposition()
        weight, levels, null = self._weight(survey), self._levels, self._unpenalized()
        root = np.sqrt(weight)
        null = null @ orthonormal(null * root[:, None])
        linear = Span(levels, null[:, 1:]) if null.shape[1] > 1 else None
        if size.count == 0 or self.count <= self.null_dimension:
            return Decomposition(linear)
        if size.is_sparse and size.count:
            transform, penalty = self._penalized(weight, size.count)
            span = Span(LocalProducts([levels]), transform)
            return Decomposition(
                linear, sparse=(Block(span, "", 0.0, size.count < self.count, sparse=penalty),)
            )
        if self.count > tuning.MOST_DENSE_DISCRETE:
            raise TooLarge(
                f"Discrete has {self.count:,} levels. In an interaction, with several "
                "predictors or beside a shape constraint, the limit is "
                f"{tuning.MOST_DENSE_DISCRETE:,}. Use Spline, or fewer levels."
            )
        return smoothest(
            linear, Span(levels, self._whitened(weight)), np.diag(root), null, size.count, 0.0
        )


@dataclass(frozen=True)
class ChainSpace(NeighbourSpace):
    """The first ``length`` levels are in a row. A level for missing values may follow."""

    order: int
    length: int

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return self.order + self.count - self.length

    def _sparse_form(self) -> SparseForm:
        first = 4 * tuning.LEVELS_PER_DF[self.order]
        first = first if 2 * first < self.count else self.count
        return SparseForm(first, self.count, True, is_exact_when_coarser=True)

    @cached_property
    def _levels(self) -> Piecewise:
        if self.first is None:
            return super()._levels
        return bspline_axis(
            self.features[0], self.first + np.arange(self.count), 1, min(self.order, 2)
        )

    def _unpenalized(self) -> Array:
        powers = monomials(np.linspace(-1, 1, self.count)[:, None], self.order - 1)
        return np.column_stack(
            [powers, np.eye(self.count, self.count - self.length, -self.length)]
        )

    def _whitened(self, weight: Array) -> Array:
        """Sum up single differences. Sums from the middle outwards stay the smallest."""
        values = np.eye(self.length - self.order)
        for _ in range(self.order):
            middle = len(values) // 2
            before = -np.cumsum(values[:middle][::-1], axis=0)[::-1]
            values = np.vstack([before, 0 * values[:1], np.cumsum(values[middle:], axis=0)])
        return np.pad(values, ((0, self.count - self.length), (0, 0)))

    def _penalized(self, weight: Array, count: int) -> tuple[csr_array, SparsePenalty]:
        n, m = self.length, self.order
        if count >= n:
            values = root = eye_array(n, format="csr")
            for _ in range(m):
                root = root[1:] - root[:-1]
        else:  # A fit so smooth would lose its digits in the differences of single levels.
            splines = LocalProducts(
                [bspline_axis(0, np.linspace(0, n - 1, count), 2 * m - 1, m)]
            )
            values = splines.evaluate(np.arange(n * 1.0)[:, None], None)
            root = splines.evaluate(np.arange(n - m)[:, None] + m / 2, Derivative(0, m))
        columns = np.arange(values.shape[1])
        held = pinned_columns(values[weight[:n] > 0], columns[:, None], m - 1)
        kept = selection(np.delete(columns, held), len(columns))
        values, root = values @ kept, root @ kept
        values.resize((self.count, values.shape[1]))
        reach = (n / np.pi) ** (2 * m - 1)
        return values, SparsePenalty(
            csr_array(root.T @ root), reach, 1 / tuning.LEVELS_PER_DF[m]
        )


@dataclass(frozen=True)
class GraphSpace(NeighbourSpace):
    """``ends`` are the two levels of each edge in turn."""

    ends: tuple[int, ...] = field(repr=False)

    @cached_property
    def _graph(self) -> csr_array:
        a, b = np.array(self.ends, np.int32).reshape(-1, 2).T
        joined = csr_array((a != b, (a, b)), shape=(self.count, self.count))
        return csr_array((joined + joined.T) * 1.0)

    @cached_property
    def _islands(self) -> Array:
        count, island = connected_components(self._graph)
        if count > MAX_DENSE_LEVELS:
            raise TooLarge(
                f"The edges of Discrete leave {count:,} separate groups of levels, and the "
                f"limit is {MAX_DENSE_LEVELS:,}. Check that the edges spell the levels as the "
                "column does."
            )
        return island

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return int(self._islands.max()) + 1

    def _unpenalized(self) -> Array:
        others = self._islands[:, None] == np.arange(1, self.null_dimension)
        return np.column_stack([np.ones(self.count), others])

    def _penalized(self, weight: Array, count: int) -> tuple[csr_array, SparsePenalty]:
        by_weight = np.argsort(-weight, kind="stable")
        held = by_weight[np.unique(self._islands[by_weight], return_index=True)[1]]
        order = minimum_degree_order(self._graph)
        kept = order[~np.isin(order, held)]
        return selection(kept, self.count), SparsePenalty(
            csr_array(laplacian(self._graph))[kept][:, kept], self.count
        )
