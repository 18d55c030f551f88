"""The automatic choices, in order.

Each is made with lambda free, whatever ``lam`` or ``df`` say, so that a refit with
``lam=lambda_`` arrives at the same model. Under a time limit there are complete fits along the
way, and the last of those that ends in time is the result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

from .._fitting import SelectedFit, fit_plan, refuse_unsupported
from .._spaces import Term
from .._support import OutOfTime, check_time, time_limit
from ..terms import Joint
from .adaptive import estimate_local_lambdas
from .bases.large import descended, grown_fit
from .bases.sizes import refuse_if_too_wide
from .hyperparameters import (
    estimate_hyperparameters,
    estimate_scales,
    estimate_tensions,
    final_fit,
    initialize_loss,
    linearize,
)
from .joint.term import add_joint_term
from .model import Model, Request
from .screening import add_best_pairs, choose_curve_column
from .shrinkage import choose_shrinkage, pool_if_separated
from .smaller import quick, within_limits
from .terms import add_given_pairs
from .tuning import QUICK_MODELS

Step = Callable[[Model], Model]


@dataclass(frozen=True)
class Choice:
    """A fit, its terms as a user would list them to get it, and what there was no time for."""

    selected: SelectedFit
    terms: list[Term]
    left_out: list[str]


def automatic_steps(request: Request) -> list[Step]:
    # These depend on the terms, so they are taken again after each step that adds terms.
    for_the_terms: list[Step] = [
        choose_shrinkage,
        _check_supported,
        initialize_loss,
        linearize,
        estimate_hyperparameters,
    ]
    steps: list[Step] = [choose_curve_column, add_given_pairs, *for_the_terms]
    if isinstance(request.interactions, str):
        steps += [add_best_pairs, *for_the_terms]
    if request.has_joint_term:
        steps += [add_joint_term, *for_the_terms]
    return [*steps, *_last_steps()]


def _last_steps() -> list[Step]:
    return [
        estimate_scales,
        estimate_tensions,
        estimate_local_lambdas,
        pool_if_separated,
        _grow_and_fit,
    ]


_OPTIONAL: dict[Step, str] = {
    add_best_pairs: "the search for pairs",
    add_joint_term: "the joint term",
}


def choose_and_fit(request: Request) -> Choice:
    request = within_limits(request)
    refuse_if_too_wide(request.table, request.terms)
    if request.deadline == math.inf:
        return _fitted(request.model(request.terms), automatic_steps(request), [])
    choices = _better_and_better(request)
    best = next(choices)  # There must be one, however long it takes.
    with suppress(OutOfTime), time_limit(request.deadline):
        for best in choices:  # noqa: B007
            check_time()
    return best


def _better_and_better(request: Request) -> Iterator[Choice]:
    """Yield quick models, then the model before each optional step, and last the whole one."""
    steps = automatic_steps(request)
    unmet = ["the given df or lam"] * (request.plan.for_any_terms() is not request.plan)
    optional = [_OPTIONAL[step] for step in steps if step in _OPTIONAL]
    for size in QUICK_MODELS:
        smaller = quick(request, *size)
        missed = [
            f"{whole - part:,} of the {whole:,} {unit}"
            for unit, whole, part in (
                ("rows", request.plan.data.n_rows, smaller.plan.data.n_rows),
                ("terms", len(request.terms), len(smaller.terms)),
            )
            if part < whole
        ]
        # What fails on a part of the table may not on all of it, which gives any error itself.
        with suppress(ValueError):
            left_out = [*missed, "larger bases", *optional, *unmet]
            yield _fitted(smaller.model(smaller.terms), automatic_steps(smaller), left_out)
        if not missed:
            break
    model = request.model(request.terms)
    for step in steps:
        if step in _OPTIONAL:
            so_far = replace(model, plan=model.plan.for_any_terms())
            yield (choice := _fitted(so_far, _last_steps(), optional + unmet))
            model, optional = replace(model, fit=choice.selected), optional[1:]
        model = step(model)
    yield _fitted(model, [], [])


def _fitted(model: Model, steps: list[Step], left_out: list[str]) -> Choice:
    model = reduce(lambda model, step: step(model), steps, model)
    assert model.fit is not None
    return Choice(model.fit, [Joint() if t._is_automatic else t for t in model.terms], left_out)


def _check_supported(model: Model) -> Model:
    refuse_unsupported(model.plan, model.request.extrapolation)
    return model


def _grow_and_fit(model: Model) -> Model:
    plan = model.plan
    if not plan.is_large:
        return replace(model, fit=model.fit or final_fit(plan, model.start))
    free = descended(grown_fit(model))
    return replace(
        model, fit=free if plan.has_free_lambda else fit_plan(plan, free.sized.sizes, near=free)
    )
