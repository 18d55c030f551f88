"""The search for one ``log(alpha)``: scan a grid, choose a minimum, and refine it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..._typing import Array
from ..interface import Landscape
from ..reports import Range, Report
from .arbitration import Arbiter, local_minima, may_be_overruled, may_be_overruled_at
from .criteria import Criterion
from .descent import Minimum
from .tuning import (
    FLAT,
    GRID_ABOVE_REFERENCE,
    LAST_WINDOW,
    MIDDLE_WINDOW,
    MOST_SCANS,
    NODES,
    SMOOTH,
    WIDE_WINDOW_SHARE,
)

_FINE, _FINE_STEP = np.linspace(-1, 1, 401, retstep=True)
_BESIDE = (np.arange(len(_FINE)) + np.array([[-1], [0], [1]])).clip(0, len(_FINE) - 1)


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
        landscape = self.landscape
        grid = _grid(landscape.range, self.free, landscape.hints.grid_step)
        report = self.scan(grid, criterion)
        if report.rss[0] < 2 * landscape.floor:  # The unpenalized part fits exactly.
            return Minimum(self.point(grid[0]))
        # Once the fit interpolates, criteria are ratios of rounding errors. That comes sooner
        # in an iterated fit, and for leave-one-out, which divides by each row's own share.
        is_precise = landscape.hints.scans_cheaply and not criterion.needs_holdout
        least_left = 1e-4 if is_precise else 0.01
        interpolating = (report.edf > landscape.n_rows - least_left).nonzero()[0]
        grid = grid[: max(interpolating[0], 1) if len(interpolating) else None]

        values = _objective(criterion, report, landscape)[: len(grid)]
        best = int(values.argmin())
        if values.max() < values[best] + FLAT:
            return Minimum(self.point(grid[0]))
        if landscape.hints.jump:
            # Minima that differ by a jump or two are ties, and the smoothest is taken.
            minima = local_minima(values)
            ties = minima[values[minima] < values[best] + 2 * landscape.hints.jump]
            best = ties.min(initial=best)
        if not criterion.has_false_minima:
            return self._refine_grid(criterion, grid, best)

        arbiter = Arbiter(criterion, likelihood, landscape)
        gml = _objective(likelihood, report, landscape)[: len(grid)]

        def gml_minimum() -> Minimum:
            return replace(
                self._refine_grid(likelihood, grid, int(gml.argmin())), is_overruled=True
            )

        chosen = arbiter.choose_on_grid(
            values,
            gml,
            report.edf[: len(grid)],
            best,
            lambda k: landscape.fit(self.point(grid[k])),
        )
        if chosen is None:
            return gml_minimum()
        found = self._refine_grid(criterion, grid, chosen)
        if may_be_overruled(gml, chosen):
            likely = gml_minimum()
            if arbiter.overrules(
                landscape.fit(found.log_alpha), landscape.fit(likely.log_alpha)
            ):
                return likely
        return found

    def _refine_grid(self, criterion: Criterion, grid: Array, best: int) -> Minimum:
        step = self.landscape.hints.grid_step
        if not 0 < best < len(grid) - 1:
            return Minimum(self.point(grid[best]))
        return self._refine(
            criterion, grid[best], step * (WIDE_WINDOW_SHARE if step > 2 else 1)
        )

    def _refine(
        self, criterion: Criterion, centre: float, half_width: float, n_nodes: int = NODES
    ) -> Minimum:
        """Close in by polynomials through Chebyshev nodes, each set tried in one pass.

        A criterion is analytic within pi of the real axis, so few nodes are enough.
        """
        for n_scans in range(2, MOST_SCANS + 1):
            nodes = chebyshev(n_nodes)[0]
            report = self.scan(centre + half_width * nodes, criterion)
            values = _objective(criterion, report, self.landscape)
            position = float(interpolated_minima(values[None])[0])
            centre += half_width * position
            if half_width > 1:
                half_width, n_nodes = LAST_WINDOW if half_width > 2 else MIDDLE_WINDOW
            elif abs(position) < 0.99 or self.landscape.hints.jump or n_nodes == NODES:
                return Minimum(self.point(centre), n_scans)
        return Minimum(self.point(centre), n_scans, converged=False)


def minimise_each(
    criterion: Criterion, likelihood: Criterion, curves: Any, limits: Range
) -> tuple[Array, Array, Array]:
    """Do as `Line` does for each of `ManyCurves`, in one pass for the grid and one to refine.

    Return each ``log(alpha)``, whether that curve needs the whole search after all, and whether
    it has next to no noise: the null space fits it exactly, or even the likelihood is rough.
    """
    grid = _grid(limits, np.ones(1, bool), 1.0)
    report = curves.scan(np.tile(grid, (curves.count, 1)))
    values, gml = (
        np.where(report.edf > curves.n_rows - 1e-4, np.inf, _objective(own, report, curves))
        for own in (criterion, likelihood)
    )
    best = values.argmin(axis=1)
    nodes = chebyshev(NODES)[0]
    window = curves.scan(grid[best, None] + nodes)
    values, gml_near = (_objective(own, window, curves) for own in (criterion, likelihood))
    is_exact = report.rss[:, 0] < 2 * curves.floor[:, 0]
    is_rough, each = report.edf > SMOOTH * curves.n_rows, np.arange(curves.count)
    is_unusual = is_exact | is_rough[each, best] | (best == len(grid) - 1)
    is_unusual |= ~np.isfinite(values).all(axis=1)
    shift = interpolated_minima(values)
    for k in np.flatnonzero(criterion.has_false_minima & may_be_overruled(gml, best)):
        there = np.interp(-shift[k], -nodes, gml_near[k])
        is_unusual[k] |= shift[k] < nodes[-1] or may_be_overruled_at(gml[k], there)
    is_noiseless = is_exact | is_rough[each, gml.argmin(axis=1)]
    return grid[best] + (best > 0) * shift, is_unusual, is_noiseless


def _grid(limits: Range, free: Array, step: float) -> Array:
    """Return points from smooth to rough, so that an iteration can start from its last fit."""
    top = limits.reference[free][0] + GRID_ABOVE_REFERENCE
    bottom = min(limits.lower[free][0], top - step)
    return np.concatenate([limits.upper[free], np.arange(top, bottom - step, -step)])


def _objective(criterion: Criterion, report: Report, landscape: Landscape) -> Array:
    with np.errstate(invalid="ignore"):
        return np.fmin(criterion.objective(report, landscape), np.inf)  # NaN becomes infinity.


@cache
def chebyshev(count: int) -> tuple[Array, Array, Array]:
    """Return nodes in [-1, 1], and the matrix that interpolates from them to ``_FINE``.

    The last has a row for each node, which is zero near it and infinite elsewhere.
    """
    nodes = np.cos(np.pi * (np.arange(count) + 0.5) / count)
    to_fine = np.linalg.solve(np.vander(nodes).T, np.vander(_FINE, count).T)
    return nodes, to_fine, np.where(abs(_FINE - nodes[:, None]) <= np.pi / count, 0, np.inf)


def interpolated_minima(values: Array) -> Array:
    """Return where in [-1, 1] each row of samples at Chebyshev nodes is lowest."""
    (nodes, to_fine, fences), best = chebyshev(values.shape[1]), values.argmin(axis=1)
    with np.errstate(all="ignore"):
        # Stay beside the best node, in case the criterion has a jump.
        curves = (values - values[:, :1]) @ to_fine + fences[best]
        k = curves.argmin(axis=1)
        before, here, after = curves[np.arange(len(k)), _BESIDE[:, k]]
        shift = (before - after) / (before - 2 * here + after)
    places = _FINE[k] + np.where(abs(shift) < 1, shift * (_FINE_STEP / 2), 0)
    return np.where(np.isfinite(here), places, nodes[best])
