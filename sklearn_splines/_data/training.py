"""The rules for weights and repeated rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._typing import Array
from .blocks import in_blocks
from .dataset import ArrayDataset, Dataset, fits_in_memory
from .hashing import hash_rows
from .rows import Rows
from .sorting import distinct_rows, n_distinct
from .sparse_rows import digest

# "copies": if every repeat of a row of X repeats its y, merge the repeats into weights.
# "counts": weights count observations, so merging equal rows changes nothing.
# "keep": merge nothing, but the rows may be sorted.
# "ordered": leave the rows as they are, because the noise depends on their order.
Repeats = Literal["copies", "counts", "keep", "ordered"]

# Small tables are put in one order, since there a flat criterion can turn rounding
# errors into visibly different lambdas.
_SORTED_UP_TO = 2000
# Shares that were rounded to a few decimals may sum to this much more than one.
_SHARES_ROUNDING = 0.01


@dataclass(frozen=True)
class Training:
    """The rows to fit, and how they came from the caller's."""

    data: Dataset
    weight_unit: float = 1.0  # The caller's weight that became one.
    # Where each of the caller's rows went, or -1 if it was dropped. None if none moved.
    position: Array | None = None
    unmerged: Dataset | None = None  # The rows as they were, if copies were merged.

    @property
    def n_given(self) -> int:
        """How many of the caller's rows have any weight."""
        return self.data.n_rows if self.position is None else int((self.position >= 0).sum())

    def first_positions(self, count: int) -> Array:
        """Return where the caller's first rows are, without consecutive copies."""
        if self.position is None:
            return np.arange(min(count, self.data.n_rows))
        position = self.position[self.position >= 0][:count]
        is_new = np.ones(len(position), bool)
        is_new[1:] = position[1:] != position[:-1]
        return position[is_new]

    def positions(self) -> Array:
        return np.arange(len(self.data.rows.y)) if self.position is None else self.position


def check_some_weight(total_weight: float) -> None:
    if not total_weight > 0:
        raise ValueError("All sample weights are zero. At least one must be positive.")


def count_unit(total: float, n_rows: float) -> float:
    """Return the weight of one observation, where weights count observations.

    Weights that sum to at most one, as AdaBoost's do, are shares of the rows instead.
    """
    return float(total / n_rows) if 0 < total <= 1 + _SHARES_ROUNDING else 1.0


def prepare(
    rows: Rows, repeats: Repeats, unused: Sequence[int], unit: float | None, n_jobs: int | None
) -> Training:
    """Drop rows of weight zero, merge repeats, and divide the weights by ``unit``.

    ``unused`` are the columns that no term reads. A ``unit`` of None is the weights' mean,
    which suits relative weights.
    """
    check_some_weight(rows.weight.max())
    position = unmerged = None
    if fits_in_memory(rows):
        if not rows.weight.all():
            present = rows.weight > 0
            position, rows = np.where(present, np.cumsum(present) - 1, -1), rows[present]
        if repeats != "ordered" and (rank := _new_order(rows, repeats, unused)) is not None:
            first = np.empty(rank.max() + 1, np.intp)
            first[rank] = np.arange(len(rank))
            unmerged = rows if repeats == "copies" and len(first) < len(rank) else None
            rows, weight = rows[first], rows.weight
            if len(first) < len(rank):
                rows = replace(rows, weight=np.bincount(rank, weight))
            position = rank if position is None else np.where(position < 0, -1, rank[position])
    if unit is None:
        unit = float(rows.weight.sum() / np.count_nonzero(rows.weight))
    if unit != 1:
        rows = replace(rows, weight=rows.weight / unit)
    if unmerged is None:
        return Training(ArrayDataset(rows, n_jobs), unit, position)
    given = ArrayDataset(replace(unmerged, weight=unmerged.weight / unit), n_jobs)
    return Training(ArrayDataset(rows, n_jobs), unit, position, given)


def _site_and_response(rows: Rows) -> tuple[Array, Array]:
    X = digest(rows.X)
    site = X if rows.offset is None else np.column_stack([X, rows.offset])
    return site, rows.responses


def _new_order(rows: Rows, repeats: Repeats, unused: Sequence[int]) -> Array | None:
    """Return where each row goes, merged ones to one place; None to leave them all."""
    n = len(rows.y)
    if n > _SORTED_UP_TO and not (repeats == "copies" and _has_only_copies(rows)):
        return None
    site, response = _site_and_response(rows)
    first, rank = distinct_rows(np.hstack([site, response], dtype=float))
    if len(first) == n or repeats == "counts":
        return rank
    if repeats == "copies":
        # A column that no term reads may hold y itself, and then every tie looks like a copy.
        used = np.delete(site[first], unused, axis=1)
        pairs = np.hstack([used, response[first]], dtype=float)
        if len(distinct_rows(site[first])[0]) == len(first) and (
            not unused or len(distinct_rows(used)[0]) == len(distinct_rows(pairs)[0])
        ):
            return rank
    return np.argsort(np.lexsort([rows.weight, rank]))


def _has_only_copies(rows: Rows) -> bool:
    """Tell cheaply, by hashes, whether there are repeats and all are copies."""
    # A row and its repeats share a hash, so a sample by hash takes them together. If
    # the sample has no repeats, the table has too few of them to move lambda.
    cut = np.uint64(2.0**64 * (_SORTED_UP_TO / len(rows.y)))
    X = digest(rows.X)
    leading = X[np.flatnonzero(in_blocks(lambda X: hash_rows(X[:, :1]) < cut, X)), 0]
    if len(leading) > _SORTED_UP_TO / 2 and n_distinct(leading) == len(leading):
        return False
    site, response = _site_and_response(rows)
    hashes = in_blocks(hash_rows, site)
    n_sites = n_distinct(hashes)
    return n_sites < len(hashes) and n_sites == n_distinct(hashes ^ hash_rows(response))
