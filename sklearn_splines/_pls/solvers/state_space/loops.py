"""The filters' passes along sorted ``x``.

``shape`` has an entry for each number of the state, which makes the order a compile-time
constant. ``y`` and ``noise`` end in the axes (row, lane), and have one lane for all or one for
each. The loops of a plain fit make no arrays, since that would double the time to compile them.
"""

import math

import numpy as np

from ...._support import compiled
from ...._typing import Array
from .layout import INNOVATION, LANES, N_EXTRA, NOISE, PRECISION, Y
from .steps import (
    apply_map,
    copy,
    cross_both_gaps,
    cross_gap,
    fill,
    fill_both,
    find_map,
    merge,
    observe,
)

# Each step waits for the last, so this many vectors of filters take turns.
_INTERLEAVED = 4
# The states of this many vectors of curves stay in the fastest cache.
_VECTORS_AT_ONCE = 16
_FIRST_LANE = np.eye(LANES)[0]


@compiled
def run_filters(
    shape: tuple[int, ...],
    x: Array,
    y: Array,
    noise: Array,
    start: float,
    end: float,
    work: Array,
    shares: Array,
    innovations: Array,
) -> None:
    """Take the filters from ``start`` to ``end``.

    The data have a first axis too. ``shares`` has each vector's place on that of ``y``, and on
    that of ``noise``. If ``innovations`` is not empty, it receives the scaled ones, with the
    axes (vector, row, lane).
    """
    n, extra = len(x), len(shape) * (len(shape) + 3) // 2
    size = (extra + N_EXTRA) * LANES
    for first in range(0, len(work), _INTERLEAVED):
        previous, last = start, min(first + _INTERLEAVED, len(work))
        for t in range(n):
            gap, previous, row = x[t] - previous, x[t], np.uint64(t)
            for vector in range(first, last):
                at, own_y, own_noise = vector * size, shares[0, vector], shares[1, vector]
                y_place, noise_place = at + (extra + Y) * LANES, at + (extra + NOISE) * LANES
                # These branches stand here, since a function of their own would count
                # references.
                if y.shape[2] == 1:
                    fill(shape, work, y_place, y[own_y, row, 0])
                else:
                    copy(shape, work, y_place, y, (np.intp(own_y) * n + t) * LANES)
                if noise.shape[2] == 1:
                    fill(shape, work, noise_place, noise[own_noise, row, 0])
                else:
                    copy(shape, work, noise_place, noise, (np.intp(own_noise) * n + t) * LANES)
                cross_gap(shape, work, at, gap, abs(gap))
                observe(shape, work, at)
                for lane in range(LANES if len(innovations) else 0):
                    scale = math.sqrt(work[vector, extra + PRECISION, lane])
                    innovations[vector, t, lane] = (
                        work[vector, extra + INNOVATION, lane] * scale
                    )
        for vector in range(first, last):
            cross_gap(shape, work, vector * size, end - previous, abs(end - previous))


@compiled
def run_shared(
    shape: tuple[int, ...], x: Array, y: Array, noise: Array, work: Array, curves: Array
) -> None:
    """Take every filter along every curve of ``y``. They share the noise, and so the gains.

    ``y`` has the axes (vector, row, curve), and ``curves`` (filter, vector, curve, slot, lane).
    """
    m, n, extra = len(shape), len(x), work.shape[1] - N_EXTRA
    found, size = np.empty(((m + 1) ** 2 + 1, LANES)), (m + 1) * LANES**2
    for each in range(len(work)):
        start, at = work[each].copy(), each * work.shape[1] * LANES
        for first in range(0, len(y), _VECTORS_AT_ONCE):
            for slot in range(len(start)):
                copy(shape, work, at + slot * LANES, start, slot * LANES)
            for t in range(n):
                fill(shape, work, at + (extra + NOISE) * LANES, noise[t])
                find_map(shape, work, at, x[t] - x[max(t - 1, 0)], found)
                for k in range(first, min(first + _VECTORS_AT_ONCE, len(y))):
                    place = (each * len(y) + k) * size
                    apply_map(shape, found, y, (k * n + t) * LANES, curves, place)


