"""The training rows, seen one block at a time."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from .._typing import Array
from .threads import in_threads

Result = TypeVar("Result")

BLOCK_ROWS = 32_768
_CACHED_ROWS = 2_000_000
_BLOCK_NUMBERS = 1_000_000


def rows_per_block(n_columns: int) -> int:
    """Return how many rows of a dense matrix this wide to hold at once."""
    return min(BLOCK_ROWS, max(1024, _BLOCK_NUMBERS // max(n_columns, 1)))


def in_blocks(
    function: Callable[[Array], Array], X: Array, n_columns: int = 1, n_jobs: int | None = 1
) -> Array:
    """Apply a row-wise function that needs ``n_columns`` numbers for each row."""
    size = rows_per_block(n_columns)
    if len(X) <= size:
        return function(X)
    starts = range(0, len(X), size)
    blocks = in_threads(lambda start: function(X[start : start + size]), starts, n_jobs)
    for start, block in zip(starts, blocks, strict=True):
        if not start:
            result = np.empty((len(X), *block.shape[1:]), block.dtype)
        result[start : start + size] = block
    return result


def sorting_order(x: Array, split: bool = True) -> tuple[Array, Array]:
    """Return an ``argsort`` of finite numbers, and the sorted numbers.

    Two radix passes on their leading bits leave almost nothing for a comparison sort.
    """
    if len(x) < 1000 or not 0 < (span := float(x.max()) - (low := float(x.min()))) < np.inf:
        order = x.argsort()
        return order, x.take(order)
    key = in_blocks(lambda block: ((block - low) / span * (2**32 - 1)).astype(np.uint32), x)
    if len(x) > _CACHED_ROWS and split:  # Into parts whose shuffling stays in the cache.
        key >>= 27
        part = key.astype(np.uint8)
        del key
        order = part.argsort(kind="stable")
        x, ends = x.take(order), np.bincount(part).cumsum()
        for rows in map(slice, [0, *ends], ends):
            within, x[rows] = sorting_order(x[rows], split=False)
            order[rows] = order[rows].take(within)
        return order, x
    order = key.astype(np.uint16).argsort(kind="stable")
    key >>= 16
    order = order.take(key.astype(np.uint16).take(order).argsort(kind="stable"))
    x = x.take(order)
    if (x[1:] < x[:-1]).any():
        rest = x.argsort(kind="stable")
        moved = np.flatnonzero(rest != np.arange(len(x)))
        order[moved], x[moved] = order[rest[moved]], x[rest[moved]]
    return order, x


def distinct_rows(X: Array) -> tuple[Array, Array]:
    """Return one copy of each row, in sorted order, and each row's rank among those.

    NaN equals NaN.
    """
    if not X.shape[1]:
        return np.zeros(1, np.intp), np.zeros(len(X), np.intp)
    X = np.where(np.isnan(X), np.inf, X)
    order, leading = sorting_order(np.ascontiguousarray(X[:, 0]))
    is_new = np.ones(len(X), bool)
    if (leading[1:] == leading[:-1]).any():
        if X.shape[1] > 1:
            order = np.lexsort(X.T[::-1])
        X = X[order]
        is_new[1:] = (X[1:] != X[:-1]).any(axis=1)
    rank = np.empty(len(X), np.intp)
    rank[order] = np.cumsum(is_new) - 1
    return order[is_new], rank


def hash_rows(X: Array) -> Array:
    """Return a number in [0, 2**64) that looks random but depends only on the row."""
    state = np.zeros(len(X), np.uint64)
    for column in X.T:
        state += np.add(column, 0.0, dtype=float).view(np.uint64)  # Turns -0.0 into 0.0.
        state ^= state >> np.uint64(32)
        state *= np.uint64(0x9E3779B97F4A7C15)
        state ^= state >> np.uint64(29)
        state *= np.uint64(0xBF58476D1CE4E5B9)
    return state


@dataclass(frozen=True)
class Rows:
    """Observations of the model at ``X``.

    With ``previous``, row ``i`` observes ``mix[i, 0] * f(X[i]) + mix[i, 1] *
    f(previous[i])``. ``key`` identifies a block that later passes will see again.
    """

    X: Array
    y: Array
    weight: Array
    offset: Array | None = None
    previous: Array | None = None
    mix: Array | None = None
    key: tuple[int, int] | None = None

    def __getitem__(self, index: slice | Array) -> Rows:
        def take(values: Array | None) -> Any:
            return None if values is None else np.asarray(values[index], np.float64)

        arrays = self.X, self.y, self.weight, self.offset, self.previous, self.mix
        return Rows(*map(take, arrays))


def join(a: Rows, b: Rows) -> Rows:
    """Put one block of plain rows after another."""
    offset = None if a.offset is None or b.offset is None else np.append(a.offset, b.offset)
    return Rows(
        np.vstack([a.X, b.X]), np.append(a.y, b.y), np.append(a.weight, b.weight), offset
    )


def add(total: tuple[Any, ...], more: tuple[Any, ...]) -> tuple[Any, ...]:
    """Add two blocks' results, entry by entry."""
    return tuple(a + b for a, b in zip(total, more, strict=True))


