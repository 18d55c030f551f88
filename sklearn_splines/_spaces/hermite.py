"""Splines whose value and first ``order - 1`` derivatives are free at every knot.

An observed derivative calls for these, since its representer is less smooth than a value's
(Wahba 1990, section 1.3). The coefficients are the states of the prior at the knots, and the
basis is made of the prior's independent steps from one state to the next.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space
from scipy.special import factorial

from .._pls import Span, cholesky
from .._typing import Array
from .bsplines import bspline_axis
from .decomposition import Decomposition, orthonormal, power_of_two, split
from .omitted import BetweenKnots


def hermite_decomposition(
    feature: int, knots: Array, order: int, period: float | None
) -> Decomposition:
    """Its linear part begins with the constant."""
    if period is not None:
        knots = np.append(knots, knots[0] + period)
    unit = power_of_two(knots[-1] - knots[0])
    pieces = bspline_axis(feature, knots, 2 * order - 1, order, period)
    omitted = BetweenKnots(pieces, order, knows_states=True)
    splines = replace(
        pieces,
        table=omitted.interpolants,
        start=order * pieces.start,
        n_columns=order * len(knots),
    )
    states = _states(np.diff(knots) / unit, order)
    polynomials, smooth = np.hsplit(states.reshape(splines.n_columns, -1), [order])
    if period is not None:
        # The steps must sum to zero, and the polynomials then close the lower derivatives.
        of_polynomials, of_steps = np.hsplit(states[-1] - states[0], [order])
        closing = np.linalg.solve(of_polynomials[:-1, 1:], of_steps[:-1])
        smooth = (smooth - polynomials[:, 1:] @ closing) @ null_space(of_steps[-1:])
        polynomials = polynomials[:, :1]

    ranks = np.arange(len(knots))
    mesh = np.interp(np.linspace(0, ranks[-1], 2 * splines.n_columns), ranks, knots)
    rows = np.broadcast_to(mesh[:, None], (len(mesh), feature + 1))
    root = splines.apply(rows, np.eye(splines.n_columns)) / math.sqrt(len(mesh))
    null = polynomials @ orthonormal(root @ polynomials, tolerance=0)
    return Decomposition(
        linear=Span(splines, null),
        smooth=Span(splines, split(root, null, smooth)[0]),
        log_unit=(1 - 2 * order) * math.log(unit),
        omitted=omitted,
    )


def _states(widths: Array, order: int) -> Array:
    """Return (knot, derivative, function), for the polynomials and then for each step."""
    k = np.arange(order)
    ahead, left = k - k[:, None], order - 1 - k
    root = cholesky(1 / (left[:, None] + left + 1)) / factorial(left)[:, None]
    # Go outward from the middle, so that a far outlier leaves the bulk small.
    middle = len(widths) // 2
    states = np.zeros((len(widths) + 1, order, order * (len(widths) + 1)))
    states[middle, :, :order] = np.eye(order)
    for piece in (*range(middle, len(widths)), *range(middle - 1, -1, -1)):
        sign = 1 if piece >= middle else -1
        known, new = (piece, piece + 1)[::sign]
        taylor = np.triu((sign * widths[piece]) ** abs(ahead) / factorial(abs(ahead)))
        states[new] = taylor @ states[known]
        scale = widths[piece] ** (left + 0.5) * sign**left
        states[new, :, order * (piece + 1) + k] = root.T * scale
    return states
