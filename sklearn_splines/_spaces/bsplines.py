"""Natural and periodic splines on given knots, in a basis whose penalty is the identity.

The usual penalty matrix loses every digit when two knots nearly coincide. So it is never
formed: an orthonormal basis for the penalized derivative is integrated instead.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import lapack

from .._pls import Covariance, Piecewise, Span, cholesky
from .._typing import Array
from .decomposition import Decomposition, orthonormal, power_of_two, split
from .omitted import BetweenKnots, CovarianceSum
from .tuning import CLOSE_KNOTS, WIDE


def choose_knots(values: Array, count: int) -> Array:
    """Return ``count`` of the sorted distinct values, evenly spaced in rank."""
    # Knots that nearly coincide add nothing, and at the boundary they would spoil the slope.
    bulk = values[3 * len(values) // 4] - values[len(values) // 4]
    is_apart = np.concatenate([[True], values[1:] - values[:-1] > CLOSE_KNOTS * bulk])
    if 4 < np.count_nonzero(is_apart) < len(values):
        values = np.append(values[is_apart][:-1], values[-1])
    if count >= len(values):
        return values
    index = np.linspace(0, len(values) - 1, count).round().astype(int)
    # A wide gap gets a knot at each end, or the data beside it would be fitted stiffly.
    lengths = np.diff(knots := values[index])
    if not lengths.max() > WIDE * lengths.min():
        return knots
    for k in np.flatnonzero(lengths > WIDE * np.median(lengths)):
        gaps = np.diff(values[index[k] : index[k + 1] + 1])
        if gaps.max() > lengths[k] / 2:
            index = np.append(index, index[k] + gaps.argmax() + np.arange(2))
    return values[np.unique(index)]


def spline_decomposition(
    feature: int,
    knots: Array,
    order: int,
    period: float | None,
    mesh: Array,
    weight: Array,
    n_smooth: int | None = None,
    piece_weights: Array | None = None,
) -> Decomposition:
    """Return the splines on ``knots``, or the ``n_smooth`` smoothest of them."""
    if period is not None:
        knots = np.append(knots, knots[0] + period)
    unit = power_of_two(knots[-1] - knots[0])
    scaled, is_periodic = knots / unit, period is not None
    bsplines = bspline_axis(feature, knots, 2 * order - 1, order, period)
    polynomials, smooth = _integrated_basis(scaled, order, is_periodic, piece_weights)

    # The mesh is repeated in every column, since ``locate`` reads the column ``feature``.
    rows = np.broadcast_to(mesh[:, None], (len(mesh), feature + 1))
    moments = bsplines.moments(rows, weight, 4 * order - 1)
    gram = _gram(bsplines.table, bsplines.start, moments, bsplines.n_columns)
    gram.flat[:: len(gram) + 1] += 1e-14 * gram.diagonal() + 1e-60
    root = cholesky(gram).T
    null = polynomials @ orthonormal(root @ polynomials, tolerance=0)
    smooth, sizes = split(root, null, smooth)
    n_smooth = min(n_smooth or len(sizes), len(sizes) - is_periodic)
    omitted: Covariance = BetweenKnots(bsplines, order, piece_weights)
    if n_smooth < len(sizes) - is_periodic:
        omitted = CovarianceSum([omitted, Span(bsplines, smooth[:, n_smooth:])])
    return Decomposition(
        linear=Span(bsplines, null[:, 1:]) if null.shape[1] > 1 else None,
        smooth=Span(bsplines, smooth[:, :n_smooth]),
        log_unit=(1 - 2 * order) * math.log(unit),
        sizes=sizes[:n_smooth],
        breaks=knots,
        omitted=omitted,
    )


def _extended(knots: Array, degree: int, is_periodic: bool) -> Array:
    """Return the knots with ``degree`` more at each end."""
    index = np.arange(-degree, len(knots) + degree)
    if not is_periodic:
        return knots.take(index, mode="clip")
    turns, within = np.divmod(index, len(knots) - 1)
    extended: Array = knots[within] + turns * (knots[-1] - knots[0])
    extended[degree : degree + len(knots)] = knots
    return extended


def _taylor(knots: Array, degree: int, is_periodic: bool) -> Array:
    """Return the nonzero B-splines' expansions at each knot: (knot, power, B-spline)."""
    width, n_pieces = degree + 1, len(knots) - 1
    # Only one of every ``width`` consecutive B-splines is nonzero on a piece.
    comb = np.arange(n_pieces + degree)[:, None] % width == np.arange(width)
    splines = BSpline.construct_fast(_extended(knots, degree, is_periodic), comb * 1.0, degree)
    table = np.array([splines(knots, k) / math.factorial(k) for k in range(width)])
    at = np.arange(len(knots))[:, None]
    nonzero = (np.minimum(at, n_pieces - 1) + np.arange(width)) % width
    return table[:, at, nonzero].swapaxes(0, 1)


