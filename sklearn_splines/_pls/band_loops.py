"""Products with a design whose rows are a few short runs of nonzero numbers.

``values[part, row]`` is one run, and ``start[part, row]`` the column where it begins.
``shape`` is a tuple as long as a run, which makes that length a compile-time constant.
The indices are unsigned so that no loop checks for negative ones.
"""

import numpy as np

from .._typing import Array
from .compiled import compiled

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
    width = np.uint64(len(shape))
    n_parts, n = start.shape
    for chunk in range(0, n, _CHUNK):
        for a in range(n_parts):
            for b in range(a, n_parts):
                for row in range(np.uint64(chunk), np.uint64(min(chunk + _CHUNK, n))):
                    first, second = start[a, row], start[b, row]
                    for i in range(width):
                        left = weight[row] * values[a, row, i]
                        for k in range(width):
                            out[first + i, second + k] += left * values[b, row, k]


@compiled
def add_quadratic_forms(
    shape: tuple[int, ...], start: Array, values: Array, matrix: Array, out: Array
) -> None:
    """Add the diagonal of ``B matrix B'``, for a symmetric matrix."""
    width = np.uint64(len(shape))
    n_parts, n = start.shape
    for chunk in range(0, n, _CHUNK):
        for a in range(n_parts):
            for b in range(a, n_parts):
                times = 1.0 if a == b else 2.0
                for row in range(np.uint64(chunk), np.uint64(min(chunk + _CHUNK, n))):
                    first, second = start[a, row], start[b, row]
                    total = 0.0
                    for i in range(width):
                        inner = 0.0
                        for k in range(width):
                            inner += matrix[first + i, second + k] * values[b, row, k]
                        total += inner * values[a, row, i]
                    out[row] += times * total


@compiled
def add_product(
    shape: tuple[int, ...], start: Array, values: Array, right: Array, out: Array
) -> None:
    """Add ``B right`` to ``out``."""
    width = np.uint64(len(shape))
    for a in range(len(start)):
        for row in range(start.shape[1]):
            for column in range(right.shape[1]):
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
        for row in range(start.shape[1]):
            first = start[a, row]
            if right.shape[1] == 1:
                for i in range(width):
                    out[first + i, 0] += values[a, row, i] * right[row, 0]
            else:
                for i in range(width):
                    value = values[a, row, i]
                    for column in range(right.shape[1]):
                        out[first + i, column] += value * right[row, column]
