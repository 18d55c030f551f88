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

All filters work in one array of constant shape, ``work[row, column, lane]``, from which
the compiler can prove that the lanes never overlap. Its first ``m`` rows are ``[U z v]``,
and the next is the row that is passing through them.
"""

import math

import numpy as np

from ...._support import compiled, inlined
from ...._typing import Array

Increment = tuple[tuple[float, ...], ...]

LANES = 32
# The running product of variances is divided by this whenever it grows larger.
_RESCALE = 2.0**300


@inlined
def _cross_gap(work: Array, n_lanes: int, increment: Increment, gap: float) -> None:
    """Move every lane's state across a gap."""
    m = len(increment) - 1
    passing, v = m, m + 1
    # Both parts stand in one loop. As steps of their own, they are not vectorized.
    for lane in range(n_lanes):
        # Multiply U by the inverse of a Taylor shift.
        for i in range(m - 1):
            for sweep in range(m - 1):
                for k in range(max(m - 1 - sweep, i + 1), m):
                    work[i, k, lane] -= gap * work[i, k - 1, lane]
        # Add the process noise one direction at a time, and decorrelate the rows again.
        signal = work[passing, v, lane] * abs(gap)
        for back in range(m):
            j = m - 1 - back
            spread = signal * increment[m][j]
            signal *= gap * gap
            for up in range(j + 1):
                i = j - up
                slope = increment[i][j]
                for k in range(i + 1, j + 1):
                    slope = slope * gap + work[i, k, lane] * increment[k][j]
                old = work[i, v, lane]
                new = old + spread * slope * slope
                work[i, v, lane] = new
                inverse = 1.0 / new if i else 0.0
                keep = old * inverse
                gain = spread * slope * inverse
                spread *= keep
                for k in range(i + 1, m + 1):
                    entry = work[i, k, lane]
                    running = work[passing, k, lane] if up else 0.0
                    work[i, k, lane] = entry - slope * running
                    work[passing, k, lane] = keep * running + gain * entry
                work[passing, i, lane] = gain


@inlined
def _observe(
    work: Array, lane: int, m: int, first: int, variance: float, is_plain: bool
) -> tuple[float, float]:
    """Rotate the passing row, which starts with a one at ``first``, through the others.

    What is left in its ``z`` is the innovation. Returns that one's variance, and the
    inverse of it. ``is_plain`` says that the row observes the curve's value alone.
    """
    passing, v = m, m + 1
    inverse = 0.0
    for i in range(first, m):
        slope = work[passing, i, lane] if i > first else 1.0
        old = work[i, v, lane]
        inverse = 1.0 / (variance + old * slope * slope)
        keep = variance * inverse
        gain = old * slope * inverse
        variance += old * slope * slope
        work[i, v, lane] = old * keep
        for k in range(i + 1, m + 1):
            entry = work[i, k, lane]
            incoming = 0.0 if is_plain and not i and k < m else work[passing, k, lane]
            work[passing, k, lane] = incoming - slope * entry
            work[i, k, lane] = keep * entry + gain * incoming
    return variance, inverse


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
    passing, z, v = m, m, m + 1
    # Two more rows hold each lane's running totals, in these columns.
    sums, squares, rescalings = m + 1, 0, 1
    latest, product, precision = m + 2, 0, 1
    work = np.empty((m + 3, m + 2, LANES))
    for lane in range(n_lanes):
        for i in range(m + 3):
            for k in range(m + 1):
                work[i, k, lane] = i == k
            # The passing row has no variance, so its place holds the signal's.
            work[i, v, lane] = lanes[lane, int(i < m)]

    slot = 0
    for i in range(m if len(start) else 0):
        for k in range(i, m + 1):
            work[i, k if k > i else v, 0] = start[slot]
            slot += 1

    previous = x[-int(backward)]
    for step in range(len(x)):
        t = len(x) - 1 - step if backward else step
        gap = x[t] - previous
        previous = x[t]
        _cross_gap(work, n_lanes, increment, gap)

        if len(history):
            slot = 0
            for i in range(m):
                for k in range(i, m + 1):
                    history[t, slot] = work[i, k if k > i else v, 0]
                    slot += 1

        for lane in range(n_lanes):
            work[passing, z, lane] = columns[t, lane if columns.shape[1] > 1 else 0]
        variance = noise[t]
        weight = 1.0 / variance
        for lane in range(n_lanes):
            total, inverse = _observe(work, lane, m, 0, variance, True)
            innovation = work[passing, z, lane]
            work[latest, precision, lane] = inverse
            work[sums, squares, lane] += innovation * innovation * inverse
            # A running product is far cheaper than a logarithm for each row.
            running = (work[latest, product, lane] if step else 1.0) * (total * weight)
            large = running > _RESCALE
            work[latest, product, lane] = running * (1.0 / _RESCALE if large else 1.0)
            work[sums, rescalings, lane] += large
        if len(innovations):
            for lane in range(n_lanes):
                scale = math.sqrt(work[latest, precision, lane])
                innovations[t, lane] = work[passing, z, lane] * scale

    for lane in range(n_lanes):
        lanes[lane, 0] = work[sums, squares, lane]
        rescaled = work[sums, rescalings, lane] * math.log(_RESCALE)
        lanes[lane, 1] = math.log(work[latest, product, lane]) + rescaled


