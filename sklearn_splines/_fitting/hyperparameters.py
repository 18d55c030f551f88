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

from .._pls import GML, Jet, Need, minimise_hyperparameters
from .._support import SEE_CHECKS
from .._typing import Array
from .bases import Bases, Sizes
from .plan import FitPlan
from .selected import SelectedFit
from .sized import SizedProblem
from .tuning import (
    DISPERSION_TOL,
    EFFECT_PRECISION,
    EXACT_PRECISION,
    GUESS_GAIN,
    GUESS_REACH,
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
    _latest_values: Array | None = None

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
        self._latest_values = values
        return self.latest

    def exact_fit(self, values: Array) -> SelectedFit:
        """A descent mostly ends where it made its last fit."""
        is_made = self._latest_values is not None and (values == self._latest_values).all()
        return self.latest if self.latest and is_made else self.fit(values)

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
    is_open = plan.noise._n_unknown or plan.loss_unknowns or plan.open_effects
    return bool(is_open or plan.loss.predictive.is_quasi_likelihood)


def with_started_effects(bases: Bases, sizes: Sizes) -> tuple[FitPlan, Array]:
    """Let the effects guess their parameters from one fit after another, while that gains.

    Also return the last fit's ``log(alpha)``.
    """
    plan = bases.plan
    rough = replace(plan, noise=plan.noise._with_estimates(np.zeros(plan.noise._n_unknown)))
    best: SelectedFit | None = None
    sized = SizedProblem(rough, bases, sizes)
    log_alpha = start = sized.solver.range.start
    for _ in range(MOST_ROUNDS):
        # A part that has vanished would give no hint of what it might be.
        solution = sized.solver.fit(np.minimum(log_alpha, start + GUESS_REACH)).solution()
        guesses = {k: e.guessed(solution, k) for k, e in sized.plan.open_effects.items()}
        if best and all(guess is sized.plan.effects[k] for k, guess in guesses.items()):
            break
        effects = [guesses.get(k, effect) for k, effect in enumerate(plan.effects)]
        sized = SizedProblem(
            replace(rough, effects=effects), bases.with_effects(guesses), sizes
        )
        trial = SelectedFit.search(sized, None, (), log_alpha if best else None)
        if best and trial.restricted_deviance > best.restricted_deviance - GUESS_GAIN:
            break
        best, log_alpha = trial, trial.minimum.log_alpha
    assert best is not None
    return replace(plan, effects=best.plan.effects), log_alpha


def fit_hyperparameters(
    bases: Bases,
    sizes: Sizes,
    lam: Any,
    rough_terms: Collection[int] = (),
    earlier: Array | None = None,
    start: Array | None = None,
) -> SelectedFit:
    """Return the fit whose noise, loss and effects maximise the restricted likelihood.

    The plan's criterion must be that likelihood. The hyperparameters begin at any ``start``,
    and the other arguments are those of `SelectedFit.search`.
    """
    plan = bases.plan
    if not plan.loss.predictive.is_quasi_likelihood:
        return _likeliest(plan, bases, sizes, lam, rough_terms, earlier, start)
    selected = _fit_dispersion(SizedProblem(plan, bases, sizes), lam, rough_terms, earlier)
    if not plan.open_effects:
        return selected
    selected = _likeliest(
        selected.plan, bases, sizes, lam, (), selected.minimum.log_alpha, start
    )
    return _fit_dispersion(selected.sized, lam, (), selected.minimum.log_alpha)


def _likeliest(
    plan: FitPlan,
    bases: Bases,
    sizes: Sizes,
    lam: Any,
    rough_terms: Collection[int],
    earlier: Array | None,
    start: Array | None,
) -> SelectedFit:
    n_noise, tuned = plan.noise._n_unknown, plan.open_effects
    ends = np.cumsum([n_noise, len(plan.loss_unknowns), *(e.n_unknown for e in tuned.values())])

    def problem_at(values: Array) -> SizedProblem:
        of_noise, of_loss, *of_effects = np.split(values, ends[:-1])
        noise = plan.noise._with_estimates(of_noise) if n_noise else plan.noise
        loss = plan.loss.with_hyperparameters(of_loss) if len(of_loss) else plan.loss
        changed = {
            k: tuned[k].with_estimates(v) for k, v in zip(tuned, of_effects, strict=True)
        }
        effects = [changed.get(k, effect) for k, effect in enumerate(plan.effects)]
        trial = replace(plan, noise=noise, loss=loss, effects=effects)
        return SizedProblem(trial, bases.with_effects(changed), sizes)

    search = partial(SelectedFit.search, lam=lam, rough_terms=rough_terms, earlier=earlier)
    profile = _Profile(problem_at, attrgetter("restricted_deviance"), search, lam)
    unknowns = [(0.0, -NOISE_REACH, NOISE_REACH)] * n_noise
    unknowns += [(each.start, each.lower, each.upper) for each in plan.loss_unknowns]
    unknowns += [(0.0, -np.pi, np.pi)] * (ends[-1] - ends[1])
    default, lower, upper = np.array(unknowns).T
    start = default if start is None else start
    # Correlated noise and a rough curve can explain the same data, so the likelihood
    # can have a maximum for each. A grid finds the higher one.
    for k in range(plan.noise._n_serial):
        trials = np.where(np.arange(len(start)) == k, np.array(NOISE_GRID)[:, None], start)
        fits = ((profile.fit(trial, afresh=True), trial) for trial in trials)
        profile.latest, start = min(fits, key=lambda pair: pair[0].restricted_deviance)
    precision = EXACT_PRECISION if n_noise else EFFECT_PRECISION
    if plan.loss_unknowns or (tuned and Need.REWEIGHTING in plan.needs):
        precision = ITERATED_PRECISION
    best = profile.minimum(start, (lower, upper), *precision)
    selected = profile.exact_fit(best)
    # Several angles can lie in a bent valley. Each new descent takes its scales afresh.
    for _ in range(MOST_ROUNDS if ends[-1] - ends[1] > 1 else 0):
        before = selected.restricted_deviance
        best = profile.minimum(best, (lower, upper), *precision)
        if (selected := profile.exact_fit(best)).restricted_deviance > before - precision[1]:
            break
    selected = replace(selected, hyperparameters=best)
    if not (abs(best[:n_noise]) > 0.99 * NOISE_REACH).any():
        return selected
    concern = (
        "The estimate of the noise is at the limit of its search, so the intervals depend on "
        f"that limit. Give the noise's parameters yourself.{SEE_CHECKS}"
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
