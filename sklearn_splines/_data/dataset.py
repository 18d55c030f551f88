"""The training rows, seen one block at a time."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._support import in_threads, time_checker
from .._typing import Array
from .blocks import BLOCK_ROWS
from .hashing import hash_rows, hash_sites
from .rows import Rows, join

Result = TypeVar("Result")

# A smaller memory map is simply read, which opens the exact solvers to it.
_LARGE_MAP_BYTES = 1e8
# A rough level of y is enough to keep its cross-products from cancelling.
_LEVEL_ROWS = 101


def add(total: tuple[Any, ...], more: tuple[Any, ...]) -> tuple[Any, ...]:
    """Add two blocks' results, entry by entry."""
    return tuple(a + b for a, b in zip(total, more, strict=True))


def sites_sampled(rows: Rows, share: float) -> Rows:
    """Return a copy of the rows at a share of the sites."""
    return rows[np.flatnonzero(hash_sites(rows.X) <= share * 2.0**64)]


def level_of(rows: Rows) -> float:
    """Return the constant that fits the middle one of some rows."""
    constant = rows.observed(np.ones(len(rows.X)))
    ratios = np.sort(rows.responses[:, 0] / np.where(constant == 0, 1, constant))
    return float(ratios[len(ratios) // 2])


def fits_in_memory(rows: Rows) -> bool:
    return not isinstance(rows.X, np.memmap) or rows.X.nbytes < _LARGE_MAP_BYTES


class Dataset(ABC):
    """Rows that can be reduced block by block, wherever they are."""

    n_rows: int
    total_weight: float
    n_jobs: int | None = 1
    is_in_memory = False
    is_mixed = False  # See `Rows`.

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
        """Apply ``function`` to about ``n_rows`` rows, where those are.

        They are all the rows at some sites, which are chosen by hash. So they do not
        depend on the order of the rows.
        """

    @abstractmethod
    def level(self) -> float:
        """Return a constant of about the size of y. Only rounding may depend on it."""

    def mapped(self, function: Callable[[Rows], Rows]) -> Dataset:
        """Return the rows as a row-wise function changes them. The total weight must stay."""
        return _Mapped(self, function)

    def sample(self, n_rows: int) -> Rows:
        """Return the rows with the smallest hashes: the same ones whatever their order."""

        def smallest(rows: Rows) -> Rows:
            rows = rows[rows.weight > 0]
            hashes = hash_rows(rows.X) + 3 * hash_rows(rows.responses)
            return rows[np.argsort(hashes)[:n_rows]]

        return self.reduce(smallest, lambda a, b: smallest(join(a, b)), 8 * BLOCK_ROWS)

    @property
    def rows(self) -> Rows:
        """All rows at once."""
        raise ValueError(
            "X is read in blocks, but fold-wise cv, correlated noise and Speckman's method "
            "each need all rows in memory at once. Do without that option, or load X as a "
            "NumPy array or a pandas data frame."
        )


class ArrayDataset(Dataset):
    """Rows in arrays, which may be memory maps."""

    def __init__(self, rows: Rows, n_jobs: int | None = None) -> None:
        self._rows = rows
        self.n_jobs = n_jobs
        self.is_in_memory = fits_in_memory(rows)
        self.is_mixed = rows.is_mixed
        self.n_rows = int(np.count_nonzero(rows.weight))
        self.total_weight = float(rows.weight.sum())
        self._samples: dict[int, Rows] = {}

    @functools.cached_property
    def rows(self) -> Rows:
        return self._rows[:]

    @functools.cached_property
    def _only_block(self) -> Rows:
        return replace(self.rows, key=(0, len(self._rows.y)))

    def mapped(self, function: Callable[[Rows], Rows]) -> Dataset:
        if self.is_in_memory:
            return ArrayDataset(function(self._rows), self.n_jobs)
        return super().mapped(function)

    def replacing(self, **arrays: Array) -> ArrayDataset:
        """Return the same rows with other weights, responses and so on."""
        return ArrayDataset(replace(self._rows, **arrays), self.n_jobs)  # type: ignore[arg-type]

    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        if len(self._rows.y) <= block_rows:
            return function(self._only_block)

        check_time = time_checker()

        def apply(start: int) -> Result:
            check_time()
            block = self._rows[start : start + block_rows]
            return function(replace(block, key=(start, block_rows)))

        starts = range(0, len(self._rows.y), block_rows)
        return functools.reduce(combine, in_threads(apply, starts, self.n_jobs))

    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        if n_rows >= self.n_rows:
            return function(self.rows)
        if n_rows not in self._samples:
            share = n_rows / self.n_rows
            blocks = self.reduce(lambda rows: [sites_sampled(rows, share)], list.__add__)
            self._samples[n_rows] = join(*blocks)
        return function(self._samples[n_rows])

    def level(self) -> float:
        rows = self._rows[:: -(-len(self._rows.y) // _LEVEL_ROWS)]
        return level_of(rows)


class _Mapped(Dataset):
    """Another data set, whose rows pass through a function as each block is read."""

    def __init__(self, source: Dataset, function: Callable[[Rows], Rows]) -> None:
        self.source, self.function = source, function
        self.n_rows, self.total_weight = source.n_rows, source.total_weight

    def _after(self, use: Callable[[Rows], Result]) -> Callable[[Rows], Result]:
        function = self.function
        return lambda rows: use(function(rows))

    def reduce(
        self,
        function: Callable[[Rows], Result],
        combine: Callable[[Any, Any], Any] = add,
        block_rows: int = BLOCK_ROWS,
    ) -> Result:
        return self.source.reduce(self._after(function), combine, block_rows)

    def on_sample(self, function: Callable[[Rows], Result], n_rows: int) -> Result:
        return self.source.on_sample(self._after(function), n_rows)

    def level(self) -> float:
        return self.source.level()

    def sample(self, n_rows: int) -> Rows:
        return self._after(lambda rows: rows)(self.source.sample(n_rows))
