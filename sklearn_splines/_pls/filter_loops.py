"""The recurrences of the state-space solver.

The state is the first ``m`` Taylor coefficients of the curve. What the rows seen so far
say about it is kept as ``m`` independent pseudo-observations,

    U @ state = z + error,    error ~ N(0, diag(v)),    U unit upper triangular,

a square-root-free information filter. Every update is a weighted mean of two such rows
(Gentleman's rotation), so nothing cancels however small or large a gap is, and a huge
``v`` at the start leaves the polynomial part free.

``increment`` is the process noise over a unit gap, as ``Q diag(d) Q'`` with ``Q`` unit
upper triangular and ``d`` as a last row. It is a tuple of tuples, so ``m`` is part of
its type: the compiler unrolls the small loops and then vectorizes the one over lanes.
The code is kept short because compiling it is most of a user's first fit.
"""

import math

import numpy as np

from .._typing import Array
from .compiled import compiled

Increment = tuple[tuple[float, ...], ...]

LANES = 32
_RESCALE = 2.0**300


@compiled
def run_filter(
    increment: Increment,
    x: Array,
    columns: Array,
    noise: Array,
    lanes: Array,
    backward: bool,
    start: Array,
    history: Array,
    innovations: Array,
) -> None:
    """Run up to ``LANES`` filters along sorted ``x``, side by side.

    ``lanes`` has a row for each filter. On entry it holds the signal variance and the
    prior variance; on return, the sums of the squared scaled innovations and of the
    logs of their variances over ``noise``. ``columns`` has one column for all lanes or
    one for each.

    A ``history`` with rows receives the first lane's packed ``[U z]``, with ``v`` on
    the diagonal, just before each observation. ``innovations`` with rows receives the
    scaled innovations of every lane. Such a packed row as ``start`` resumes a filter.
    """
    m = len(increment) - 1
    n_lanes = min(len(lanes), LANES)
    # One array of constant shape lets the compiler prove that lanes never overlap.
    # Rows below m are [U z v]; row m is the row in transit; the last two are sums.
    work = np.empty((m + 3, m + 2, LANES))
    for lane in range(n_lanes):
        for i in range(m + 3):
            for k in range(m + 1):
                work[i, k, lane] = i == k
            work[i, m + 1, lane] = lanes[lane, int(i < m)]

    slot = 0
    for i in range(m if len(start) else 0):
        for k in range(i, m + 1):
            work[i, k if k > i else m + 1, 0] = start[slot]
            slot += 1

    previous = x[-int(backward)]
    for step in range(len(x)):
        t = len(x) - 1 - step if backward else step
        gap = x[t] - previous
        previous = x[t]
        for lane in range(n_lanes):
            # Move the state across the gap: a Taylor shift.
            for i in range(m - 1):
                for sweep in range(m - 1):
                    for k in range(max(m - 1 - sweep, i + 1), m):
                        work[i, k, lane] -= gap * work[i, k - 1, lane]
            # Add the process noise one direction at a time, and decorrelate the rows.
            signal = work[m, m + 1, lane] * abs(gap)
            for back in range(m):
                j = m - 1 - back
                spread = signal * increment[m][j]
                signal *= gap * gap
                for up in range(j + 1):
                    i = j - up
                    slope = increment[i][j]
                    for k in range(i + 1, j + 1):
                        slope = slope * gap + work[i, k, lane] * increment[k][j]
                    old = work[i, m + 1, lane]
                    new = old + spread * slope * slope
                    work[i, m + 1, lane] = new
                    inverse = 1.0 / new if i else 0.0
                    keep = old * inverse
                    gain = spread * slope * inverse
                    spread *= keep
                    for k in range(i + 1, m + 1):
                        entry = work[i, k, lane]
                        running = work[m, k, lane] if up else 0.0
                        work[i, k, lane] = entry - slope * running
                        work[m, k, lane] = keep * running + gain * entry
                    work[m, i, lane] = gain

        if len(history):
            slot = 0
            for i in range(m):
                for k in range(i, m + 1):
                    history[t, slot] = work[i, k if k > i else m + 1, 0]
                    slot += 1

        for lane in range(n_lanes):
            work[m, m, lane] = columns[t, lane if columns.shape[1] > 1 else 0]
        variance = noise[t]
        weight = 1.0 / variance
        for lane in range(n_lanes):
            # Rotate the observation through the rows. What is left is the innovation.
            total = variance
            inverse = 0.0
            for i in range(m):
                slope = work[m, i, lane] if i else 1.0
                old = work[i, m + 1, lane]
                inverse = 1.0 / (total + old * slope * slope)
                keep = total * inverse
                gain = old * slope * inverse
                total += old * slope * slope
                work[i, m + 1, lane] = old * keep
                for k in range(i + 1, m + 1):
                    entry = work[i, k, lane]
                    passing = work[m, k, lane] if i or k == m else 0.0
                    work[m, k, lane] = passing - slope * entry
                    work[i, k, lane] = keep * entry + gain * passing
            work[m + 2, 1, lane] = inverse
            work[m + 1, 0, lane] += work[m, m, lane] * work[m, m, lane] * inverse
            # A running product is far cheaper than a logarithm for each row.
            product = (work[m + 2, 0, lane] if step else 1.0) * (total * weight)
            large = product > _RESCALE
            work[m + 2, 0, lane] = product * (1.0 / _RESCALE if large else 1.0)
            work[m + 1, 1, lane] += large
        if len(innovations):
            for lane in range(n_lanes):
                innovations[t, lane] = work[m, m, lane] * math.sqrt(work[m + 2, 1, lane])

    for lane in range(n_lanes):
        lanes[lane, 0] = work[m + 1, 0, lane]
        lanes[lane, 1] = math.log(work[m + 2, 0, lane]) + work[m + 1, 1, lane] * math.log(
            _RESCALE
        )


