"""The basis solver's design matrix, which exists only a block of rows at a time.

Cross-products of large piecewise bases are summed in their sparse *raw* coordinates and
transformed once at the end. All other columns are dense, and raw as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import blas

from .._typing import Array
from .piecewise import Piecewise
from .problem import Columns, Query, evaluate_all
from .rows import Dataset, Rows, rows_per_block
from .threads import blas_threads_for

_SPARSE_FROM = 13  # With fewer columns in a part, dense BLAS is faster.
_CACHE_BYTES = 250e6


class Design:
    """The columns of several parts, side by side."""

    def __init__(self, parts: Sequence[Columns], sparse: bool = True) -> None:
        self.parts = parts
        sizes = [part.span.size for part in parts]
        ends = np.cumsum(sizes).tolist()
        self.slices = [slice(end - k, end) for k, end in zip(sizes, ends, strict=True)]
        self.size = ends[-1]
        self.penalties = np.concatenate([part.penalties for part in parts])
        self.terms = np.repeat([part.term for part in parts], sizes)

        self.dense_parts: list[Columns] = []
        banded = []
        is_dense = np.ones(self.size, bool)
        for part, columns in zip(parts, self.slices, strict=True):
            source = part.span.source
            if sparse and isinstance(source, Piecewise) and part.span.size >= _SPARSE_FROM:
                banded.append((source, part.span.transform, columns))
                is_dense[columns] = False
            else:
                self.dense_parts.append(part)
        self.dense_columns = np.flatnonzero(is_dense)

        self.width = max((source.table.shape[2] for source, _, _ in banded), default=0)
        self.sources: list[tuple[Piecewise, Array, Array]] = []
        self.transforms: list[tuple[slice, slice, Array]] = []
        self.n_banded = 0
        for source, transform, columns in banded:
            # Shorter runs are padded, and their part gets spare raw columns for that.
            spare = self.width - source.table.shape[2]
            table = np.zeros((len(source.table), self.width, self.width))
            table[:, : source.table.shape[1], : source.table.shape[2]] = source.table
            start = (source.start + self.n_banded).astype(np.uint32)
            self.sources.append((source, table, start))
            raw = slice(self.n_banded, self.n_banded + source.n_columns)
            self.transforms.append((raw, columns, transform))
            self.n_banded += source.n_columns + spare
        self.n_raw = self.n_banded + len(self.dense_columns)
        self.row_size = len(self.dense_columns) + len(banded) * self.width
        self.remembers = False  # Set it where the rows will be passed over many times.
        self._cache: dict[Any, DesignBlock] = {}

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
            block_rows=rows_per_block(self.row_size),
            **how,
        )

    def at(self, rows: Rows) -> DesignBlock:
        if rows.key in self._cache:
            return self._cache[rows.key]
        block = DesignBlock(self, rows.X, rows.previous, rows.mix)
        if self.remembers and rows.key is not None:
            if (len(self._cache) + 1) * block.n_bytes <= _CACHE_BYTES:
                self._cache[rows.key] = block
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

    def __init__(
        self, design: Design, X: Array, previous: Array | None = None, mix: Array | None = None
    ) -> None:
        n = len(X)
        self.n_banded, self.n_raw = design.n_banded, design.n_raw
        self.dense = evaluate_all(design.dense_parts, X, Query())
        if previous is not None and mix is not None:
            self.dense *= mix[:, :1]
            self.dense += mix[:, 1:] * evaluate_all(design.dense_parts, previous, Query())
        shape = (0,) * design.width
        start = np.empty((len(design.sources), n), np.uint32)
        values = np.empty((len(design.sources), n, design.width))
        self._runs = shape, start, values
        self.n_bytes = self.dense.nbytes + start.nbytes + values.nbytes
        for k, (source, table, first_column) in enumerate(design.sources):
            piece, offset = source.locate(X)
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
        if weight.min() >= 0 and self.dense.shape[1] > 16:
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
    from . import band_loops  # Importing Numba is slow, and dense designs do without.

    return band_loops
