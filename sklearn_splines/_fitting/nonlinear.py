"""Gauss-Newton steps for the effects that are nonlinear in their parameters.

Lambda is chosen for each linearization. So at convergence it is the criterion's choice for the
problem linearized at its own solution (Wahba 1990, section 8.3).
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._spaces import Effect, NonlinearEffect
from .._support import NotFinite
from .._typing import Array
from .growth import solve
from .patterns import scores
from .plan import FitPlan
from .selected import SelectedFit
from .tuning import (
    NONLINEAR_GAIN,
    NONLINEAR_HALVINGS,
    PATIENT_STEPS,
    SCREENING_ROWS,
    STALLED_GAIN,
)


def nonlinear_terms(effects: Sequence[Effect]) -> dict[int, NonlinearEffect]:
    return {k: effect.nonlinear for k, effect in enumerate(effects) if effect.nonlinear}


def _with(plan: FitPlan, changed: dict[int, NonlinearEffect]) -> FitPlan:
    return replace(
        plan,
        effects=[changed.get(k, effect) for k, effect in enumerate(plan.effects)],
        start=None,
    )


def started(plan: FitPlan) -> FitPlan:
    """Return the plan linearized at its solution from the best start, for plain noise."""
    if not nonlinear_terms(plan.effects):
        return plan
    noise = plan.noise._with_estimates(np.zeros(plan.noise._n_unknown))
    held = solve(replace(plan, noise=noise, search=replace(plan.search, df=None)), grow=False)
    for term, effect in nonlinear_terms(plan.effects).items():
        rows = plan.data.sample(SCREENING_ROWS)
        residuals = scores(held.solution, plan.loss, rows)[:, 0] * rows.weight
        trials = effect.starts(held.solution, term, rows.X, residuals)
        fits = [solve(_with(held.plan, {term: each}), grow=False) for each in trials]
        held = min(fits, key=lambda fit: fit.comparable_objective, default=held)
    return replace(converged(replace(_released(held), search=plan.search)), noise=plan.noise)


def _released(held: SelectedFit) -> FitPlan:
    terms = nonlinear_terms(held.plan.effects)
    return _with(
        held.plan, {k: effect.released(held.solution, k) for k, effect in terms.items()}
    )


def _held(
    selected: SelectedFit, steps: dict[int, Array], share: float
) -> tuple[float, SelectedFit]:
    """Return the penalized loss after a share of the steps, with all else fitted again."""
    plan, penalties = selected.plan, selected.sized.penalties
    moved = {
        k: effect.moved(share * steps[k]) for k, effect in nonlinear_terms(plan.effects).items()
    }
    fixed = replace(
        _with(plan, moved), lam=selected.lam, search=replace(plan.search, df=None), folds=None
    )
    held = solve(fixed, grow=False, start=(selected.sized.sizes, selected.minimum.log_alpha))
    log_alpha = selected.sized.solver.range.clip(selected.minimum.log_alpha)
    lam = np.exp(log_alpha - selected.sized.log_units) * plan.data.total_weight
    own = (
        lam[k] * moved[p.term].held_roughness
        for k, p in enumerate(penalties)
        if p.term in moved and p.role == "roughness"
    )
    return held.fit.pss + sum(own), held


def converged(plan: FitPlan) -> FitPlan:
    """Return the plan linearized at its solution, or with the reason why none was found."""
    if not nonlinear_terms(plan.effects):
        return plan
    for count in range(plan.search.max_iter):
        selected = solve(plan)
        steps = {
            k: e.step(selected.solution, k) for k, e in nonlinear_terms(plan.effects).items()
        }
        (before, held), fit = _held(selected, steps, 0.0), selected.fit
        noise = np.fmax(
            np.nan_to_num(selected.dispersion),
            1e-10 * fit.solver.null_loss() / fit.solver.n_rows,
        )
        gain = (before - fit.pss) / (noise or 1.0)
        is_stalled = True
        for halvings in range(NONLINEAR_HALVINGS):
            with suppress(NotFinite, np.linalg.LinAlgError), np.errstate(all="ignore"):
                after, trial = _held(selected, steps, 0.5**halvings)
                if after < before:
                    held, is_stalled = trial, False
                    break
            if gain < NONLINEAR_GAIN:
                break
        plan = replace(plan, effects=_released(held).effects, start=None)
        if gain < NONLINEAR_GAIN or (
            (is_stalled or count > PATIENT_STEPS) and gain < STALLED_GAIN
        ):
            return plan
        if is_stalled:
            return _failed(plan, "no step along its linearization improves the fit")
    return _failed(plan, f"it was still moving after max_iter={plan.search.max_iter} steps")


def _failed(plan: FitPlan, reason: str) -> FitPlan:
    names = " and ".join(effect.name for effect in nonlinear_terms(plan.effects).values())
    message = (
        f"The nonlinear term {names} did not converge: {reason}. Try another initial, and "
        "check that the function is smooth and that any jacobian is right."
    )
    return replace(plan, failure=message)
