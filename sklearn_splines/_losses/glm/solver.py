"""What a GLM adds to the iteration: its dispersion, and optima on an edge of the range."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._data import Rows
from ..._pls import Problem, SearchHints
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.passes import Passes
from ..irls.solver import saturated_deviances
from ..irls.starts import GuidedSolver
from ..link import STEP
from ..tuning import (
    CLOSE_GAIN,
    INFORMATION_MARGIN,
    LEAST_SKEW,
    MARGINS,
    MAX_STEPS,
    STEPS_INSIDE,
)
from .dispersion import DispersionProfile
from .family import Family
from .mean import GLMLink


class GLMFit(IterativeFit):
    solver: GLMSolver

    def selection_dispersion(self) -> float:
        """Return Fletcher's estimate, which is steadier than Pearson's on sparse counts."""
        solver, family, link = self.solver, self.solver.family, self.solver.link

        def skew(y: Array, eta: Array) -> Array:
            mean = link.mean(eta)
            up, here, down = (family.variance(mean * (1 + k * STEP)) for k in (1, 0, -1))
            return (y - mean) * np.nan_to_num((up - down) / (2 * STEP * mean * here))

        mean_skew = solver.passes.total(self.coefficients, skew) / solver.data.total_weight
        return np.nan_to_num(self.dispersion(), nan=1.0) / (1 + max(mean_skew, LEAST_SKEW))


class GLMSolver(GuidedSolver):
    """A response on an edge that the link can reach pulls its mean right up to that edge.

    Such responses are moved a little inside, where they act as a logarithmic barrier.
    """

    fit_type = GLMFit

    def __init__(
        self, problem: Problem, loss: Likelihood, family: Family, link: GLMLink
    ) -> None:
        self.family, self.link = family, link
        self._has_edge_responses = loss.separation.has_edge_responses
        self._typical_y: float | None = None  # Only where some responses are moved.
        self._optimum_is_on_edge = False
        if link.can_leave_range and self._has_edge_responses:

            def sums(rows: Rows) -> tuple[float, int]:
                is_moved = link.moved_inside(rows.y, 0.5, MARGINS[-1]) != rows.y
                return float(rows.weight @ rows.y), int(is_moved.sum())

            total, n_moved = problem.data.reduce(sums)
            self._typical_y = total / problem.data.total_weight if n_moved else None
        super().__init__(problem, loss)
        if self._typical_y is not None:
            self.information = partial(_information_inside, loss, link, self._typical_y)

    def _move_y(self, share: float) -> Any:
        if self._typical_y is None:
            return None
        return partial(self.link.moved_inside, typical=self._typical_y, share=share)

    def _passes(self) -> Passes:
        passes = super()._passes()
        passes.move_y = self._move_y(MARGINS[-1])
        return passes

    def _hints(self) -> SearchHints:
        hints = super()._hints()
        information: Array | float = np.inf
        # Effects have a natural size only if they mean the same whatever y's unit.
        if self._has_edge_responses and self.link.function.is_scale_free:
            information = hints.effect_information
            if self.loss.known_dispersion is None:
                information /= self.pearson(self.first.base) / self.n_rows or 1.0
        return replace(hints, effect_information=information)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        if self._typical_y is None:
            return super()._minimise(log_alpha)
        if not self._optimum_is_on_edge:
            if (fit := self._iterate(log_alpha, STEPS_INSIDE)).step_is_tiny:
                return fit
            self._optimum_is_on_edge = True
        # Near the edge Newton's steps are cut ever shorter. So the optimum is approached from
        # inside, as in an interior-point method.
        base = self.first.base
        for share in MARGINS:
            self.passes.move_y = self._move_y(share)
            self._latest = self.passes.quadratic(base, self.loss.curvature)
            self._latest_curvature = self.loss.curvature
            close_gain = CLOSE_GAIN if share == MARGINS[-1] else share * self._typical_y
            fit, base = self._iterate(log_alpha, MAX_STEPS, close_gain), self._latest.base
        return fit

    @cached_property
    def _dispersion_profile(self) -> DispersionProfile | None:
        if self.loss.known_dispersion or self.family._likelihood != "exact":
            return None
        (count,) = self.data.reduce(lambda rows: (np.count_nonzero(rows.y * rows.weight),))
        # The profile refers to the rows alone. Referring to this solver would make a cycle.
        saturated = partial(saturated_deviances, self.data, self.loss)
        return DispersionProfile(saturated, self.null_dim, int(count)) if count else None

    def profile(self, pss: Any) -> Any:
        profile = self._dispersion_profile
        return super().profile(pss) if profile is None else profile(pss)

    def profiled_dispersion(self, pss: float) -> float:
        profile = self._dispersion_profile
        return super().profiled_dispersion(pss) if profile is None else profile.minimum(pss)[0]


def _information_inside(
    loss: Likelihood, link: GLMLink, typical: float, y: Array, eta: Array
) -> Array:
    """Return the information with the means held off the edge, where it is infinite."""
    means = link.moved_inside(link.mean(eta), typical, INFORMATION_MARGIN)
    return loss.information(y, link.function(means)[:, None])
