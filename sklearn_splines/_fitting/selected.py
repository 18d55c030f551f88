"""A sized problem with its lambda chosen."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._losses import Loss
from .._pls import (
    GML,
    BasisSolution,
    CompactSolution,
    Evaluation,
    Fit,
    Minimum,
    Part,
    Query,
    Solution,
)
from .._typing import Array
from .bases import Bases, Sizes
from .plan import FitPlan
from .sized import SizedProblem


@dataclass(frozen=True)
class SelectedFit:
    """The fit to all rows at ``lam``, and how the search for that ended."""

    sized: SizedProblem
    lam: Array
    was_chosen: Array
    minimum: Minimum
    fit: Fit
    hyperparameters: Array | None = None  # Any estimates, on the scale of their search.

    @classmethod
    def search(
        cls,
        sized: SizedProblem,
        lam: Any,
        rough_terms: Collection[int] = (),
        earlier: Array | None = None,
        near: SelectedFit | None = None,
    ) -> SelectedFit:
        """Choose each lambda that ``lam`` leaves open, from `SizedProblem.start`.

        An iteration may start from the fit ``near``.
        """
        if near is not None:
            sized.solver.start_near(lambda rows: near.solution.mean(rows.X, Query()))
        given = sized.given_lambda(lam)
        for k, penalty in enumerate(sized.penalties):
            if penalty.is_empty and np.isnan(given[k]):
                given[k] = np.inf
        search = sized.plan.search
        if pools := sized.pools():
            sizes = sized.effect_sizes()
            search = replace(search, pools=pools, is_wide=sized.is_wide, effect_sizes=sizes)
        start = sized.start(rough_terms, earlier)
        minimum = search.choose(sized.landscape, sized.log_alpha(given), start)
        was_chosen = np.isnan(given)
        lambdas = np.where(was_chosen, np.exp(minimum.log_alpha - sized.log_units), given)
        return cls(sized, lambdas, was_chosen, minimum, sized.solver.fit(minimum.log_alpha))

    def moved_to(self, sized: SizedProblem) -> SelectedFit:
        """Return the fit of another problem with the same penalties, at this lambda."""
        return replace(self, sized=sized, fit=sized.solver.fit(self.log_alpha_in(sized)))

    def at(self, log_alpha: Array) -> SelectedFit:
        """Return the fit of the same problem at another lambda."""
        return replace(self, fit=self.sized.solver.fit(log_alpha))

    def log_alpha_in(self, sized: SizedProblem) -> Array:
        return self.minimum.log_alpha + (sized.log_units - self.sized.log_units)

    def with_search_record_of(self, search: SelectedFit) -> SelectedFit:
        """Return this fit at a fixed lambda, with the record of the search that found it."""
        minimum = replace(search.minimum, log_alpha=self.minimum.log_alpha)
        return replace(self, was_chosen=search.was_chosen, minimum=minimum)

    @property
    def plan(self) -> FitPlan:
        return self.sized.plan

    @cached_property
    def solution(self) -> Solution:
        return self.fit.solution()

    @cached_property
    def loss(self) -> Loss:
        """The plan's loss, with what this fit has estimated of it."""
        return self.plan.loss.fitted(self.fit)

    @property
    def dense_columns(self) -> tuple[Sequence[Part], Array, Array]:
        """A basis's parts, which of their columns have unknowns, and those unknowns' alphas."""
        solution = self.solution
        if isinstance(solution, CompactSolution):
            return solution.parts, solution.kept, solution.alphas
        assert isinstance(solution, BasisSolution) and solution.working is not None
        is_first = solution.working.kept < len(solution.coefficients)
        return (
            solution.parts,
            solution.working.kept[is_first],
            solution.working.alphas[is_first],
        )

    @property
    def dense_coefficients(self) -> Array:
        assert isinstance(self.solution, BasisSolution | CompactSolution)
        return self.solution.coefficients

    @cached_property
    def cache(self) -> dict[Any, Any]:
        """A place for what callers work out from this fit."""
        return {}

    @cached_property
    def dispersion(self) -> float:
        return self.fit.dispersion()

    @cached_property
    def evaluation(self) -> Evaluation:
        """What the criterion sees."""
        if self.sized.landscape is self.sized.solver:
            return self.fit
        return self.sized.landscape.fit(self.minimum.log_alpha)

    @property
    def objective(self) -> float:
        return float(
            self.plan.search.criterion.objective(self.evaluation, self.sized.landscape)
        )

    def is_overruled_by(self, other: SelectedFit) -> bool:
        """Tell whether GML rejects this fit in favour of a smoother one of the same problem."""
        arbiter = self.plan.search.arbiter(self.sized.landscape)
        return arbiter.overrules(self.evaluation, other.evaluation)

    @property
    def searched_whole_range(self) -> bool:
        """Whether the search scanned a grid. A descent finds only the nearest minimum."""
        is_gml = isinstance(self.plan.search.criterion, GML)
        return len(self.lam) == 1 and (self.sized.landscape.hints.scans_cheaply or not is_gml)

    @property
    def unexplained_share(self) -> float:
        """The deviance as a share of a constant's, or infinity if that is not known."""
        initial = self.sized.solver.initial_loss
        return self.fit.rss / initial if initial else np.inf

    @property
    def criterion_value(self) -> float:
        return self.sized.criterion_value(self.evaluation)

    @property
    def comparable_objective(self) -> float:
        """The criterion, as a deviance that may be compared across sets of terms.

        A restricted likelihood changes its meaning with the unpenalized columns, so these
        get a prior worth one row.
        """
        solver, criterion, value = self.sized.solver, self.plan.search.criterion, self.objective
        if isinstance(criterion, GML):
            if criterion.noise_variance is None:
                value += solver.null_dim * np.log(
                    solver.residual_dim * solver.profiled_dispersion(self.fit.pss)
                )
            value += solver.standard_null_log_det
        return value if np.isfinite(value) else 1e300

    @property
    def restricted_deviance(self) -> float:
        """GML's objective, with the terms put back that only the hyperparameters change."""
        plan, solver = self.plan, self.sized.solver
        value = plan.search.likelihood.objective(self.fit, solver) + solver.null_log_det
        return float(value + solver.saturated_deviance + plan.noise._log_determinant(plan.data))

    @property
    def comparable_deviance(self) -> float:
        """The same without the unpenalized columns' scale, in which the solvers differ."""
        return self.restricted_deviance - self.sized.solver.null_log_det


def fit_plan(
    plan: FitPlan, sizes: Sizes, log_alpha: Array | None = None, near: SelectedFit | None = None
) -> SelectedFit:
    """Fit a plan at the given sizes. The search for lambda starts at any ``log_alpha``."""
    return SelectedFit.search(
        SizedProblem(plan, Bases(plan), sizes), plan.lam, (), log_alpha, near
    )
