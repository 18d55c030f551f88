"""The innermost steps on runs of a few numbers, each of which is one vector."""

from typing import Any

import numpy as np

from ...._support import vectorized


def _run(width: int, table: Any, piece: Any, x: Any) -> Any:
    """Evaluate a piece's polynomials, which have a run of coefficients for each power."""
    value = 0.0
    for power in reversed(range(width)):
        value = value * x + table[(piece * width + power) * width]
    return value


@vectorized()
def evaluate_run(width: int, table: Any, piece: Any, x: Any, out: Any, place: Any) -> None:
    out[place] = _run(width, table, piece, x)


@vectorized()
def add_run(
    width: int, out: Any, place: Any, table: Any, piece: Any, x: Any, factor: Any
) -> None:
    out[place] += _run(width, table, piece, x) * factor


@vectorized()
def add_powers(width: int, out: Any, place: Any, x: Any, factor: Any) -> None:
    """Add ``factor`` times the rising powers of ``x``."""
    powers = 0.0
    for unit in np.eye(width)[::-1]:
        powers = powers * x + unit
    out[place] += powers * factor


@vectorized(returns=True)
def dot_run(width: int, vector: Any, place: Any, table: Any, piece: Any, x: Any) -> Any:
    return (vector[place] * _run(width, table, piece, x)).sum()


@vectorized()
def add_vector(width: int, out: Any, place: Any, values: Any, a: Any, factor: Any) -> None:
    out[place] += values[a] * factor


@vectorized(returns=True)
def dot_vectors(width: int, vector: Any, place: Any, values: Any, a: Any) -> Any:
    return (vector[place] * values[a]).sum()


@vectorized()
def add_outer(
    width: int, matrix: Any, corner: Any, stride: Any, runs: Any, a: Any, b: Any, weight: Any
) -> None:
    """Add ``weight`` times the outer product of two runs to a block of ``matrix``."""
    left, right = runs[a], runs[b] * weight
    for row in range(width):
        matrix[corner + row * stride] += left[row] * right


@vectorized(returns=True)
def bilinear_form(
    width: int, matrix: Any, corner: Any, stride: Any, runs: Any, a: Any, b: Any
) -> Any:
    """Multiply a block of ``matrix`` by a run on each side."""
    left, total = runs[a], 0.0
    for row in range(width):
        total = total + left[row] * matrix[corner + row * stride]
    return (total * runs[b]).sum()
