"""Dask arrays and data frames. Functions go to the rows, and only their sums come back.

Every pass reads the partitions afresh and keeps none, so the data may exceed the
workers' memory, and the scheduler can redo the share of a worker that is lost.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from .._typing import Array
from .blocks import BLOCK_ROWS
from .dataset import Dataset, Result, add, sites_sampled
from .encoder import Encoder
from .inputs import Input, Partition, ReadTarget, RowFunction, is_dask
from .rows import Rows, join
from .tables import as_table
from .training import Repeats, Training, check_some_weight, count_unit
from .vectors import read_weights

# Results are added up in a tree, so no task holds more than this many of them.
_FAN_IN = 8


def _partitions(collection: Any) -> tuple[list[Any], tuple[int, ...]]:
    """Return the row blocks of an array, data frame or series, and their lengths."""
    if not isinstance(collection, da.Array):
        blocks = list(collection.to_delayed())
        return blocks, compute(*map(delayed(len), blocks))
    if collection.ndim == 2:
        collection = collection.rechunk({1: -1})
    blocks, lengths = list(collection.to_delayed().ravel()), collection.chunks[0]
    if np.isnan(lengths).any():
        lengths = compute(*map(delayed(len), blocks))
    return blocks, tuple(lengths)


def _aligned(vector: Any, name: str, lengths: Sequence[int]) -> list[Any]:
    """Cut a vector where X is cut."""
    if vector is None or np.isscalar(vector):
        return [vector] * len(lengths)
    if is_dask(vector):
        blocks, own = _partitions(vector)
    else:
        vector = np.asarray(vector)
        blocks, own = [vector], (len(vector),)
    if sum(own) != sum(lengths):
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has "
            f"{sum(lengths)} rows, but {name} has {sum(own)}."
        )
    starts, stops = np.cumsum([0, *own[:-1]]), np.cumsum(lengths)
    pieces = []
    for first, last in zip(stops - lengths, stops, strict=True):
        overlap = [
            (delayed(_cut) if is_dask(block) else _cut)(
                block, max(first - start, 0), last - start
            )
            for block, start, length in zip(blocks, starts, own, strict=True)
            if max(start, first) < min(start + length, last)
        ]
        pieces.append(delayed(np.concatenate)(overlap) if overlap else None)
    return pieces


def _cut(block: Any, start: int, stop: int) -> Array:
    return np.asarray(block)[start:stop]


def _part(table: Any, y: Any, weight: Any, offset: Any) -> Partition:
    table = as_table(table)
    return Partition(table, y, read_weights(weight, table.shape[0]), offset)


def _on_part(function: Callable[[Partition], Any], *arrays: Any) -> Any:
    return function(_part(*arrays))


def _combined(combine: Callable[[Any, Any], Any], *results: Any) -> Any:
    present = [result for result in results if result is not None]
    return functools.reduce(combine, present) if present else None


def _once(function: Callable[..., Any]) -> Any:
    """Put a function in the graph once, however many tasks call it."""
    return delayed([function], traverse=False)[0]


class DaskInput(Input):
    def __init__(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> None:
        if X.ndim != 2:
            raise ValueError(f"Expected a 2D X, got {X.ndim}D. Reshape your data.")
        is_array = isinstance(X, da.Array)
        self.header = np.empty((1, X.shape[1])) if is_array else X._meta
        blocks, lengths = _partitions(X)
        if not sum(lengths):
            raise ValueError("X needs at least 1 sample, but all its partitions are empty.")
        vectors = {"y": y, "sample_weight": sample_weight, "offset": offset}
        aligned = [_aligned(vector, name, lengths) for name, vector in vectors.items()]
        parts = zip(blocks, *aligned, strict=True)
        self.parts = [part for part, length in zip(parts, lengths, strict=True) if length]
        self.lengths = [length for length in lengths if length]

    def tasks(self, function: Callable[[Partition], Any]) -> list[Any]:
        shared = _once(function)
        return [delayed(_on_part)(shared, *part) for part in self.parts]

    def reduce(
        self, function: Callable[[Partition], Any], combine: Callable[[Any, Any], Any] = add
    ) -> Any:
        tasks = self.tasks(function)
        while len(tasks) > 1:
            groups = (tasks[k : k + _FAN_IN] for k in range(0, len(tasks), _FAN_IN))
            tasks = [delayed(_combined)(combine, *group) for group in groups]
        return tasks[0].compute()

    def training(
        self,
        encoder: Encoder,
        read: ReadTarget,
        repeats: Repeats,
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training:
        def totals(part: Partition) -> tuple[Any, ...]:
            rows = part.rows(encoder, read)
            return (
                np.count_nonzero(rows.weight),
                rows.weight.sum(),
                part.weight.sum(),
                rows.weight @ rows.y,
            )

        n_rows, total, given_total, y_total = self.reduce(totals)
        check_some_weight(total)
        unit = float(total / n_rows) if is_relative else count_unit(given_total, n_rows)
        rows_of = partial(_rows, encoder, read, unit)
        return Training(
            _DaskDataset(self, rows_of, int(n_rows), total / unit, y_total / total), unit
        )

    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        # A row in which all is missing gets the average, and so can raise no warning.
        example = function(np.full((1, len(encoder.names)), np.nan), None)
        tasks = self.tasks(lambda part: part.apply(encoder, function))

        def assemble(blocks: Sequence[Any], like: Array) -> Any:
            pairs = zip(blocks, self.lengths, strict=True)
            return da.concatenate(
                [da.from_delayed(block, (n, *like.shape[1:]), like.dtype) for block, n in pairs]
            )

        if isinstance(example, tuple):
            return tuple(
                assemble([t[k] for t in tasks], like) for k, like in enumerate(example)
            )
        return assemble(tasks, example)


def _rows(encoder: Encoder, read: ReadTarget, unit: float, part: Partition) -> Rows:
    rows = part.rows(encoder, read)
    if not rows.weight.all():
        rows = rows[rows.weight > 0]
    return replace(rows, weight=rows.weight / unit)


class _DaskDataset(Dataset):
    def __init__(
        self,
        given: DaskInput,
        rows_of: Callable[[Partition], Rows],
        n_rows: int,
        total: float,
        level: float,
    ) -> None:
        self.given, self.rows_of = given, rows_of
        self.n_rows, self.total_weight, self._level = n_rows, float(total), level

    def __getstate__(self) -> dict[str, Any]:
        """A function sent to the workers may refer to this object. Its graph stays here."""
        return {"n_rows": self.n_rows, "total_weight": self.total_weight}

    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        rows_of = self.rows_of

        def on_part(part: Partition) -> Any:
            rows = rows_of(part)
            starts = range(0, len(rows.y), block_rows)
            results = (function(rows[start : start + block_rows]) for start in starts)
            return functools.reduce(combine, results) if starts else None

        return self.given.reduce(on_part, combine)

    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        rows_of, share = self.rows_of, n_rows / self.n_rows
        samples = self.given.tasks(lambda part: sites_sampled(rows_of(part), share))
        return delayed(_call)(_once(function), delayed(join)(*samples)).compute()

    def level(self) -> float:
        return self._level


def _call(function: Callable[[Rows], Result], rows: Rows) -> Result:
    return function(rows)
