"""Turn a table into a matrix of floats, the same way at fit and at predict."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._support import held_warnings, warn
from .._typing import Array
from .blocks import BLOCK_ROWS
from .census import Census, levels_of, warn_of_spellings
from .derived import SCALES, Derived
from .tables import plain_numbers, read_columns
from .values import Column, Label, read_values
from .vectors import MAX_MAGNITUDE, read_numbers

_PLURAL = {"number": "numbers", "date": "dates", "duration": "durations"}


@dataclass(frozen=True)
class Encoder:
    """Each column's name and kind, and for a categorical one its levels.

    A level becomes its position. Any other label, and a missing number, becomes NaN.
    The column ``offset_feature`` is a known part of the linear predictor. The last columns may
    be ``derived`` from the caller's.
    """

    names: list[str]
    kinds: list[str]
    levels: list[list[Label | None] | None]
    offset_feature: int | None = None
    derived: tuple[Derived, ...] = ()
    is_sparse: bool = False  # Whether tables come as `SparseRows`, which need no encoding.
    # The columns that describe y, such as entry times, by the keyword that their reader takes.
    response_features: Mapping[str, int] = field(default_factory=dict)
    # For each column of dates, its `Column.utc_offsets` at fit.
    utc_offsets: Mapping[int, Sequence[float | None]] = field(default_factory=dict)

    @classmethod
    def learn(
        cls,
        names: Sequence[str],
        censuses: Sequence[Census],
        most_levels: int,
        known: Mapping[int, Sequence[Any]],
        unused: Collection[int] = (),
        strata: Collection[int] = (),
    ) -> Encoder:
        """``known`` has pairs of neighbours. A level counts without rows if these join it to
        one that has some. With no pairs, all ordered categories count. ``strata`` keep all
        their levels.
        """
        labels = {
            k: _joined(own, censuses[k], names[k]) if own else [] for k, own in known.items()
        }
        levels: list[list[Label | None] | None] = [None] * len(names)
        for k, column in enumerate(censuses):
            if column.is_categorical:
                with held_warnings() if k in unused else nullcontext():
                    own = (
                        replace(column, kind="category")
                        if k in strata and column.kind == "text"
                        else column
                    )
                    most = len(column.counts) if k in strata else most_levels
                    levels[k] = levels_of(names[k], own, most, labels.get(k))
        offsets = {
            k: sorted(own.utc_offsets, key=str)
            for k, own in enumerate(censuses)
            if own.utc_offsets and k not in unused
        }
        return cls(list(names), [own.kind for own in censuses], levels, utc_offsets=offsets)

    def positions(self, feature: int, labels: Sequence[Any]) -> Array:
        return self._encode(_as_column(labels), feature)

    def encode(self, table: Any) -> Array:
        """Return the matrix. An array of plain numbers is checked but not copied."""
        if self.is_sparse:
            return table
        kinds = {"number", "empty"} if isinstance(table, np.ndarray) else {"number"}
        is_plain = set(self.kinds) <= kinds and not (any(self.levels) or self.derived)
        if is_plain and (numbers := plain_numbers(table)) is not None:
            X = numbers if numbers is table else np.array(numbers, order="C")
        else:
            X = np.zeros((table.shape[0], len(self.names)))
            for index, column in enumerate(read_columns(table)):
                X[:, index] = self._encode(column, index)
        for start in range(0, len(X), BLOCK_ROWS):
            self._check_magnitude(X[start : start + BLOCK_ROWS])
        return self.completed(X)

    @property
    def n_given(self) -> int:
        """How many columns the caller's table has."""
        return len(self.names) - len(self.derived)

    def completed(self, X: Array) -> Array:
        """Work out the derived columns of some rows, in place."""
        for feature, derived in enumerate(self.derived, start=self.n_given):
            X[..., feature] = derived.values(X, self.names, self.levels)
        return X

    def sources(self, *features: int) -> set[int]:
        """Return the caller's columns behind some encoded ones."""
        found = {k for k in features if k < self.n_given}
        behind = (self.derived[k - self.n_given].sources for k in features if k not in found)
        return found.union(*(self.sources(*each) for each in behind))

    def scale(self, feature: int) -> str | None:
        """Return the name in `SCALES` of the scale that a derived column is on."""
        operation = feature >= self.n_given and self.derived[feature - self.n_given].operation
        return operation if operation in SCALES else None

    def with_derived(self, derived: Derived) -> Encoder:
        names, levels = [self.names[k] for k in derived.sources], None
        if derived.operation == "combination":
            name, labels = ":".join(names), list(map(self.level_names, derived.sources))
            codes = np.transpose(np.unravel_index(derived.cells, derived.shape(self.levels)))
            levels = [":".join(map(list.__getitem__, labels, row)) for row in codes.tolist()]
        else:
            operation = "offset" if derived.operation == "sum" else derived.operation
            name = f"{operation}({' + '.join(names)})"
            for source in derived.sources:
                self._check_numbers(source, name)
        return replace(
            self,
            names=[*self.names, name],
            kinds=[*self.kinds, "number" if levels is None else "category"],
            levels=[*self.levels, levels],  # type: ignore[list-item]
            derived=(*self.derived, derived),
        )

    def level_names(self, feature: int) -> list[str]:
        levels = self.levels[feature] or []
        if self.kinds[feature] != "date":
            return list(map(level_name, levels))
        moments = np.round(np.array(levels, float) * 86_400).astype("datetime64[s]")
        names = np.datetime_as_string(moments, "auto").tolist()
        return [level_name(None) if name == "NaT" else name for name in names]

    def with_offset(self, feature: int) -> Encoder:
        self._check_numbers(feature, "offset_feature")
        return replace(self, offset_feature=feature)

    def _check_numbers(self, feature: int, user: str) -> None:
        if self.levels[feature] is not None or self.kinds[feature] != "number":
            kind = "categories" if self.levels[feature] else _PLURAL.get(self.kinds[feature])
            raise ValueError(
                f"{user} needs numbers, but column {self.names[feature]!r} has "
                f"{kind or 'no values'}. Convert it to numbers."
            )

    def offset_in(self, X: Array, weight: Array | None = None) -> Array | None:
        """Return the offset that encoded rows carry. One of weight zero need have none."""
        if self.offset_feature is None:
            return None
        name = self.names[self.offset_feature]
        name = f"offset_feature {name!r}" if self.offset_feature < self.n_given else name
        return read_numbers(X[:, self.offset_feature], name, len(X), weight)

    def _encode(self, column: Column, index: int) -> Array:
        name, kind, levels = self.names[index], self.kinds[index], self.levels[index]
        offsets = column.utc_offsets.union(self.utc_offsets.get(index, ()))
        if (
            column.utc_offsets
            and index in self.utc_offsets
            and None in offsets
            and any(offsets)
        ):
            warn(
                f"Column {name!r} has had dates both with and without a time zone. Those "
                "without are read as UTC. Give them their zone with .dt.tz_localize."
            )
        if levels is not None:
            return _positions(name, column, levels)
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
        if block.dtype == np.float64 and np.einsum("ij,ij", block, block) <= MAX_MAGNITUDE**2:
            return
        # Unlike min and max, fmin and fmax skip NaN.
        low, high = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        if float(low) < -MAX_MAGNITUDE or float(high) > MAX_MAGNITUDE:
            is_large = abs(block.astype(float)) > MAX_MAGNITUDE
            if self.offset_feature is not None:  # `offset_in` checks it, and knows the weights.
                is_large[:, self.offset_feature] = False
            if not is_large.any():
                return
            row, index = np.argwhere(is_large)[0]
            value = block[row, index]
            what = "infinity" if np.isinf(value) else f"{value:g}, beyond {MAX_MAGNITUDE:g},"
            raise ValueError(
                f"X contains {what} in column {self.names[index]!r}. Rescale or drop such "
                "values, or make them NaN to have them treated as missing."
            )


