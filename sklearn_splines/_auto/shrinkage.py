"""Decide whether the terms' linear parts get a penalty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._fitting import MAX_COEFFICIENTS, Bases, FitPlan, linear_problem
from .._spaces import Effect, NonlinearEffect, simplified
from .hyperparameters import final_fit
from .model import Model
from .tuning import FEW_COLUMNS, ROWS_PER_COLUMN, ROWS_PER_COLUMN_IF_FEW


def choose_shrinkage(model: Model) -> Model:
    """Apply the estimator's ``shrinkage``.

    If the user wrote the terms, those without a penalty were meant to have none. So ``"auto"``
    spares them for as long as their fit exists.
    """
    request = model.request
    return replace(model, plan=_shrunk(model.plan, request.shrinkage, request.are_given))


def pool_if_separated(model: Model) -> Model:
    """Curves can separate classes that lines do not, which shows only with lambda free."""
    plan, request = model.plan, model.request
    is_open = request.shrinkage == "auto" and plan.shrinkage == "none"
    if not (is_open and plan.loss.separation.has_edge_responses):
        return model
    # A given lambda rules out pooling, unless it has the length of a pooled fit's.
    is_free = plan.has_free_lambda
    if not is_free and np.size(plan.lam) <= max(sum(len(e.labels) for e in plan.effects), 1):
        return model
    selected = final_fit(plan.with_free_lambda(), model.start)
    separation, fit = plan.loss.separation, selected.fit
    is_by_level = any(
        e.is_smooth and len(e.labels) > 1 and e.describe().is_multiplied for e in plan.effects
    )
    if selected.was_chosen.any() and (
        separation.separates(fit) or (is_by_level and separation.separates_a_group(fit))
    ):
        pooled = replace(plan, shrinkage="pooled", spares_unpenalized=request.are_given)
        return replace(model, plan=pooled, start=None)
    return replace(model, fit=selected) if is_free else model


def _shrunk(plan: FitPlan, shrinkage: bool | str, are_given: bool) -> FitPlan:
    if not isinstance(shrinkage, str):
        return replace(plan, shrinkage="each") if shrinkage else plan
    if shrinkage == "pooled":
        return replace(plan, shrinkage="pooled")
    plan.survey.collect(group for effect in plan.effects for group in effect.groups)
    spared = [
        effect
        for effect in plan.effects
        if are_given and not effect.labels and not isinstance(effect, NonlinearEffect)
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
    is_pooled = n_linear > 0 and _lacks_information(plan, n_linear)
    if is_pooled and n_linear < plan.data.n_rows:
        # What a term gives up to a simpler one needs no rows.
        given_up = Bases(replace(plan, insists_on_basis=True)).ownership.n_given_up
        if fewer := sum(n for k, n in given_up.items() if plan.effects[k] not in spared):
            is_pooled = n_linear > fewer and _lacks_information(plan, n_linear - fewer)
    return (
        replace(plan, shrinkage="pooled", spares_unpenalized=are_given) if is_pooled else plan
    )


def _n_linear(plan: FitPlan, effects: Sequence[Effect]) -> int:
    return sum(
        simplified(effect, plan.survey).dimensions(plan.survey).n_linear for effect in effects
    )


def _lacks_information(plan: FitPlan, n_linear: int) -> bool:
    """Tell whether the data cannot support so many unpenalized columns."""
    loss = plan.loss
    if n_linear * loss.n_predictors > MAX_COEFFICIENTS:
        return True
    each = ROWS_PER_COLUMN_IF_FEW if n_linear < FEW_COLUMNS else ROWS_PER_COLUMN
    needed = n_linear * each * (len(loss.predictor_names) or 1) ** 2
    if n_linear > 2 and loss.response.n_observations(plan.data) < needed:
        return True
    return loss.separation.lacks_information(
        plan.data, n_linear, lambda: linear_problem(plan, plan.effects)
    )


def _diverges(plan: FitPlan, effects: Sequence[Effect]) -> bool:
    """Tell whether some effects have no finite, unique fit without a penalty."""
    n_columns = (1 + _n_linear(plan, effects)) * (len(plan.loss.predictor_names) or 1)
    if n_columns > plan.loss.response.n_observations(plan.data):
        return True
    return plan.loss.separation.diverges(lambda: linear_problem(plan, effects))
