"""Gauss-Newton steps for the effects that are nonlinear in their parameters.

Lambda is chosen for each linearization. So at convergence it is the criterion's choice for the
problem linearized at its own solution (Wahba 1990, section 8.3). A *held* fit keeps those
parameters where they are, and so gives the true loss there.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._pls import halve_step
from .._spaces import Effect, NonlinearEffect
from .._support import NotFinite
from .._typing import Array
from .bases import Sizes
from .plan import FitPlan
from .residuals import scores
from .selected import SelectedFit, fit_plan
from .tuning import NONLINEAR_GAIN, NONLINEAR_HALVINGS, PATIENT_STEPS, STALLED_GAIN, START_ROWS


def nonlinear_terms(effects: Sequence[Effect]) -> dict[int, NonlinearEffect]:
    return {k: each for k, each in enumerate(effects) if isinstance(each, NonlinearEffect)}


def _with_effects(plan: FitPlan, changed: dict[int, NonlinearEffect]) -> FitPlan:
    return replace(plan, effects=[changed.get(k, each) for k, each in enumerate(plan.effects)])


def _linearized_at(held: SelectedFit) -> Sequence[Effect]:
    terms = nonlinear_terms(held.plan.effects)
    linearized = {k: effect.released(held.solution, k) for k, effect in terms.items()}
    return _with_effects(held.plan, linearized).effects


def best_start(plan: FitPlan, sizes: Sizes) -> FitPlan:
    """Return the plan linearized at the best of the starts that its effects propose."""
    held = fit_plan(replace(plan, search=replace(plan.search, df=None)), sizes)
    for term, effect in nonlinear_terms(plan.effects).items():
        rows = plan.data.sample(START_ROWS)
        residuals = scores(held.solution, held.loss, rows)[:, 0] * rows.weight
        trials = effect.starts(held.solution, term, rows.X, residuals)
        fits = [fit_plan(_with_effects(held.plan, {term: each}), sizes) for each in trials]
        held = min(fits, key=lambda fit: fit.comparable_objective, default=held)
    return replace(plan, effects=_linearized_at(held))


def gauss_newton(plan: FitPlan, sizes: Sizes) -> FitPlan:
    """Return the plan linearized at its solution, or with the reason why none was found."""
    plan = replace(plan, failure=None)
    for count in range(plan.search.max_iter):
        selected = fit_plan(plan, sizes)
        fit, terms = selected.fit, nonlinear_terms(plan.effects)
        steps = {k: effect.step(selected.solution, k) for k, effect in terms.items()}
        before, held = _held_fit(selected, steps, 0.0)
        least_noise = 1e-10 * fit.solver.null_loss() / fit.solver.n_rows
        gain = (before - fit.pss) / (np.fmax(selected.dispersion, least_noise) or 1.0)
        is_converged = gain < NONLINEAR_GAIN
        attempt = partial(_attempt, selected, steps, before)
        better = halve_step(attempt, 1 if is_converged else NONLINEAR_HALVINGS)
        plan = replace(plan, effects=_linearized_at(better or held))
        if is_converged or ((not better or count > PATIENT_STEPS) and gain < STALLED_GAIN):
            return plan
        if not better:
            return _failed(plan, "no step along its linearization improves the fit")
    return _failed(plan, f"it was still moving after max_iter={plan.search.max_iter} steps")


def _attempt(
    selected: SelectedFit, steps: dict[int, Array], before: float, length: float
) -> SelectedFit | None:
    try:
        with np.errstate(all="ignore"):
            after, held = _held_fit(selected, steps, length)
    except (NotFinite, np.linalg.LinAlgError):  # The step is too long.
        return None
    return held if after < before else None


def _held_fit(
    selected: SelectedFit, steps: dict[int, Array], length: float
) -> tuple[float, SelectedFit]:
    """Return the penalized loss after steps of some length, with all else fitted again."""
    plan, sized = selected.plan, selected.sized
    moved = {
        k: each.moved(length * steps[k]) for k, each in nonlinear_terms(plan.effects).items()
    }
    search = replace(plan.search, df=None)
    fixed = replace(_with_effects(plan, moved), lam=selected.lam, search=search, folds=None)
    held = fit_plan(fixed, sized.sizes, selected.minimum.log_alpha)
    log_alpha = sized.solver.range.clip(selected.minimum.log_alpha)
    lam = np.exp(log_alpha - sized.log_units) * plan.data.total_weight
    own = (
        lam[k] * moved[p.term].held_roughness
        for k, p in enumerate(sized.penalties)
        if p.term in moved and p.role == "roughness"
    )
    return held.fit.pss + sum(own), held


def _failed(plan: FitPlan, reason: str) -> FitPlan:
    names = " and ".join(effect.name for effect in nonlinear_terms(plan.effects).values())
    message = (
        f"The nonlinear term {names} did not converge: {reason}. Try another initial, and "
        "check that the function is smooth and that any jacobian is right."
    )
    return replace(plan, failure=message)
