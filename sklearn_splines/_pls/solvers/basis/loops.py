"""Products with a design whose rows are a few short runs of nonzero numbers.

``values[part, row]`` is one run, and ``start[part, row]`` the column where it begins.
``shape`` is a tuple as long as a run, which makes that length a compile-time constant.
The indices are unsigned so that no loop checks for negative ones.
"""

import numpy as np

from ...._support import compiled
from ...._typing import Array
from .outer_product import add_outer

_CHUNK = 1024  # Rows whose runs stay in the cache while all pairs of parts are visited.


@compiled
def fill_runs(
    shape: tuple[int, ...], table: Array, piece: Array, offset: Array, values: Array
) -> None:
    """Evaluate one part's polynomials, stored as (piece, rising power, column)."""
    width = len(shape)
    for row in range(len(piece)):
        for k in range(width):
            value = 0.0
            for power in range(width):
                value = value * offset[row] + table[piece[row], width - 1 - power, k]
            values[row, k] = value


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
    (n_parts, n), width = start.shape, np.uint64(len(shape))
    for chunk in range(0, n, _CHUNK):
        for a in range(n_parts):
            for b in range(a, n_parts):
                times = 1.0 if a == b else 2.0
                for row in range(np.uint32(chunk), np.uint32(min(chunk + _CHUNK, n))):
                    top, left = start[a, row], start[b, row]
                    total = 0.0
                    for j in range(width):
                        column = 0.0
                        for i in range(width):
                            column += values[a, row, i] * matrix[top + i, left + j]
                        total += column * values[b, row, j]
                    out[row] += times * total


@compiled
def add_product(
    shape: tuple[int, ...], start: Array, values: Array, right: Array, out: Array
) -> None:
    """Add ``B right`` to ``out``."""
    width = np.uint64(len(shape))
    for column in range(right.shape[1]):
        for a in range(len(start)):
            for row in range(start.shape[1]):
                total = 0.0
                for i in range(width):
                    total += values[a, row, i] * right[start[a, row] + i, column]
                out[row, column] += total


@compiled
def add_transposed_product(
    shape: tuple[int, ...], start: Array, values: Array, right: Array, out: Array
) -> None:
    """Add ``B' right`` to ``out``."""
    width = np.uint64(len(shape))
    for a in range(len(start)):
        # One column is the usual case, and an inner loop of length one would slow it.
        if right.shape[1] == 1:
            flat = out.ravel()
            for row in range(start.shape[1]):
                first, factor = start[a, row], right[row, 0]
                for i in range(width):
                    flat[first + i] += values[a, row, i] * factor
            continue
        for row in range(start.shape[1]):
            for i in range(width):
                target, value = start[a, row] + i, values[a, row, i]
                for column in range(right.shape[1]):
                    out[target, column] += value * right[row, column]
