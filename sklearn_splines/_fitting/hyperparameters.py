"""Estimate the parameters of the noise, the loss and the terms, together with lambda.

Each minimises a profile, in which lambda is chosen afresh at every trial value.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from .._pls import GML, Jet, minimise_hyperparameters
from .._typing import Array
from .bases import Bases, Sizes
from .plan import FitPlan
from .selected import SelectedFit
from .sized import SizedProblem
from .tuning import (
    DISPERSION_TOL,
    EXACT_PRECISION,
    ITERATED_PRECISION,
    MOST_ROUNDS,
    NOISE_GRID,
    NOISE_REACH,
    SCALE_REACH,
)


@dataclass
class _Profile:
    """An objective as a function of some hyperparameters, minimised over lambda.

    ``first_search`` chooses lambda from scratch. Later searches start from ``latest``.
    """

    problem_at: Callable[[Array], SizedProblem]
    objective: Callable[[SelectedFit], float]
    first_search: Callable[[SizedProblem], SelectedFit]
    lam: Any = None
    latest: SelectedFit | None = None

    def _problem(self, values: Array) -> SizedProblem:
        sized = self.problem_at(values)
        if self.latest is not None:
            sized.solver.continue_from(self.latest.sized.solver)
        return sized

    def fit(self, values: Array, afresh: bool = False) -> SelectedFit:
        sized, latest = self._problem(values), self.latest
        if latest is None or afresh:
            self.latest = self.first_search(sized)
        else:
            self.latest = SelectedFit.search(sized, self.lam, (), latest.log_alpha_in(sized))
        return self.latest

    def _at_latest_lambda(self, values: Array) -> float:
        assert self.latest is not None
        return self.objective(self.latest.moved_to(self._problem(values)))

    def minimum(
        self, start: Array, bounds: tuple[Array, Array], step: float, tol: float
    ) -> Array:
        """Descend from ``start``, with central differences at the given step.

        At its best lambda the profile has the same gradient as if lambda were held (the
        envelope theorem). So the differences need no search for lambda.
        """

        def expand(point: Array) -> Jet:
            value, moves = self.objective(self.fit(point)), step * np.eye(len(point))
            up, down = (
                np.array([self._at_latest_lambda(point + sign * h) for h in moves])
                for sign in (1, -1)
            )
            curvature = (up + down - 2 * value) / step**2
            return Jet(value, (up - down) / (2 * step), np.diag(curvature))

        return minimise_hyperparameters(expand, start, bounds, 4 * MOST_ROUNDS, tol)[0]


def has_hyperparameters(plan: FitPlan) -> bool:
    return bool(
        plan.loss.predictive.is_quasi_likelihood or plan.noise._n_unknown or plan.loss_unknowns
    )


def fit_hyperparameters(
    bases: Bases,
    sizes: Sizes,
    lam: Any,
    rough_terms: Collection[int] = (),
    earlier: Array | None = None,
    start: Array | None = None,
) -> SelectedFit:
    """Return the fit whose noise and loss maximise the restricted likelihood.

    The plan's criterion must be that likelihood. The hyperparameters begin at any ``start``,
    and the other arguments are those of `SelectedFit.search`.
    """
    plan, n_noise = bases.plan, bases.plan.noise._n_unknown
    if plan.loss.predictive.is_quasi_likelihood:
        return _fit_dispersion(SizedProblem(plan, bases, sizes), lam, rough_terms, earlier)

    def problem_at(values: Array) -> SizedProblem:
        noise = plan.noise._with_estimates(values[:n_noise]) if n_noise else plan.noise
        loss = (
            plan.loss.with_hyperparameters(values[n_noise:])
            if plan.loss_unknowns
            else plan.loss
        )
        return SizedProblem(replace(plan, noise=noise, loss=loss), bases, sizes)

    search = partial(SelectedFit.search, lam=lam, rough_terms=rough_terms, earlier=earlier)
    profile = _Profile(problem_at, attrgetter("restricted_deviance"), search, lam)
    unknowns = [(0.0, -NOISE_REACH, NOISE_REACH)] * n_noise
    unknowns += [(each.start, each.lower, each.upper) for each in plan.loss_unknowns]
    default, lower, upper = np.array(unknowns).T
    start = default if start is None else start
    # Correlated noise and a rough curve can explain the same data, so the likelihood
    # can have a maximum for each. A grid finds the higher one.
    for k in range(plan.noise._n_serial):
        trials = np.where(np.arange(len(start)) == k, np.array(NOISE_GRID)[:, None], start)
        fits = ((profile.fit(trial, afresh=True), trial) for trial in trials)
        profile.latest, start = min(fits, key=lambda pair: pair[0].restricted_deviance)
    precision = ITERATED_PRECISION if plan.loss_unknowns else EXACT_PRECISION
    best = profile.minimum(start, (lower, upper), *precision)
    selected = replace(profile.fit(best), hyperparameters=best)
    if not (abs(best[:n_noise]) > 0.99 * NOISE_REACH).any():
        return selected
    concern = (
        "The estimate of the noise is at the limit of its search, so the noise level and the "
        "intervals depend on that limit. Give the noise's parameters yourself. Or, for a "
        "series, fit the differences of y; for Grouped, merge the levels that have few rows."
    )
    warned = replace(selected.plan, concerns=(*selected.plan.concerns, concern))
    return replace(selected, sized=selected.sized.under(warned))


def fit_scales(plan_at: Callable[[Array], FitPlan], n_scales: int, sizes: Sizes) -> Array:
    """Return the log scales whose plan is best by its own criterion (Gu and Wahba 1990, 6)."""

    def problem_at(log_factors: Array) -> SizedProblem:
        plan = plan_at(log_factors)
        return SizedProblem(plan, Bases(plan), sizes)

    search = partial(SelectedFit.search, lam=None)
    profile = _Profile(problem_at, attrgetter("comparable_objective"), search)
    reach = np.full(n_scales, SCALE_REACH)
    return profile.minimum(np.zeros(n_scales), (-reach, reach), *ITERATED_PRECISION)


def _fit_dispersion(
    sized: SizedProblem, lam: Any, rough_terms: Collection[int], earlier: Array | None
) -> SelectedFit:
    """Alternate between lambda and a dispersion that has no likelihood to maximise."""
    # A smooth fit comes first. One that is too rough would make the dispersion small,
    # and that would call for a rougher fit still.
    plan = sized.plan
    fit = sized.solver.fit(sized.solver.range.reference if earlier is None else earlier)
    dispersion = max(fit.selection_dispersion(), 1e-300)
    for _ in range(MOST_ROUNDS):
        sized = sized.under(replace(plan, search=plan.search.with_likelihood(GML(dispersion))))
        selected = SelectedFit.search(sized, lam, rough_terms, earlier)
        rough_terms, earlier = [], selected.minimum.log_alpha
        before, dispersion = dispersion, max(selected.fit.selection_dispersion(), 1e-300)
        if abs(np.log(dispersion / before)) < DISPERSION_TOL:
            break
    return selected


def is_likelier(one: SelectedFit, other: SelectedFit) -> bool:
    """Compare two results of `fit_hyperparameters`."""

    def deviance(selected: SelectedFit) -> float:
        if not selected.plan.loss.predictive.is_quasi_likelihood:
            return selected.restricted_deviance
        # The two have their own dispersions, so this is the extended quasi-likelihood.
        return float(GML().objective(selected.fit, selected.sized.solver))

    return deviance(one) < deviance(other)
