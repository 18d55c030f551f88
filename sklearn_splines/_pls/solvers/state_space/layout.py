"""The process behind a spline, and where a filter keeps what it knows.

The state is the first ``m`` Taylor coefficients of the curve. What the rows seen so far say
about it is kept as ``m`` independent pseudo-observations,

    U @ state = z + error,    error ~ N(0, diag(v)),    U unit upper triangular.

Filters run side by side in ``work[vector, slot, lane]``. The first slots hold the upper
triangle of ``[U z]``, row by row, with ``v`` on the diagonal. The last are named below.
"""

import math
from functools import cache

import numpy as np

from ...._typing import Array

LANES = 8  # The numbers in the widest vector register.
NO_DATA = 1e250  # The noise variance of a row of weight zero.

# These count from the end of the state. A row is put in the first three. The filter leaves its
# innovation and that one's precision in the next two, and adds to the last three.
N_EXTRA = 9
Y, NOISE, SITE, INNOVATION, PRECISION, SIGNAL, SQUARES, PRODUCT, RESCALINGS = range(N_EXTRA)
# To smooth one curve, a forward and a backward filter share a vector. This marks the first.
IS_FORWARD = np.arange(LANES) == 0
# A running product of precisions is far cheaper than a logarithm for each row. It is multiplied
# by this whenever it falls below the inverse.
RESCALE = 2.0**300


@cache
def slots(order: int) -> list[tuple[int, int]]:
    """Return the row and the column of each slot of the state."""
    return [(i, k) for i in range(order) for k in range(i, order + 1)]


@cache
def diagonal_slots(order: int) -> Array:
    return np.array([slots(order).index((i, i)) for i in range(order)])


@cache
def unit_noise(order: int) -> Array:
    """Return the covariance that a gap of one adds to the Taylor coefficients."""
    k = np.arange(order)
    scale = np.array([math.factorial(i) * math.factorial(order - 1 - i) for i in k])
    return 1 / np.outer(scale, scale) / (2 * order - 1 - k[:, None] - k)


def aligned_zeros(*shape: int) -> Array:
    """Return vectors of which none straddles two cache lines, which would cost 15%."""
    size = math.prod(shape) * LANES
    spare = np.zeros(size + LANES)
    first = -spare.__array_interface__["data"][0] // 8 % LANES
    return spare[first : first + size].reshape(*shape, LANES)


def new_work(order: int, signal: Array, variance: Array) -> Array:
    """Return filters that know the state to be zero, give or take ``variance``.

    Both arrays have the axes (vector, lane), of which the last may have length one.
    """
    extra = len(slots(order))
    work = aligned_zeros(len(signal), extra + N_EXTRA)
    work[:, diagonal_slots(order)] = variance[:, None]
    work[:, extra + SIGNAL], work[:, extra + PRODUCT] = signal, 1
    return work


def totals(work: Array) -> tuple[Array, Array]:
    """Sum the squared scaled innovations, and the logs of their variances over the noise's."""
    extra = work[:, -N_EXTRA:]
    return extra[:, SQUARES], extra[:, RESCALINGS] * math.log(RESCALE) - np.log(
        extra[:, PRODUCT]
    )


def in_vectors(columns: Array) -> Array:
    """Return a matrix with the axes (vector, row, lane). Spare lanes repeat its last column."""
    n_whole = columns.shape[1] // LANES
    result = np.empty((-(-columns.shape[1] // LANES), len(columns), LANES))
    result[:n_whole] = (
        columns[:, : n_whole * LANES].reshape(len(columns), n_whole, LANES).swapaxes(0, 1)
    )
    if rest := columns.shape[1] % LANES:
        result[-1, :, :rest], result[-1, :, rest:] = columns[:, -rest:], columns[:, -1:]
    return result
