"""The recurrences of the state-space solver: a square-root-free information filter.

Every update is a weighted mean of two pseudo-observations (Gentleman's rotation), so nothing
cancels however small or large a gap is. ``at`` is where a vector of filters begins in ``work``.
"""

import math
from typing import Any

import numpy as np

from ...._support import vectorized
from .layout import (
    INNOVATION,
    IS_FORWARD,
    LANES,
    NOISE,
    PRECISION,
    PRODUCT,
    RESCALE,
    RESCALINGS,
    SIGNAL,
    SITE,
    SQUARES,
    Y,
    slots,
    unit_noise,
)


class _State:
    """``rows`` are ``[U z]``, and ``variances`` are ``v``."""

    def __init__(self, m: int, memory: Any, at: Any, stride: Any = LANES) -> None:
        self.m, self.memory, self.at, self.stride = m, memory, at, stride
        self.rows: list[list[Any]] = np.eye(m, m + 1).tolist()
        self.variances: list[Any] = [None] * m
        for slot, (i, k) in enumerate(slots(m)):
            (self.rows[i] if k > i else self.variances)[k] = memory[at + slot * stride]

    def store(self) -> None:
        for slot, (i, k) in enumerate(slots(self.m)):
            self.memory[self.at + slot * self.stride] = (
                self.rows[i] if k > i else self.variances
            )[k]

    def place(self, extra: int) -> Any:
        return self.at + (len(slots(self.m)) + extra) * self.stride

    def __getitem__(self, extra: int) -> Any:
        return self.memory[self.place(extra)]

    def __setitem__(self, extra: int, value: Any) -> None:
        self.memory[self.place(extra)] = value

    def cross_gap(self, gap: Any, length: Any) -> None:
        """Move across a gap of either sign."""
        m = self.m
        # Multiply U by the inverse of a Taylor shift.
        for i, row in enumerate(self.rows):
            for sweep in range(m - 1):
                for k in range(max(m - 1 - sweep, i + 1), m):
                    row[k] = row[k] - gap * row[k - 1]
        # Add the process noise one direction at a time, and decorrelate the rows again.
        upper = np.linalg.cholesky(unit_noise(m)[::-1, ::-1])[::-1, ::-1]
        signal = self[SIGNAL] * length
        for j in reversed(range(m)):
            direction, passing = (upper[:, j] / upper[j, j]).tolist(), [0.0] * len(self.rows[0])
            spread, signal = signal * float(upper[j, j] ** 2), signal * (gap * gap)
            for i in reversed(range(j + 1)):
                row, old, slope = self.rows[i], self.variances[i], direction[i]
                for k in range(i + 1, j + 1):
                    slope = slope * gap + row[k] * direction[k]
                self.variances[i] = old + spread * slope * slope
                inverse = 1.0 / self.variances[i]
                keep, gain = old * inverse, spread * slope * inverse
                for k in range(i + 1, len(row)):
                    entry, running = row[k], passing[k]
                    row[k], passing[k] = entry - slope * running, keep * running + gain * entry
                spread, passing[i] = spread * keep, gain

    def observe(
        self, passing: list[Any], variance: Any, first: int = 0
    ) -> tuple[list[Any], Any, Any]:
        """Rotate a row, which is zero before ``first``, through the others.

        Returns the innovation of each ``z``, its variance, and the inverse of that.
        """
        passing = list(passing)
        for i, row in list(enumerate(self.rows))[first:]:
            slope, old = passing[i], self.variances[i]
            total = variance + old * slope * slope
            inverse = 1.0 / total
            keep, gain = variance * inverse, old * slope * inverse
            variance, self.variances[i] = total, old * keep
            for k in range(i + 1, len(row)):
                passing[k], row[k] = (
                    passing[k] - slope * row[k],
                    keep * row[k] + gain * passing[k],
                )
        return passing[self.m :], variance, inverse

    def observe_value(self, noise: Any, *values: Any) -> tuple[list[Any], Any]:
        """Return the innovations and their precision."""
        innovations, _, precision = self.observe([1.0, *[0.0] * (self.m - 1), *values], noise)
        return innovations, precision

    def take_row(self, y: Any, noise: Any) -> tuple[Any, Any]:
        """Add a row to the state and the totals. Return its innovation and the precision."""
        (innovation,), precision = self.observe_value(noise, y)
        self[SQUARES] += innovation * innovation * precision
        self.count(noise, precision)
        self.store()
        return innovation, precision

    def count(self, noise: Any, precision: Any) -> None:
        product = self[PRODUCT] * (noise * precision)
        is_small = product < 1 / RESCALE
        self[PRODUCT] = product * ((1.0 - is_small) + is_small * RESCALE)
        self[RESCALINGS] += is_small


@vectorized(LANES)
def fill(m: int, work: Any, place: Any, value: Any) -> None:
    work[place] = value


@vectorized(LANES)
def copy(m: int, target: Any, place: Any, source: Any, origin: Any) -> None:
    target[place] = source[origin]


@vectorized(LANES)
def cross_gap(m: int, work: Any, at: Any, gap: Any, length: Any) -> None:
    state = _State(m, work, at)
    state.cross_gap(gap, length)
    state.store()


@vectorized(LANES)
def observe(m: int, work: Any, at: Any) -> None:
    """Take in the row that has been put in place, and add it to the totals."""
    state = _State(m, work, at)
    state[INNOVATION], state[PRECISION] = state.take_row(state[Y], state[NOISE])


