"""Choose a thin plate's tension together with lambda, as the ratio of two penalties."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .growth import solve
from .plan import FitPlan


def with_tensions(plan: FitPlan) -> FitPlan:
    """Return the plan with all tensions fixed, and set to start where this search ended."""
    taut = [
        k
        for k, effect in enumerate(plan.effects)
        if "tension" in effect.labels and not effect.is_product
    ]
    if not taut:
        return plan
    effects = [replace(e, lam=None) if k in taut else e for k, e in enumerate(plan.effects)]
    selected = solve(
        replace(plan.with_free_lambda(), effects=effects), start=plan.start, settles=False
    )
    penalties, effects = selected.sized.penalties, list(plan.effects)
    is_kept = np.ones(len(penalties), bool)
    for term in taut:
        first = next(k for k, penalty in enumerate(penalties) if penalty.term == term)
        roughness, slope = selected.lam[first : first + 2]
        space, is_kept[first + 1] = effects[term].spaces[0], False
        ratio = float(slope / roughness) if np.isfinite(roughness) else 0.0
        effects[term] = effects[term].replacing(space, space.with_penalty_ratio(ratio))
    return replace(
        plan, effects=effects, start=(selected.sized.sizes, selected.minimum.log_alpha[is_kept])
    )
