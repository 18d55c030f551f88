"""The search for one ``log(alpha)``: scan a grid, choose a minimum, and refine it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._typing import Array
from ..interface import Evaluation, Landscape
from ..reports import Report
from .arbitration import may_overrule, predicts_far_better, rejects
from .criteria import Criterion
from .descent import Minimum
from .tuning import (
    GRID_ABOVE_REFERENCE,
    INTERPOLATING,
    LAST_WINDOW,
    MIDDLE_WINDOW,
    MOST_SCANS,
    NODES,
    SMOOTH,
    STEEP_SIDE_OFFSET,
    WIDE_MARGIN,
    WIDE_WINDOW_SHARE,
    WIDE_WINDOW_SHIFT,
)

_FINE, _FINE_STEP = np.linspace(-1, 1, 401, retstep=True)


@dataclass(frozen=True)
class Line:
    """The points that differ from ``origin`` only in the one entry marked ``free``."""

    landscape: Landscape
    origin: Array
    free: Array
    progress: Callable[[str], None]

    def point(self, position: Array | float) -> Array:
        return np.where(self.free, position, self.origin)

    def scan(self, positions: Array, criterion: Criterion) -> Report:
        self.progress(f"trying {len(positions)} values of lambda")
        return self.landscape.scan(self.point(positions[:, None]), criterion.needs_holdout)

    def objective(self, criterion: Criterion, report: Report) -> Array:
        with np.errstate(invalid="ignore"):
            values = criterion.objective(report, self.landscape)
        return np.fmin(values, np.inf)  # NaN becomes infinity.

    def minimise(self, criterion: Criterion, likelihood: Criterion) -> Minimum:
        """Find the criterion's best minimum, with the likelihood to arbitrate."""
        if not criterion.needs_holdout and (pilot := self.landscape.pilot()) is not None:
            rehearsal = replace(self, landscape=pilot)
            found = rehearsal._search(criterion, likelihood)
            guess = found.log_alpha[self.free]
            if not found.is_overruled and self.landscape.trusts_pilot(
                rehearsal.scan(guess, criterion)
            ):
                minimum = self._refine(criterion, guess[0], *LAST_WINDOW)
                if minimum.converged:
                    return minimum
        found = self._search(criterion, likelihood)
        return found if found.converged else replace(found, converged=True)

    def _search(self, criterion: Criterion, likelihood: Criterion) -> Minimum:
        landscape, limits, step = (
            self.landscape,
            self.landscape.range,
            self.landscape.hints.grid_step,
        )
        # The grid runs from smooth to rough, so an iteration can start from its last fit.
        top = limits.reference[self.free][0] + GRID_ABOVE_REFERENCE
        bottom = min(limits.lower[self.free][0], top - step)
        grid = np.concatenate([limits.upper[self.free], np.arange(top, bottom - step, -step)])
        report = self.scan(grid, criterion)
        if report.rss[0] < 2 * landscape.floor:  # The unpenalized part fits exactly.
            return Minimum(self.point(grid[0]))
        # Once the fit interpolates, criteria are ratios of rounding errors.
        interpolating = (report.edf > landscape.n_rows - 1e-4).nonzero()[0]
        count = max(interpolating[0], 1) if len(interpolating) else len(grid)

        values = self.objective(criterion, report)[:count]
        best = int(values.argmin())
        if landscape.hints.jump:
            # Minima that differ by a jump or two are ties, and the smoothest is taken.
            minima = _local_minima(values)
            best = minima[values[minima] < values[best] + 2 * landscape.hints.jump].min(
                initial=best
            )
        grid = grid[:count]
        if not criterion.has_false_minima:
            return self._refine_grid(criterion, grid, best)

        evidence = self.objective(likelihood, report)[:count]
        likeliest = int(evidence.argmin())
        if report.edf[best] > SMOOTH * landscape.n_rows:
            trusted = _trusted_minimum(values, evidence, report.edf / landscape.n_rows)
            other = likeliest if trusted is None else trusted
            if other != best and not predicts_far_better(*map(self._fit, grid[[best, other]])):
                if trusted is None:
                    return replace(
                        self._refine_grid(likelihood, grid, other), is_overruled=True
                    )
                best = other
        found = self._refine_grid(criterion, grid, best)
        # The grid tells where a wide margin is out of the question, which is nearly always.
        rougher = min(best + 1, count - 1)
        is_doubtful = likeliest < best and evidence[rougher] - evidence[likeliest] > WIDE_MARGIN
        if is_doubtful and may_overrule(criterion, landscape):
            likely = self._refine_grid(likelihood, grid, likeliest)
            fits = (landscape.fit(minimum.log_alpha) for minimum in (found, likely))
            if rejects(likelihood, landscape, *fits):
                return replace(likely, is_overruled=True)
        return found

    def _fit(self, position: float) -> Evaluation:
        return self.landscape.fit(self.point(position))

    def _refine_grid(self, criterion: Criterion, grid: Array, best: int) -> Minimum:
        step = self.landscape.hints.grid_step
        if not 0 < best < len(grid) - 1:
            return Minimum(self.point(grid[best]))
        if step > 2:
            # A criterion rises far more steeply on its smooth side, so on a coarse grid
            # the minimum tends to lie on that side of the best point.
            centre = grid[best] + WIDE_WINDOW_SHIFT * step
            return self._refine(criterion, centre, WIDE_WINDOW_SHARE * step)
        return self._refine(criterion, grid[best], step)

    def _refine(
        self, criterion: Criterion, centre: float, half_width: float, n_nodes: int = NODES
    ) -> Minimum:
        """Close in by polynomials through Chebyshev nodes, each set tried in one pass.

        A criterion is analytic within pi of the real axis, so few nodes are enough.
        """
        for n_scans in range(2, MOST_SCANS + 1):
            nodes, _ = chebyshev(n_nodes)
            values = self.objective(
                criterion, self.scan(centre + half_width * nodes, criterion)
            )
            if half_width > 1:
                # The logarithm keeps the steep side from dominating the polynomial.
                with np.errstate(invalid="ignore"):
                    values = np.log(values - values.min() + STEEP_SIDE_OFFSET)
            position = interpolated_minimum(values)
            centre += half_width * position
            if half_width > 1:
                half_width, n_nodes = LAST_WINDOW if half_width > 2 else MIDDLE_WINDOW
            elif abs(position) < 0.99 or self.landscape.hints.jump or n_nodes == NODES:
                return Minimum(self.point(centre), n_scans)
        return Minimum(self.point(centre), n_scans, converged=False)


