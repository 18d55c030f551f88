"""Sort rows, and find the distinct ones."""

from __future__ import annotations

import numpy as np

from .._typing import Array
from .blocks import in_blocks

# On fewer numbers, the extra calls cost more than the radix sort saves.
_RADIX_FROM = 1000
# More numbers than this are first split into 32 parts, whose shuffling stays in the cache.
_CACHED_ROWS = 2_000_000


def sorting_order(x: Array, split: bool = True) -> tuple[Array, Array]:
    """Return an ``argsort`` of numbers that are not NaN, and the sorted numbers.

    Two radix passes on their leading bits leave almost nothing for a comparison sort.
    They need only NumPy, whose stable sort of 16-bit integers is a radix sort. With a plain
    ``argsort`` instead, the benchmarks' curve took 1.19 times as long on a million rows and
    1.45 times on ten million, on the machine of the manual's page on performance.
    """
    if (
        len(x) < _RADIX_FROM
        or not 0 < (span := float(x.max()) - (low := float(x.min()))) < np.inf
    ):
        order = x.argsort()
        return order, x.take(order)
    key = in_blocks(lambda block: ((block - low) / span * (2**32 - 1)).astype(np.uint32), x)
    if len(x) > _CACHED_ROWS and split:
        key >>= 27
        part = key.astype(np.uint8)
        del key
        order = part.argsort(kind="stable")
        x, ends = x.take(order), np.bincount(part).cumsum()
        for rows in map(slice, [0, *ends], ends):
            within, x[rows] = sorting_order(x[rows], split=False)
            order[rows] = order[rows].take(within)
        return order, x
    order = key.astype(np.uint16).argsort(kind="stable")
    key >>= 16
    order = order.take(key.astype(np.uint16).take(order).argsort(kind="stable"))
    x = x.take(order)
    if (x[1:] < x[:-1]).any():
        rest = x.argsort(kind="stable")
        moved = np.flatnonzero(rest != np.arange(len(x)))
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
