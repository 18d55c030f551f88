"""Find where the Cholesky factor of a sparse matrix is not zero.

A pattern is given by rows, with both triangles. ``order`` lists its rows as they are
eliminated, and ``rank`` is the inverse of that. All results are in the order of elimination.
"""

import numpy as np

from ...._support import compiled
from ...._typing import Array


@compiled
def elimination_tree(starts: Array, columns: Array, order: Array, rank: Array) -> Array:
    """Return the first row below the diagonal in each column of the factor (Liu 1986)."""
    n = len(order)
    parent, shortcut = np.full(n, n), np.full(n, n)
    for j in range(n):
        for entry in range(starts[order[j]], starts[order[j] + 1]):
            node = rank[columns[entry]]
            while node < j:
                above = shortcut[node]
                shortcut[node] = j
                if above == n:
                    parent[node] = j
                node = above
    return parent


@compiled
def postorder(parent: Array) -> Array:
    """Return new places for the nodes, so that each subtree is a run that ends in its root."""
    n = len(parent)
    size = np.ones(n + 1, np.int64)
    for j in range(n):
        size[parent[j]] += size[j]
    place, last_free = np.empty(n, np.int64), np.full(n + 1, n - 1)
    for j in range(n - 1, -1, -1):
        place[j] = last_free[parent[j]]
        last_free[parent[j]] -= size[j]
        last_free[j] = place[j] - 1
    return place


@compiled
def column_counts(
    starts: Array, columns: Array, order: Array, rank: Array, parent: Array
) -> Array:
    """Count the factor's entries without forming them (Gilbert, Ng and Peyton 1994).

    A row's entries are a subtree. It adds one at each of its leaves, and takes one away where
    two of them meet and above its root. Sums over subtrees then give the counts.
    """
    n = len(order)
    lowest, joined = np.arange(n + 1), np.arange(n + 1)
    counts, last_leaf = np.zeros(n + 1, np.int64), np.full(n, -1)
    for j in range(n):
        lowest[parent[j]] = min(lowest[parent[j]], lowest[j])
        counts[j] += lowest[j] == j
        counts[parent[j]] -= 1
        for entry in range(starts[order[j]], starts[order[j] + 1]):
            row = rank[columns[entry]]
            if row > j and last_leaf[row] < lowest[j]:
                counts[j] += 1
                node, last_leaf[row] = last_leaf[row], j
                if node >= 0:
                    while joined[node] != node:
                        joined[node] = joined[joined[node]]
                        node = joined[node]
                    counts[node] -= 1
        joined[j] = parent[j]
    for j in range(n):
        counts[parent[j]] += counts[j]
    return counts[:n]


@compiled
def panel_starts(
    parent: Array, counts: Array, narrow: int, widest: int, fullness: float
) -> Array:
    """Group runs of columns into dense panels, at the price of storing some zeros."""
    n = len(parent)
    is_first = np.ones(n + 1, np.bool_)
    width, needed = 1, counts[0]
    for j in range(1, n):
        width, needed = width + 1, needed + counts[j]
        stored = width * counts[j] + width * (width - 1) // 2
        if (
            parent[j - 1] == j
            and width <= widest
            and (width <= narrow or needed >= fullness * stored)
        ):
            is_first[j] = False
        else:
            width, needed = 1, counts[j]
    return np.flatnonzero(is_first)


@compiled
def panel_rows(
    starts: Array,
    columns: Array,
    order: Array,
    rank: Array,
    first: Array,
    owner: Array,
    row_starts: Array,
) -> Array:
    """Return each panel's sorted rows: the matrix's, and those that earlier panels hand on."""
    n_panels = len(first) - 1
    rows, seen_in = np.empty(row_starts[-1], np.int32), np.full(len(order), -1)
    last_child, sibling = np.full(n_panels, -1), np.full(n_panels, -1)
    for panel in range(n_panels):
        end, stop = row_starts[panel], first[panel + 1]
        for j in range(first[panel], stop):
            rows[end] = j
            end += 1
        below = end
        for j in range(first[panel], stop):
            for entry in range(starts[order[j]], starts[order[j] + 1]):
                row = rank[columns[entry]]
                if row >= stop and seen_in[row] != panel:
                    seen_in[row], rows[end] = panel, row
                    end += 1
        child = last_child[panel]
        while child >= 0:
            for row in rows[row_starts[child] : row_starts[child + 1]]:
                if row >= stop and seen_in[row] != panel:
                    seen_in[row], rows[end] = panel, row
                    end += 1
            child = sibling[child]
        if end > below:
            rows[below:end].sort()
            above = owner[rows[below]]
            sibling[panel], last_child[above] = last_child[above], panel
    return rows
