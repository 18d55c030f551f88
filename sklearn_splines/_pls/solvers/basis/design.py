"""The basis solver's design matrix, which exists only a block of rows at a time.

Cross-products of large piecewise bases are summed in their sparse *raw* coordinates and
transformed once at the end. All other columns are dense, and raw as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas

from ...._data import Dataset, Rows, rows_per_block
from ...._support import blas_threads_for
from ...._typing import Array
from ...piecewise import Piecewise
from ...problem import Part, Problem
from ...solution import Query, evaluate_all
from ...tuning import BANDED_PART_FROM, DESIGN_CACHE_BYTES, SYMMETRIC_PRODUCT_FROM


class Design:
    """The columns of several parts, side by side."""

    def __init__(self, parts: Sequence[Part], sparse: bool = True) -> None:
        self.parts = parts
        sizes = [part.span.size for part in parts]
        ends = np.cumsum(sizes).tolist()
        self.slices = [slice(end - k, end) for k, end in zip(sizes, ends, strict=True)]
        self.size = ends[-1]
        self.terms = np.repeat([part.term for part in parts], sizes)
        given = [getattr(part, "known", None) for part in parts]
        self.known = np.concatenate(
            [
                np.full(k, np.nan) if own is None else own
                for k, own in zip(sizes, given, strict=True)
            ]
        )

        self.dense_parts: list[Part] = []
        banded = []
        is_dense = np.ones(self.size, bool)
        for part, columns in zip(parts, self.slices, strict=True):
            functions = part.span.functions
            if (
                sparse
                and isinstance(functions, Piecewise)
                and part.span.size >= BANDED_PART_FROM
            ):
                banded.append((functions, part.span.transform, columns))
                is_dense[columns] = False
            else:
                self.dense_parts.append(part)
        self.dense_columns = np.flatnonzero(is_dense)

        self.width = max((functions.table.shape[2] for functions, _, _ in banded), default=0)
        self.banded: list[tuple[Piecewise, Array, Array]] = []
        self.transforms: list[tuple[slice, slice, Array]] = []
        self.n_banded = 0
        for functions, transform, columns in banded:
            # Shorter runs are padded, and their part gets spare raw columns for that.
            spare = self.width - functions.table.shape[2]
            table = np.zeros((len(functions.table), self.width, self.width))
            table[:, : functions.table.shape[1], : functions.table.shape[2]] = functions.table
            start = (functions.start + self.n_banded).astype(np.uint32)
            self.banded.append((functions, table, start))
            raw = slice(self.n_banded, self.n_banded + functions.n_columns)
            self.transforms.append((raw, columns, transform))
            self.n_banded += functions.n_columns + spare
        self.n_raw = self.n_banded + len(self.dense_columns)
        self.row_size = len(self.dense_columns) + len(banded) * self.width
        self.block_rows = rows_per_block(self.row_size)
        self.remembers = False  # Set it where the rows will be passed over many times.
        self._cache: dict[Any, DesignBlock] = {}

    @classmethod
    def of(cls, problem: Problem) -> Design:
        # An observation that combines several rows no longer has just a few B-splines.
        return cls(problem.columns, sparse=not problem.data.is_mixed)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_cache": {}}

    def reduce(
        self,
        data: Dataset,
        function: Callable[[DesignBlock, Rows], Any],
        **how: Any,
    ) -> Any:
        """Sum ``function`` over the blocks of rows."""
        return data.reduce(
            lambda rows: function(self.at(rows), rows),
            block_rows=self.block_rows,
            **how,
        )

    def stacked(self, data: Dataset, function: Callable[[DesignBlock, Rows], Array]) -> Array:
        """Return a row-wise function's values at all the rows."""
        self.remembers = True
        blocks = self.reduce(data, lambda *args: [function(*args)], combine=list.__add__)
        return np.concatenate(blocks)

    def at(self, rows: Rows) -> DesignBlock:
        if rows.key in self._cache:
            return self._cache[rows.key]
        block = self._block(rows)
        if self.remembers and rows.key is not None:
            if (len(self._cache) + 1) * block.n_bytes <= DESIGN_CACHE_BYTES:
                self._cache[rows.key] = block
        return block

    def _block(self, rows: Rows) -> DesignBlock:
        block = DesignBlock(self, rows.X)
        block.dense = rows.observed(block.dense)
        return block

    def to_raw(self, coefficients: Array) -> Array:
        """Return the raw coefficients of the same functions."""
        raw = np.zeros((self.n_raw, *coefficients.shape[1:]))
        for raw_columns, columns, transform in self.transforms:
            raw[raw_columns] = transform @ coefficients[columns]
        raw[self.n_banded :] = coefficients[self.dense_columns]
        return raw

    def from_raw(self, products: Array) -> Array:
        """Turn products with the raw columns into products with the final ones."""
        result = np.empty((self.size, *products.shape[1:]))
        for raw_columns, columns, transform in self.transforms:
            result[columns] = transform.T @ products[raw_columns]
        result[self.dense_columns] = products[self.n_banded :]
        return result

    def finish_gram(self, upper: Array) -> Array:
        """Turn the sum of the blocks' `DesignBlock.gram` into the design's."""
        full = np.where(np.tri(len(upper), dtype=bool), upper.T, upper)
        return self.from_raw(self.from_raw(full).T) if self.transforms else full

    def raw_matrix(self, matrix: Array) -> Array:
        """Prepare a symmetric matrix for `DesignBlock.quadratic_forms`."""
        return self.to_raw(self.to_raw(matrix).T) if self.transforms else matrix


