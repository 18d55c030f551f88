"""The bases of a large model, which are grown once and then held while terms are added."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._fitting import Bases, FitPlan, SelectedFit, fit_plan
from ..._losses import SEPARATED_SHARE
from ..._pls import CompactSolution
from ..model import Model, Start
from ..tuning import DESCENT_TOL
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


def descended(selected: SelectedFit) -> SelectedFit:
    """Minimise the criterion itself where a fit nearly separates its responses.

    The working problem's lambdas ignore that the weights move, and there they shrink too much.
    """
    plan, solution = selected.plan, selected.solution
    is_near = (
        selected.unexplained_share < SEPARATED_SHARE
        and selected.fit.rss < plan.data.total_weight
    )
    is_exact = isinstance(solution, CompactSolution) and not solution.is_by_class
    if plan.is_quick or not (is_near and is_exact and plan.loss.separation.has_edge_responses):
        return selected
    search = replace(
        plan.search, insists_on_descent=True, tol=max(plan.search.tol, DESCENT_TOL)
    )
    sized = selected.sized.under(replace(plan, search=search))
    return SelectedFit.search(sized, None, (), selected.minimum.log_alpha)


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
