"""The exact smoothing spline of sorted data in O(n), as a Gaussian process.

The spline of order m is the posterior mean under an (m - 1)-fold integrated Wiener
process with a flat prior on polynomials (Wahba 1990, sections 1.5 and 11.1). Its
intensity, called ``signal`` here, is ``1 / alpha``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import comb

from ...._support import in_threads
from ...._typing import Array
from ...algebra.dense import square_root
from ...tuning import FILTER_THREADS_FROM, STRETCH

NO_DATA = 1e250  # The noise variance of a row of weight zero.
_NOT_KEPT = np.empty((0, 0))
_FLAT = np.empty(0)
# Each sum is carried past the rows of all the others in its batch, so batches are kept small.
_SUMS_AT_ONCE = 500
_VECTOR = 8  # The numbers in the widest vector register.


@cache
def _unit_noise(order: int) -> Array:
    """Return the covariance that a gap of one adds to the Taylor coefficients."""
    k = np.arange(order)
    scale = np.array([math.factorial(i) * math.factorial(order - 1 - i) for i in k])
    covariance: Array = 1 / np.outer(scale, scale) / (2 * order - 1 - k[:, None] - k)
    return covariance


@cache
def increment(order: int) -> tuple[tuple[float, ...], ...]:
    upper = np.linalg.cholesky(_unit_noise(order)[::-1, ::-1])[::-1, ::-1]
    rows = np.vstack([upper / upper.diagonal(), upper.diagonal() ** 2])
    return tuple(map(tuple, rows.tolist()))


@dataclass(frozen=True)
class Smoothed:
    """The posterior at each row."""

    pieces: Array  # Taylor coefficients of the spline to the row's right.
    deleted_residual: Array
    residual_share: Array
    variance: Array
    pss: float
    log_det: float

    @property
    def residual(self) -> Array:
        return self.deleted_residual * self.residual_share


@dataclass(frozen=True)
class Smoother:
    """Rows at sorted ``x``, which may tie, with the given noise variances."""

    x: Array
    noise: Array
    order: int
    n_jobs: int | None = 1

    @property
    def _n_jobs(self) -> int | None:
        return self.n_jobs if len(self.x) > FILTER_THREADS_FROM else 1

    def _map(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        return list(in_threads(function, items, self._n_jobs))

    def _filter(
        self,
        columns: Array,
        signal: Array,
        backward: bool = False,
        history: Array = _NOT_KEPT,
        innovations: Array = _NOT_KEPT,
        start: Array = _FLAT,
    ) -> tuple[Array, Array]:
        # A prior variance this large leaves the polynomial part free, to rounding.
        prior = 1e70 + 1e30 * signal
        lanes = np.empty((len(signal), 2))
        lanes[:, 0], lanes[:, 1] = signal, prior
        compiled_loops().run_filter(
            increment(self.order),
            _plain(self.x),
            _plain(columns),
            _plain(self.noise),
            lanes,
            backward,
            start,
            history,
            innovations,
        )
        return lanes[:, 0], lanes[:, 1] - (0 if len(start) else self.order * np.log(prior))

    def cross_products(self, columns: Array, signal: Array) -> tuple[Array, Array]:
        """Return ``columns' W (I - A) columns`` and a log-determinant for each signal.

        The log-determinant is the fit's ``log_det`` plus a constant.
        """
        width, n_lanes = columns.shape[1], compiled_loops().LANES
        if width == 1:
            # The lanes are padded, since those that do not fill a vector run one at a time.
            count = len(signal)
            padded = np.resize(signal, -(-count // _VECTOR) * _VECTOR) if count > 1 else signal
            size = n_lanes if self._n_jobs in (None, 1) else n_lanes // 2
            batches = [padded[k : k + size] for k in range(0, len(padded), size)]
            sums = np.hstack(self._map(lambda batch: self._filter(columns, batch), batches))
            return sums[0, :count, None, None], sums[1, :count]
        cross, log_det = np.empty((len(signal), width, width)), np.empty(len(signal))
        groups = [_plain(columns[:, k : k + n_lanes]) for k in range(0, width, n_lanes)]
        buffers = [np.empty_like(group) for group in groups]
        for index, value in enumerate(signal):
            for group, buffer in zip(groups, buffers, strict=True):
                same = np.full(group.shape[1], value)
                log_det[index] = self._filter(group, same, innovations=buffer)[1][0]
            innovations = np.hstack(buffers)
            cross[index] = innovations.T @ innovations
        return cross, log_det

    def smooth(self, y: Array, signal: float, derivative: int = 0) -> Smoothed:
        """Smooth ``y``, and find the variance of one of the first ``order`` derivatives."""
        n, m = len(y), self.order
        pieces, rowwise, sums = np.empty((n, 2 * m)), np.empty((n, 3)), np.zeros(2)
        histories = np.empty((2, min(n, STRETCH + 1), m * (m + 3) // 2))

        def run(first: int, backward: bool, start: Array) -> tuple[Array, Array]:
            """Filter one stretch, whose last row is also the next one's first."""
            rows = slice(first, first + STRETCH + 1)
            noise = self.noise[rows]
            # The shared row is left to the next stretch, so that the sums count it once.
            if not backward and rows.stop < n:
                noise = np.append(noise[:-1], NO_DATA)
            history = histories[int(backward), : len(noise)]
            stretch = Smoother(self.x[rows], noise, m)
            totals = stretch._filter(
                y[rows, None], np.array([signal]), backward, history, start=start
            )
            return history, np.concatenate(totals)

        firsts = range(0, max(n - 1, 1), STRETCH)
        from_left, from_right = _FLAT, [_FLAT]
        for first in firsts[:0:-1]:
            from_right.append(run(first, True, from_right[-1])[0][0].copy())
        for first in firsts:
            jobs = [(first, False, from_left), (first, True, from_right.pop())]
            (forward, totals), (backward, _) = self._map(lambda job: run(*job), jobs)
            from_left, rows = forward[-1].copy(), slice(first, first + len(forward))
            sums += totals
            given = _plain(y[rows]), _plain(self.noise[rows]), derivative
            compiled_loops().merge_filters(
                increment(m), forward, backward, *given, pieces[rows], rowwise[rows]
            )
        for j in range(m):
            divisor = math.factorial(m - 1 - j) * math.factorial(m + j)
            pieces[:, m + j] *= (-1) ** j * signal / divisor
        pieces[-1, m:] = 0
        rowwise[:, 2] *= math.factorial(derivative) ** 2
        deleted, share, variance = rowwise.T
        return Smoothed(pieces, deleted, share, variance, *sums)

    def including(self, points: Array) -> tuple[Smoother, Array, Array]:
        """Add rows without data at sorted ``points``.

        Returns the new smoother, and where in it the points and the old rows are.
        """
        added = np.searchsorted(self.x, points) + np.arange(len(points))
        is_old = np.ones(len(self.x) + len(points), bool)
        is_old[added] = False
        x, noise = np.empty(len(is_old)), np.full(len(is_old), NO_DATA)
        x[added], x[is_old], noise[is_old] = points, self.x, self.noise
        return Smoother(x, noise, self.order), added, is_old

    def deviations(
        self, rows: Array, signal: float, n_draws: int, rng: np.random.Generator
    ) -> Array:
        """Draw the curve's deviation from its posterior mean at increasing ``rows``."""
        m = self.order
        gain, roots = self._chain(rows, self._backward_steps(signal))
        state, draws = np.zeros((m, n_draws)), np.empty((len(rows), n_draws))
        for k in range(len(rows) - 1, -1, -1):
            state = gain[k] @ state + roots[k] @ rng.standard_normal((m, n_draws))
            draws[k] = state[0]
        return draws

    def combined_variance(self, rows: Array, weights: Array, signal: float) -> Array:
        """Return the posterior variance of ``sum_k weights[i, k] * curve[rows[i, k]]``."""
        steps, variance = self._backward_steps(signal), np.zeros(len(rows))
        for start in range(0, len(rows), _SUMS_AT_ONCE):
            block = slice(start, start + _SUMS_AT_ONCE)
            stops, index = np.unique(rows[block], return_inverse=True)
            sums = np.indices(rows[block].shape)[0].ravel()
            loads = csr_array((weights[block].ravel(), (index.ravel(), sums)))
            # Each state's fresh noise reaches the sums through that row and all before it.
            reach = np.zeros((loads.shape[1], self.order))
            for k, (gain, root) in enumerate(zip(*self._chain(stops, steps), strict=True)):
                own = slice(*loads.indptr[k : k + 2])
                reach[loads.indices[own], 0] += loads.data[own]
                variance[block] += np.square(reach @ root).sum(axis=1)
                reach = reach @ gain
        return variance

    def _chain(self, rows: Array, steps: tuple[Array, Array]) -> tuple[Array, Array]:
        """Return each state at increasing ``rows`` as a gain times the next, plus noise."""
        stop = np.zeros(len(self.x), bool)
        stop[rows] = True
        gain, spread = np.empty((2, len(rows), self.order, self.order))
        compiled_loops().chain_steps(*steps, stop, gain, spread)
        return gain, square_root(spread)

    def _backward_steps(self, signal: float) -> tuple[Array, Array]:
        """Return the posterior's regression of each state on the next, and its error."""
        n, m = len(self.x), self.order
        # One more row at the last site makes the history end with the full posterior.
        padded = Smoother(np.append(self.x, self.x[-1]), np.append(self.noise, NO_DATA), m)
        history = np.empty((n + 1, m * (m + 3) // 2))
        padded._filter(np.zeros((n + 1, 1)), np.array([signal]), history=history)
        # The rows are on the last axis, where NumPy is fast with such small matrices.
        packed = np.zeros((m, m + 1, n))
        packed[np.triu_indices(m, m=m + 1)] = history[1:].T
        k = np.arange(m)
        unit, variance = packed[:, :m], packed[k, k]
        unit[k, k] = 1

        def times(a: Array, b: Array) -> Array:
            return np.einsum("ijt,jkt->ikt", a, b)

        powers = np.vander(np.diff(padded.x), 2 * m, increasing=True).T
        noise = signal * _unit_noise(m)[:, :, None] * powers[2 * m - 1 - k[:, None] - k]
        lag = np.maximum(k - k[:, None], 0)
        shift = (comb(k, k[:, None]) * (-1) ** lag)[:, :, None] * powers[lag]
        information = times(unit.swapaxes(0, 1) / variance, unit)
        gain = shift - times(times(shift, noise), information)
        spread = times(times(gain, noise), shift.swapaxes(0, 1))
        inverse = np.linalg.inv(unit[:, :, -1])
        gain[:, :, -1], spread[:, :, -1] = 0, inverse * variance[:, -1] @ inverse.T
        return np.moveaxis(gain, 2, 0), np.moveaxis(spread, 2, 0)


@cache
def compiled_loops() -> Any:
    from . import loops  # Importing Numba is slow, and prediction does without.

    return loops


def _plain(array: Array) -> Array:
    """Return a contiguous, writable array, so that one compiled version serves all."""
    if array.flags.c_contiguous and array.flags.writeable:
        return array
    return np.array(array, order="C")
