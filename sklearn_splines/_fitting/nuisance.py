"""Estimate the parameters of the noise model and of the loss."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from .._losses import Loss
from .._pls import GML, Fit, Search
from .._typing import Array
from .growth import limited_terms, solve
from .plan import FitPlan
from .planner import BasisPlanner
from .selected import SelectedFit
from .sized import SizedProblem
from .tuning import LAMBDA_SETTLED, NOISE_GRID, NUISANCE_SETTLED, PILOT_TOL


def with_prepared_loss(plan: FitPlan) -> FitPlan:
    """Let the loss adapt itself to the data, from a quick fit under another if it likes."""

    def pilot(loss: Loss) -> Fit:
        search = Search(GML(), GML(), tol=PILOT_TOL)
        effects = [replace(effect, lam=None) for effect in plan.effects]
        quick = replace(plan, effects=effects, loss=loss, search=search, lam=None, folds=None)
        return solve(quick, grow=False).fit

    loss = plan.loss.prepared(plan.data, len(plan.effects), pilot)
    return plan if loss is plan.loss else replace(plan, loss=loss)


def with_estimated_noise(plan: FitPlan) -> FitPlan:
    """Maximise the restricted likelihood over the noise's unknown parameters and lambda."""
    if not plan.noise._n_unknown:
        return plan
    search = replace(plan.search, criterion=plan.search.likelihood, df=None)
    planner = BasisPlanner(plan)
    sizes = planner.first_sizes()

    def fit_at(values: Array) -> SelectedFit:
        trial = replace(plan, search=search, noise=plan.noise._with_estimates(values))
        return SelectedFit.search(SizedProblem(trial, planner, sizes), None)

    def deviance(values: Array) -> float:
        selected = fit_at(values)
        # GML drops these two determinants, since lambda does not change them.
        dropped = selected.plan.noise._log_determinant(plan.data)
        return selected.objective + selected.sized.solver.null_log_det + dropped

    while True:
        best = fit_at(_minimise(deviance, plan.noise._n_unknown))
        sizes, before = planner.grown(sizes, limited_terms(best)), sizes
        if sizes == before:
            return replace(plan, noise=best.plan.noise)


def _minimise(function: Callable[[Array], float], count: int) -> Array:
    """Search each number in turn along a grid, and then all of them together."""
    point, grid = np.zeros(count), np.arange(*NOISE_GRID)
    for is_moved in np.eye(count, dtype=bool):

        def along(value: float, is_moved: Array = is_moved) -> float:
            return function(np.where(is_moved, value, point))

        centre, step = grid[np.argmin([along(value) for value in grid])], NOISE_GRID[2]
        bounds = centre - step, centre + step
        point[is_moved] = minimize_scalar(along, bounds=bounds, options={"xatol": 1e-4}).x
    if count == 1:
        return point
    reach = [(-grid[-1] - step, grid[-1] + step)] * count
    return minimize(function, point, method="L-BFGS-B", bounds=reach, options={"eps": 1e-4}).x


def solve_with_nuisance(plan: FitPlan) -> SelectedFit:
    """Fit, alternating between lambda and the loss's nuisance parameters."""
    selected = solve(plan)
    if not len(plan.loss.nuisance):
        return selected
    chosen = None
    for _ in range(plan.search.max_iter):
        loss = selected.plan.loss.with_nuisance_from(selected.fit)
        change = abs(loss.nuisance - selected.plan.loss.nuisance).max()
        # Once lambda has settled it is held, as it would be in a refit with that lambda.
        if chosen is None and change < LAMBDA_SETTLED:
            chosen = selected
        if chosen is not None and change < NUISANCE_SETTLED:
            return selected.credited_to(chosen)
        lam = plan.lam if chosen is None or plan.search.has_target else chosen.lam
        selected = solve(replace(plan, loss=loss, lam=lam))
    return replace(selected, minimum=replace(selected.minimum, converged=False))