@vectorized(LANES)
def advance(m: int, work: Any, at: Any, gap: Any, length: Any, y: Any, noise: Any) -> None:
    """Cross a gap and take in a row, with no trip to memory in between."""
    state = _State(m, work, at)
    state.cross_gap(gap, length)
    state.take_row(y, noise)


@vectorized(2)
def move_both(m: int, work: Any, at: Any, *rows: Any) -> None:
    """Take both filters to their next rows: y, the noise and x of one, then the other."""
    state, forward = _State(m, work, at), 1.0 * IS_FORWARD[:2]
    y, noise, site = (rows[k] * forward + rows[k + 3] * (1 - forward) for k in range(3))
    gap = site - state[SITE]
    state[Y], state[NOISE], state[SITE] = y, noise, site
    state.cross_gap(gap, gap * (2 * forward - 1))
    state.store()


@vectorized(2)
def observe_both(m: int, work: Any, at: Any) -> None:
    state = _State(m, work, at)
    state.take_row(state[Y], state[NOISE])


@vectorized(LANES)
def join(m: int, work: Any, at: Any, behind: Any, gap: Any) -> None:
    """Cross the gap to another filter, and take in its pseudo-observations like rows."""
    state, other = _State(m, work, at), _State(m, work, behind)
    state.cross_gap(gap, gap)
    for i, (row, noise) in enumerate(zip(other.rows, other.variances, strict=True)):
        (innovation,), _, precision = state.observe(row, noise, i)
        state[SQUARES] += innovation * innovation * precision
        state.count(noise, precision)


@vectorized(LANES)
def find_map(m: int, work: Any, at: Any, gap: Any, out: Any) -> None:
    """Cross a gap and take in a row, whatever its value.

    That is linear. ``out`` receives the matrix from the old ``z`` and the value to the new
    ``z`` and the innovation, and then the innovation's precision.
    """
    state, units = _State(m, work, at), np.eye(m + 1).tolist()
    for row, unit in zip(state.rows, units, strict=False):
        row[m:] = unit
    state.cross_gap(gap, gap)
    innovations, precision = state.observe_value(state[NOISE], *units[m])
    state.count(state[NOISE], precision)
    state.store()
    entries = [entry for row in state.rows for entry in row[m:]]
    for slot, value in enumerate([*entries, *innovations, precision]):
        out[slot * LANES] = value


@vectorized(LANES)
def apply_map(m: int, found: Any, y: Any, row: Any, curves: Any, first: Any) -> None:
    """Update the ``z`` of a vector of curves, and the sum of squares that follows each."""
    *entries, precision = (found[slot * LANES] for slot in range((m + 1) ** 2 + 1))
    values = y[row]
    for curve in range(LANES):
        at = first + curve * (m + 1) * LANES
        old = [*(curves[at + k * LANES] for k in range(m)), values[curve]]
        *new, innovation = (
            sum(entries[i * (m + 1) + k] * old[k] for k in range(m + 1)) for i in range(m + 1)
        )
        curves[at + m * LANES] += innovation * innovation * precision
        for k in range(m):
            curves[at + k * LANES] = new[k]


@vectorized(LANES)
def merge(
    m: int, history: Any, left: Any, right: Any, stride: Any, signal: Any, wanted: Any, out: Any
) -> None:
    """Combine what the rows on each side say, and the row itself, into the posterior.

    ``out`` receives the Taylor coefficients to the right, the residual, one minus the leverage,
    and the variance of the combination of the state that is ``wanted``.
    """
    state, behind = _State(m, history, left, stride), _State(m, history, right, stride)
    for i in range(m):
        state.observe(behind.rows[i], behind.variances[i], i)
    (deleted,), precision = state.observe_value(state[NOISE], state[Y])

    mean: list[Any] = [0.0] * m
    for i, row in reversed(list(enumerate(state.rows))):
        mean[i] = row[m] - sum(row[k] * mean[k] for k in range(i + 1, m))
    loadings: list[Any] = []
    for k in range(m):
        loadings += [wanted[k * LANES] - sum(loadings[j] * state.rows[j][k] for j in range(k))]
    variance = sum(each * each * v for each, v in zip(loadings, state.variances, strict=True))

    # The pull of the rows to the right fixes the higher derivatives without any differencing.
    pulls = [
        (row[m] - sum(row[k] * mean[k] for k in range(i, m))) / behind.variances[i]
        for i, row in enumerate(behind.rows)
    ]
    higher = [
        sum(pull * row[m - 1 - j] for pull, row in zip(pulls, behind.rows, strict=True))
        * (signal[0] * ((-1) ** j / math.factorial(m - 1 - j) / math.factorial(m + j)))
        for j in range(m)
    ]
    share = state[NOISE] * precision
    for slot, value in enumerate([*mean, *higher, deleted * share, share, variance]):
        out[slot * LANES] = value


@vectorized(LANES)
def add_residuals(m: int, merged: Any, noise: Any, row: Any, least: Any, sums: Any) -> None:
    """Add what `merge` has found of a row to the rss, the edf and the leave-one-out error."""
    residual, share = merged[2 * m * LANES], merged[(2 * m + 1) * LANES]
    square, is_lone = residual * residual / noise[row], share < least
    divisor = is_lone * least + (1.0 - is_lone) * share
    for k, value in enumerate([square, 1.0 - share, square / (divisor * divisor)]):
        sums[k * LANES] += value
