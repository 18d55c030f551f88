"""Choose ``log(alpha)``: by a criterion, or to meet a target."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..._support import check_time
from ..._typing import Array
from ..interface import Evaluation, Landscape, Objective
from .arbitration import Arbiter
from .criteria import GML, Criterion, Discrepancy
from .descent import Minimum, by_parabolas, newton, quasi_newton
from .line_search import Line
from .pooling import Pooling
from .tuning import COSTLY_TOL, OFF_PLATEAU, START_TOL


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
    is_wide: bool = False  # See `Pooling`.
    effect_sizes: Array | float = 1.0  # Each penalty's, as a share of the usual one.
    insists_on_descent: bool = False  # Even where the landscape trusts its first guess.

    @property
    def has_target(self) -> bool:
        """Whether lambda is to solve an equation rather than to minimise."""
        return self.df is not None or isinstance(self.criterion, Discrepancy)

    def with_likelihood(self, likelihood: Criterion) -> Search:
        criterion = likelihood if self.criterion is self.likelihood else self.criterion
        return replace(self, criterion=criterion, likelihood=likelihood)

    def arbiter(self, landscape: Landscape) -> Arbiter:
        return Arbiter(self.criterion, self.likelihood, landscape)

    def choose(self, landscape: Landscape, fixed: Array, start: Array) -> Minimum:
        """Fill in the entries of ``fixed`` that are NaN. A descent begins at ``start``."""
        free = np.isnan(fixed)
        start = np.where(free, start, landscape.range.clip(fixed))
        if not free.any():
            return Minimum(start)
        # Only the descent applies the priors that keep lambda from zero.
        has_scale = bool(np.isfinite(landscape.hints.effect_information).all())
        is_bounded = bool(self.pools) and (has_scale or self.is_wide)
        is_bounded |= landscape.hints.bounds_effects
        is_worth_a_scan = not (is_bounded or landscape.hints.is_costly) and (
            landscape.hints.scans_cheaply or self.criterion is not self.likelihood
        )
        if free.sum() == 1 and self.has_target:
            best = Minimum(start)
        elif free.sum() == 1 and is_worth_a_scan:
            best = Line(landscape, start, free, self._report).minimise(
                self.criterion, self.likelihood
            )
        else:
            best = self._search_space(landscape, start, free)
        if not self.has_target:
            return best
        return replace(best, log_alpha=self._meet_target(landscape, best.log_alpha, free))

    def _search_space(self, landscape: Landscape, start: Array, free: Array) -> Minimum:
        # With several lambdas GCV has many minima, and the lowest is often overfitted.
        # So any other criterion descends from the likelihood's minimum.
        start = landscape.first_guess(
            start, free, self._objective(landscape, self.likelihood, free)
        )
        if landscape.hints.trusts_guess and not self.insists_on_descent:
            return Minimum(start)
        if self.criterion is self.likelihood or isinstance(self.criterion, GML):
            return self._descend(landscape, self.likelihood, start, free)
        roughly = replace(self, tol=max(self.tol, START_TOL * landscape.hints.takes_short_cuts))
        likely = roughly._descend(landscape, self.likelihood, start, free)
        fit = landscape.fit(likely.log_alpha)
        if fit.rss < 2 * landscape.floor:  # An exact fit cannot tell lambdas apart.
            return self._descend(landscape, self.likelihood, likely.log_alpha, free)
        start = likely.log_alpha
        if not self.criterion.needs_holdout:
            start = landscape.first_guess(
                start, free, self._objective(landscape, self.criterion, free)
            )
        best = self._descend(landscape, self.criterion, start, free)
        if self.arbiter(landscape).overrules_descent(landscape.fit(best.log_alpha), fit):
            if roughly.tol > self.tol:
                likely = self._descend(landscape, self.likelihood, likely.log_alpha, free)
            return replace(likely, is_overruled=True)
        found = self.arbiter(landscape).off_zero(best.log_alpha, likely.log_alpha)
        return replace(best, log_alpha=found, n_iter=max(best.n_iter, likely.n_iter))

    def _objective(self, landscape: Landscape, criterion: Criterion, free: Array) -> Objective:
        prior = Pooling.of(self.pools, landscape, free, self.is_wide, self.effect_sizes)

        def objective(report: Any, log_alpha: Array) -> Any:
            check_time()
            with np.errstate(invalid="ignore"):
                result = criterion.objective(report, landscape)
            if prior is not None:
                result = prior.added_to(result, log_alpha)
            value = getattr(result, "value", result)
            self._report(f"{type(criterion).__name__} objective {value:.6f}")
            return result

        return objective

    def _descend(
        self, landscape: Landscape, criterion: Criterion, start: Array, free: Array
    ) -> Minimum:
        """Find the local minimum below ``start``."""
        limits = landscape.range
        lower = np.where(free, limits.lower, start)
        upper = np.where(free, limits.upper, start)

        on_report = self._objective(landscape, criterion, free)
        has_gradient, is_costly = landscape.hints.has_derivatives, landscape.hints.is_costly
        has_gradient &= landscape.hints.differentiates_holdout or not criterion.needs_holdout

        def objective(log_alpha: Array) -> Any:
            fit = landscape.fit(log_alpha)
            return on_report((has_gradient and fit.jets) or fit, log_alpha)

        if is_costly and not has_gradient and len(start) == 1:
            return by_parabolas(objective, start, lower, upper, self.max_iter, self.tol)
        if has_gradient and not criterion.needs_holdout:
            tol = max(self.tol, COSTLY_TOL * is_costly)
            return newton(objective, start, lower, upper, self.max_iter, tol, is_costly)
        # A quasi-Newton method cannot see its way off the plateau near infinity.
        start = np.where(free, np.minimum(start, limits.reference + OFF_PLATEAU), start)
        return quasi_newton(
            objective, start, lower, upper, self.max_iter, self.tol, has_gradient
        )

    def _meet_target(self, landscape: Landscape, log_alpha: Array, free: Array) -> Array:
        """Scale the free penalties together until edf or rss takes its given value."""
        limits = landscape.range

        def shifted(shift: float) -> Array:
            return limits.clip(np.where(free, log_alpha + shift, log_alpha))

        def excess_smoothing(fit: Evaluation) -> float:
            if self.df is not None:
                return self.df - fit.edf
            assert isinstance(self.criterion, Discrepancy)
            assert self.criterion.noise_variance is not None
            return fit.rss / (landscape.n_rows * self.criterion.noise_variance) - 1

        def excess(shift: float) -> float:
            return excess_smoothing(landscape.fit(shifted(shift)))

        # The bracket grows outwards from the start, since an iteration is slow at the far ends.
        too_smooth = excess(0.0) > 0
        near, far = 0.0, -2.0 if too_smooth else 2.0
        while (excess(far) > 0) == too_smooth:
            if np.array_equal(shifted(near), shifted(far)):
                self._check_reached(landscape.fit(shifted(far)).edf, too_smooth)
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
