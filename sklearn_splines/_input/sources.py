"""The caller's data, in memory or spread over Dask partitions, behind one interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pls.rows import Rows
from .._typing import Array
from .columns import as_table
from .encoder import Encoder, profile
from .training import Repeats, Training, prepare
from .vectors import read_numbers, read_weights

ReadTarget = Callable[[Any, Array], tuple[Array, Array]]
RowFunction = Callable[[Array, Array | None], Any]  # From encoded rows and their offset.

_CONVERTED_ROWS = 2**20


@dataclass(frozen=True)
class Part:
    """Some of the caller's rows. Only the table and the weights have been checked."""

    table: Any
    y: Any
    weight: Array
    offset: Any

    def rows(self, encoder: Encoder, read: ReadTarget) -> Rows:
        y, weight = read(self.y, self.weight)
        return Rows(encoder.encode(self.table), y, weight, self._offset())

    def _offset(self) -> Array | None:
        return (
            None
            if self.offset is None
            else read_numbers(self.offset, "offset", len(self.weight))
        )

    def apply(self, encoder: Encoder, function: RowFunction) -> Any:
        X, offset = encoder.encode(self.table), self._offset()
        if X.dtype == np.float64 or len(X) <= _CONVERTED_ROWS:
            return function(np.asarray(X, np.float64), offset)
        # A copy of the whole table as float64 might not fit in memory.
        blocks = (slice(k, k + _CONVERTED_ROWS) for k in range(0, len(X), _CONVERTED_ROWS))
        results = [
            function(np.asarray(X[b], np.float64), None if offset is None else offset[b])
            for b in blocks
        ]
        if isinstance(results[0], tuple):
            return tuple(map(np.concatenate, zip(*results, strict=True)))
        return np.concatenate(results)


class Source(ABC):
    """A table, and at fit the vectors that go with it."""

    header: Any  # A table with the right columns, for scikit-learn to read names from.

    @abstractmethod
    def reduce(self, function: Callable[[Part], tuple[Any, ...]]) -> tuple[Any, ...]:
        """Add up ``function`` over the parts."""

    @abstractmethod
    def training(
        self,
        encoder: Encoder,
        read: ReadTarget,
        repeats: Repeats,
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training: ...

    @abstractmethod
    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        """Return a row-wise function's array or arrays, lazily if the table is lazy."""

    def learn_encoder(
        self, names: Sequence[str], declared: Collection[int], from_dtype: bool
    ) -> Encoder:
        profiles = self.reduce(
            lambda part: profile(part.table, declared, from_dtype, part.weight)
        )
        return Encoder.learn(names, profiles)


class LocalSource(Source):
    def __init__(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> None:
        self.header = table = as_table(X)
        self.part = Part(table, y, read_weights(sample_weight, table.shape[0]), offset)

    def reduce(self, function: Callable[[Part], tuple[Any, ...]]) -> tuple[Any, ...]:
        return function(self.part)

    def training(
        self,
        encoder: Encoder,
        read: ReadTarget,
        repeats: Repeats,
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training:
        return prepare(self.part.rows(encoder, read), repeats, is_relative, n_jobs)

    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        return self.part.apply(encoder, function)


def is_dask(X: Any) -> bool:
    return hasattr(X, "__dask_graph__")


def open_source(X: Any, y: Any = None, sample_weight: Any = None, offset: Any = None) -> Source:
    if is_dask(X):
        from .partitions import DaskSource  # Dask is optional.

        return DaskSource(X, y, sample_weight, offset)
    return LocalSource(X, y, sample_weight, offset)
