"""Products with some rows of a design, in its raw coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import blas
from scipy.sparse import coo_array

from ...._support import blas_threads_for, plain
from ...._typing import Array
from ...solution import Query, evaluate_all
from ...tuning import FEWEST_REPEATS, RUN_CHUNK, SYMMETRIC_PRODUCT_FROM


class DesignBlock:
    """Some rows of a `Design`. With an ``index``, ``dense`` has each distinct row once."""

    index: Array | None = None

    def __init__(self, design: Any, X: Array) -> None:
        self.n_banded, self.n_raw = design.n_banded, design.n_raw
        self.dense = evaluate_all(design.dense_parts, X, Query())
        if design.deferred:
            raw = (functions.evaluate(X, None) for functions in design.deferred)
            self.dense = np.hstack([*raw, self.dense])
        piece: Array = np.empty((len(design.banded), len(X)), design.piece_type)
        offset: Array = np.empty(piece.shape)
        for k, (functions, first_piece) in enumerate(design.banded):
            own, offset[k] = functions.locate(X)
            np.add(own, first_piece, out=piece[k], casting="unsafe")
        self._runs = (0,) * design.width, design.table, design.start, piece, offset
        self.n_bytes = self.dense.nbytes + piece.nbytes + offset.nbytes

    def _chunks(self) -> Iterator[tuple[slice, tuple[Any, ...]]]:
        """Yield a few rows at a time, with their runs written out."""
        shape, (n_parts, n) = self._runs[0], self._runs[-1].shape
        for first in range(0, n, RUN_CHUNK):
            if not first or n - first < RUN_CHUNK:
                start = np.empty((n_parts, min(RUN_CHUNK, n - first)), np.uint32)
                values = np.empty((*start.shape, len(shape)))
            _loops().fill_runs(self._runs, first, start, values)
            yield slice(first, first + RUN_CHUNK), (shape, start, values)

    def merge_repeats(self) -> None:
        """Hold equal rows once. Terms in hours, weekdays and the like have few others."""
        if self.dense.shape[1] <= SYMMETRIC_PRODUCT_FROM:
            return
        keys = np.einsum("ij,j->i", self.dense, np.sin(np.arange(1, self.dense.shape[1] + 1)))
        _, first, index = np.unique(keys, return_index=True, return_inverse=True)
        if (
            FEWEST_REPEATS * len(first) < len(index)
            and (self.dense[first][index] == self.dense).all()
        ):
            self.dense, self.index = self.dense[first], index

    def _spread(self, values: Array) -> Array:
        return values if self.index is None else values.take(self.index, axis=0)

    def _gathered(self, values: Array) -> Array:
        """Sum each column of a matrix over the copies of each dense row."""
        if self.index is None:
            return values
        return np.column_stack([np.bincount(self.index, column) for column in values.T])

    def times(self, raw: Array) -> Array:
        """Return the block times a matrix of raw coefficients."""
        # With only an intercept, ``dot`` is eight times as fast as the operator.
        result = self._spread(self.dense.dot(raw[self.n_banded :]))
        if not raw[: self.n_banded].any():  # As at the constant fit, where every fit starts.
            return result
        result = np.ascontiguousarray(result.T)
        scratch = np.empty(self._runs[1].shape[:2])
        _loops().add_product(self._runs, np.ascontiguousarray(raw.T), result, scratch)
        return result.T

    def transposed_times(self, right: Array) -> Array:
        dense = self.dense.T @ self._gathered(right)
        return np.vstack([self._banded_transposed_times(right), dense])

    def _banded_transposed_times(self, right: Array, weight: Array | float = 1.0) -> Array:
        count = right.shape[1]
        if not self.n_banded:
            return np.zeros((0, count))
        padded = np.zeros((len(right), count + (count > 1) * (-count % _loops().LANES)))
        np.multiply(right, weight, out=padded[:, :count])
        result = np.zeros((self.n_banded, padded.shape[1]))
        scratch = np.zeros(self._runs[1].shape[:2])
        _loops().add_transposed_product(self._runs, padded, result, scratch)
        return result[:, :count]

    def add_by_group(self, groups: Array, weight: Array, out: Array) -> None:
        """Add each weighted row to the row of ``out`` that its group names."""
        present, place = np.unique(groups, return_inverse=True)
        rows = np.arange(len(groups)) if self.index is None else self.index
        members = coo_array((weight, (place, rows)), (len(present), len(self.dense)))
        out[present, self.n_banded :] += members @ self.dense
        if self.n_banded:
            _loops().add_by_index(self._runs, plain(groups), plain(weight), out)

    def times_by_group(self, groups: Array, raw: Array) -> Array:
        """Return each row's product with the row of ``raw`` that its group names."""
        result = np.einsum("ij,ij->i", self._spread(self.dense), raw[groups, self.n_banded :])
        if self.n_banded:
            _loops().add_product_by_index(self._runs, plain(groups), plain(raw), result)
        return result

    def gram(self, weight: Array) -> Array:
        """Return a matrix whose upper triangle is that of ``X' diag(weight) X``."""
        k, summed = self.n_banded, self._gathered(weight[:, None])[:, 0]
        gram = np.zeros((self.n_raw, self.n_raw))
        gram[k:, k:] = cross_products(self.dense, summed)
        if not k:
            return gram
        weight = np.array(weight, order="C")
        for rows, runs in self._chunks():
            _loops().add_gram(*runs, weight[rows], gram)
        if self.index is None:
            gram[:k, k:] = self._banded_transposed_times(self.dense, weight[:, None])
        else:
            by_row = np.zeros((len(self.dense), k))
            _loops().add_by_index(self._runs, self.index, weight, by_row)
            gram[:k, k:] = by_row.T @ self.dense
        return gram

    def quadratic_forms(self, raw_matrix: Array) -> Array:
        """Return the diagonal of ``X raw_matrix X'``, for a symmetric matrix."""
        k, dense = self.n_banded, self.dense
        with blas_threads_for(dense.shape[1]):
            result = self._spread(
                np.einsum("ij,ij->i", _half_product(dense, raw_matrix[k:, k:]), dense)
            )
        if not k:
            return result
        side, matrix = plain(2 * raw_matrix[k:, :k]), plain(raw_matrix)
        if self.index is not None:
            _loops().add_product_by_index(self._runs, self.index, dense @ side, result)
        for rows, runs in self._chunks():
            if self.index is None:
                _loops().add_forms_with_dense(*runs, side, plain(dense[rows]), result[rows])
            _loops().add_quadratic_forms(*runs, matrix, result[rows])
        return result


