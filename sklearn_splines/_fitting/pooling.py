"""Decide whether the terms' linear parts get a penalty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from .._pls import Problem
from .._spaces import Effect, Size
from .layout import Layout
from .plan import FitPlan
from .planner import BasisPlanner
from .tuning import FEW_COLUMNS, ROWS_PER_COLUMN, ROWS_PER_COLUMN_IF_FEW


def with_shrinkage(plan: FitPlan, shrinkage: bool | str, are_given: bool) -> FitPlan:
    """Apply the estimator's ``shrinkage`` to a plan that has none yet.

    ``are_given`` says that the user wrote the terms. Those without a penalty were then
    meant to have none, and ``"auto"`` spares them for as long as their fit exists.
    """
    if not isinstance(shrinkage, str):
        return replace(plan, shrinkage="each") if shrinkage else plan
    if shrinkage == "pooled":
        return replace(plan, shrinkage="pooled")
    plan.survey.collect(group for effect in plan.effects for group in effect.groups)
    spared = [
        effect
        for effect in plan.effects
        if are_given and not effect.labels and not effect.nonlinear
    ]
    if spared and _diverges(plan, spared):
        shown = ", ".join(effect.name for effect in spared[:5]) + ", ..." * (len(spared) > 5)
        concern = (
            f"The unpenalized terms ({shown}) were shrunk, because they have no finite fit of "
            "their own: they separate the responses, or outnumber the rows. Drop or merge "
            'some, or accept the shrinkage with shrinkage="pooled".'
        )
        return replace(plan, shrinkage="pooled", concerns=(*plan.concerns, concern))
    n_linear = _n_linear(plan, [effect for effect in plan.effects if effect not in spared])
    if n_linear and _lacks_information(plan, n_linear):
        return replace(plan, shrinkage="pooled", spares_unpenalized=are_given)
    return plan


def _n_linear(plan: FitPlan, effects: Sequence[Effect]) -> int:
    return sum(effect.simplified(plan.survey).n_linear(plan.survey) for effect in effects)


def _lacks_information(plan: FitPlan, n_linear: int) -> bool:
    """Tell whether the data cannot support so many unpenalized columns."""
    loss = plan.loss
    each = ROWS_PER_COLUMN_IF_FEW if n_linear < FEW_COLUMNS else ROWS_PER_COLUMN
    if (
        n_linear > 2
        and loss.n_observations(plan.data) < n_linear * each * loss.n_penalty_sets**2
    ):
        return True
    return loss.lacks_information(plan.data, n_linear, lambda: _linear(plan, plan.effects))


def _diverges(plan: FitPlan, effects: Sequence[Effect]) -> bool:
    """Tell whether some effects have no finite, unique fit without a penalty."""
    n_columns = (1 + _n_linear(plan, effects)) * plan.loss.n_penalty_sets
    if n_columns > plan.loss.n_observations(plan.data):
        return True
    return plan.loss.diverges(lambda: _linear(plan, effects))


def _linear(plan: FitPlan, effects: Sequence[Effect]) -> Problem:
    """Return the problem of some effects' linear parts alone."""
    effects = [replace(effect, n_knots="auto") for effect in effects]
    planner = BasisPlanner(replace(plan, effects=effects, insists_on_basis=True, predictors=()))
    return Layout(planner, (Size(0),) * len(effects)).problem(plan.data).unpenalized()
