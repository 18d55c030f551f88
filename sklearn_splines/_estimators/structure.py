"""Settle what the data must decide besides lambda.

Each choice is made with lambda free, whatever ``lam`` or ``df`` say, so that a refit
with ``lam=lambda_`` arrives at the same model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize, minimize_scalar

from .._glm.families import Bernoulli, NegativeBinomial
from .._glm.multinomial import Multinomial
from .._glm.solver import LikelihoodSolver
from .._pls import autocorrelation
from .._pls.basis import BasisSolver
from .._pls.criteria import GML
from .._pls.problem import FREE, Columns, keep_columns
from .._pls.rows import ArrayDataset
from .._spaces.blocks import Effect, InteractionEffect, MainEffect
from .._spaces.margins import Kind, Size, ThinPlateKind
from .._spaces.survey import Survey
from .._typing import Array
from .fitting import Outcome, Stage, Task, solve

_ROWS_PER_COLUMN = 5
_EVENTS_PER_COLUMN = 10
_SCALE_ROWS = 3000
_EXACT_SCALE_ROWS = 300


def needs_shrinkage(task: Task) -> bool:
    """Tell whether the data cannot support the terms' unpenalized parts."""
    survey, likelihood = task.survey, task.likelihood
    survey.collect(group for effect in task.effects for group in effect.groups)
    n_linear = sum(effect.simplified(survey).n_linear(survey) for effect in task.effects)
    n_rows: float = task.data.n_rows
    if likelihood is not None and likelihood.weights_are_counts:
        n_rows = task.data.total_weight
    # Tiny problems keep their textbook fit for as long as it exists.
    rows_needed = n_linear * (2 if n_linear < 5 else _ROWS_PER_COLUMN) * task.n_copies**2
    if n_linear > 2 and n_rows < rows_needed:
        return True
    if likelihood is None or not n_linear or task.n_copies > 1:
        return False
    if isinstance(likelihood, (Bernoulli, Multinomial)) and n_linear > 2:
        (counts,) = task.data.reduce(lambda r: (r.weight @ likelihood.statistics(r.y),))
        if min(counts.min(), n_rows - counts.max()) < _EVENTS_PER_COLUMN * n_linear:
            return True
    return likelihood.can_separate and _is_separated(task)


def _is_separated(task: Task) -> bool:
    """Tell whether the unpenalized fit runs off to infinity, where it has no information."""
    assert task.likelihood is not None
    effects = [replace(effect, n_knots="auto") for effect in task.effects]
    layout = replace(task, n_knots=4, effects=effects).model().layout((Size(0),) * len(effects))
    parts = [part for part in layout.components if isinstance(part, Columns)]
    free = keep_columns(parts, np.concatenate([part.penalties == FREE for part in parts]))
    problem = replace(layout.problem(task.data), components=free, n_penalties=0, constraints=())
    solver = LikelihoodSolver(problem, task.likelihood)
    fit = solver.fit(np.zeros(0))
    # So few labels on the wrong side are no more use than so few of one class.
    is_labels = isinstance(task.likelihood, (Bernoulli, Multinomial))
    nearly = is_labels and fit.rss < _EVENTS_PER_COLUMN * (
        solver.null_dim - task.likelihood.n_outputs
    )
    return nearly or not fit.converged or fit.information_lost() > 1e5


def on_subsample(task: Task, n_rows: int) -> Task:
    """Return the task with lambda free, on few enough rows for a search over structure."""
    task = task.unconstrained_lambda()
    if task.data.n_rows <= n_rows and task.data.is_in_memory:
        return task
    rows = task.data.sample(n_rows)
    if not (task.likelihood and task.likelihood.has_known_dispersion):
        rows = replace(rows, weight=rows.weight / rows.weight.mean())
    # The sample's rows are far apart, so their errors are all but independent.
    return replace(task, survey=Survey(ArrayDataset(rows)), folds=None, autocorrelation=None)


def comparable(outcome: Outcome) -> float:
    """Return the criterion, as a deviance that may be compared across sets of terms.

    A restricted likelihood changes its meaning with the unpenalized columns, so these
    get a prior worth one row.
    """
    solver, criterion = outcome.stage.solver, outcome.task.search.criterion
    value = outcome.objective
    if isinstance(criterion, GML):
        if criterion.noise_variance is None:
            value += solver.null_dim * np.log(outcome.fit.pss)
        if outcome.task.likelihood is None:
            value += solver.null_dim * np.log(solver.n_rows)
    return value if np.isfinite(value) else 1e300


def tune_scales(task: Task) -> Task:
    """Choose the divisors of thin plates with ``scale="auto"`` (Gu and Wahba 1990, 6)."""
    kinds = [kind for effect in task.effects for kind in effect.kinds]
    for kind in dict.fromkeys(k for k in kinds if getattr(k, "tunes_divisors", False)):
        tuned = kind.simplified(task.survey)
        if isinstance(tuned, ThinPlateKind):
            task = _tune_scale(task, kind, tuned)
    return task