def _half_product(columns: Array, matrix: Array) -> Array:
    """Multiply by the triangle that has the same quadratic forms as a symmetric matrix."""
    if len(matrix) <= SYMMETRIC_PRODUCT_FROM:
        return columns @ matrix
    triangle = 2 * matrix
    np.fill_diagonal(triangle, matrix.diagonal())
    return blas.dtrmm(1.0, triangle.T, columns.T).T


def cross_products(columns: Array, weight: Array) -> Array:
    """Return the weighted ones. Only the upper triangle is sure, which halves the work."""
    if columns.shape[1] <= SYMMETRIC_PRODUCT_FROM:
        return (columns.T * weight) @ columns
    total = np.zeros((columns.shape[1],) * 2, order="F")
    for sign in 1.0, -1.0:
        is_own = ~(weight < 0) if sign > 0 else weight < 0
        if is_own.all():
            rooted = (
                columns if (weight == 1).all() else columns * np.sqrt(sign * weight)[:, None]
            )
        elif is_own.any():
            rooted = columns[is_own]
            rooted *= np.sqrt(sign * weight[is_own])[:, None]
        else:
            continue
        with blas_threads_for(len(total)):
            total = blas.dsyrk(sign, rooted.T, 1.0, total, lower=True, overwrite_c=True)
    return total.T


@cache
def _loops() -> Any:
    from . import loops  # Importing Numba is slow, and dense designs do without.

    return loops
