"""Turn a table into a matrix of floats, the same way at fit and at predict."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pls.rows import BLOCK_ROWS
from .._state import saved_as
from .._typing import Array
from .columns import Column, Kind, Label, is_numeric_array, read_column

MAX_LEVELS = 1000
MAX_MAGNITUDE = 1e100

_NUMBER = re.compile(r"\s*[-+]?[$€£]?\s*(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\s*[%$€£]?\s*")
_DATE = re.compile(r"\s*\d{1,4}[-/. ](\d{1,2}|[A-Za-z]{3,9})[-/. ]\d{1,4}([T ]\d.*)?\s*")
_PLURAL = {"number": "numbers", "date": "dates", "duration": "durations"}


@dataclass(frozen=True)
class Profile:
    """What some rows hold in one column. Profiles of blocks of rows can be added."""

    kind: Kind
    is_categorical: bool
    counts: Counter[Label | None]  # Rows for each level. None is for missing.

    def __add__(self, other: Profile) -> Profile:
        kind = other.kind if self.kind == "empty" or other.kind == "text" else self.kind
        categorical = self.is_categorical or other.is_categorical
        return Profile(kind, categorical, self.counts + other.counts)


def profile(
    table: Any, declared: Collection[int], from_dtype: bool, weight: Array
) -> tuple[Profile, ...]:
    """Describe each column, from the rows of positive weight."""
    profiles = []
    for index in range(table.shape[1]):
        if is_numeric_array(table) and index not in declared:
            profiles.append(Profile("number", False, Counter()))
            continue
        column = read_column(table, index)
        kind = column.kind
        is_categorical = index in declared or column.text_label() is not None
        counts: Counter[Label | None] = Counter()
        if is_categorical or (kind == "category" and from_dtype):
            labels, codes = column.as_labels()
            tally = np.bincount(codes[weight > 0] + 1, minlength=len(labels) + 1)
            counts = +Counter(dict(zip([None, *labels], tally.tolist(), strict=True)))
            is_categorical = True
            if index in declared and kind == "text":
                kind = "category"
        elif kind == "category":
            kind = "number"
        profiles.append(Profile(kind, is_categorical, counts))
    return tuple(profiles)


@saved_as("encoder")
@dataclass(frozen=True)
class Encoder:
    """Each column's name and kind, and for a categorical one its levels.

    A level becomes its position. Any other label, and a missing number, becomes NaN.
    """

    names: list[str]
    kinds: list[str]
    levels: list[list[Label | None] | None]

    @classmethod
    def learn(cls, names: Sequence[str], profiles: Sequence[Profile]) -> Encoder:
        levels = [
            _levels(name, column) if column.is_categorical else None
            for name, column in zip(names, profiles, strict=True)
        ]
        return cls(list(names), [column.kind for column in profiles], levels)

    def encode(self, table: Any) -> Array:
        """Return the matrix. An array of plain numbers is checked but not copied."""
        is_plain = set(self.kinds) <= {"number", "empty"} and not any(self.levels)
        if is_plain and is_numeric_array(table):
            X: Array = table
        else:
            X = np.empty(table.shape)
            for index in range(len(self.names)):
                X[:, index] = self._encode(read_column(table, index), index)
        for start in range(0, len(X), BLOCK_ROWS):
            self._check_magnitude(X[start : start + BLOCK_ROWS])
        return X

    def _encode(self, column: Column, index: int) -> Array:
        name, kind, levels = self.names[index], self.kinds[index], self.levels[index]
        if levels is not None:
            position = {level: float(k) for k, level in enumerate(levels)}
            labels, codes = column.as_labels()
            known = {type(level) for level in levels} - {type(None)}
            if labels and known and known.isdisjoint(map(type, labels)):
                raise ValueError(
                    f"Column {name!r} had levels like {levels[0]!r} at fit, but now holds "
                    f"{labels[0]!r}. Give it the type that it had at fit."
                )
            return np.array([position.get(label, np.nan) for label in [*labels, None]])[codes]
        if kind == "empty":
            return np.full(len(column.values), np.nan)
        text = column.text_label()
        if text is None:
            values = column.as_numbers()
            if column.kind in (kind, "category") or np.isnan(values).all():
                return values
        found = _PLURAL.get(column.kind, f"text such as {text!r}")
        raise ValueError(
            f"Column {name!r} held {_PLURAL[kind]} at fit, but now holds {found}. "
            "Give it the type that it had at fit."
        )

    def _check_magnitude(self, block: Array) -> None:
        if block.dtype.kind != "f":
            return
        # These reductions skip NaN.
        low, high = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        if float(low) < -MAX_MAGNITUDE or float(high) > MAX_MAGNITUDE:
            row, index = np.argwhere(abs(block.astype(float)) > MAX_MAGNITUDE)[0]
            value = block[row, index]
            what = "infinity" if np.isinf(value) else f"{value:g}, beyond {MAX_MAGNITUDE:g},"
            raise ValueError(
                f"X contains {what} in column {self.names[index]!r}. Rescale or drop such "
                "values, or make them NaN to have them treated as missing."
            )


def _levels(name: str, column: Profile) -> list[Label | None]:
    counts = column.counts
    if column.kind == "text":
        _warn_if_not_categories(name, counts)
    levels = list(counts)
    if len(levels) > MAX_LEVELS:
        # A cut between counts, never within a tie, so that the names cannot matter.
        cut = sorted(counts.values(), reverse=True)[MAX_LEVELS]
        levels = [level for level in levels if counts[level] > cut]
        warnings.warn(
            f"Column {name!r} has {len(counts):,} levels, and at most {MAX_LEVELS:,} get an "
            f"effect of their own. Those with {cut} rows or fewer get the average effect. "
            "To use them all, convert the column with sklearn.preprocessing.TargetEncoder.",
            stacklevel=2,
        )
    # Numbers, then text, then the missing level.
    levels.sort(key=lambda level: (level is None, isinstance(level, str), level))
    return levels or [None]


def _warn_if_not_categories(name: str, counts: Counter[Label | None]) -> None:
    rows = {label: count for label, count in counts.items() if label is not None}
    n_rows = sum(rows.values())

    def share(pattern: re.Pattern[str]) -> float:
        matching = (count for label, count in rows.items() if pattern.fullmatch(str(label)))
        return sum(matching) / max(n_rows, 1)

    if share(_DATE) >= 0.8:
        problem = "holds dates as text. Convert it with pandas.to_datetime to smooth it"
    elif share(_NUMBER) >= 0.8:
        problem = (
            "holds numbers as text. Convert it with pandas.to_numeric, after removing "
            "separators and symbols, to smooth it"
        )
    elif n_rows >= 10 and len(rows) >= 0.95 * n_rows:
        problem = (
            "has a new value in nearly every row, like an identifier. Drop it, or convert "
            "it to numbers or to a few categories"
        )
    else:
        return
    warnings.warn(
        f"Column {name!r} {problem}. It is being fitted as categories; if that is meant, "
        "give it a category dtype or list it in categorical_features.",
        stacklevel=2,
    )
