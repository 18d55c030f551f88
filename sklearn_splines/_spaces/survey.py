"""Where the data lie: distinct values and their weights, found in a pass over blocks."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._data import ArrayDataset, Dataset, Rows, distinct_rows, hash_rows
from .._typing import Array
from .tuning import MAX_SITES

Features = tuple[int, ...]

# A sample aims at a tenth more sites than it needs, so that one pass is nearly always enough.
_SPARE = 1.1
_ROUNDING = 8 * np.finfo(float).eps


@dataclass(frozen=True)
class Sites:
    """The distinct complete rows of some columns, sorted, with weights that sum to 1.

    Where there are too many, those with the smallest hashes stand for all. That sample
    does not depend on the rows' order, their blocks, or how often each is repeated.
    """

    points: Array
    weight: Array
    count: float  # How many there are in all. An estimate, if these are a sample.
    missing: float  # The share of the weight in rows with a NaN.

    @property
    def are_sampled(self) -> bool:
        return self.count > MAX_SITES

    @cached_property
    def mean(self) -> Array:
        return self.weight @ self.points

    @cached_property
    def std(self) -> Array:
        return np.sqrt(self.weight @ (self.points - self.mean) ** 2)

    @cached_property
    def bulk(self) -> Array:
        """The range of each column's middle half, which a few far values do not change.

        Where that is zero, the whole range stands in.
        """
        ordered, n = np.sort(self.points, axis=0), len(self.points)
        middle = ordered[3 * n // 4] - ordered[n // 4]
        return np.where(middle > 0, middle, ordered[-1] - ordered[0])

    @cached_property
    def varies(self) -> Array:
        """Mark the columns that differ by more than rounding."""
        if not len(self.points):
            return np.zeros(self.points.shape[1], bool)
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        return high - low > _ROUNDING * np.maximum(-low, high)

    @cached_property
    def values(self) -> Array:
        """A single column's values, less those that differ only by rounding."""
        x = self.points[:, 0]
        keep = np.ones(len(x), bool)
        keep[1:] = x[1:] - x[:-1] > _ROUNDING * abs(x[1:])
        return x[keep]

    def as_rows(self, features: Features) -> Array:
        """Return the points as rows of a table, with zeros in its other columns."""
        X = np.zeros((len(self.points), max(features) + 1))
        X[:, features] = self.points
        return X


def merge_sites(points: Array, weight: Array) -> tuple[Array, Array]:
    """Return the distinct rows, sorted, and their summed weights."""
    if not len(points):
        return points, weight
    if points.shape[1] == 1 and weight.min() == weight.max():
        # No weight has to follow its row, and a plain sort is faster than an argsort.
        values, counts = np.unique(points, return_counts=True)
        return values[:, None], counts * weight[0]
    first, rank = distinct_rows(points)
    return points.take(first, axis=0), np.bincount(rank, weight)


@dataclass
class _Tally:
    """What some blocks hold of one group of columns."""

    points: list[Array]
    weight: list[Array]
    extremes: Array
    missing: float
    # Blocks may then be on other machines, and must not be sent row for row.
    merges_at_once: bool

    def __add__(self, other: _Tally) -> _Tally:
        extremes = np.concatenate([self.extremes, other.extremes])
        tally = _Tally(
            self.points + other.points,
            self.weight + other.weight,
            np.sort(extremes)[[0, -1]] if len(extremes) else extremes,
            self.missing + other.missing,
            self.merges_at_once,
        )
        # Merging needs a sort, so it waits until several samples' worth have piled up.
        is_large = len(tally.points) > 8 and sum(map(len, tally.weight)) > 8 * MAX_SITES
        if is_large or self.merges_at_once:
            points, weight = tally.merged()
            tally.points, tally.weight = [points], [weight]
        return tally

    def merged(self) -> tuple[Array, Array]:
        if len(self.points) == 1:
            return merge_sites(self.points[0], self.weight[0])
        return merge_sites(np.concatenate(self.points), np.concatenate(self.weight))


