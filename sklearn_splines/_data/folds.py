"""The folds of cross-validation."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, check_cv

from .._support import rules
from .._typing import Array
from .sparse_rows import digest
from .training import Training

Fold = tuple[Array, Array]  # The rows to train on, and the rows to test on.

# A y with no more distinct values than this is treated as labels, and spread evenly
# over the folds so that none lacks a rare one.
_MOST_LABELS = 20


def make_folds(cv: Any, training: Training, X: Any, y: Any, groups: Any) -> list[Fold]:
    """Return the folds as indices of the training rows."""
    rows = training.data.rows
    n = len(rows.y)
    if rules.is_integer(cv) and groups is None:
        if cv > n:
            raise ValueError(f"cv={cv} needs at least as many rows, but n_samples={n}.")
        # The sorted rows are dealt out in turn. Consecutive folds of sorted data would
        # test extrapolation, and would make lambda depend on the order of the rows.
        is_labels = len(np.unique(rows.responses[:, 0])) <= _MOST_LABELS
        keys = [*rows.responses.T, *digest(rows.X).T[::-1]] + [rows.responses[:, 0]] * is_labels
        fold = np.argsort(np.lexsort(keys)) % cv
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(cv)]

    position = training.positions()
    # Copies go wherever the first of them goes, or they would leak across folds.
    speaks_for = np.full(len(position), -1)
    first = np.unique(position, return_index=True)[1]
    speaks_for[first] = position[first]
    splitter = GroupKFold(cv) if rules.is_integer(cv) else check_cv(cv)
    folds = []
    for split in splitter.split(X, y, groups):
        train, test = (speaks_for[index][speaks_for[index] >= 0] for index in split)
        if len(test) and not len(train):
            raise ValueError("A fold of cv has no rows of positive weight to train on.")
        folds += [(train, test)] * (len(test) > 0)
    if not folds:
        raise ValueError("cv gave no fold with rows to test on. A generator works only once.")
    return folds