def _as_column(labels: Sequence[Any]) -> Column:
    return read_values(np.array(labels, object))


def _joined(pairs: Sequence[Any], census: Census, name: str) -> list[Label]:
    labels, codes = _as_column([level for pair in pairs for level in pair]).as_labels()
    a, b = codes.reshape(-1, 2).T.astype(np.int32) + 1  # Zero is for a missing one.
    graph = coo_array((np.ones(len(a)), (a, b)), shape=(len(labels) + 1,) * 2)
    island = connected_components(graph, directed=False)[1][1:]
    has_rows = np.isin(island, island[[label in census.counts for label in labels]])
    if not has_rows.any() or (codes < 0).any():
        raise ValueError(
            f"The levels of column {name!r} are like {next(iter(census.counts))!r}, but its "
            f"edges or its orders of derivative are like {pairs[0]!r}. These must name "
            "levels of the column, and none may be missing."
        )
    return list(compress(labels, has_rows))


def _positions(name: str, column: Column, levels: list[Label | None]) -> Array:
    labels, codes = column.as_labels()
    known = {isinstance(level, str) for level in levels if level is not None}
    if labels and known and known.isdisjoint(isinstance(label, str) for label in labels):
        raise ValueError(
            f"Column {name!r} had levels like {level_name(levels[0])!r}, as "
            f"{'text' if True in known else 'numbers or dates'}, at fit, but now holds "
            f"{labels[0]!r}. Give it the type that it had at fit."
        )
    position = {level: float(k) for k, level in enumerate(levels)}
    _warn_if_changed_on_the_way(name, labels, position, column.exact_below)
    if not all(map(position.__contains__, labels)):
        labels = _as_levels(labels, position)
        new = [k for k, label in enumerate(labels) if label not in position]
        warn_of_spellings(name, (labels[k] for k in np.intersect1d(new, codes)), levels)
    return np.array([position.get(label, np.nan) for label in [*labels, None]])[codes]


