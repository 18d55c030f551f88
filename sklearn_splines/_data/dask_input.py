"""Dask arrays and data frames. Functions go to the rows, and only their sums come back.

Every pass reads the partitions afresh and keeps none, so the data may exceed the
workers' memory, and the scheduler can redo the share of a worker that is lost.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed

from .._support import warn
from .._typing import Array
from .blocks import BLOCK_ROWS
from .dask_blocks import CountedWhenAsked, is_shuffled, matching_blocks
from .dataset import Dataset, Result, add, sites_sampled
from .encoder import Encoder
from .inputs import Input, Partition, ReadTarget, RowFunction
from .rows import Rows, join
from .tables import as_table
from .training import Repeats, Training, check_some_weight, count_unit
from .vectors import read_weights

# Results are added up in a tree, so no task holds more than this many of them.
_FAN_IN = 8
# Sums of the same rows in another order differ by less than this share of their size.
_ROUNDING = 1e-11
_MISALIGNED = (
    "X and y do not give the same rows each time that they are computed, as when they were "
    "converted, computed or persisted apart after a merge or a shuffle. Call persist() on the "
    "whole table, and take X, y and any weights from that."
)


def _on_part(
    function: Callable[[Partition], Any], if_empty: Any, number: int, *arrays: Any
) -> Any:
    """Apply a function to one partition, and say which one any refusal is about."""
    table, y, weight, offset = arrays
    if not len(table):
        return if_empty
    _check_labels(*arrays)
    try:
        table = as_table(table)
        return function(Partition(table, y, read_weights(weight, table.shape[0]), offset))
    except ValueError as error:
        if re.search(r"\brow \d", str(error)):
            raise ValueError(f"In Dask partition {number}: {error}") from error
        raise


def _check_labels(table: Any, *vectors: Any) -> None:
    """Refuse a vector whose pandas index has the table's rows in another order."""
    own = getattr(table, "index", None)
    for index in (getattr(vector, "index", None) for vector in vectors):
        if own is not None and hasattr(index, "equals") and not own.equals(index):
            if own.sort_values().equals(index.sort_values()):  # type: ignore[union-attr]
                raise ValueError(_MISALIGNED)


def _pairing(rows: Rows) -> Array:
    """Return sums that change if a vector's values go to other rows, and their sizes."""
    X = np.nan_to_num(np.asarray(rows.X, np.float64))
    y = rows.responses[:, 0]
    vectors = np.array([y, rows.weight, y if rows.offset is None else rows.offset], float)
    return np.array([vectors @ X, abs(vectors) @ abs(X)])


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
        vectors = {"y": y, "sample_weight": sample_weight, "offset": offset}
        self.parts, self.lengths = matching_blocks(X, vectors, is_lazy=y is None)
        if sum(self.lengths) == 0:
            raise ValueError("X needs at least 1 sample, but all its partitions are empty.")

    def tasks(self, function: Callable[[Partition], Any], if_empty: Any = None) -> list[Any]:
        shared = _once(function)
        return [
            delayed(_on_part)(shared, if_empty, k, *part) for k, part in enumerate(self.parts)
        ]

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
        unused: Sequence[int],
        is_relative: bool,
        n_jobs: int | None,
    ) -> Training:
        def totals(part: Partition) -> tuple[Any, ...]:
            rows = part.rows(encoder, read)
            return (
                np.count_nonzero(rows.weight),
                rows.weight.sum(),
                part.weight.sum(),
                rows.weight @ rows.responses[:, 0],
                _pairing(rows),
            )

        n_rows, total, given_total, y_total, pairing = self.reduce(totals)
        check_some_weight(total)
        (again,) = self.reduce(lambda part: (_pairing(part.rows(encoder, read)),))
        if (abs(again[0] - pairing[0]) > _ROUNDING * pairing[1]).any():
            raise ValueError(_MISALIGNED)
        unit = float(total / n_rows) if is_relative else count_unit(given_total, n_rows)
        rows_of = partial(_rows, encoder, read, unit)
        return Training(
            _DaskDataset(self, rows_of, int(n_rows), total / unit, y_total / total), unit
        )

    def map_rows(self, encoder: Encoder, function: RowFunction) -> Any:
        # A row in which all is missing gets the average, and so can raise no warning.
        row = [0 if k == encoder.offset_feature else np.nan for k in range(len(encoder.names))]
        example = function(np.array([row], float), None, np.ones(1))
        if is_shuffled(self.parts[0]):
            warn(
                "X comes from a merge or a shuffle, so its rows may be in another order each "
                "time that it is computed, and need not match these predictions. Call "
                "persist() on the table first."
            )
        empty = tuple(a[:0] for a in example) if isinstance(example, tuple) else example[:0]
        tasks = self.tasks(lambda part: part.apply(encoder, function), empty)

        def assemble(blocks: Sequence[Any], like: Array) -> Any:
            pairs = zip(blocks, self.lengths, strict=True)
            arrays = [da.from_delayed(b, (n, *like.shape[1:]), like.dtype) for b, n in pairs]
            whole = da.concatenate(arrays)
            return CountedWhenAsked(whole.dask, whole.name, whole.chunks, whole.dtype)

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
        return delayed(_call)(_once(function), delayed(_combined)(join, *samples)).compute()

    def level(self) -> float:
        return self._level


def _call(function: Callable[[Rows], Result], rows: Rows) -> Result:
    return function(rows)
