"""A design whose dense columns come first. Its raw coordinates are its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, hstack

from ...._data import Rows
from ...._typing import Array
from ...algebra.dense import mirrored
from ...algebra.sparse.bordered import Bordered, SelectedEntries
from ...algebra.sparse.pattern import Pattern
from ...local import LocalProducts
from ...problem import Part, Problem
from ...solution import Query, evaluate_all
from ...tuning import MAX_BORDER_ENTRIES, MAX_BORDER_WORK, SPARSE_BLOCK_NUMBERS
from ..basis.block import DesignBlock, cross_products
from ..basis.design import Design


def widest_border(n_sparse: float) -> int:
    """Return how many dense columns may stand beside so many sparse ones."""
    return int(min(MAX_BORDER_ENTRIES / n_sparse, np.sqrt(MAX_BORDER_WORK / n_sparse)))


def local_functions(part: Part) -> LocalProducts:
    assert isinstance(part.span.functions, LocalProducts)
    return part.span.functions


def evaluate_sparse(parts: Sequence[Part], X: Array, query: Query) -> csr_array:
    """Return the parts' columns side by side, with zeros for terms not asked for."""
    moved = query.derivative
    blocks = [
        part.span.evaluate(X, moved)
        if query.includes(part.term) and (moved is None or moved.feature in part.span.features)
        else csr_array((len(X), part.span.size))
        for part in parts
    ]
    return blocks[0] if len(blocks) == 1 else hstack(blocks, format="csr")


class SparseDesign(Design):
    """The largest sparse part is eliminated first, which leaves the least fill."""

    def __init__(self, problem: Problem) -> None:
        self.sparse_parts = sorted(problem.sparse_columns, key=lambda part: -part.span.size)
        super().__init__([*problem.columns, *self.sparse_parts], sparse=False)
        self.dense_parts = list(problem.columns)
        self.n_dense = sum(part.span.size for part in self.dense_parts)
        widths = [local_functions(part).width for part in self.sparse_parts]
        self.block_rows = int(SPARSE_BLOCK_NUMBERS / (self.n_dense + sum(widths)))
        # A pass sums large vectors, so it must not have many blocks.
        self.block_rows = max(self.block_rows, (self.size - self.n_dense) // 2)
        self.remembers, self.pattern = True, Pattern.of(csr_array((0, 0)))

        def links(block: Any, rows: Rows) -> tuple[csr_array]:
            present = block.sparse.astype(bool)
            return (csr_array(present.T) @ present,)

        own = [
            sum(matrix.astype(bool) for matrix in part.matrices) for part in self.sparse_parts
        ]
        (linked,) = self.reduce(problem.data, links)
        linked = (
            linked
            + block_diag(own, format="csr")
            + eye_array(self.size - self.n_dense, dtype=bool)
        )
        self.pattern = Pattern.of(csr_array(linked), is_ordered=len(own) == 1)
        for block in self._cache.values():
            block.pattern = self.pattern  # type: ignore[attr-defined]

    def _block(self, rows: Rows) -> SparseBlock:
        return SparseBlock(self, rows)

    def to_raw(self, coefficients: Array) -> Array:
        return coefficients

    def from_raw(self, products: Array) -> Array:
        return products

    def finish_gram(self, upper: Array) -> Any:
        k = self.n_dense
        corner, side, values = np.split(upper, [k * k, k * self.size])
        corner = mirrored(corner.reshape(k, k))
        return Bordered(corner, side.reshape(self.size - k, k), self.pattern, values)


class SparseBlock(DesignBlock):
    """Some rows of a `SparseDesign`."""

    def __init__(self, design: SparseDesign, rows: Rows) -> None:
        self.pattern = design.pattern
        self.dense = rows.observed(evaluate_all(design.dense_parts, rows.X, Query()))
        self.sparse = csr_array(
            rows.observed(evaluate_sparse(design.sparse_parts, rows.X, Query()))
        )
        self.n_bytes = self.dense.nbytes + 12 * self.sparse.nnz

    def merge_repeats(self) -> None:
        """Its products need a dense row beside each sparse one."""

    def times(self, raw: Array) -> Array:
        k = self.dense.shape[1]
        return self.dense @ raw[:k] + self.sparse @ raw[k:]

    def transposed_times(self, right: Array) -> Array:
        return np.vstack([self.dense.T @ right, self.sparse.T @ right])

    def gram(self, weight: Array) -> Array:
        """Return the corner's upper triangle, the side and the rest, in one vector."""
        values = np.zeros(len(self.pattern.columns))
        self.pattern.add_gram(self.sparse, weight, values)
        side = (diags_array(weight) @ self.sparse).T @ self.dense
        return np.concatenate([cross_products(self.dense, weight), side, values], axis=None)

    def quadratic_forms(self, raw_matrix: Any) -> Array:
        assert isinstance(raw_matrix, SelectedEntries)
        left = self.times(raw_matrix.left)
        right = left if raw_matrix.left is raw_matrix.right else self.times(raw_matrix.right)
        return np.einsum("ij,ij->i", left, right) + self.pattern.quadratic_forms(
            self.sparse, raw_matrix.values
        )
