"""An order of elimination that keeps a Cholesky factor sparse.

This is the multiple minimum degree method of Liu (1985, ACM TOMS 11). Each round is a few of
SciPy's sparse products, so Ctrl-C is heard between them. SuperLU's order is about a tenth
better on a mesh, but it takes many seconds on crossed factors and cannot be interrupted.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array

from ...._typing import Array
from ...tuning import DEGREE_SLACK, DENSE_GRAPH_ENTRIES, DENSE_GRAPH_SHARE


def minimum_degree_order(graph: csr_array) -> Array:
    """Return the vertices of a symmetric graph, in the order in which to eliminate them."""
    n = graph.shape[0]
    graph = csr_array(graph.astype(bool) + eye_array(n, dtype=bool))
    rng = np.random.default_rng(0)
    # Vertices that have the same neighbours are merged into one group, and go together.
    left, group, sizes = np.arange(n), np.arange(n), np.ones(n)
    order: list[Array] = []
    while True:
        degrees = graph @ sizes - sizes
        is_full = graph.nnz > max(DENSE_GRAPH_SHARE * len(sizes) ** 2, DENSE_GRAPH_ENTRIES)
        # The factor of what is left is then dense, whatever its order.
        if is_full or (2 * (degrees + sizes) > len(left)).all():
            return np.concatenate([*order, left[np.lexsort((group, degrees[group]))]])
        is_low = degrees <= DEGREE_SLACK * degrees.min() + 2
        stays = ~_independent(graph, np.where(is_low, degrees + rng.random(len(sizes)), np.inf))
        order.append(left[~stays[group]])
        left, group = left[stays[group]], group[stays[group]]

        # Eliminating a vertex joins all its neighbours to each other.
        side = graph[~stays][:, stays]
        graph = graph[stays][:, stays] + csr_array(side.T @ side)
        hashes = graph @ rng.integers(2**62, size=graph.shape[0])
        _, first, merged = np.unique(hashes, return_index=True, return_inverse=True)
        group, sizes = merged[np.cumsum(stays)[group] - 1], np.bincount(merged, sizes[stays])
        graph = graph[first][:, first]


def _independent(graph: csr_array, priority: Array) -> Array:
    """Pick vertices of finite priority, the lowest first, of which no two are neighbours."""
    is_picked = np.zeros(len(priority), bool)
    while len(candidates := np.flatnonzero(priority < np.inf)):
        rows = graph[candidates]
        lowest_near = np.minimum.reduceat(priority[rows.indices], rows.indptr[:-1])
        is_lowest = priority[candidates] == lowest_near
        is_picked[candidates[is_lowest]] = True
        priority[rows[is_lowest].indices] = np.inf
    return is_picked
