"""The exact smoothing spline of sorted data in O(n), as a Gaussian process.

The spline of order m is the posterior mean under an (m - 1)-fold integrated Wiener
process with a flat prior on polynomials (Wahba 1990, sections 1.5 and 11.1). Its
intensity, called ``signal`` here, is ``1 / alpha``.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import comb

from ...._support import COMPILED_FROM, in_threads, plain
from ...._typing import Array
from ...algebra.dense import square_root
from ...reports import MIN_RESIDUAL_SHARE, Report
from ...tuning import FILTER_THREADS_FROM, STRETCH
from .layout import (
    IS_FORWARD,
    LANES,
    N_EXTRA,
    NO_DATA,
    NOISE,
    SITE,
    aligned_zeros,
    diagonal_slots,
    in_vectors,
    new_work,
    slots,
    totals,
    unit_noise,
)

_NOT_KEPT = np.empty((0, 0, 0))
# Each sum is carried past the rows of all the others in its batch, so batches are kept small.
_SUMS_AT_ONCE = 500


@dataclass
class Smoothed:
    """The posterior at each row."""

    pieces: Array  # Taylor coefficients of the spline to the row's right.
    residual: Array
    residual_share: Array
    variance: Array
    pss: float
    log_det: float


@dataclass(frozen=True)
class Smoother:
    """Rows at sorted ``x``, which may tie, with the given noise variances."""

    x: Array
    noise: Array
    order: int
    n_jobs: int | None = 1

    @property
    def null_dim(self) -> int:
        return self.order

    @property
    def ends(self) -> tuple[float, float]:
        return float(self.x[0]), float(self.x[-1])

    def _prior(self, signal: Array) -> Array:
        """Return the state's variance at the ends. This much leaves polynomials free."""
        return 1e70 + 1e30 * signal

    def _totals(self, work: Array, signal: Array) -> tuple[Array, Array]:
        squares, log_det = totals(work)
        return squares, log_det - self.order * np.log(self._prior(signal))

    def _run(
        self, y: Array, noise: Array, signal: Array, innovations: Array = _NOT_KEPT
    ) -> Array:
        work = new_work(self.order, signal, self._prior(signal))
        shares = _equal_shares(len(work), len(y), len(noise))
        data = plain(self.x), plain(y), plain(noise), *self.ends
        compiled_loops().run_filters((0,) * self.order, *data, work, shares, innovations)
        return work

    def sums(self, y: Array, noise: Array, signal: Array) -> tuple[Array, Array]:
        """Return ``pss`` and a log-determinant for each lane. The axes are `run_filters`'."""
        return self._totals(self._run(y, noise, signal), signal)

    def shared_sums(self, y: Array, signal: Array) -> tuple[Array, Array]:
        """Return the ``pss`` of each lane of ``y`` at each signal, and the log-determinants."""
        vectors = in_vectors(signal[None])[:, 0]
        work = new_work(self.order, vectors, self._prior(vectors))
        curves = aligned_zeros(len(work), len(y) * LANES, self.order + 1)
        data = plain(self.x), y, plain(self.noise)
        compiled_loops().run_shared((0,) * self.order, *data, work, curves)
        log_det = self._totals(work, vectors)[1].ravel()
        squares = np.hstack(list(curves[:, :, -1]))
        return squares[:, : len(signal)], log_det[: len(signal)]

    def cross_products(self, columns: Array, signal: Array) -> tuple[Array, Array]:
        """Return ``columns' W (I - A) columns`` and a log-determinant for each signal.

        The log-determinant is the fit's ``log_det`` plus a constant.
        """
        if columns.shape[1] > 1:
            return self._by_innovations(columns, signal)
        vectors, y = in_vectors(signal[None])[:, 0], plain(columns[:, 0])
        if len(self.x) < FILTER_THREADS_FROM or self.n_jobs in (None, 1):
            pss, log_det = self._sums_of_one(y, vectors)
        else:
            halves = np.array_split(vectors, min(len(vectors), 2))
            sums = in_threads(lambda half: self._sums_of_one(y, half), halves, self.n_jobs)
            pss, log_det = np.hstack(list(sums))
        return pss.ravel()[: len(signal), None, None], log_det.ravel()[: len(signal)]

    def _sums_of_one(self, y: Array, signal: Array) -> tuple[Array, Array]:
        # A lone vector mostly waits for its own last step, so it is run from both ends at once.
        if len(signal) > 1 or len(y) < COMPILED_FROM:
            return self.sums(y[None, :, None], self.noise[None, :, None], signal)
        signal = signal.repeat(2, axis=0)
        work = new_work(self.order, signal, self._prior(signal))
        data = plain(self.x), y, plain(self.noise)
        compiled_loops().run_to_middle((0,) * self.order, *data, work)
        pss, log_det = self._totals(work, signal)
        # The pseudo-observations are not rows, so their variances were not to be divided by.
        passed_on = np.log(work[1, diagonal_slots(self.order)]).sum(axis=0)
        return pss[:1] + pss[1], log_det[:1] + log_det[1] + passed_on

    def _by_innovations(self, columns: Array, signal: Array) -> tuple[Array, Array]:
        width, data = columns.shape[1], in_vectors(columns)
        cross, log_det = np.empty((len(signal), width, width)), np.empty(len(signal))
        buffer = np.empty_like(data)
        for index, value in enumerate(signal):
            same = np.full((len(data), 1), value)
            work = self._run(data, self.noise[None, :, None], same, buffer)
            innovations = buffer[0] if len(buffer) == 1 else np.hstack(list(buffer))
            at_end, log_det[index] = self._at_end(work, same)
            cross[index] = (innovations.T @ innovations + at_end)[:width, :width]
        return cross, log_det

    def _at_end(self, work: Array, signal: Array) -> tuple[Array | float, float]:
        """Return what the end adds to the lanes' cross-products, and the log-determinant."""
        return 0.0, float(self._totals(work, signal)[1][0, 0])

    def _histories(self, y: Array, signal: float) -> Iterator[tuple[slice, Array, Array]]:
        """Yield each stretch of rows, both filters' history there, and the filters.

        To save memory, they first go inwards from the ends and only leave their states at the
        stretches. Going on outwards, each then meets the other, which runs there once more.
        The forward filter has seen all the rows when the last stretch is yielded.
        """
        n, m, signals = len(y), self.order, np.array([[signal]])
        work, extra = new_work(m, signals, self._prior(signals)), len(slots(m))
        work[0, extra + SITE] = np.where(IS_FORWARD, *self.ends)
        outer = [
            (slice(first, first + STRETCH), slice(n - first - STRETCH, n - first))
            for first in range(0, n // 2 - STRETCH, STRETCH)
        ]
        middle = slice(len(outer) * STRETCH, n - len(outer) * STRETCH)
        longest = STRETCH * 2 + 1 if outer else n
        # The spare columns let the last vector be read whole, and keep rows apart in the cache.
        history = np.empty((1 + bool(outer), 2, extra + NOISE + 1, longest + LANES))

        def record(work: Array, *stretches: slice) -> None:
            # The copy brings the rows into the cache, without which the loop is half as fast.
            rows = np.array(
                [(y[own], self.noise[own], self.x[own]) for own in stretches], float
            )
            sides = rows[: len(work)], rows[-len(work) :]
            compiled_loops().record_stretches((0,) * m, *sides, work, history)

        left_behind = []
        for stretches in outer:
            left_behind.append(work[0].copy())
            record(work, *stretches)
        record(work, middle)
        yield middle, history[0], work
        for stretches in reversed(outer):
            both, waiting = aligned_zeros(2, extra + N_EXTRA), left_behind.pop()
            both[0] = np.where(IS_FORWARD, waiting, work[0])
            both[1] = np.where(IS_FORWARD, work[-1], waiting)
            record(work := both, *stretches)
            yield from zip(stretches, history, (work, work), strict=True)

    def smooth(self, y: Array, signal: float, derivative: int = 0) -> Smoothed:
        """Smooth ``y``, and find the variance of one of the first ``order`` derivatives."""
        m, n = self.order, len(y)
        pieces, rowwise = np.empty((n, 2 * m)), np.empty((3, n))
        wanted, signals = np.zeros((m, LANES)), np.full(LANES, signal)
        scratch = np.empty((2 * m + 3, LANES))
        wanted[derivative] = math.factorial(derivative)
        for rows, history, work in self._histories(y, signal):  # noqa: B007
            compiled_loops().merge_filters(
                (0,) * m, history, signals, wanted, pieces[rows], rowwise, rows.start, scratch
            )
        if self.ends[1] == self.x[-1]:
            pieces[-1, m:] = 0
        pss, log_det = (float(each[-1, 0]) for each in self._totals(work, signals))
        residual, share, variance = rowwise
        return Smoothed(pieces, residual, share, variance, pss, log_det)

    def smooth_lanes(
        self, y: Array, noise: Array, signal: Array, count: int
    ) -> tuple[Array, Report]:
        """Smooth so many lanes, each at its own signal. The axes are `smooth_curves`'."""
        m, signal = self.order, signal.repeat(2, axis=0)
        work = new_work(m, signal, self._prior(signal))
        pieces, sums = np.empty((len(self.x), 2 * m, count)), np.zeros((len(y), 3, LANES))
        data = plain(self.x), y, noise, work, MIN_RESIDUAL_SHARE
        compiled_loops().smooth_curves((0,) * m, *data, pieces, sums)
        pieces[-1, m:] = 0
        rss, edf, holdout, pss, log_det = (
            each.reshape(-1, 1)[:count]
            for each in (*sums.swapaxes(0, 1), *self._totals(work[::2], signal[::2]))
        )
        return pieces, Report(rss, pss, edf, log_det, holdout)

    def including(self, points: Array) -> tuple[Smoother, Array, Array]:
        """Add rows without data at sorted ``points``.

        Returns the new smoother, and where in it the points and the old rows are.
        """
        added = np.searchsorted(self.x, points) + np.arange(len(points))
        is_old = np.ones(len(self.x) + len(points), bool)
        is_old[added] = False
        x, noise = np.empty(len(is_old)), np.full(len(is_old), NO_DATA)
        x[added], x[is_old], noise[is_old] = points, self.x, self.noise
        return replace(self, x=x, noise=noise), added, is_old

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
        return gain, square_root(spread, is_unique=True)

    def _backward_steps(self, signal: float) -> tuple[Array, Array]:
        """Return the posterior's regression of each state on the next, and its error."""
        n, m = len(self.x), self.order
        # One more row at the end makes the history finish with the full posterior.
        padded = replace(
            self, x=np.append(self.x, self.ends[1]), noise=np.append(self.noise, NO_DATA)
        )
        history = np.empty((len(slots(m)), n + 1))
        for rows, stretch, _ in padded._histories(np.zeros(n + 1), signal):
            history[:, rows] = stretch[0, : len(history), : rows.stop - rows.start]
        # The rows are on the last axis, where NumPy is fast with such small matrices.
        packed = np.zeros((m, m + 1, n))
        packed[np.triu_indices(m, m=m + 1)] = history[:, 1:]
        k = np.arange(m)
        unit, variance = packed[:, :m], packed[k, k]
        unit[k, k] = 1

        def times(a: Array, b: Array) -> Array:
            return np.einsum("ijt,jkt->ikt", a, b)

        powers = np.vander(np.diff(padded.x), 2 * m, increasing=True).T
        noise = signal * unit_noise(m)[:, :, None] * powers[2 * m - 1 - k[:, None] - k]
        lag = np.maximum(k - k[:, None], 0)
        shift = (comb(k, k[:, None]) * (-1) ** lag)[:, :, None] * powers[lag]
        information = times(unit.swapaxes(0, 1) / variance, unit)
        gain = shift - times(times(shift, noise), information)
        spread = times(times(gain, noise), shift.swapaxes(0, 1))
        if self.ends[1] == self.x[-1]:  # Otherwise the next state is the end's, which is zero.
            inverse = np.linalg.inv(unit[:, :, -1])
            gain[:, :, -1], spread[:, :, -1] = 0, inverse * variance[:, -1] @ inverse.T
        return np.moveaxis(gain, 2, 0), np.moveaxis(spread, 2, 0)


@lru_cache
def _equal_shares(n_vectors: int, *counts: int) -> Array:
    return (np.outer(counts, np.arange(n_vectors)) // n_vectors).astype(np.uint32)


@cache
def compiled_loops() -> Any:
    from . import loops  # Importing Numba is slow, and prediction does without.

    return loops
