"""Find what each column holds, and the levels of the categorical ones."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import warn
from .._typing import Array
from .tables import is_numeric_array, read_columns
from .values import Column, ColumnKind, Label, read_values

# The most levels of a sparse term, and of one that must be dense.
MAX_LEVELS, MAX_DENSE_LEVELS = 200_000, 1000

# Text is suspect if this share of its rows look like numbers or dates. The rest may be
# notes such as "n/a".
_MOSTLY = 0.8
# It is taken for an identifier if this share of at least so many rows are distinct.
_NEARLY_ALL = 0.95
_FEWEST_IDENTIFIERS = 10


_NUMBER = re.compile(r"\s*[-+]?[$€£]?\s*(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\s*[%$€£]?\s*")
_DATE = re.compile(r"\s*\d{1,4}[-/. ](\d{1,2}|[A-Za-z]{3,9})[-/. ]\d{1,4}([T ]\d.*)?\s*")


@dataclass(frozen=True)
class Census:
    """What some rows hold in one column. The censuses of several blocks can be added."""

    kind: ColumnKind
    is_categorical: bool
    counts: Counter[Label | None]  # Rows for each level. None is for missing.
    order: tuple[Label, ...] = ()  # The labels of ordered categories.
    is_partial: bool = False  # Whether only some blocks saw categories, and counted them.
    utc_offsets: frozenset[float | None] = frozenset()

    def __add__(self, other: Census) -> Census:
        kind = other.kind if self.kind == "empty" or other.kind == "text" else self.kind
        categorical = self.is_categorical or other.is_categorical
        order = tuple(dict.fromkeys(self.order + other.order))
        partial = (
            self.is_partial or other.is_partial or self.is_categorical != other.is_categorical
        )
        return Census(
            kind,
            categorical,
            self.counts + other.counts,
            order,
            partial,
            self.utc_offsets | other.utc_offsets,
        )


def take_census(
    table: Any, declared: Collection[int], from_dtype: bool, weight: Array
) -> tuple[Census, ...]:
    """Describe each column, from the rows of positive weight."""
    if is_numeric_array(table):  # Only its declared columns need to be looked at.
        return tuple(
            _census(read_values(values), True, from_dtype, weight)
            if index in declared
            else Census("number", False, Counter())
            for index, values in enumerate(table.T)
        )
    return tuple(
        _census(column, index in declared, from_dtype, weight)
        for index, column in enumerate(read_columns(table))
    )


def _census(column: Column, is_declared: bool, from_dtype: bool, weight: Array) -> Census:
    kind = column.kind
    if not (
        is_declared or column.text_label() is not None or (kind == "category" and from_dtype)
    ):
        return Census(
            "number" if kind == "category" else kind,
            False,
            Counter(),
            utc_offsets=column.utc_offsets,
        )
    labels, codes = column.as_labels()
    tally = np.bincount(codes[weight > 0] + 1, minlength=len(labels) + 1)
    counts = +Counter(dict(zip([None, *labels], tally.tolist(), strict=True)))
    order = tuple(labels) if column.is_ordered else ()
    return Census(
        "category" if is_declared and kind == "text" else kind,
        True,
        counts,
        order,
        utc_offsets=column.utc_offsets,
    )


def levels_of(
    name: str, column: Census, most: int, known: Sequence[Label] | None
) -> list[Label | None]:
    """Return the levels that get an effect: in their own order or sorted, and None last."""
    counts = column.counts
    if column.kind == "text" and _warn_if_not_categories(name, counts):
        most = MAX_DENSE_LEVELS
    levels = list(counts)
    warn_of_spellings(name, levels, levels)
    if len(levels) > most:
        # Levels with equal counts are kept or dropped together, so names cannot matter.
        cut = sorted(counts.values(), reverse=True)[most]
        levels = [level for level in levels if counts[level] > cut]
        warn(
            f"Column {name!r} has {len(counts):,} levels, and in this model at most {most:,} "
            f"get an effect of their own. Those with {cut} rows or fewer get the average "
            "effect. To use them all, convert the column with "
            "sklearn.preprocessing.TargetEncoder."
        )
    if known is not None:
        if not (known or column.order) and any(isinstance(level, str) for level in levels):
            raise ValueError(
                f"Column {name!r} has text in no known order, so its levels have no "
                "neighbours. Make it an ordered category, or give edges."
            )
        levels = list(dict.fromkeys([*levels, *(known or column.order)]))
    levels.sort(key=lambda level: (level is None, isinstance(level, str), level))
    rank: dict[Label | None, int] = {label: k for k, label in enumerate(column.order)}
    return sorted(levels, key=lambda level: rank.get(level, len(rank))) or [None]


def warn_of_spellings(
    name: str, labels: Iterable[Label | None], levels: Iterable[Label | None]
) -> None:
    """Warn if a label is a level but for how it is typed, or for being a number."""
    spelled = {_plain(level): level for level in levels if isinstance(level, str)}
    for label in labels if spelled else ():
        text = f"{label:.15g}" if isinstance(label, float) else str(label)
        other = label if label is None else spelled.get(_plain(text), label)
        if other != label:
            warn(
                f"Column {name!r} spells a level both {other!r} and {label!r}, and these "
                "count as different levels. If they are one, clean the column alike for fit "
                "and predict, as with .astype(str).str.normalize('NFKC').str.strip(' "
                ".').str.lower()."
            )
            return


def _plain(text: str) -> str:
    """Drop case, outer spaces, a final full stop, and the variants of a Unicode character."""
    return unicodedata.normalize("NFKC", text).casefold().strip().removesuffix(".")


def _warn_if_not_categories(name: str, counts: Counter[Label | None]) -> bool:
    rows = {label: count for label, count in counts.items() if label is not None}
    n_rows = sum(rows.values())

    def share(pattern: re.Pattern[str]) -> float:
        matching = (count for label, count in rows.items() if pattern.fullmatch(str(label)))
        return sum(matching) / max(n_rows, 1)

    if share(_DATE) >= _MOSTLY:
        problem = "holds dates as text. Convert it with pandas.to_datetime to smooth it"
    elif share(_NUMBER) >= _MOSTLY:
        problem = (
            "holds numbers as text. Convert it with pandas.to_numeric, after removing "
            "separators and symbols, to smooth it"
        )
    elif n_rows >= _FEWEST_IDENTIFIERS and len(rows) >= _NEARLY_ALL * n_rows:
        problem = (
            "has a new value in nearly every row, like an identifier. Drop it, or convert "
            "it to numbers or to a few categories"
        )
    else:
        return False
    warn(
        f"Column {name!r} {problem}. It is being fitted as categories; if that is meant, "
        "give it a category dtype or list it in categorical_features."
    )
    return True
