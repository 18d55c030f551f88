"""The rules for weights and repeated rows, and the folds of cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv

from .._pls.folds import Fold
from .._pls.rows import ArrayDataset, Dataset, Rows, distinct_rows, hash_rows, in_blocks
from .._typing import Array
from .features import is_integer

# "copies": if every repeat of a row of X repeats its y, merge the repeats into weights.
# "counts": weights count observations, so merging equal rows changes nothing.
# "keep": neither, but the rows may be sorted. "ordered": leave them as they are.
Repeats = Literal["copies", "counts", "keep", "ordered"]

# Small tables are put in one order, since there a flat criterion can turn rounding
# errors into visibly different lambdas.
_SORTED_UP_TO = 2000


@dataclass(frozen=True)
class Training:
    """The rows to fit, and how they came from the caller's."""

    data: Dataset
    weight_unit: float = 1.0  # The caller's weight that became one.
    position: Array | None = None  # Each caller's row among them, or -1. None: the same.

    def positions(self) -> Array:
        return np.arange(len(self.data.rows.y)) if self.position is None else self.position


def check_some_weight(total_weight: float) -> None:
    if not total_weight > 0:
        raise ValueError("All sample weights are zero. At least one must be positive.")


def prepare(rows: Rows, repeats: Repeats, is_relative: bool, n_jobs: int | None) -> Training:
    """Drop rows of weight zero, merge repeats, and scale relative weights to mean one."""
    check_some_weight(rows.weight.max())
    position = None
    if ArrayDataset(rows).is_in_memory:
        if not rows.weight.all():
            present = rows.weight > 0
            position, rows = np.where(present, np.cumsum(present) - 1, -1), rows[present]
        if repeats != "ordered" and (rank := _new_order(rows, repeats)) is not None:
            first = np.empty(rank.max() + 1, np.intp)
            first[rank] = np.arange(len(rank))
            rows = replace(rows[first], weight=np.bincount(rank, rows.weight))
            position = rank if position is None else np.where(position < 0, -1, rank[position])
    unit = float(rows.weight.sum() / np.count_nonzero(rows.weight)) if is_relative else 1.0
    if unit != 1:
        rows = replace(rows, weight=rows.weight / unit)
    return Training(ArrayDataset(rows, n_jobs), unit, position)


def _site_and_response(rows: Rows) -> tuple[Array, Array]:
    site = rows.X if rows.offset is None else np.column_stack([rows.X, rows.offset])
    return site, rows.y[:, None]


def _new_order(rows: Rows, repeats: Repeats) -> Array | None:
    """Return where each row goes, merged ones to one place; None to leave them all."""
    n = len(rows.y)
    if n > _SORTED_UP_TO and not (repeats == "copies" and _has_only_copies(rows)):
        return None
    site, response = _site_and_response(rows)
    first, rank = distinct_rows(np.hstack([site, response], dtype=float))
    if len(first) == n or repeats == "counts":
        return rank
    if repeats == "copies" and len(distinct_rows(site[first])[0]) == len(first):
        return rank
    return np.argsort(np.lexsort([rows.weight, rank]))


def _has_only_copies(rows: Rows) -> bool:
    """Tell cheaply, by hashes, whether there are repeats and all are copies."""

    def n_distinct(values: Array) -> int:
        values.sort()
        return 1 + int(np.count_nonzero(values[1:] != values[:-1]))

    # Repeats share a hash, so a sample by hash holds them all or none. If it holds none,
    # they are too few to move lambda.
    cut = np.uint64(2.0**64 * (_SORTED_UP_TO / len(rows.y)))
    leading = rows.X[in_blocks(lambda X: hash_rows(X[:, :1]) < cut, rows.X), 0]
    if len(leading) > _SORTED_UP_TO / 2 and len(np.unique(leading)) == len(leading):
        return False
    site, response = _site_and_response(rows)
    hashes = in_blocks(hash_rows, site)
    n_sites = n_distinct(hashes.copy())
    return n_sites < len(hashes) and n_sites == n_distinct(hashes ^ hash_rows(response))


def make_folds(cv: Any, training: Training, X: Any, y: Any, groups: Any) -> list[Fold]:
    """Return the folds as indices of the training rows."""
    rows = training.data.rows
    n = len(rows.y)
    if is_integer(cv) and groups is None:
        if cv > n:
            raise ValueError(f"cv={cv} needs at least as many rows, but n_samples={n}.")
        # Dealt out in sorted order. Consecutive folds of sorted data would test
        # extrapolation, and would make lambda depend on the order of the rows.
        is_labels = len(np.unique(rows.y)) <= 20
        keys = [rows.y, *rows.X.T[::-1]] + [rows.y] * is_labels
        fold = np.argsort(np.lexsort(keys)) % cv
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(cv)]

    position = training.positions()
    # Copies go wherever the first of them goes, or they would leak across folds.
    speaks_for = np.full(len(position), -1)
    first = np.unique(position, return_index=True)[1]
    speaks_for[first] = position[first]
    splitter = GroupKFold(cv) if is_integer(cv) else check_cv(cv)
    folds = []
    for split in splitter.split(X, y, groups):
        train, test = (speaks_for[index][speaks_for[index] >= 0] for index in split)
        if len(test) and not len(train):
            raise ValueError("A fold of cv has no rows of positive weight to train on.")
        folds += [(train, test)] * (len(test) > 0)
    if not folds:
        raise ValueError("cv gave no fold with rows to test on. A generator works only once.")
    return folds
