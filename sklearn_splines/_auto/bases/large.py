"""The bases of a large model, which are grown once and then held while terms are added."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._fitting import Bases, FitPlan, SelectedFit, fit_plan
from ..model import Model, Start
from .growth import fit_growing
from .sizes import first_sizes


def grown_fit(model: Model) -> SelectedFit:
    """Fit with lambda free. The main effects grow first, since they are cheaper alone."""
    plan, start, near = model.plan.with_free_lambda(), model.start, model.near
    if model.fit is not None and model.fit.plan.has_free_lambda:
        return model.fit
    if model.is_grown and start is not None:
        return fit_plan(plan, *start, near)
    is_main = [not effect.describe().is_pure_product for effect in plan.effects]
    if start is None and any(is_main) and not all(is_main):
        mains = [effect for effect, own in zip(plan.effects, is_main, strict=True) if own]
        near = fit_growing(replace(plan, effects=mains), is_final=False)
        start = start_from(near, plan)
    return fit_growing(plan, start, False, near)


def start_from(earlier: SelectedFit, plan: FitPlan) -> Start:
    """Carry a fit's sizes and lambdas over to a plan that has more effects."""
    known = dict(zip((e.name for e in earlier.plan.effects), earlier.sized.sizes, strict=True))
    pairs = zip(plan.effects, first_sizes(Bases(plan)), strict=True)
    sizes = tuple(known.get(effect.name, first) for effect, first in pairs)
    is_known = [effect.name in known for effect in plan.effects for _ in effect.labels]
    n_added = len(earlier.lam) - sum(is_known)
    log_alpha = np.full(len(is_known) + n_added, np.nan)
    log_alpha[is_known + [True] * n_added] = earlier.minimum.log_alpha
    return sizes, log_alpha