class Dataset(ABC):
    """Rows that can be reduced block by block, wherever they are."""

    n_rows: int
    total_weight: float
    n_jobs: int | None = 1
    is_in_memory = False
    is_mixed = False  # Whether the rows have a ``previous``.

    @abstractmethod
    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        """Apply ``function`` to each block and combine the results in a fixed order."""

    @abstractmethod
    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        """Apply ``function`` to at most ``n_rows`` of the rows."""

    def transformed(self, function: Callable[[Array], Array]) -> Dataset:
        """Return the same rows with a row-wise function applied to X."""
        return _Transformed(self, function)

    def sample(self, n_rows: int) -> Rows:
        """Return the rows with the smallest hashes: the same ones whatever their order."""

        def smallest(rows: Rows) -> Rows:
            rows = rows[rows.weight > 0]
            hashes = hash_rows(rows.X) + 3 * hash_rows(rows.y[:, None])
            return rows[np.argsort(hashes)[:n_rows]]

        return self.reduce(smallest, lambda a, b: smallest(join(a, b)), 8 * BLOCK_ROWS)

    @property
    def rows(self) -> Rows:
        """All rows at once."""
        raise ValueError(
            "This fit needs all rows in memory at once, but X is read in blocks. "
            "Load X as a NumPy array or a pandas data frame."
        )


class ArrayDataset(Dataset):
    """Rows in arrays, which may be memory maps."""

    def __init__(self, rows: Rows, n_jobs: int | None = None) -> None:
        self._rows = rows
        self.n_jobs = n_jobs
        self.is_in_memory = not isinstance(rows.X, np.memmap) or rows.X.nbytes < 1e8
        self.is_mixed = rows.mix is not None
        self.n_rows = int(np.count_nonzero(rows.weight))
        self.total_weight = float(rows.weight.sum())

    @functools.cached_property
    def rows(self) -> Rows:
        return self._rows[:]

    def transformed(self, function: Callable[[Array], Array]) -> Dataset:
        if self.is_in_memory:
            return self.replacing(X=function(self._rows.X))
        return super().transformed(function)

    def replacing(self, **arrays: Array) -> ArrayDataset:
        """Return the same rows with other weights, responses and so on."""
        return ArrayDataset(replace(self._rows, **arrays), self.n_jobs)  # type: ignore[arg-type]

    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        def apply(start: int) -> Result:
            block = self._rows[start : start + block_rows]
            return function(replace(block, key=(start, block_rows)))

        starts = range(0, len(self._rows.y), block_rows)
        return functools.reduce(combine, in_threads(apply, starts, self.n_jobs))

    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        return function(self._rows[:: -(-len(self._rows.y) // n_rows)])


class _Transformed(Dataset):
    """Another data set, whose X passes through a function as each block is read."""

    def __init__(self, source: Dataset, function: Callable[[Array], Array]) -> None:
        self.source, self.function = source, function
        self.n_rows, self.total_weight = source.n_rows, source.total_weight

    def _after(self, use: Callable[[Rows], Result]) -> Callable[[Rows], Result]:
        function = self.function
        return lambda rows: use(replace(rows, X=function(rows.X)))

    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        return self.source.reduce(self._after(function), combine, block_rows)

    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        return self.source.on_sample(self._after(function), n_rows)

    def sample(self, n_rows: int) -> Rows:
        return self._after(lambda rows: rows)(self.source.sample(n_rows))
