"""Sort rows, and find the distinct ones."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from .blocks import BLOCK_ROWS

# On fewer numbers, the extra calls cost more than the packed sort saves.
_PACKED_FROM = 1000


def sorting_order(x: Array) -> tuple[Array, Array]:
    """Return an ``argsort`` of numbers that are not NaN, and the sorted numbers.

    NumPy sorts integers far faster than it finds the order of floats. So each number's
    leading bits and its position are packed into one integer, and those are sorted.
    """
    n = len(x)
    if n < _PACKED_FROM or not 0 < (span := float(x.max()) - (low := float(x.min()))) < np.inf:
        order = x.argsort()
        return order, x.take(order)
    position_bits = n.bit_length()
    order = np.empty(n, np.int64)
    for start in range(0, n, BLOCK_ROWS):
        block = order[start : start + BLOCK_ROWS]
        block[:] = (x[start : start + BLOCK_ROWS] - low) / span * 2.0 ** (62 - position_bits)
        block <<= position_bits
        block += np.arange(start, start + len(block))
    order.sort()
    order &= (1 << position_bits) - 1
    x = x.take(order)
    # Numbers that share their leading bits may still be out of order.
    if (x[1:] < x[:-1]).any():
        rest = x.argsort(kind="stable")
        moved = np.flatnonzero(rest != np.arange(n))
        order[moved], x[moved] = order[rest[moved]], x[rest[moved]]
    return order, x


def distinct_rows(X: Array) -> tuple[Array, Array]:
    """Return one copy of each row, in sorted order, and each row's rank among those.

    NaN equals NaN.
    """
    if not X.shape[1]:
        return np.zeros(1, np.intp), np.zeros(len(X), np.intp)
    X = np.where(np.isnan(X), np.inf, X)
    order, leading = sorting_order(np.ascontiguousarray(X[:, 0]))
    is_new = np.ones(len(X), bool)
    if (leading[1:] == leading[:-1]).any():
        if X.shape[1] > 1:
            order = np.lexsort(X.T[::-1])
        X = X[order]
        is_new[1:] = (X[1:] != X[:-1]).any(axis=1)
    rank = np.empty(len(X), np.intp)
    rank[order] = np.cumsum(is_new) - 1
    return order[is_new], rank
