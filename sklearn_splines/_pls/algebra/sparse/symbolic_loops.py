"""Find where the Cholesky factor of a sparse matrix is not zero.

A pattern is given by rows, with both triangles. ``order`` lists its rows as they are
eliminated, and ``rank`` is the inverse of that. All results are in the order of elimination.
"""

import numpy as np

from ...._support import compiled, subroutine
from ...._typing import Array

# For plain numbers, Numba would compile a subroutine once for each.
_ZERO, _ONE = np.int64(0), np.int64(1)


@subroutine
def _integers(count: int, first: int, step: int) -> Array:
    """This compiles far faster than NumPy's own ways to fill an array."""
    values = np.empty(count, np.int64)
    for k in range(count):
        values[k] = first + k * step
    return values


@compiled
def elimination_tree(starts: Array, columns: Array, order: Array, rank: Array) -> Array:
    """Return the first row below the diagonal in each column of the factor (Liu 1986)."""
    n = len(order)
    parent, shortcut = _integers(n, n, _ZERO), _integers(n, n, _ZERO)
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
    size = _integers(n + 1, _ONE, _ZERO)
    for j in range(n):
        size[parent[j]] += size[j]
    place, last_free = _integers(n, n, _ZERO), _integers(n + 1, n - 1, _ZERO)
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
    lowest, joined = _integers(n + 1, _ZERO, _ONE), _integers(n + 1, _ZERO, _ONE)
    counts, last_leaf = _integers(n + 1, _ZERO, _ZERO), _integers(n, -_ONE, _ZERO)
    for j in range(n):
        if lowest[j] < lowest[parent[j]]:
            lowest[parent[j]] = lowest[j]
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
    """Mark the columns that begin dense panels, which store some zeros too."""
    n = len(parent)
    is_first = _integers(n + 1, _ONE, _ZERO)
    width, needed = 1, counts[0]
    for j in range(1, n):
        width, needed = width + 1, needed + counts[j]
        stored = width * counts[j] + width * (width - 1) // 2
        if (
            parent[j - 1] == j
            and width <= widest
            and (width <= narrow or needed >= fullness * stored)
        ):
            is_first[j] = 0
        else:
            width, needed = 1, counts[j]
    return is_first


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
    """Return each panel's rows: the matrix's, and those that earlier panels hand on."""
    n_panels = len(first) - 1
    rows, seen_in = _integers(row_starts[-1], _ZERO, _ZERO), _integers(len(order), -_ONE, _ZERO)
    last_child, sibling = _integers(n_panels, -_ONE, _ZERO), _integers(n_panels, -_ONE, _ZERO)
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
            above = n_panels
            for row in rows[below:end]:
                above = owner[row] if owner[row] < above else above
            sibling[panel], last_child[above] = last_child[above], panel
    return rows