@cache
def chebyshev(count: int) -> tuple[Array, Array]:
    """Return nodes in [-1, 1], and the matrix that interpolates from them to ``_FINE``."""
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    return nodes, np.vander(_FINE, count) @ np.linalg.inv(np.vander(nodes))


@cache
def _near_each_node(count: int) -> list[tuple[Array, Array]]:
    """Return for each node a run of places in ``_FINE``, and the matrix that gives those."""
    nodes, to_fine = chebyshev(count)
    runs = [np.flatnonzero(abs(_FINE - node) <= np.pi / count) for node in nodes]
    return [(_FINE[run], np.ascontiguousarray(to_fine[run].T)) for run in runs]


def _local_minima(values: Array) -> Array:
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values <= padded[:-2]) & (values < padded[2:]))


def _trusted_minimum(values: Array, evidence: Array, edf_share: Array) -> int | None:
    """Choose among a grid's local minima when the lowest is rough.

    Truly rough or noise-free data are told from noise by the likelihood's ``evidence``.
    """
    minima = _local_minima(values)
    if not len(minima):
        return None
    smooth = minima[edf_share[minima] <= SMOOTH]
    candidates = list(minima[edf_share[minima] > SMOOTH])
    if len(smooth):
        candidates.append(smooth[values[smooth].argmin()])
    best = int(min(candidates, key=lambda index: evidence[index]))
    return None if edf_share[best] > INTERPOLATING >= edf_share[evidence.argmin()] else best


def interpolated_minimum(values: Array) -> float:
    """Return where in [-1, 1] the function sampled at Chebyshev nodes is lowest."""
    best = int(values.argmin())
    if not np.isfinite(values.sum()):
        return float(chebyshev(len(values))[0][best])
    # Stay beside the best node, in case the criterion has a jump.
    places, to_places = _near_each_node(len(values))[best]
    curve = (values - values[best]) @ to_places
    k = int(curve.argmin())
    if 0 < k < len(curve) - 1:
        before, here, after = curve[k - 1 : k + 2].tolist()
        if (bend := before - 2 * here + after) > 0:
            return float(places[k]) + _FINE_STEP * (before - after) / (2 * bend)
    return float(places[k])
