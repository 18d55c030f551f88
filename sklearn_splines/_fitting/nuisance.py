"""Estimate the parameters of the noise and of the loss, on lambda's restricted likelihood.

They are first found together with lambda, whatever the criterion. The noise is then held,
as a part of the model's structure. The loss's parameters describe the scatter about the
fit, so they are found once more at the lambda that was finally chosen.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from .._losses import Loss
from .._pls import GML, Fit, Need, Search
from .._typing import Array
from .growth import FitAt, grown_fit, missed_terms, solve
from .plan import FitPlan
from .planner import BasisPlanner, Sizes
from .selected import SelectedFit
from .sized import SizedProblem
from .tuning import (
    CLEAR_GAIN,
    DISPERSION_SETTLED,
    DOUBLINGS_AHEAD,
    EXACT_PRECISION,
    FLAT_BEND,
    ITERATED_PRECISION,
    MOST_NUISANCE_ROUNDS,
    NOISE_GRID,
    NOISE_REACH,
    PILOT_TOL,
)


def with_prepared_loss(plan: FitPlan) -> FitPlan:
    """Let the loss adapt itself to the data, from a quick fit under another if it likes."""

    def pilot(loss: Loss) -> Fit:
        search = Search(GML(), GML(), tol=PILOT_TOL)
        effects = [replace(effect, lam=None) for effect in plan.effects]
        data = plan.data.mapped(lambda rows: replace(rows, y=rows.responses[:, 0]))
        quick = FitPlan(
            plan.survey.of_same_sites(data), loss, search, effects, n_knots=plan.n_knots
        )
        quick = replace(
            quick, shrinkage=plan.shrinkage, spares_unpenalized=plan.spares_unpenalized
        )
        return solve(quick, grow=False).fit

    loss = plan.loss.prepared(plan.data, len(plan.effects), pilot)
    return plan if loss is plan.loss else replace(plan, loss=loss)


def with_nuisance(plan: FitPlan, lam: Any = None) -> FitPlan:
    """Return the plan with its nuisance parameters estimated, and any lambda not in ``lam``."""
    if not (_is_by_moments(plan) or plan.noise._n_unknown or plan.loss_unknowns):
        return plan
    if 1 < plan.noise._n_unknown >= plan.data.n_rows / 2:
        raise ValueError(
            f"{plan.noise!r} has {plan.noise._n_unknown} parameters to estimate, which "
            f"{plan.data.n_rows} rows cannot support. Use a smaller model."
        )
    search = replace(plan.search, criterion=plan.search.likelihood, df=None)
    by_likelihood = replace(plan, search=search, folds=None)
    planner = BasisPlanner(by_likelihood)
    estimator = _Estimator(by_likelihood, planner, lam)
    fit_at = estimator.fit_at
    selected = grown_fit(planner, fit_at, checks_idle=True)
    if plan.noise._n_unknown and Need.MIXED_ROWS in plan.needs:
        selected = _looking_ahead(planner, fit_at, selected)
        plan = replace(plan, start=(selected.sized.sizes, selected.minimum.log_alpha))
    elif lam is None and Need.REWEIGHTING in plan.needs and (missed := missed_terms(selected)):
        rougher = _from_the_rough_side(estimator, selected, missed)
        if _is_likelier(rougher, selected) and rougher.fit.holdout < selected.fit.holdout:
            selected = rougher
            plan = replace(plan, start=(selected.sized.sizes, selected.minimum.log_alpha))
    found = selected.plan
    search = plan.search.with_likelihood(found.search.likelihood)
    return replace(
        plan, loss=found.loss, noise=found.noise, search=search, concerns=found.concerns
    )


def _is_by_moments(plan: FitPlan) -> bool:
    return plan.loss.known_dispersion is None and plan.loss.dispersion_method == "moments"


def _from_the_rough_side(
    estimator: _Estimator, selected: SelectedFit, terms: list[int]
) -> SelectedFit:
    """Find the noise about a rough fit first, and only then set lambda free."""
    sized = selected.sized
    lam = np.exp(sized.start(terms, selected.minimum.log_alpha) - sized.log_units)
    held = _Estimator(estimator.plan, estimator.planner, lam)
    rough = held.fit_at(sized.sizes, [], None)
    freed = _Estimator(estimator.plan, estimator.planner, None, held.found)
    return freed.fit_at(sized.sizes, [], rough)


def _is_likelier(one: SelectedFit, other: SelectedFit) -> bool:
    def deviance(selected: SelectedFit) -> float:
        if not _is_by_moments(selected.plan):
            return selected.restricted_deviance
        # The two have their own dispersions, so this is the extended quasi-likelihood.
        return float(GML().objective(selected.fit, selected.sized.solver))

    return deviance(one) < deviance(other)


def _looking_ahead(planner: BasisPlanner, fit_at: FitAt, selected: SelectedFit) -> SelectedFit:
    """Let the likelihood judge far larger bases, since noise hides what these ones miss."""
    terms = selected.sized.growable_terms
    sizes = planner.first_sizes()
    for _ in range(DOUBLINGS_AHEAD):
        sizes = planner.grown(sizes, terms)
    before = selected.sized.sizes
    sizes = tuple(
        max(pair, key=lambda size: size.count or 0) for pair in zip(before, sizes, strict=True)
    )
    if sizes == before:
        return selected
    larger = fit_at(sizes, terms, None)
    if larger.restricted_deviance > selected.restricted_deviance - CLEAR_GAIN:
        return selected
    return grown_fit(planner, fit_at, checks_idle=True, first=sizes)


def solve_with_nuisance(plan: FitPlan) -> SelectedFit:
    """Fit a plan that has been through `with_nuisance`."""
    selected = solve(plan, start=plan.start)
    if not plan.loss_unknowns:
        return selected
    for _ in range(MOST_NUISANCE_ROUNDS):
        plan = with_nuisance(plan, selected.lam)
        final = solve(replace(plan, lam=selected.lam)).with_search_record_of(selected)
        # New parameters change the degrees of freedom, so a given df must be met again.
        if plan.search.df is None or abs(final.fit.edf / plan.search.df - 1) < 1e-6:
            return final
        selected = solve(plan)
    return selected


class _Estimator:
    """Finds a plan's nuisance parameters at any sizes. ``found`` has the latest."""

    def __init__(
        self, plan: FitPlan, planner: BasisPlanner, lam: Any, start: Array | None = None
    ) -> None:
        self.plan, self.planner, self.lam = plan, planner, lam
        self.n_noise = plan.noise._n_unknown
        unknowns = [(0.0, -NOISE_REACH, NOISE_REACH)] * self.n_noise + plan.loss_unknowns
        self.start, self.lower, self.upper = np.array(unknowns).reshape(-1, 3).T
        self.start = self.found = self.start if start is None else start

    @property
    def fit_at(self) -> FitAt:
        return self.moment_fit if _is_by_moments(self.plan) else self.likeliest_fit

    def moment_fit(
        self, sizes: Sizes, rough_terms: list[int], previous: SelectedFit | None
    ) -> SelectedFit:
        """Alternate between lambda and a dispersion that has no likelihood."""
        earlier = None if previous is None else previous.minimum.log_alpha
        sized = SizedProblem(self.plan, self.planner, sizes)
        # A smooth fit comes first. One that is too rough would make the dispersion small,
        # and that would call for a rougher fit still.
        fit = sized.solver.fit(sized.solver.range.reference if earlier is None else earlier)
        dispersion = max(fit.selection_dispersion(), 1e-300)
        for _ in range(MOST_NUISANCE_ROUNDS):
            search = self.plan.search.with_likelihood(GML(dispersion))
            sized = sized.under(replace(self.plan, search=search))
            selected = SelectedFit.search(sized, self.lam, rough_terms, earlier)
            rough_terms, earlier = [], selected.minimum.log_alpha
            before, dispersion = dispersion, max(selected.fit.selection_dispersion(), 1e-300)
            if abs(np.log(dispersion / before)) < DISPERSION_SETTLED:
                break
        return selected

    def likeliest_fit(
        self, sizes: Sizes, rough_terms: list[int], previous: SelectedFit | None
    ) -> SelectedFit:
        earlier = None if previous is None else previous.minimum.log_alpha
        latest: SelectedFit | None = None

        def sized_at(values: Array) -> SizedProblem:
            noise, loss = self.plan.noise, self.plan.loss
            if self.n_noise:
                noise = noise._with_estimates(values[: self.n_noise])
            if self.plan.loss_unknowns:
                loss = loss.with_nuisance(values[self.n_noise :])
            sized = SizedProblem(
                replace(self.plan, noise=noise, loss=loss), self.planner, sizes
            )
            if latest is not None:
                sized.solver.continue_from(latest.sized.solver)
            return sized

        def fit_at(values: Array, afresh: bool = False) -> SelectedFit:
            nonlocal latest
            if latest is None or afresh:
                latest = SelectedFit.search(sized_at(values), self.lam, rough_terms, earlier)
            else:
                latest = SelectedFit.search(
                    sized_at(values), self.lam, (), latest.minimum.log_alpha
                )
            return latest

        def at_latest_lambda(values: Array) -> float:
            assert latest is not None
            return latest.moved_to(sized_at(values)).restricted_deviance

        start = self.start.copy()
        # Correlated noise and a rough curve can explain the same data, so the likelihood
        # can have a maximum for each. A grid finds the higher one.
        for k in range(self.plan.noise._n_serial):
            trials = np.where(np.arange(len(start)) == k, np.array(NOISE_GRID)[:, None], start)
            fits = ((fit_at(trial, afresh=True), trial) for trial in trials)
            latest, start = min(fits, key=lambda pair: pair[0].restricted_deviance)
        best = _descend(
            lambda values: fit_at(values).restricted_deviance,
            at_latest_lambda,
            start,
            self.lower,
            self.upper,
            *(ITERATED_PRECISION if self.plan.loss_unknowns else EXACT_PRECISION),
        )
        selected, self.found = fit_at(best), best
        if (abs(best[: self.n_noise]) > 0.99 * NOISE_REACH).any():
            concern = (
                "The estimate of the noise is at the limit of its "
                "search, so the noise level and the intervals depend on that limit. Give the "
                "noise's parameters yourself. Or, for a series, fit the differences of y; for "
                "Grouped, merge the levels that have few rows."
            )
            plan = replace(selected.plan, concerns=(*selected.plan.concerns, concern))
            return replace(selected, sized=selected.sized.under(plan))
        return selected