@compiled
def record_filters(
    shape: tuple[int, ...],
    x: Array,
    y: Array,
    noise: Array,
    start: float,
    end: float,
    work: Array,
    history: Array,
) -> None:
    """Run one vector forwards from ``start``, and one backwards from ``end``.

    ``history[direction, slot]`` receives the state just before each row and lane, and the row.
    """
    n, extra = len(y), len(shape) * (len(shape) + 3) // 2
    size = (extra + N_EXTRA) * LANES
    n_slots, stride = extra + NOISE + 1, history.shape[2]
    for step in range(n):
        for direction in range(2):
            t, at = n - 1 - step if direction else step, direction * size
            if step:
                gap = x[t] - x[t + 2 * direction - 1]
            else:
                gap = x[t] - (end if direction else start)
            copy(shape, work, at + (extra + Y) * LANES, y, t * LANES)
            copy(shape, work, at + (extra + NOISE) * LANES, noise, t * LANES)
            cross_gap(shape, work, at, gap, abs(gap))
            for slot in range(extra if direction else n_slots):
                place = (direction * n_slots + slot) * stride + t * LANES
                copy(shape, history, place, work, at + slot * LANES)
            observe(shape, work, at)


@compiled
def record_curve(
    shape: tuple[int, ...],
    x: Array,
    y: Array,
    noise: Array,
    start: float,
    end: float,
    work: Array,
    history: Array,
) -> None:
    """Do the same for one curve. Both filters share a vector, which halves the steps."""
    n, extra = len(y), len(shape) * (len(shape) + 3) // 2
    is_forward, left, right = _FIRST_LANE, start, end
    for slot in range(work.shape[1]):
        for lane in range(1, LANES):
            work[0, slot, lane] = work[1, slot, lane]
    for step in range(n):
        t, s = np.uint64(step), np.uint64(n - 1 - step)
        fill_both(shape, work, (extra + Y) * LANES, is_forward, y[t, 0], y[s, 0])
        fill_both(shape, work, (extra + NOISE) * LANES, is_forward, noise[t, 0], noise[s, 0])
        cross_both_gaps(shape, work, is_forward, x[t] - left, right - x[s])
        left, right = x[t], x[s]
        for slot in range(extra + NOISE + 1):
            history[0, slot, t] = work[0, slot, 0]
        for slot in range(extra):
            history[1, slot, s] = work[0, slot, 1]
        observe(shape, work, 0)


@compiled
def merge_filters(
    shape: tuple[int, ...],
    history: Array,
    signal: Array,
    wanted: Array,
    pieces: Array,
    rowwise: Array,
    start: int,
    out: Array,
) -> None:
    """Fill a row of ``pieces`` from each column of the history.

    That also fills a column of ``rowwise``, from ``start`` on. It has a vector to spare.
    """
    (n_slots, stride), n_powers = history.shape[1:], 2 * len(shape)
    for first in range(0, len(pieces), LANES):
        merge(shape, history, first, first + n_slots * stride, stride, signal, wanted, out)
        for lane in range(min(LANES, len(pieces) - first)):
            row = np.uint64(first + lane)
            for power in range(n_powers):
                pieces[row, power] = out[power, lane]
        for k in range(3):
            place = k * rowwise.shape[1] + start + first
            copy(shape, rowwise, place, out, (n_powers + k) * LANES)


@compiled
def chain_steps(
    gain: Array, spread: Array, stop: Array, chained_gain: Array, chained_spread: Array
) -> None:
    """Compose the steps ``state[t] = gain[t] @ state[t + 1] + N(0, spread[t])``.

    Gives one step from each row marked in ``stop`` to the marked row before it.
    """
    m = gain.shape[1]
    # The steps composed so far, and the same with one more step.
    old_gain, old_spread, new_gain, new_spread = 0, 1, 2, 3
    work = np.empty((4, m, m))
    target = len(chained_gain) - 1
    fresh = True
    for t in range(len(stop) - 1, -1, -1):
        if target < 0:
            break
        for i in range(m):
            for k in range(m):
                work[new_gain, i, k] = gain[t, i, k] if fresh else 0.0
                work[new_spread, i, k] = spread[t, i, k]
                for a in range(0 if fresh else m):
                    work[new_gain, i, k] += gain[t, i, a] * work[old_gain, a, k]
                    for b in range(m):
                        work[new_spread, i, k] += (
                            gain[t, i, a] * work[old_spread, a, b] * gain[t, k, b]
                        )
        for i in range(m):
            for k in range(m):
                work[old_gain, i, k] = chained_gain[target, i, k] = work[new_gain, i, k]
                work[old_spread, i, k] = chained_spread[target, i, k] = work[new_spread, i, k]
        fresh = stop[t]
        target -= fresh