class DesignBlock:
    """Some rows of a `Design`, in raw coordinates."""

    def __init__(self, design: Design, X: Array) -> None:
        n = len(X)
        self.n_banded, self.n_raw = design.n_banded, design.n_raw
        self.dense = evaluate_all(design.dense_parts, X, Query())
        shape = (0,) * design.width
        start = np.empty((len(design.banded), n), np.uint32)
        values = np.empty((len(design.banded), n, design.width))
        self._runs = shape, start, values
        self.n_bytes = self.dense.nbytes + start.nbytes + values.nbytes
        for k, (functions, table, first_column) in enumerate(design.banded):
            piece, offset = functions.locate(X)
            first_column.take(piece, out=start[k])
            _loops().fill_runs(shape, table, piece, offset, values[k])

    def times(self, raw: Array) -> Array:
        """Return the block times a matrix of raw coefficients."""
        result = self.dense @ raw[self.n_banded :]
        if self.n_banded:
            _loops().add_product(*self._runs, np.ascontiguousarray(raw), result)
        return result

    def transposed_times(self, right: Array) -> Array:
        return np.vstack([self._banded_transposed_times(right), self.dense.T @ right])

    def _banded_transposed_times(self, right: Array) -> Array:
        result = np.zeros((self.n_banded, right.shape[1]))
        if self.n_banded:
            right = np.ascontiguousarray(right)
            _loops().add_transposed_product(*self._runs, right, result)
        return result

    def gram(self, weight: Array) -> Array:
        """Return a matrix whose upper triangle is that of ``X' diag(weight) X``."""
        k = self.n_banded
        gram = np.zeros((self.n_raw, self.n_raw))
        if weight.min() >= 0 and self.dense.shape[1] > SYMMETRIC_PRODUCT_FROM:
            rooted = self.dense * np.sqrt(weight)[:, None]
            with blas_threads_for(rooted.shape[1]):
                gram[k:, k:] = blas.dsyrk(1.0, rooted.T, lower=True).T
        else:
            gram[k:, k:] = (self.dense.T * weight) @ self.dense
        if k:
            _loops().add_gram(*self._runs, np.array(weight, order="C"), gram)
            gram[:k, k:] = self._banded_transposed_times(self.dense * weight[:, None])
        return gram

    def quadratic_forms(self, raw_matrix: Array) -> Array:
        """Return the diagonal of ``X raw_matrix X'``, for a symmetric matrix."""
        k = self.n_banded
        dense_side = raw_matrix
        if k:
            dense_side = raw_matrix[:, k:].copy()
            dense_side[:k] *= 2
        with blas_threads_for(self.dense.shape[1]):
            result: Array = np.einsum("ij,ij->i", self.times(dense_side), self.dense)
        if k:
            _loops().add_quadratic_forms(*self._runs, np.ascontiguousarray(raw_matrix), result)
        return result


def _loops() -> Any:
    from . import loops  # Importing Numba is slow, and dense designs do without.

    return loops
