"""Shape constraints as linear inequalities that hold everywhere, not just on a grid."""

from collections.abc import Iterable
from math import comb, factorial

import numpy as np

from .._pls import Piecewise, Span
from .._typing import Array

Shape = tuple[int, int]  # The order of a derivative, and the sign that it must keep.

SHAPES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}
POSITIVE = (0, 1)

# A polynomial is positive if its Bernstein coefficients are. On pieces this short the
# converse fails only within about a thousandth of the piece's own variation.
_SUBDIVISIONS = 32


def inequalities(span: Span, shapes: Iterable[Shape]) -> Array:
    """Return rows whose product with a natural spline's coefficients must be >= 0."""
    bsplines = span.functions
    if not isinstance(bsplines, Piecewise):  # It is a line, which has only a slope.
        slope = np.sign(span.transform[1:2])
        return np.vstack([sign * slope[: derivative == 1] for derivative, sign in shapes])
    window = bsplines.start[:, None] + np.arange(bsplines.table.shape[2])
    pieces = bsplines.table @ span.transform[window]  # (piece, power, function)
    order = pieces.shape[1] // 2
    blocks = []
    for derivative, sign in shapes:
        bernstein = _bernstein(2 * order - 1, derivative)
        inside = np.einsum("sbk,pkf->psbf", bernstein, pieces[1:-2])
        norms = np.linalg.norm(inside, axis=3)
        # Rows that the natural boundary conditions make zero are only rounding error.
        blocks.append(sign * inside[norms > 1e-9 * norms.max(axis=2, keepdims=True)])
        # Beyond the data, no higher term of the polynomial may turn the sign around.
        for power in range(derivative + 1, order):
            left = (-1) ** (power - derivative) * pieces[0, power]
            blocks.append(sign * np.array([left, pieces[-2, power]]))
    rows = np.vstack(blocks)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _bernstein(degree: int, derivative: int) -> Array:
    """Map powers on [0, 1] to a derivative's Bernstein coefficients on its subdivisions."""
    left = degree - derivative
    count = _SUBDIVISIONS if left > 1 else 1
    starts = np.arange(count) / count
    matrix = np.zeros((count, left + 1, degree + 1))
    for power in range(derivative, degree + 1):
        rest = power - derivative
        for j in range(rest + 1):
            taylor = factorial(power) / factorial(rest) * comb(rest, j)
            taylor_terms = taylor * starts ** (rest - j) / count**j
            for b in range(j, left + 1):
                matrix[:, b, power] += taylor_terms * comb(b, j) / comb(left, j)
    return matrix