@compiled
def run_many(
    increment: Increment, x: Array, y: Array, noise: Array, curves: Array, lanes: Array
) -> None:
    """Do as `run_filter` for any number of lanes, each on a row of ``y`` and ``noise``."""
    m = len(increment) - 1
    passing, z, v, sums = m, m, m + 1, m + 1
    squares, product, rescalings = 0, 1, 2
    work = np.empty((m + 3, m + 2, LANES))
    for first in range(0, len(lanes), LANES):
        n_lanes = min(len(lanes) - first, LANES)
        own = curves[first : first + n_lanes]
        for lane in range(n_lanes):
            for i in range(m + 1):
                for k in range(m + 1):
                    work[i, k, lane] = i == k
                work[i, v, lane] = lanes[first + lane, int(i < m)]
            (
                work[sums, squares, lane],
                work[sums, product, lane],
                work[sums, rescalings, lane],
            ) = 0, 1, 0
        for t in range(len(x)):
            _cross_gap(work, n_lanes, increment, x[t] - x[max(t - 1, 0)])
            for lane in range(n_lanes):
                work[passing, z, lane], work[m + 2, 0, lane] = (
                    y[own[lane], t],
                    noise[own[lane], t],
                )
            for lane in range(n_lanes):
                variance = work[m + 2, 0, lane]
                total, inverse = _observe(work, lane, m, 0, variance, True)
                work[sums, squares, lane] += (
                    work[passing, z, lane] * work[passing, z, lane] * inverse
                )
                running = work[sums, product, lane] * (total / variance)
                large = running > _RESCALE
                work[sums, product, lane] = running * (1.0 / _RESCALE if large else 1.0)
                work[sums, rescalings, lane] += large
        for lane in range(n_lanes):
            lanes[first + lane, 0] = work[sums, squares, lane]
            rescaled = work[sums, rescalings, lane] * math.log(_RESCALE)
            lanes[first + lane, 1] = math.log(work[sums, product, lane]) + rescaled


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
    passing, z, v = m, m, m + 1
    work = np.empty((m + 1, m + 2, 1))
    for t in range(len(y)):
        slot = 0
        for i in range(m):
            for k in range(i, m + 1):
                work[i, k if k > i else v, 0] = forward[t, slot]
                slot += 1
        # The backward filter's rows are observed first, and then the row itself.
        slot = 0
        for row in range(m):
            for k in range(row + 1, m + 1):
                work[passing, k, 0] = backward[t, slot + k - row]
            _observe(work, 0, m, row, backward[t, slot], False)
            slot += m + 1 - row
        work[passing, z, 0] = y[t]
        total, _ = _observe(work, 0, m, 0, noise[t], True)
        rowwise[t, 0] = work[passing, z, 0]
        rowwise[t, 1] = noise[t] / total

        variance = 0.0
        for k in range(m):
            # Back-substitute for the state, and forward for one row of inv(U).
            i = m - 1 - k
            state = work[i, z, 0]
            for j in range(i + 1, m):
                state -= work[i, j, 0] * pieces[t, j]
            pieces[t, i] = state
            pieces[t, m + k] = 0.0
            entry = 1.0 if k == derivative else 0.0
            for j in range(k):
                entry -= work[passing, j, 0] * work[j, k, 0]
            work[passing, k, 0] = entry
            variance += entry * entry * work[k, v, 0]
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
