"""The filters' passes along sorted ``x``.

``shape`` has an entry for each number of the state, which makes the order a compile-time
constant. ``y`` and ``noise`` end in the axes (row, lane), and have one lane for all or one for
each. The loops of a plain fit make no arrays, since that would double the time to compile them.
"""

import math

import numpy as np

from ...._support import compiled
from ...._typing import Array
from .layout import INNOVATION, LANES, N_EXTRA, NO_DATA, NOISE, PRECISION, SIGNAL, Y
from .steps import (
    add_residuals,
    advance,
    apply_map,
    copy,
    cross_gap,
    fill,
    find_map,
    join,
    merge,
    move_both,
    observe,
    observe_both,
)

# Each step waits for the last, so this many vectors of filters take turns.
_INTERLEAVED = 4
# The states of this many vectors of curves stay in the fastest cache.
_VECTORS_AT_ONCE = 16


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
def run_to_middle(
    shape: tuple[int, ...], x: Array, y: Array, noise: Array, work: Array
) -> None:
    """Take one vector forwards and one backwards, and give the first what the second found."""
    n, size, left, right = len(x), work.shape[1] * LANES, x[0], x[-1]
    for step in range(n - n // 2):
        t, s = np.uint64(step), np.uint64(n - 1 - step)
        # Of an odd number, both reach the middle row. One of them counts it for nothing.
        advance(shape, work, 0, x[t] - left, x[t] - left, y[t], noise[t] if t < s else NO_DATA)
        advance(shape, work, size, x[s] - right, right - x[s], y[s], noise[s])
        left, right = x[t], x[s]
    join(shape, work, 0, size, right - left)


@compiled
def smooth_curves(
    shape: tuple[int, ...],
    x: Array,
    y: Array,
    noise: Array,
    work: Array,
    least_share: float,
    pieces: Array,
    sums: Array,
) -> None:
    """Smooth the lanes of ``y``, which has the axes (vector, row, lane) like ``noise``.

    ``work`` has two filters for each vector, and ``pieces`` the axes (row, power, curve).
    ``sums[vector]`` receives the lanes' rss, edf and leave-one-out error.
    """
    n, m, extra = len(x), len(shape), work.shape[1] - N_EXTRA
    size, n_slots, count = work.shape[1] * LANES, extra + NOISE + 1, pieces.shape[2]
    history = np.empty((n, n_slots + extra, LANES))
    unwanted, out = np.zeros((m, LANES)), np.empty((2 * m + 3, LANES))
    for vector in range(len(y)):
        own, signal = vector % len(noise), work[2 * vector, extra + SIGNAL]
        for step in range(n):
            for direction in range(2):
                at, back = (2 * vector + direction) * size, max(step - 1, 0)
                t = n - 1 - step if direction else step
                gap = x[t] - x[n - 1 - back if direction else back]
                copy(shape, work, at + (extra + Y) * LANES, y, (vector * n + t) * LANES)
                copy(shape, work, at + (extra + NOISE) * LANES, noise, (own * n + t) * LANES)
                cross_gap(shape, work, at, gap, abs(gap))
                first = t * history.shape[1] + direction * n_slots
                for slot in range(extra if direction else n_slots):
                    copy(shape, history, (first + slot) * LANES, work, at + slot * LANES)
                observe(shape, work, at)
        for t in range(n):
            left = t * history.shape[1] * LANES
            merge(shape, history, left, left + n_slots * LANES, LANES, signal, unwanted, out)
            add_residuals(shape, out, noise, (own * n + t) * LANES, least_share, sums[vector])
            for power in range(2 * m):
                place = (t * 2 * m + power) * count + vector * LANES
                if (vector + 1) * LANES <= count:
                    copy(shape, pieces, place, out, power * LANES)
                    continue
                for lane in range(count % LANES):
                    pieces[t, power, vector * LANES + lane] = out[power, lane]


@compiled
def record_stretches(
    shape: tuple[int, ...], ahead: Array, behind: Array, work: Array, history: Array
) -> None:
    """Take each vector's two filters forwards through ``ahead`` and back through ``behind``.

    Both have a stretch for each vector, with y, the noise and x as its three rows.
    ``history[vector, direction, slot]`` receives the state just before each row, and the row.
    """
    n, extra = ahead.shape[2], len(shape) * (len(shape) + 3) // 2
    for step in range(n):
        t, s = np.uint64(step), np.uint64(n - 1 - step)
        for k in range(len(work)):
            at = k * (extra + N_EXTRA) * LANES
            forward = ahead[k, 0, t], ahead[k, 1, t], ahead[k, 2, t]
            backward = behind[k, 0, s], behind[k, 1, s], behind[k, 2, s]
            move_both(shape, work, at, *(forward + backward))
            for slot in range(extra + NOISE + 1):
                history[k, 0, slot, t] = work[k, slot, 0]
            for slot in range(extra):
                history[k, 1, slot, s] = work[k, slot, 1]
            observe_both(shape, work, at)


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

    That also fills a column of ``rowwise``, from ``start`` on.
    """
    (n_slots, stride), n_powers = history.shape[1:], 2 * len(shape)
    for first in range(0, len(pieces), LANES):
        merge(shape, history, first, first + n_slots * stride, stride, signal, wanted, out)
        for lane in range(min(LANES, len(pieces) - first)):
            row = np.uint64(first + lane)
            for power in range(n_powers):
                pieces[row, power] = out[power, lane]
            for k in range(3):
                rowwise[k, np.uint64(start + first + lane)] = out[n_powers + k, lane]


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
