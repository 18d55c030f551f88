"""Decide whether the terms' linear parts get a penalty."""

from __future__ import annotations

from dataclasses import replace

from .._pls import Problem
from .._spaces import Size
from .layout import Layout
from .plan import FitPlan
from .planner import BasisPlanner
from .tuning import FEW_COLUMNS, ROWS_PER_COLUMN, ROWS_PER_COLUMN_IF_FEW


def with_shrinkage(plan: FitPlan, shrinkage: bool | str) -> FitPlan:
    """Apply the estimator's ``shrinkage`` to a plan that has none yet."""
    if isinstance(shrinkage, str):
        is_pooled = shrinkage == "pooled" or _needs_pooling(plan)
        return replace(plan, shrinkage="shared") if is_pooled else plan
    return replace(plan, shrinkage="each") if shrinkage else plan


def _needs_pooling(plan: FitPlan) -> bool:
    """Tell whether the data cannot support the terms' unpenalized parts."""
    survey, loss = plan.survey, plan.loss
    survey.collect(group for effect in plan.effects for group in effect.groups)
    n_linear = sum(effect.simplified(survey).n_linear(survey) for effect in plan.effects)
    each = ROWS_PER_COLUMN_IF_FEW if n_linear < FEW_COLUMNS else ROWS_PER_COLUMN
    if (
        n_linear > 2
        and loss.n_observations(plan.data) < n_linear * each * loss.n_penalty_sets**2
    ):
        return True
    return n_linear > 0 and loss.lacks_information(plan.data, n_linear, lambda: _linear(plan))


def _linear(plan: FitPlan) -> Problem:
    """Return the problem of the linear parts alone."""
    effects = [replace(effect, n_knots="auto") for effect in plan.effects]
    planner = BasisPlanner(replace(plan, effects=effects, insists_on_basis=True))
    return Layout(planner, (Size(0),) * len(effects)).problem(plan.data).unpenalized()
