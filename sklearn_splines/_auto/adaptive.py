"""Estimate how an adaptive spline's lambda varies along its curve.

The penalty has a weight for each piece of the curve. A round finds those from one fit's
posterior, with the other terms' lambdas held, and then moves the knots to where the curve has
spent its degrees of freedom, or has missed some detail. The weights become part of the model's
structure, so that the curve has one lambda like any other.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._fitting import Bases, FitPlan, SelectedFit, SizedProblem
from .._pls import BasisSolution, LocalWeights, local_weights
from .._spaces import AdaptiveSpace, Space
from .bases.growth import fit_growing
from .bases.patterns import missed_places
from .bases.sizes import first_sizes
from .model import Model
from .tuning import ADAPTIVE_ROUNDS, ADAPTIVE_SMOOTHEST, ADAPTIVE_UNKNOWNS


def estimate_local_lambdas(model: Model) -> Model:
    """A curve whose likelihood does not gain by them stays a plain spline."""
    for term, effect in enumerate(() if model.plan.is_quick else model.plan.effects):
        for space in effect.spaces:
            if isinstance(space, AdaptiveSpace) and (new := _adapted(model.plan, term, space)):
                model = replace(model, plan=_with_space(model.plan, term, new), start=None)
    return model


def _with_space(plan: FitPlan, term: int, space: Space) -> FitPlan:
    effects = list(plan.effects)
    effects[term] = effects[term].map_spaces(lambda _: space)
    return replace(plan, effects=effects)


def _adapted(plan: FitPlan, term: int, given: AdaptiveSpace) -> AdaptiveSpace | None:
    effect, survey = plan.effects[term], plan.survey
    n_knots = plan.n_knots if effect.n_knots == "auto" else effect.n_knots
    most = min(effect.dimensions(survey).largest, ADAPTIVE_UNKNOWNS // plan.loss.n_predictors)
    if (space := given.pilot(survey, n_knots, most)) is None:
        return None
    effects = [replace(e, lam=None) if k == term else e for k, e in enumerate(plan.effects)]
    search = replace(plan.search, criterion=plan.search.likelihood, df=None)
    free = replace(plan, effects=effects, search=search, lam=None, folds=None)
    selected = fit_growing(_with_space(free, term, space), is_final=False)
    best, least, precision = None, np.inf, 1.0
    for turn in range(ADAPTIVE_ROUNDS + 1):
        if (found := _local_weights(selected, term, space, precision)) is None:
            break
        missed = missed_places(
            replace(selected.plan, loss=selected.loss), selected.solution, effect
        )
        if not turn and found.gain <= 0 and not len(missed):
            break
        space, precision = space.reweighted(found.log_weights), found.precision
        if (deviance := selected.comparable_deviance - found.gain) < least:
            best, least = space, deviance
        if turn == ADAPTIVE_ROUNDS or not (finer := space.refined(survey, found.edf, missed)):
            break
        bases, sizes = Bases(_with_space(free, term, space := finer)), [*selected.sized.sizes]
        sizes[term] = first_sizes(bases)[term]
        sized = SizedProblem(bases.plan, bases, tuple(sizes))
        selected = SelectedFit.search(sized, None, [term])
    # The plain spline can have more knots, which detail that is everywhere may need.
    return best if best and least < fit_growing(free).comparable_deviance else None


def _local_weights(
    selected: SelectedFit, term: int, space: AdaptiveSpace, precision: float
) -> LocalWeights | None:
    """Classes share the weights. Of other predictors, the first that has the term sets them."""
    penalties = selected.sized.penalties
    own = next(k for k, each in enumerate(penalties) if each.term == term)
    if penalties[own].is_empty:
        return None
    # A curve that has vanished would give no hint of where it might bend.
    log_alpha = selected.minimum.log_alpha.copy()
    held, smoothest = selected, selected.sized.start([], None)[own] + ADAPTIVE_SMOOTHEST
    if log_alpha[own] > smoothest:
        log_alpha[own] = smoothest
        held = selected.at(log_alpha)
    solution = held.solution
    assert isinstance(solution, BasisSolution) and solution.working is not None

    parts = [part.span for part in solution.parts if part.term == term]
    root = np.concatenate([space.penalty_root(span) for span in parts], axis=2)
    norms = np.linalg.norm(root, axis=(0, 1))
    is_smooth = norms > norms.max() / 2
    size, n_predictors = solution.coefficients.shape
    copies = [penalties[own].predictor] if selected.plan.predictors else range(n_predictors)
    columns = np.add.outer(
        size * np.array(copies), np.flatnonzero(solution.terms == term)[is_smooth]
    ).ravel()
    estimate = solution.working.estimate[solution.working.kept.searchsorted(columns)]
    alpha = np.exp(log_alpha[own])
    found = local_weights(
        np.kron(np.eye(len(copies)), root[..., is_smooth] / norms[is_smooth]),
        alpha * solution.covariance[np.ix_(columns, columns)],
        estimate * np.sqrt(alpha / max(held.dispersion, 1e-300)),
        np.array(space.log_weights),
        precision,
    )
    lost = held.restricted_deviance - selected.restricted_deviance
    return replace(found, gain=found.gain - lost, edf=found.edf / len(copies))
