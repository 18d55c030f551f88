"""Autoregressive errors at given times, which may have gaps and be in any order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from .._data import distinct_rows
from .._pls import NOISE_MODELS, NoiseModel
from .._typing import Array
from ._groups import group_keys
from ._yule_walker import autocorrelations, from_partials

# An error is predicted from the earlier ones, back to the last run of `order` without a gap.
# That is exact, but if there is no such run, it stops at this many.
_MOST_EARLIER = 30
# The log of the rate of decay is this multiple of the number that is searched. Then the highest
# correlation at a typical gap is 0.9988, about as without times.
_LOG_RATE = -1.8


@NOISE_MODELS.named("timed_autoregressive")
@dataclass(frozen=True, repr=False)
class TimedErrors(NoiseModel):
    """`Autoregressive` on encoded columns.

    On whole steps it has ``coefficients``. At irregular times it has the ``rate`` at which the
    correlation decays over a ``gap``, since a coefficient per unit could round to 0 or 1.
    """

    name: str
    order: int
    time: int
    by: int | None
    gap: float | None
    coefficients: tuple[float, ...] | None = None
    rate: float | None = None

    def __repr__(self) -> str:
        return self.name

    @property
    def _n_unknown(self) -> int:
        return self.order if self.coefficients is None else 0

    def _with_estimates(self, values: Array) -> NoiseModel:
        if self.coefficients is not None:
            return self
        if self.gap is None:
            return replace(self, coefficients=from_partials(np.tanh(values)))
        rate = float(np.exp(_LOG_RATE * values[0]))
        return replace(self, coefficients=(float(np.exp(-rate / self.gap)),), rate=rate)

    def _correlations(self, lags: Array) -> Array:
        assert self.coefficients is not None
        if self.gap is None:
            return autocorrelations(self.coefficients, lags.round())
        if self.rate is not None:
            return np.exp(-self.rate * lags / self.gap)
        return self.coefficients[0] ** lags

    def _variances(self, X: Array) -> Array:
        return np.ones(len(X))

    def _series(self, X: Array) -> tuple[Array, Array, Array, Array]:
        """Sort the rows. Return their order, subjects, times, and how many predict the next."""
        keys = np.zeros(len(X)) if self.by is None else group_keys(X[:, self.by])
        order = np.lexsort((X[:, self.time], keys))
        keys, times, place = keys[order], X[order, self.time], np.arange(len(X))
        is_first = np.r_[True, keys[1:] != keys[:-1]]
        follows = ~is_first & (np.diff(times, prepend=0) < 1.5)
        run = place + 1 - np.maximum.accumulate(np.where(follows, 0, place))
        starts = np.where(run >= self.order, place + 1 - self.order, is_first * place)
        counts = place + 1 - np.maximum.accumulate(starts)
        return order, keys, times, np.minimum(counts, max(_MOST_EARLIER, self.order))

    def _predictors(
        self, times: Array, latest: Array, counts: Array, targets: Array
    ) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield some targets, their earlier rows, their weights, and the variance left."""
        for count in np.unique(counts[counts > 0]):
            own = np.flatnonzero(counts == count)
            earlier = latest[own, None] - np.arange(count)
            lags = targets[own, None] - times[earlier]
            first, copy_of = distinct_rows(lags) if count > 1 else (slice(None),) * 2
            lags = lags[first]
            shared = self._correlations(lags)
            among = self._correlations(abs(lags[:, None] - lags[:, :, None]))
            weights = np.linalg.solve(among, shared[..., None])[..., 0]
            left = np.maximum(1 - (weights * shared).sum(axis=1), 1e-14)
            yield own, earlier, weights[copy_of], left[copy_of]

    def _whitening(self, X: Array) -> csr_array:
        order, keys, times, counts = self._series(X)
        n, counts = len(X), np.r_[0, counts[:-1] * (keys[1:] == keys[:-1])]
        scale, entries = np.ones(n), []
        for own, earlier, weights, left in self._predictors(
            times, np.arange(n) - 1, counts, times
        ):
            scale[own] = left**-0.5
            entries.append((-weights * scale[own, None], own.repeat(weights.shape[1]), earlier))
        entries.append((scale, np.arange(n), np.arange(n)))
        values, rows, columns = (
            np.concatenate(each, axis=None) for each in zip(*entries, strict=True)
        )
        return csr_array(coo_array((values, (order[rows], order[columns])), (n, n)))

    def _recent(self, X: Array) -> Array:
        order, keys, _, counts = self._series(X)
        last = keys.searchsorted(keys, "right") - 1
        return order[last - np.arange(len(X)) < counts[last]]

    def _carried(self, recent: Array, X: Array) -> tuple[Array, Array, Array]:
        order, keys, times, counts = self._series(recent)
        new = np.zeros(len(X)) if self.by is None else group_keys(X[:, self.by])
        last, targets = keys.searchsorted(new, "right") - 1, X[:, self.time]
        counts = counts[last] * ((keys[last] == new) & (targets > times[last]))
        if self.gap is None:  # Between whole steps the process is not defined.
            targets = times[last] + np.maximum(np.round(targets - times[last]), 1)
        shape = len(X), counts.max(initial=0)
        rows, weights, left = np.zeros(shape, int), np.zeros(shape), np.ones(len(X))
        for own, earlier, found, variance in self._predictors(times, last, counts, targets):
            part = own, slice(earlier.shape[1])
            rows[part], weights[part], left[own] = order[earlier], found, variance
        return rows, weights, left

    @property
    def _serial_correlation(self) -> float:
        return float(self._correlations(np.ones(1))[0])

    @property
    def _facts(self) -> dict[str, float]:
        if self.order == 1:
            gap = self.gap or 1.0
            return {f"Autocorrelation at {gap:.3g}": float(self._correlations(np.array(gap)))}
        coefficients = enumerate(self.coefficients or (), start=1)
        return {f"AR coefficient {lag}": value for lag, value in coefficients}
