"""The compiled loops of survival analysis."""

import numpy as np

from ..._support import compiled
from ..._typing import Array


@compiled
def accumulate(values: Array, is_first: Array, is_backward: bool) -> None:
    """Turn rows into their running sums within each stratum, in place.

    Differences of one running sum would lose a small stratum in the rounding of those before
    it.
    """
    n = len(values)
    for k in range(1, n):
        later = n - k if is_backward else k
        if not is_first[later]:
            source, target = (later, later - 1) if is_backward else (later - 1, later)
            for column in range(values.shape[1]):
                values[target, column] += values[source, column]


@compiled
def count_pairs(ranks: Array, weight: Array, is_query: Array) -> Array:
    """Return the weight of pairs in which an earlier entry has a lower, equal or higher rank.

    The later entry of a pair is a query, and the earlier is not. A Fenwick tree holds the
    weights by rank.
    """
    tree, at = np.zeros(len(ranks) + 1), np.zeros(len(ranks) + 1)
    totals, present = np.zeros(3), 0.0
    for k in range(len(ranks)):
        if is_query[k]:
            place, lower = ranks[k], 0.0
            while place:
                lower += tree[place]
                place -= place & -place
            totals[0] += weight[k] * lower
            totals[1] += weight[k] * at[ranks[k]]
            totals[2] += weight[k] * (present - lower - at[ranks[k]])
        else:
            present += weight[k]
            at[ranks[k]] += weight[k]
            place = ranks[k] + 1
            while place < len(tree):
                tree[place] += weight[k]
                place += place & -place
    return totals
