"""Sort rows, and find the distinct ones."""

from __future__ import annotations

import numpy as np

from .._typing import Array


def sorting_order(x: Array) -> tuple[Array, Array]:
    """Return an ``argsort`` of numbers that are not NaN, and the sorted numbers."""
    order = x.argsort()
    return order, x.take(order)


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