def _tally(rates: dict[Features, float], merges: bool, rows: Rows) -> tuple[_Tally, ...]:
    tallies = []
    everywhere = rows.weight.all()
    # One transposition is far faster than gathering each column by itself.
    columns = np.ascontiguousarray(rows.X.T) if 2 * len(rates) > rows.X.shape[1] else rows.X.T
    for features, rate in rates.items():
        own = columns[features[0], None] if len(features) == 1 else columns[list(features)]
        points, weight, missing = own.T, rows.weight, 0.0
        if not everywhere or np.isnan(points.min(initial=0)):
            absent = np.isnan(points).any(axis=1)
            missing = float(weight[absent].sum())
            keep = ~absent & (weight > 0)
            points, weight = points[keep], weight[keep]
        extremes = np.zeros(0)
        if rate < 1:
            if len(features) == 1 and len(points):
                extremes = np.array([points.min(), points.max()])
            (sampled,) = (hash_rows(points) < np.uint64(rate * 2.0**64)).nonzero()
            points, weight = points[sampled], weight[sampled]
        if merges or len(points) > 2 * MAX_SITES:
            points, weight = merge_sites(points, weight)
        tallies.append(_Tally([points], [weight], extremes, missing, merges))
    return tuple(tallies)


class Survey:
    """The `Sites` of any group of a data set's columns."""

    def __init__(self, data: Dataset) -> None:
        self.data = data
        self._sites: dict[Features, Sites] = {}
        self.built: dict[Any, Any] = {}  # Bases on these sites, which trial models share.

    def of_same_sites(self, data: Dataset) -> Survey:
        """Return the survey of rows that differ only in their responses."""
        other = Survey(data)
        other._sites = self._sites
        return other

    @classmethod
    def of_values(cls, values: Array, weight: Array | None = None) -> Survey:
        """Return the survey of one column that a term has worked out for itself."""
        weight = np.ones(len(values)) if weight is None else weight
        return cls(ArrayDataset(Rows(values[:, None], weight, weight)))

    def __getitem__(self, features: Features) -> Sites:
        if features not in self._sites:
            self.collect([features])
        return self._sites[features]

    def collect(self, groups: Iterable[Features]) -> None:
        """Find several groups' sites at once."""
        wanted = _SPARE * MAX_SITES
        rate = min(1.0, wanted / self.data.n_rows)
        rates = {features: rate for features in groups if features not in self._sites}
        while rates:
            tallies = self.data.reduce(partial(_tally, rates, not self.data.is_in_memory))
            denser = {}
            for (features, rate), tally in zip(rates.items(), tallies, strict=True):
                points, weight = tally.merged()
                if rate < 1 and len(points) <= MAX_SITES:
                    denser[features] = min(1.0, rate * wanted / max(len(points), 1))
                else:
                    self._sites[features] = self._finish(points, weight, tally)
            rates = denser

    def _finish(self, points: Array, weight: Array, tally: _Tally) -> Sites:
        count = float(len(points))
        if count > MAX_SITES:
            hashes = hash_rows(points)
            threshold = np.partition(hashes, MAX_SITES)[MAX_SITES]
            count = MAX_SITES * 2.0**64 / float(threshold)
            ends = np.concatenate([tally.extremes, points[[0, -1], 0]])
            points, weight = points[hashes < threshold], weight[hashes < threshold]
            if points.shape[1] == 1:  # The knots must reach the outermost values.
                inside = (ends.min() < points[:, 0]) & (points[:, 0] < ends.max())
                points = np.r_[ends.min(), points[inside, 0], ends.max()][:, None]
                weight = np.pad(weight[inside], 1, constant_values=np.median(weight))
        missing = tally.missing / self.data.total_weight
        return Sites(points, weight / (weight.sum() or 1.0), count, missing)
