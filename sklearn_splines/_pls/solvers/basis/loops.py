"""Products with a design whose rows are a few short runs of nonzero numbers.

Each part has one run in each row. It is not stored, since that takes three times the memory and
is no faster: it is the polynomials ``table[piece[part, row]]`` at ``offset[part, row]``, and it
begins in the column ``start[piece[part, row]]``. The table's axes are (piece, rising power,
column). ``shape`` is a tuple as long as a run, which makes that length a compile-time constant.
The indices are unsigned so that no loop checks for negative ones.

The loops that read each run many times take them written out, by `fill_runs`.
"""

import numpy as np

from ...._support import compiled
from ...._typing import Array
from .runs import (
    add_outer,
    add_powers,
    add_run,
    add_vector,
    bilinear_form,
    dot_run,
    dot_vectors,
    evaluate_run,
)

Runs = tuple[tuple[int, ...], Array, Array, Array, Array]  # shape, table, start, piece, offset

LANES = 4
_VECTOR = (0,) * LANES


@compiled
def fill_runs(runs: Runs, first: int, columns: Array, values: Array) -> None:
    """Write out the runs of some rows from ``first`` on, and the columns where they begin."""
    shape, table, start, piece, offset = runs
    n_parts, n = columns.shape
    for a in range(n_parts):
        for row in range(n):
            at = np.uint32(first + row)
            columns[a, row], place = start[piece[a, at]], (a * n + row) * len(shape)
            evaluate_run(shape, table, piece[a, at], offset[a, at], values, place)


@compiled
def add_gram(
    shape: tuple[int, ...], start: Array, values: Array, weight: Array, out: Array
) -> None:
    """Add the blocks of ``B' diag(weight) B`` on and above the parts' diagonal."""
    (n_parts, n), stride = start.shape, len(out)
    for a in range(n_parts):
        for b in range(a, n_parts):
            for row in range(n):
                corner = start[a, row] * stride + start[b, row]
                left, right = (a * n + row) * len(shape), (b * n + row) * len(shape)
                add_outer(shape, out, corner, stride, values, left, right, weight[row])


@compiled
def add_quadratic_forms(
    shape: tuple[int, ...], start: Array, values: Array, matrix: Array, out: Array
) -> None:
    """Add the diagonal of ``B matrix B'``, for a symmetric matrix."""
    (n_parts, n), stride = start.shape, len(matrix)
    for a in range(n_parts):
        for b in range(a, n_parts):
            times = 1.0 if a == b else 2.0
            for row in range(n):
                corner = start[a, row] * stride + start[b, row]
                left, right = (a * n + row) * len(shape), (b * n + row) * len(shape)
                out[row] += times * bilinear_form(
                    shape, matrix, corner, stride, values, left, right
                )


@compiled
def add_product(runs: Runs, right: Array, out: Array, polynomials: Array) -> None:
    """Add ``right B'`` to ``out``. ``polynomials`` has a run's room for each piece."""
    shape, table, start, piece, offset = runs
    width = len(shape)
    for column in range(len(right)):
        for own in range(len(start)):
            for power in range(width):
                place, run = column * right.shape[1] + start[own], (own * width + power) * width
                polynomials[own, power] = dot_vectors(shape, right, place, table, run)
        for a in range(len(piece)):
            for row in range(piece.shape[1]):
                value, own = 0.0, piece[a, row]
                for power in range(width):
                    value = value * offset[a, row] + polynomials[own, width - 1 - power]
                out[column, row] += value


@compiled
def add_transposed_product(runs: Runs, right: Array, out: Array, scratch: Array) -> None:
    """Add ``B' right`` to ``out``. They have one column, or a multiple of `LANES`.

    ``scratch`` is zeros, with a run's room for each piece.
    """
    shape, table, start, piece, offset = runs
    width, stride = len(shape), right.shape[1]
    if stride == 1:
        # Each piece first sums the powers of its offsets, which need no look-up in the table.
        for a in range(len(piece)):
            for row in range(len(right)):
                add_powers(shape, scratch, piece[a, row] * width, offset[a, row], right[row, 0])
        for each in range(len(start)):
            for power in range(width):
                run = (each * width + power) * width
                add_vector(shape, out, start[each], table, run, scratch[each, power])
        return
    for a in range(len(piece)):
        for row in range(len(right)):
            evaluate_run(shape, table, piece[a, row], offset[a, row], scratch, 0)
            for i in range(width):
                target, value = (np.intp(start[piece[a, row]]) + i) * stride, scratch[0, i]
                for k in range(0, stride, LANES):
                    add_vector(_VECTOR, out, target + k, right, row * stride + k, value)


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
                total += dense[row, column] * dot_vectors(shape, matrix, place, values, run)
            out[row] += total


@compiled
def add_by_index(runs: Runs, index: Array, weight: Array, out: Array) -> None:
    """Add each weighted row of ``B`` to the row of ``out`` that its index names."""
    shape, table, start, piece, offset = runs
    for a in range(len(piece)):
        for row in range(len(index)):
            place = index[row] * out.shape[1] + start[piece[a, row]]
            add_run(shape, out, place, table, piece[a, row], offset[a, row], weight[row])


@compiled
def add_product_by_index(runs: Runs, index: Array, matrix: Array, out: Array) -> None:
    """Add each row of ``B`` times the row of ``matrix`` that its index names."""
    shape, table, start, piece, offset = runs
    for a in range(len(piece)):
        for row in range(len(index)):
            place = index[row] * matrix.shape[1] + start[piece[a, row]]
            out[row] += dot_run(shape, matrix, place, table, piece[a, row], offset[a, row])