def _tune_scale(task: Task, original: Kind, kind: ThinPlateKind) -> Task:
    trial = on_subsample(task, _SCALE_ROWS)
    trial = replace(
        trial,
        n_knots="auto" if trial.data.n_rows <= _EXACT_SCALE_ROWS else 120 + len(kind.features),
    )
    deviations = np.array(kind.divisors)

    def rescaled(task: Task, logs: Array, **options: Any) -> Task:
        # Only ratios matter: a common factor is absorbed by lambda.
        divisors = tuple((deviations * np.exp(logs - logs.mean())).tolist())
        new = replace(kind, divisors=divisors, tunes_divisors=False, **options)
        return replace(task, effects=[_swap_kind(e, original, new) for e in task.effects])

    def criterion(logs: Array) -> float:
        return comparable(solve(rescaled(trial, logs, spacing=kind.divisors), grow=False))

    start = np.zeros(len(deviations))
    base = criterion(start)
    result = minimize(
        lambda logs: criterion(logs) - base,
        start,
        method="L-BFGS-B",
        bounds=[(-3, 3)] * len(start),
        options={"eps": 1e-3, "ftol": 1e-4, "maxfun": 300},
    )
    return rescaled(task, result.x)


def _swap_kind(effect: Effect, old: Kind, new: Kind) -> Effect:
    if isinstance(effect, InteractionEffect):
        return replace(effect, margins=tuple(new if k == old else k for k in effect.margins))
    if isinstance(effect, MainEffect) and effect.kind == old:
        return replace(effect, kind=new)
    return effect


def estimate_autocorrelation(task: Task) -> float:
    """Maximise the restricted likelihood over the AR(1) coefficient and lambda."""
    search = replace(task.search, criterion=task.search.likelihood, df=None)
    task = replace(task, lam=None, search=search, needs_basis=True)
    model = task.model()
    sizes = model.first_sizes()

    def fit_at(fisher_z: float) -> Outcome:
        return Stage(replace(task, autocorrelation=np.tanh(fisher_z)), model, sizes).solve(None)

    def deviance(fisher_z: float) -> float:
        outcome = fit_at(fisher_z)
        solver = outcome.stage.solver
        assert isinstance(solver, BasisSolver)
        correlation = autocorrelation.log_determinant(task.data.n_rows, np.tanh(fisher_z))
        return float(
            search.criterion.objective(outcome.fit, solver) + solver.null_log_det + correlation
        )

    while True:
        grid = np.arange(-1.5, 3.1, 0.75)
        centre = grid[np.argmin([deviance(z) for z in grid])]
        best = minimize_scalar(
            deviance, bounds=(centre - 0.75, centre + 0.75), options={"xatol": 1e-4}
        ).x
        sizes, before = model.grown(sizes, fit_at(best).limited_terms()), sizes
        if sizes == before:
            return float(np.tanh(best))


def solve_with_shape(task: Task, fit: Callable[[Task], Outcome] = solve) -> Outcome:
    """Fit, alternating with a negative binomial's maximum-likelihood shape."""
    outcome = fit(task)
    if not isinstance(task.likelihood, NegativeBinomial):
        return outcome
    chosen = None
    for _ in range(task.search.max_iter):
        family = outcome.task.likelihood
        assert isinstance(family, NegativeBinomial)
        shape = _likeliest_shape(outcome, family)
        change = abs(np.log(shape / family.shape))
        if chosen is None and change < 1e-3:
            chosen = outcome  # Lambda has settled. Finish as a refit with it would.
        if change < 1e-7 and chosen is not None:
            minimum = replace(chosen.minimum, log_alpha=outcome.minimum.log_alpha)
            return replace(outcome, was_chosen=chosen.was_chosen, minimum=minimum)
        lam = task.lam if chosen is None or task.search.has_target else chosen.lam
        outcome = fit(replace(task, likelihood=replace(family, shape=shape), lam=lam))
    return replace(outcome, minimum=replace(outcome.minimum, converged=False))


def _likeliest_shape(outcome: Outcome, family: NegativeBinomial) -> float:
    fit = outcome.whole_fit

    def score(log_shape: float) -> float:
        trial = replace(family, shape=float(np.exp(log_shape)))
        total: float = fit.solver.passes.total(
            fit.coefficients, lambda y, eta: trial.shape_score(y, trial.mean(eta))
        )
        return total

    # At the top the counts are Poisson for any practical purpose.
    low, high = np.log([1e-4, 1e5])
    if score(high) >= 0 or score(low) <= 0:
        return float(np.exp(high if score(high) >= 0 else low))
    return float(np.exp(brentq(score, low, high, xtol=1e-10)))
