"""Products with a design whose rows are a few short runs of nonzero numbers.

``values[part, row]`` is one run, and ``start[part, row]`` the column where it begins.
``shape`` is a tuple as long as a run, which makes that length a compile-time constant.
The indices are unsigned so that no loop checks for negative ones.
"""

import numpy as np

from ...._support import compiled
from ...._typing import Array
from .runs import add_outer, add_run, bilinear_form, dot_run, evaluate_run

_CHUNK = 8192  # Rows whose runs stay in the cache while all pairs of parts are visited.
LANES = 4
_VECTOR = (0,) * LANES


@compiled
def fill_runs(
    shape: tuple[int, ...],
    table: Array,
    first_column: Array,
    piece: Array,
    offset: Array,
    start: Array,
    values: Array,
) -> None:
    """Evaluate one part's polynomials, stored as (piece, rising power, column)."""
    width = len(shape)
    for row in range(len(piece)):
        start[row] = first_column[piece[row]]
        evaluate_run(shape, table, piece[row] * width * width, offset[row], values, row * width)


@compiled
def add_gram(
    shape: tuple[int, ...], start: Array, values: Array, weight: Array, out: Array
) -> None:
    """Add the blocks of ``B' diag(weight) B`` on and above the parts' diagonal."""
    (n_parts, n), stride = start.shape, len(out)
    for chunk in range(0, n, _CHUNK):
        for a in range(n_parts):
            for b in range(a, n_parts):
                for row in range(np.uint32(chunk), np.uint32(min(chunk + _CHUNK, n))):
                    corner = start[a, row] * stride + start[b, row]
                    left, right = (a * n + row) * len(shape), (b * n + row) * len(shape)
                    add_outer(shape, out, corner, stride, values, left, right, weight[row])


@compiled
def add_quadratic_forms(
    shape: tuple[int, ...], start: Array, values: Array, matrix: Array, out: Array
) -> None:
    """Add the diagonal of ``B matrix B'``, for a symmetric matrix."""
    (n_parts, n), stride = start.shape, len(matrix)
    for chunk in range(0, n, _CHUNK):
        for a in range(n_parts):
            for b in range(a, n_parts):
                times = 1.0 if a == b else 2.0
                for row in range(np.uint32(chunk), np.uint32(min(chunk + _CHUNK, n))):
                    corner = start[a, row] * stride + start[b, row]
                    left, right = (a * n + row) * len(shape), (b * n + row) * len(shape)
                    out[row] += times * bilinear_form(
                        shape, matrix, corner, stride, values, left, right
                    )


@compiled
def add_product(
    shape: tuple[int, ...], start: Array, values: Array, right: Array, out: Array
) -> None:
    """Add ``right B'`` to ``out``."""
    (n_parts, n), width = start.shape, len(shape)
    for a in range(n_parts):
        for column in range(len(right)):
            for row in range(n):
                first, run = column * right.shape[1] + start[a, row], (a * n + row) * width
                out[column, row] += dot_run(shape, right, first, values, run)


@compiled
def add_transposed_product(
    shape: tuple[int, ...], start: Array, values: Array, right: Array, out: Array
) -> None:
    """Add ``B' right`` to ``out``. They have one column, or a multiple of `LANES`."""
    (n_parts, n), width, stride = start.shape, len(shape), right.shape[1]
    for a in range(n_parts):
        # One column is the usual case, and then the run itself is the vector.
        if stride == 1:
            for row in range(n):
                add_run(shape, out, start[a, row], values, (a * n + row) * width, right[row, 0])
            continue
        for row in range(n):
            for i in range(width):
                target, value = (np.intp(start[a, row]) + i) * stride, values[a, row, i]
                for column in range(0, stride, LANES):
                    add_run(_VECTOR, out, target + column, right, row * stride + column, value)


@compiled
def add_forms_with_dense(
    shape: tuple[int, ...], start: Array, values: Array, matrix: Array, dense: Array, out: Array
) -> None:
    """Add the diagonal of ``dense matrix B'``."""
    (n_parts, n), stride = start.shape, matrix.shape[1]
    for a in range(n_parts):
        for row in range(n):
            total, run = 0.0, (a * n + row) * len(shape)
            for column in range(len(matrix)):
                place = column * stride + start[a, row]
                total += dense[row, column] * dot_run(shape, matrix, place, values, run)
            out[row] += total


@compiled
def add_by_index(
    shape: tuple[int, ...], start: Array, values: Array, index: Array, weight: Array, out: Array
) -> None:
    """Add each weighted row of ``B`` to the row of ``out`` that its index names."""
    n_parts, n = start.shape
    for a in range(n_parts):
        for row in range(n):
            place = index[row] * out.shape[1] + start[a, row]
            add_run(shape, out, place, values, (a * n + row) * len(shape), weight[row])


@compiled
def add_product_by_index(
    shape: tuple[int, ...], start: Array, values: Array, index: Array, matrix: Array, out: Array
) -> None:
    """Add each row of ``B`` times the row of ``matrix`` that its index names."""
    n_parts, n = start.shape
    for a in range(n_parts):
        for row in range(n):
            place = index[row] * matrix.shape[1] + start[a, row]
            out[row] += dot_run(shape, matrix, place, values, (a * n + row) * len(shape))
