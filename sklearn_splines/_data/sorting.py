"""Sort rows, and find the distinct ones."""

from __future__ import annotations

import numpy as np

from .._typing import Array

# On fewer numbers, the extra calls cost more than they save.
_PACKED_FROM = 1000


def sorting_order(x: Array) -> tuple[Array, Array]:
    """Return an ``argsort`` of numbers that are not NaN, and the sorted numbers.

    NumPy sorts integers several times faster than it finds an order. So each number's leading
    bits are packed into one integer with its position, which leaves almost nothing to mend.
    """
    if (
        len(x) < _PACKED_FROM
        or not 1e-280 < (span := float(x.max()) - (low := float(x.min()))) < np.inf
    ):
        order = x.argsort()
        return order, x.take(order)
    n_bits = len(x).bit_length()
    scaled = np.subtract(x, low, dtype=float)
    scaled *= 2.0 ** (62 - n_bits) / span
    order = scaled.astype(np.int64)
    order <<= n_bits
    order |= np.arange(len(x))
    order.sort()
    order &= (1 << n_bits) - 1
    x = x.take(order, out=scaled if x.dtype == scaled.dtype else None, mode="clip")
    if (x[1:] < x[:-1]).any():
        rest = x.argsort(kind="stable")
        moved = np.flatnonzero(rest != np.arange(len(x)))
        order[moved], x[moved] = order[rest[moved]], x[rest[moved]]
    return order, x


def distinct_rows(X: Array) -> tuple[Array, Array]:
    """Return one copy of each row, in sorted order, and each row's rank among those.

    NaN equals NaN, since ``fmin`` turns it into infinity.
    """
    if not X.shape[1]:
        return np.zeros(1, np.intp), np.zeros(len(X), np.intp)
    order, leading = sorting_order(np.fmin(X[:, 0], np.inf))
    rank = np.empty(len(X), np.intp)
    if not np.count_nonzero(leading[1:] == leading[:-1]):
        rank[order] = np.arange(len(X))
        return order, rank
    X = np.fmin(X, np.inf)
    if X.shape[1] > 1:
        order = np.lexsort(X.T[::-1])
    X, is_new = X[order], np.ones(len(X), bool)
    is_new[1:] = (X[1:] != X[:-1]).any(axis=1)
    rank[order] = np.cumsum(is_new) - 1
    return order[is_new], rank
