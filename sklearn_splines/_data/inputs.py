"""The caller's data, in memory or spread over Dask partitions, behind one interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._support import warn
from .._typing import Array
from .census import Census, levels_of, take_census
from .derived import Derived
from .encoder import Encoder
from .rows import Rows
from .sparse_rows import as_floats
from .tables import as_sparse_rows, as_table
from .training import Repeats, Training, count_unit, prepare
from .vectors import read_numbers, read_weights

# Takes some rows' y and weights, and returns them checked and as numbers. Its keywords are the
# encoder's ``response_features``.
ReadTarget = Callable[..., tuple[Array, Array]]
RowFunction = Callable[
    [Array, Array | None, Array], Any
]  # From encoded rows, offset and weights.

# Rows of float32 or integers are converted to float64 this many at a time.
_CONVERTED_ROWS = 2**20


@dataclass(frozen=True)
class Partition:
    """Some of the caller's rows. Only the table and the weights have been checked."""

    table: Any
    y: Any
    weight: Array
    offset: Any

    def rows(self, encoder: Encoder, read: ReadTarget) -> Rows:
        X, offset = encoder.encode(self.table), self._offset()
        columns = {name: X[:, k] for name, k in encoder.response_features.items()}
        y, weight = read(self.y, self.weight, **columns)
        _warn_if_twice(encoder, X, offset)
        if (carried := encoder.offset_in(X, self.weight)) is not None:
            offset = carried if offset is None else offset + carried
        return Rows(X, y, weight, offset)

    def _offset(self) -> Array | None:
        if self.offset is None:
            return None
        return read_numbers(self.offset, "offset", len(self.weight), self.weight)

    def apply(self, encoder: Encoder, function: RowFunction) -> Any:
        X, offset = encoder.encode(self.table), self._offset()
        _warn_if_twice(encoder, X, offset)
        if X.dtype == np.float64 or len(X) <= _CONVERTED_ROWS:
            return function(as_floats(X), offset, self.weight)
        # A copy of the whole table as float64 might not fit in memory.
        blocks = (slice(k, k + _CONVERTED_ROWS) for k in range(0, len(X), _CONVERTED_ROWS))
        results = [
            function(
                np.asarray(X[b], np.float64),
                None if offset is None else offset[b],
                self.weight[b],
            )
            for b in blocks
        ]
        if isinstance(results[0], tuple):
            return tuple(map(np.concatenate, zip(*results, strict=True)))
        return np.concatenate(results)


def _warn_if_twice(encoder: Encoder, X: Array, offset: Array | None) -> None:
    feature = encoder.offset_feature
    if (
        feature is not None
        and offset is not None
        and offset.any()
        and np.allclose(X[:, feature], offset)
    ):
        warn(
            f"offset equals the offset_feature {encoder.names[feature]!r}, and the two are "
            "summed, so it counts twice. Leave out offset."
        )


class Input(ABC):
    """A table, and at fit the vectors that go with it."""

    header: Any  # A table with the right columns, for scikit-learn to read names from.

    @abstractmethod
    def reduce(self, function: Callable[[Partition], tuple[Any, ...]]) -> tuple[Any, ...]:
        """Add up ``function`` over the partitions."""

    @abstractmethod
    def training(
        self,
        encoder: Encoder,
        read: ReadTarget,
        repeats: Repeats,
        unused: Sequence[int],
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training: ...

    @abstractmethod
    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        """Return a row-wise function's array or arrays, lazily if the table is lazy."""

    def whole(self) -> Partition:
        """Return all rows, for what needs them at once."""
        raise ValueError("This needs all rows of X at once. Pass X.compute(), or a sample.")

    def learn_encoder(
        self,
        names: Sequence[str],
        declared: Collection[int],
        from_dtype: bool,
        most_levels: int,
        known: Mapping[int, Sequence[Any]],
        unused: Collection[int] = (),
        strata: Collection[int] = (),
    ) -> Encoder:
        def census(declared: Collection[int]) -> tuple[Census, ...]:
            return self.reduce(
                lambda part: take_census(part.table, declared, from_dtype, part.weight)
            )

        censuses = census(declared)
        # A partition in which a column of text is all missing has not counted its rows.
        if partial := {k for k, column in enumerate(censuses) if column.is_partial}:
            pairs = zip(censuses, census({*declared, *partial}), strict=True)
            censuses = tuple(replace(first, counts=again.counts) for first, again in pairs)
        return Encoder.learn(names, censuses, most_levels, known, unused, strata)

    def add_derived(self, encoder: Encoder, derived: Derived, most_levels: int) -> Encoder:
        if derived.operation == "combination":

            def count(part: Partition) -> tuple[Counter[Any]]:
                X = encoder.encode(part.table)[part.weight > 0]
                cells = derived.cells_of(X, encoder.levels)
                return (Counter(cells[cells >= 0].tolist()),)

            census = Census("category", True, *self.reduce(count))
            name = ":".join(encoder.names[k] for k in derived.sources)
            cells: Any = levels_of(name, census, most_levels, None)
            derived = replace(derived, cells=tuple(cell or 0 for cell in cells))
        return encoder.with_derived(derived)

    def range_of(self, encoder: Encoder, feature: int) -> float:
        """Return the distance between a column's ends, in the rows of positive weight."""

        def ends(part: Partition) -> tuple[list[float]]:
            x = encoder.encode(part.table)[part.weight > 0, feature]
            return ([np.nanmin(x), np.nanmax(x)] if not np.isnan(x).all() else [],)

        return float(np.ptp(self.reduce(ends)[0] or [0]))


class LocalInput(Input):
    def __init__(
        self, X: Any, y: Any, sample_weight: Any, offset: Any, is_sparse: bool = False
    ) -> None:
        self.header = X if is_sparse and issparse(X) else as_table(X)
        table = as_sparse_rows(self.header) if is_sparse else self.header
        self.part = Partition(table, y, read_weights(sample_weight, table.shape[0]), offset)

    def reduce(self, function: Callable[[Partition], tuple[Any, ...]]) -> tuple[Any, ...]:
        return function(self.part)

    def training(
        self,
        encoder: Encoder,
        read: ReadTarget,
        repeats: Repeats,
        unused: Sequence[int],
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training:
        weight = self.part.weight
        unit = None if is_relative else count_unit(weight.sum(), int(np.count_nonzero(weight)))
        return prepare(self.part.rows(encoder, read), repeats, unused, unit, n_jobs)

    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        return self.part.apply(encoder, function)

    def whole(self) -> Partition:
        return self.part