@compiled
def merge_filters(
    increment: Increment,
    forward: Array,
    backward: Array,
    y: Array,
    noise: Array,
    derivative: int,
    pieces: Array,
    rowwise: Array,
) -> None:
    """Combine the two directions' histories, and the row between, into the posterior.

    Each row of ``pieces`` receives the state, then in reverse order the costate: the
    pull of the rows to the right, which fixes the higher derivatives without any
    differencing. The columns of ``rowwise`` receive the leave-one-out residual, one
    minus the leverage, and the variance of the state's entry ``derivative``.
    """
    m = len(increment) - 1
    # Rows below m are [U z v], row m is in transit, and the third axis is spare.
    work = np.empty((m + 1, m + 2, 1))
    for t in range(len(y)):
        slot = 0
        for i in range(m):
            for k in range(i, m + 1):
                work[i, k if k > i else m + 1, 0] = forward[t, slot]
                slot += 1
        slot = 0
        total = 0.0
        for row in range(m + 1):
            first = row if row < m else 0
            total = backward[t, slot] if row < m else noise[t]
            for k in range(first + 1, m + 1):
                work[m, k, 0] = backward[t, slot + k - row] if row < m else 0.0
            slot += m + 1 - row
            if row == m:
                work[m, m, 0] = y[t]
            for i in range(first, m):
                slope = work[m, i, 0] if i > first else 1.0
                old = work[i, m + 1, 0]
                inverse = 1.0 / (total + old * slope * slope)
                keep = total * inverse
                gain = old * slope * inverse
                total += old * slope * slope
                work[i, m + 1, 0] = old * keep
                for k in range(i + 1, m + 1):
                    entry = work[i, k, 0]
                    work[i, k, 0] = keep * entry + gain * work[m, k, 0]
                    work[m, k, 0] -= slope * entry
        rowwise[t, 0] = work[m, m, 0]
        rowwise[t, 1] = noise[t] / total

        variance = 0.0
        for k in range(m):
            # Back-substitute for the state, and forward for one row of inv(U).
            i = m - 1 - k
            state = work[i, m, 0]
            for j in range(i + 1, m):
                state -= work[i, j, 0] * pieces[t, j]
            pieces[t, i] = state
            pieces[t, m + k] = 0.0
            entry = 1.0 if k == derivative else 0.0
            for j in range(k):
                entry -= work[m, j, 0] * work[j, k, 0]
            work[m, k, 0] = entry
            variance += entry * entry * work[k, m + 1, 0]
        rowwise[t, 2] = variance

        slot = 0
        for i in range(m):
            pull = backward[t, slot + m - i] - pieces[t, i]
            for k in range(i + 1, m):
                pull -= backward[t, slot + k - i] * pieces[t, k]
            pull /= backward[t, slot]
            for k in range(i, m):
                pieces[t, 2 * m - 1 - k] += pull * backward[t, slot + k - i] if k > i else pull
            slot += m + 1 - i


@compiled
def chain_steps(
    gain: Array, spread: Array, stop: Array, chained_gain: Array, chained_spread: Array
) -> None:
    """Compose the steps ``state[t] = gain[t] @ state[t + 1] + N(0, spread[t])``.

    Gives one step from each row marked in ``stop`` to the marked row before it.
    """
    m = gain.shape[1]
    work = np.empty((4, m, m))
    target = len(chained_gain) - 1
    fresh = True
    for t in range(len(stop) - 1, -1, -1):
        if target < 0:
            break
        for i in range(m):
            for k in range(m):
                work[2, i, k] = gain[t, i, k] if fresh else 0.0
                work[3, i, k] = spread[t, i, k]
                for a in range(0 if fresh else m):
                    work[2, i, k] += gain[t, i, a] * work[0, a, k]
                    for b in range(m):
                        work[3, i, k] += gain[t, i, a] * work[1, a, b] * gain[t, k, b]
        for i in range(m):
            for k in range(m):
                work[0, i, k] = chained_gain[target, i, k] = work[2, i, k]
                work[1, i, k] = chained_spread[target, i, k] = work[3, i, k]
        fresh = stop[t]
        target -= fresh