def _descend(
    profile: Callable[[Array], float],
    nearby: Callable[[Array], float],
    start: Array,
    lower: Array,
    upper: Array,
    step: float,
    tol: float,
) -> Array:
    """Minimise ``profile``, which chooses lambda at each point.

    At its best lambda, the profile has the gradient of ``nearby``, which holds that lambda
    and so is far cheaper.
    """
    moves = step * np.eye(len(start))

    def expand(point: Array) -> tuple[float, Array, Array]:
        value = profile(point)
        up, down = (np.array([nearby(point + sign * h) for h in moves]) for sign in (1, -1))
        bend = (up + down - 2 * value) / step**2
        return value, (up - down) / (2 * step), bend

    base, slope, bend = last = expand(start)
    if not np.isfinite([base, *slope]).all():
        return start
    # In these units a step of one is about a standard error.
    unit = 1 / np.sqrt(np.maximum(np.maximum(abs(bend), abs(slope)), 1))

    def objective(scaled: Array) -> tuple[float, Array]:
        nonlocal last
        last = expand(start + unit * scaled) if scaled.any() else (base, slope, bend)
        return last[0] - base, last[1] * unit

    bounds = list(zip((lower - start) / unit, (upper - start) / unit, strict=True))
    options = {"gtol": tol, "ftol": 0, "maxfun": 4 * MOST_NUISANCE_ROUNDS, "maxls": 6}
    result = minimize(
        objective, 0 * start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    best: Array = start + unit * result.x
    # The likelihood can flatten out on its way to a bound, as for counts that are Poisson.
    value, slope, bend = last
    for k in np.flatnonzero(bend < FLAT_BEND):
        at_bound = np.where(np.arange(len(best)) == k, np.where(slope < 0, upper, lower), best)
        if (there := nearby(at_bound)) < value:
            best, value = at_bound, there
    return best
