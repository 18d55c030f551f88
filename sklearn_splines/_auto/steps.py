"""The automatic choices, in order.

Each is made with lambda free, whatever ``lam`` or ``df`` say, so that a refit with
``lam=lambda_`` arrives at the same model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .._fitting import SelectedFit, refuse_unsupported
from .._spaces import Term
from ..terms import Joint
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
from .terms import add_given_pairs

Step = Callable[[Model], Model]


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
    return [*steps, estimate_scales, estimate_tensions, pool_if_separated, _grow_and_fit]


def choose_and_fit(request: Request) -> tuple[SelectedFit, list[Term]]:
    """Return the fit, and the terms as a user would list them to get it."""
    refuse_if_too_wide(request.table, request.terms)
    model = request.model(request.terms)
    for step in automatic_steps(request):
        model = step(model)
    assert model.fit is not None
    return model.fit, [Joint() if term._is_automatic else term for term in model.terms]


def _check_supported(model: Model) -> Model:
    refuse_unsupported(model.plan, model.request.extrapolation)
    return model


def _grow_and_fit(model: Model) -> Model:
    return model if model.fit else replace(model, fit=final_fit(model.plan, model.start))
