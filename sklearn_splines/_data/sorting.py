"""Sort rows, and find the distinct ones."""

from __future__ import annotations

import sys

import numpy as np

from .._support import COMPILED_FROM
from .._typing import Array


def sorting_order(x: Array) -> tuple[Array, Array]:
    """Return an ``argsort`` of numbers that are not NaN, and the sorted numbers."""
    if len(x) < COMPILED_FROM:
        order = x.argsort()
        return order, x.take(order)
    from . import sorting_loops as loops  # Importing Numba is slow.

    # The bits of a positive float sort as the float does, so each row's number is carried in
    # its last bits.
    mask = 2 ** max(len(x).bit_length(), loops.UNSORTED_BITS) - 1
    least = max(float(x.min()), -sys.float_info.max)  # Minus infinity is to stay below it.
    with np.errstate(all="ignore"):
        order = np.subtract(x, least, dtype=np.float64).view(np.int64)
    order &= ~mask
    order |= (scratch := np.arange(len(x)))
    counts = np.zeros((loops.N_DIGITS, 2**loops.DIGIT_BITS), np.uint64)
    loops.sort_by_leading_bits(order, scratch, counts)
    is_tied = np.zeros(len(x), bool)
    is_tied[1:] = np.bitwise_xor(order[1:], order[:-1], out=scratch[1:]) <= mask
    del scratch
    order &= mask
    ordered = x.take(order)
    if (ordered[1:] < ordered[:-1]).any():  # These differ only in the bits that were lost.
        is_tied[:-1] |= is_tied[1:]
        tied = np.flatnonzero(is_tied)
        mended = tied[ordered[tied].argsort(kind="stable")]
        order[tied], ordered[tied] = order[mended], ordered[mended]
    return order, ordered


def n_distinct(values: Array) -> int:
    """Count by sorting, which is several times as fast as NumPy's ``unique`` on hashes."""
    values = np.sort(values)
    return int(np.count_nonzero(values[1:] != values[:-1])) + bool(len(values))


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