def bspline_axis(
    feature: int, knots: Array, degree: int, order: int, period: float | None = None
) -> Piecewise:
    """Return the B-splines, which beyond the knots go on with a degree below ``order``."""
    unit, n_pieces = power_of_two(knots[-1] - knots[0]), len(knots) - 1
    taylor = _taylor(knots / unit, degree, period is not None)
    table = np.concatenate([taylor[:1], taylor, np.zeros_like(taylor[:1])])
    if period is None:
        table[[0, -2], order:] = 0
    widths = np.diff(knots)
    widths = np.concatenate([widths[:1], widths, widths[-1:], [unit]])
    table *= (widths[:, None, None] / unit) ** np.arange(degree + 1)[:, None]
    return Piecewise(
        feature,
        knots,
        origin=np.concatenate([knots[:1], knots, knots[:1]]),
        unit=widths,
        start=np.arange(-1, n_pieces + 2).clip(0, n_pieces - 1),
        table=table,
        n_columns=n_pieces + degree,
        period=period,
    )


def _gram(table: Array, start: Array, moments: Array, size: int) -> Array:
    """Return the B-splines' inner products, given each piece's moments."""
    k = np.arange(table.shape[1])
    local = table.transpose(0, 2, 1) @ moments[:, k[:, None] + k] @ table
    window = start[:, None] + k
    cells = window[:, :, None] * size + window[:, None, :]
    return np.bincount(cells.ravel(), local.ravel(), size * size).reshape(size, size)


def _integrated_basis(
    knots: Array, order: int, is_periodic: bool, piece_weights: Array | None
) -> tuple[Array, Array]:
    """Return B-spline coefficients of the polynomials, and of the penalized functions."""
    degree, n_pieces = order - 1, len(knots) - 1
    widths = np.diff(knots)[:, None]
    table = _taylor(knots, degree, is_periodic)[:-1] * (widths ** np.arange(order))[:, :, None]
    size = n_pieces + degree
    lengths = widths if piece_weights is None else widths * piece_weights[:, None]
    gram = _gram(table, np.arange(n_pieces), lengths / np.arange(1, 2 * order), size)
    if is_periodic:  # B-splines a period apart share a coefficient.
        admissible = (np.arange(size)[:, None] % n_pieces == np.arange(n_pieces)) * 1.0
    else:  # The penalized derivative dies away smoothly at both ends.
        admissible = np.eye(size)[:, degree : size - degree]
    factor = cholesky(admissible.T @ gram @ admissible)
    basis = lapack.dtrtrs(factor, admissible.T, lower=True)[0].T

    for degree in range(order - 1, 2 * order - 1):
        extended = _extended(knots, degree, is_periodic)
        integrals = (extended[degree + 1 :] - extended[: -degree - 1]) / (degree + 1)
        if is_periodic:  # Only a function of mean zero has a periodic integral.
            means = integrals[:n_pieces] @ basis[:n_pieces] / (knots[-1] - knots[0])
            # Under unequal weights it is not a constant that removes the mean at least cost.
            if piece_weights is not None and degree == order - 1:
                means = np.outer(basis @ means, means) / (means @ means)
            basis = basis - means
        steps = basis * integrals[:, None]
        # Integrate outward from the middle, so that a far outlier leaves the bulk small.
        middle = len(steps) // 2
        has_constant = int(not is_periodic or degree == 2 * order - 2)
        basis = np.zeros((len(steps) + 1, has_constant + steps.shape[1]))
        basis[:, :has_constant] = 1
        basis[:middle, has_constant:] = -steps[:middle][::-1].cumsum(axis=0)[::-1]
        basis[middle + 1 :, has_constant:] = steps[middle:].cumsum(axis=0)
    n_polynomials = 1 if is_periodic else order
    return basis[:, :n_polynomials], basis[:, n_polynomials:]
