"""The search for one ``log(alpha)`` and for many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from .._typing import Array
from .criteria import GML, Criterion, Discrepancy
from .descent import Minimum, newton, quasi_newton
from .pooling import Pooling
from .report import Fit, Objective, Report, Solver

# A criterion is analytic within pi of the real axis, so a polynomial through a few
# Chebyshev nodes finds its minimum, and the solver can try all nodes in one pass.
_NODES = np.cos(np.pi * (np.arange(8) + 0.5) / 8)
_FINE = np.linspace(-1, 1, 401)
_TO_FINE = np.vander(_FINE, len(_NODES)) @ np.linalg.inv(np.vander(_NODES))
_NARROW = 2.0  # Over this half-width the polynomial's minimum is within 0.1% of lambda.

# Shares of n. Below the first a minimum is trusted; above the second it is suspect.
_SMOOTH = 0.5
_INTERPOLATING = 0.8
_CLEARLY_BETTER = 0.4


@dataclass(frozen=True)
class Search:
    """How to choose the ``log(alpha)`` that are not fixed.

    ``likelihood`` is the form of GML that suits the problem. It starts the descent for
    any other ``criterion`` and arbitrates between that one's minima. The penalties in
    each of ``pools`` are drawn towards a common amount of smoothing.
    """

    criterion: Criterion
    likelihood: Criterion
    df: float | None = None
    max_iter: int = 200
    tol: float = 1e-6
    progress: Callable[[str], None] | None = None
    pools: Sequence[Sequence[int]] = ()

    @property
    def has_target(self) -> bool:
        """Whether lambda is to solve an equation rather than to minimise."""
        return self.df is not None or isinstance(self.criterion, Discrepancy)

    def choose(self, solver: Solver, fixed: Array, start: Array) -> Minimum:
        """Fill in the entries of ``fixed`` that are NaN. A descent begins at ``start``."""
        free = np.isnan(fixed)
        start = np.where(free, start, solver.range.clip(fixed))
        if not free.any():
            return Minimum(start)
        is_bounded = bool(self.pools) and solver.link_information < np.inf
        is_worth_a_scan = not is_bounded and (
            solver.scans_cheaply or self.criterion is not self.likelihood
        )
        if free.sum() == 1 and self.has_target:
            best = Minimum(start)
        elif free.sum() == 1 and is_worth_a_scan:
            best = self._search_line(solver, start, free)
        else:
            best = self._search_space(solver, start, free)
        if not self.has_target:
            return best
        return replace(best, log_alpha=self._meet_target(solver, best.log_alpha, free))

    def _search_line(self, solver: Solver, start: Array, free: Array) -> Minimum:
        def scan(values: Array) -> Report:
            self._report(f"trying {len(values)} values of lambda")
            points = np.where(free, values[:, None], start)
            return solver.scan(points, self.criterion.needs_holdout)

        def objective(criterion: Criterion, report: Report) -> Array:
            with np.errstate(invalid="ignore"):
                values = criterion.objective(report, solver)
            return np.where(np.isnan(values), np.inf, values)

        limits, step = solver.range, solver.grid_step
        lower, upper = limits.lower[free][0], limits.upper[free][0]
        # From smooth to rough, which lets an iterative solver start from its last fit.
        top = limits.reference[free][0] + 4
        grid = np.append(upper, np.arange(top, min(lower, top - step) - step, -step))
        report = scan(grid)
        if report.rss[0] < 2 * solver.floor:  # The unpenalized part fits exactly.
            return Minimum(np.where(free, upper, start))
        criterion = self.criterion
        # Once the fit interpolates, criteria are ratios of rounding errors.
        interpolating = np.flatnonzero(solver.n_rows - report.edf < 1e-4)
        grid = grid[: max(interpolating[0], 1)] if len(interpolating) else grid
        values = objective(criterion, report)[: len(grid)]
        best = int(values.argmin())
        if solver.jump:  # Minima within a jump or two are ties, so take the smoothest.
            best = int(
                next(
                    (
                        k
                        for k in _local_minima(values)
                        if values[k] < values[best] + 2 * solver.jump
                    ),
                    best,
                )
            )
        if criterion.has_false_minima and report.edf[best] > _SMOOTH * solver.n_rows:
            likelihood = objective(self.likelihood, report)[: len(grid)]
            trusted = _trusted_minimum(values, likelihood, report.edf / solver.n_rows)
            fallback = int(likelihood.argmin()) if trusted < 0 else trusted
            if fallback != best:
                # GML can take one fast oscillation for noise. Left-out rows do not.
                rough, smooth = (
                    solver.fit(np.where(free, grid[k], start)) for k in (best, fallback)
                )
                if not rough.holdout < _CLEARLY_BETTER * smooth.holdout:
                    criterion, best = self.likelihood if trusted < 0 else criterion, fallback

        centre, n_scans = grid[best], 1
        if 0 < best < len(grid) - 1:
            half_width = step
            if step > _NARROW:
                # The smooth side rises far more steeply, so the minimum lies towards it.
                centre, half_width = centre + step / 4, max(0.58 * step, _NARROW)
            for n_scans in range(2, 6):  # noqa: B007
                values = objective(criterion, scan(centre + half_width * _NODES))
                position = _interpolated_minimum(values)
                centre += half_width * position
                if half_width == step == _NARROW and solver.n_rows < 2000:
                    half_width /= 4  # Few rows make the last digits cheap.
                elif abs(position) < 0.99 or step <= _NARROW:
                    break
        return Minimum(np.where(free, centre, start), n_scans)

    def _search_space(self, solver: Solver, start: Array, free: Array) -> Minimum:
        # With several lambdas GCV has many minima, and the lowest is often overfitted.
        start = solver.first_guess(start, free, self._objective(solver, self.likelihood, free))
        likely = self.descend(solver, self.likelihood, start, free)
        if self.criterion is self.likelihood or isinstance(self.criterion, GML):
            return likely
        fit = solver.fit(likely.log_alpha)
        if fit.rss < 2 * solver.floor:  # Nothing is left to tell lambdas apart.
            return likely
        best = self.descend(solver, self.criterion, likely.log_alpha, free)
        if self.criterion.has_false_minima:
            n, edf = solver.n_rows, solver.fit(best.log_alpha).edf
            if edf > _SMOOTH * n and n - edf < 0.7 * (n - fit.edf):
                return likely
        return replace(best, n_iter=max(best.n_iter, likely.n_iter))

    def _objective(self, solver: Solver, criterion: Criterion, free: Array) -> Objective:
        prior = Pooling.of(self.pools, solver, free)

        def objective(report: Any, log_alpha: Array) -> Any:
            with np.errstate(invalid="ignore"):
                result = criterion.objective(report, solver)
            if prior is not None:
                result = prior.added_to(result, log_alpha)
            value = getattr(result, "value", result)
            self._report(f"{type(criterion).__name__} objective {value:.6f}")
            return result

        return objective

    def descend(
        self, solver: Solver, criterion: Criterion, start: Array, free: Array
    ) -> Minimum:
        """Find the local minimum below ``start``."""
        limits = solver.range
        lower = np.where(free, limits.lower, start)
        upper = np.where(free, limits.upper, start)

        on_report = self._objective(solver, criterion, free)

        def objective(log_alpha: Array) -> Any:
            fit = solver.fit(log_alpha)
            return on_report(fit.jets or fit, log_alpha)

        has_gradient = solver.has_derivatives
        if has_gradient and not criterion.needs_holdout:
            return newton(objective, start, lower, upper, self.max_iter, self.tol)
        # A quasi-Newton method cannot see its way off the plateau near infinity.
        start = np.where(free, np.minimum(start, limits.reference + 2), start)
        return quasi_newton(
            objective, start, lower, upper, self.max_iter, self.tol, has_gradient
        )

    def _meet_target(self, solver: Solver, log_alpha: Array, free: Array) -> Array:
        """Scale the free penalties together until edf or rss takes its given value."""
        limits = solver.range

        def shifted(shift: float) -> Array:
            return limits.clip(np.where(free, log_alpha + shift, log_alpha))

        def excess_smoothing(fit: Fit) -> float:
            if self.df is not None:
                return self.df - fit.edf
            assert isinstance(self.criterion, Discrepancy)
            assert self.criterion.noise_variance is not None
            return fit.rss / (solver.n_rows * self.criterion.noise_variance) - 1

        def excess(shift: float) -> float:
            return excess_smoothing(solver.fit(shifted(shift)))

        # Widen from the start, since an iterative solver is slow at the far ends.
        too_smooth = excess(0.0) > 0
        near, far = 0.0, -2.0 if too_smooth else 2.0
        while (excess(far) > 0) == too_smooth:
            if np.array_equal(shifted(near), shifted(far)):
                self._check_reached(solver.fit(shifted(far)).edf, too_smooth)
                return shifted(far)
            near, far = far, 2 * far
        return shifted(brentq(excess, near, far, xtol=1e-10))

    def _check_reached(self, edf: float, too_smooth: bool) -> None:
        if self.df is not None and abs(edf - self.df) > 1e-6 * self.df:
            raise UnreachableDf(self.df, edf, too_smooth)

    def _report(self, message: str) -> None:
        if self.progress is not None:
            self.progress(message)


class UnreachableDf(ValueError):
    """No lambda gives the degrees of freedom that were asked for."""

    def __init__(self, df: float, limit: float, too_many: bool) -> None:
        super().__init__(df, limit, too_many)
        self.too_many = too_many

    def __str__(self) -> str:
        df, limit, too_many = self.args
        side = "at most" if too_many else "at least"
        return f"df={df} is out of reach: this model and data allow {side} {limit:.6g}."


def _local_minima(values: Array) -> Array:
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values <= padded[:-2]) & (values < padded[2:]))


def _trusted_minimum(values: Array, likelihood: Array, edf_share: Array) -> int:
    """Choose among a grid's local minima when the lowest is rough; -1 for none.

    Truly rough or noise-free data are told from noise by their likelihood.
    """
    minima = _local_minima(values)
    if not len(minima):
        return -1
    smooth = minima[edf_share[minima] <= _SMOOTH]
    candidates = list(minima[edf_share[minima] > _SMOOTH])
    if len(smooth):
        candidates.append(smooth[values[smooth].argmin()])
    best = int(min(candidates, key=lambda index: likelihood[index]))
    if edf_share[best] > _INTERPOLATING >= edf_share[likelihood.argmin()]:
        return -1
    return best


def _interpolated_minimum(values: Array) -> float:
    """Return where in [-1, 1] the function sampled at ``_NODES`` is lowest."""
    best = int(values.argmin())
    if not np.isfinite(values).all():
        return float(_NODES[best])
    curve = _TO_FINE @ (values - values[best])
    # Stay beside the best node, in case the criterion has a jump.
    curve[abs(_FINE - _NODES[best]) > 0.4] = np.inf
    k = int(curve.argmin())
    shift = _vertex(*curve[k - 1 : k + 2]) if 0 < k < len(_FINE) - 1 else 0.0
    return float(_FINE[k] + (_FINE[1] - _FINE[0]) * shift)


def _vertex(before: float, here: float, after: float) -> float:
    """Return how many steps from the middle a parabola through three values is lowest."""
    if not (np.isfinite(before + here + after) and (bend := before - 2 * here + after) > 0):
        return 0.0
    return float((before - after) / (2 * bend))
