"""Choose the scales of a surface's columns by the criterion (Gu and Wahba 1990, section 6)."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from .._spaces import Space
from .._typing import Array
from .growth import solve
from .plan import FitPlan
from .sampling import on_subsample
from .tuning import EXACT_SCALE_ROWS, SCALE_CENTRES, SCALE_REACH, SCALE_ROWS


def with_scales(plan: FitPlan) -> FitPlan:
    """Return the plan with the free scales of all its spaces chosen."""
    spaces = [space for effect in plan.effects for space in effect.spaces]
    for space in dict.fromkeys(space for space in spaces if space.n_free_scales):
        if (simplified := space.simplified(plan.survey)).n_free_scales:
            plan = _with_scales_of(plan, space, simplified)
    return plan


def _with_scales_of(plan: FitPlan, original: Space, space: Space) -> FitPlan:
    trial = on_subsample(plan, SCALE_ROWS)
    is_small = trial.data.n_rows <= EXACT_SCALE_ROWS
    trial = replace(trial, n_knots="auto" if is_small else SCALE_CENTRES + len(space.features))

    def rescaled(plan: FitPlan, log_factors: Array, is_trial: bool) -> FitPlan:
        new = space.rescaled(log_factors, is_trial)
        return replace(
            plan, effects=[effect.replacing(original, new) for effect in plan.effects]
        )

    def criterion(log_factors: Array) -> float:
        return solve(rescaled(trial, log_factors, True), grow=False).comparable_objective

    start = np.zeros(space.n_free_scales)
    base = criterion(start)
    # Each value has the noise of a search for lambda in it, so the differences are wide.
    result = minimize(
        lambda log_factors: criterion(log_factors) - base,
        start,
        method="L-BFGS-B",
        bounds=[(-SCALE_REACH, SCALE_REACH)] * len(start),
        options={"eps": 1e-3, "ftol": 1e-4, "maxfun": 300},
    )
    return rescaled(plan, result.x, False)