def _as_levels(labels: list[Label], levels: Collection[Label | None]) -> list[Label]:
    """Match numbers that were rounded on the way: large integers to floats, or to float32."""
    floats = {level for level in levels if isinstance(level, float)}
    with np.errstate(over="ignore"):
        widened = {float(np.float32(level)): level for level in floats}

        def level_of(label: float) -> float:
            if label in floats:
                return label
            narrowed = float(np.float32(label))
            is_whole = label.is_integer()  # An identifier must not pass for its neighbour.
            return (
                label
                if is_whole
                else narrowed
                if narrowed in floats
                else widened.get(label, label)
            )

        return [
            label
            if label in levels or isinstance(label, str) or not floats
            else level_of(float(label))
            for label in labels
        ]


def _warn_if_changed_on_the_way(
    name: str, labels: list[Label], levels: Collection[Label | None], exact_below: int
) -> None:
    for label in labels:
        if isinstance(label, float) and exact_below <= abs(label) < np.inf:
            warn(
                f"Column {name!r} has levels such as {label:g} as floats, which merge nearby "
                "integers of that size. Do not cast them to float32. pandas makes floats of "
                'integers that have gaps: use the dtype "Int64", or text.'
            )
            return
    # Each library writes intervals and structs in its own way.
    is_nested = all(
        isinstance(label, str) and label.startswith(tuple("{([")) for label in labels
    )
    if len(labels) > 1 and is_nested and not any(label in levels for label in labels):
        warn(
            f"No value of column {name!r}, such as {labels[0]!r}, was a level at fit. Convert "
            "it to text before it goes from one library's table to another's."
        )


def level_name(level: Label | None) -> str:
    if level is None:
        return "(missing)"
    return f"{level:.15g}" if isinstance(level, float) else str(level)
