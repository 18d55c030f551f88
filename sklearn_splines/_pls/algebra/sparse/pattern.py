"""Where a sparse symmetric matrix may be other than zero, and how it is to be eliminated.

All sparse matrices of one problem share a pattern, so each is just a vector of values.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...._typing import Array
from ...problem import TooLarge
from ...tuning import (
    MAX_FACTOR_ENTRIES,
    MAX_FACTOR_WORK,
    NARROW_PANEL,
    PANEL_FULLNESS,
    REORDERED_FROM,
    UNBROKEN_WORK,
    WIDEST_PANEL,
)
from .ordering import minimum_degree_order


def loops() -> Any:
    from . import numeric_loops  # Importing Numba is slow, and predictions do without.

    return numeric_loops


def _arrays(matrix: csr_array) -> tuple[Array, Array, Array]:
    matrix.sum_duplicates()
    indices = (each.astype(np.int32, copy=False) for each in (matrix.indptr, matrix.indices))
    return next(indices), next(indices), matrix.data


@dataclass(frozen=True)
class Pattern:
    """The sorted columns of each row, diagonal included.

    With ``is_ordered``, the rows are already in a good order for elimination.
    """

    starts: Array
    columns: Array
    is_ordered: bool = True

    @classmethod
    def of(cls, matrix: csr_array, is_ordered: bool = True) -> Pattern:
        starts, columns, _ = _arrays(matrix)
        return cls(starts, columns, is_ordered)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getstate__(self) -> dict[str, Any]:
        return {"starts": self.starts, "columns": self.columns, "is_ordered": self.is_ordered}

    def matrix(self, values: Array) -> csr_array:
        return csr_array((values, self.columns, self.starts), shape=(len(self), len(self)))

    def row_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts[:-1])

    @cached_property
    def diagonal(self) -> Array:
        """The positions of the diagonal among the values."""
        rows = np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))
        return np.flatnonzero(rows == self.columns)

    def values_of(self, matrix: csr_array) -> Array:
        values = np.zeros(len(self.columns))
        loops().add_matrix(self.starts, self.columns, _arrays(matrix), values)
        return values

    def add_gram(self, design: csr_array, weight: Array, values: Array) -> None:
        weight = np.array(weight, order="C")
        loops().add_gram(self.starts, self.columns, _arrays(design), weight, values)

    def quadratic_forms(self, design: csr_array, values: Array) -> Array:
        """Return the diagonal of ``design @ matrix @ design.T``; NaN outside the pattern."""
        return loops().quadratic_forms(self.starts, self.columns, _arrays(design), values)

    @cached_property
    def elimination(self) -> Elimination:
        best = _Tree(self, np.arange(len(self)))
        if not self.is_ordered and best.work > REORDERED_FROM:
            other = _Tree(self, minimum_degree_order(self.matrix(np.ones(len(self.columns)))))
            best = min(best, other, key=lambda tree: tree.work)
        return Elimination(self, best)


class _Tree:
    """The elimination tree of one order, and the size of its factor."""

    def __init__(self, pattern: Pattern, order: Array) -> None:
        from . import symbolic_loops

        graph, n = (pattern.starts, pattern.columns), len(order)
        rank = np.argsort(order)
        parent = symbolic_loops.elimination_tree(*graph, order, rank)
        place = symbolic_loops.postorder(parent)
        self.rank, self.parent = place[rank], np.empty(n, np.int64)
        self.order = np.argsort(self.rank)
        self.parent[place] = np.append(place, n)[parent]
        self.counts = symbolic_loops.column_counts(*graph, self.order, self.rank, self.parent)
        self.work = float(np.square(self.counts, dtype=float).sum())


class Elimination:
    """The layout of the factor of every matrix with some pattern."""

    def __init__(self, pattern: Pattern, tree: _Tree) -> None:
        from . import symbolic_loops

        self.order, self.rank, self.work = tree.order, tree.rank, tree.work
        first = symbolic_loops.panel_starts(
            tree.parent, tree.counts, NARROW_PANEL, WIDEST_PANEL, PANEL_FULLNESS
        ).nonzero()[0]
        widths = np.diff(first)
        heights = widths + tree.counts[first[1:] - 1] - 1
        row_starts, offsets = (
            np.append(0, each.cumsum()) for each in (heights, heights * widths)
        )
        self.size = int(offsets[-1])
        if self.size > MAX_FACTOR_ENTRIES or self.work > MAX_FACTOR_WORK:
            raise TooLarge(
                f"The sparse terms are so entangled that their factor has {self.size:.2g} "
                f"entries and takes {self.work:.2g} operations. The limits are "
                f"{MAX_FACTOR_ENTRIES:.2g} and {MAX_FACTOR_WORK:.2g}. Use fewer levels in "
                "crossed factors, or a smaller n_knots."
            )
        owner = np.repeat(np.arange(len(widths)), widths)
        graph = (pattern.starts, pattern.columns)
        rows = symbolic_loops.panel_rows(
            *graph, self.order, self.rank, first, owner, row_starts
        )
        shift = np.repeat(np.arange(len(widths)) * len(owner), heights)  # Sort within panels.
        rows = (np.sort(rows + shift) - shift).astype(np.int32)
        self.layout = first, owner, row_starts, rows, offsets
        self.places = np.empty(len(pattern.columns), np.int32)
        loops().places_in_factor(self.layout, *graph, self.rank, self.places)
        self.widest, self.tallest = int(widths.max()), int(heights.max())
        done = np.cumsum(widths * heights**2) // UNBROKEN_WORK
        ends = np.flatnonzero(np.diff(done, prepend=-1, append=-1))
        self.runs = list(pairwise(ends.tolist()))
