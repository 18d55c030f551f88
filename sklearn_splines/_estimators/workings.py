"""What inspection needs from a fit, but a fitted estimator does not keep.

Each function fits a copy again, at the lambda already found.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._pls.basis import BasisSolver
from .._pls.problem import Query
from .._pls.report import LinearFit
from .._pls.spectrum import Spectrum, spectrum
from .._typing import Array
from .base import Run, SplineEstimator
from .fitting import Stage


def check_estimator(estimator: Any, fitted: bool = True) -> None:
    if not isinstance(estimator, SplineEstimator):
        raise ValueError(
            f"estimator must be one of sklearn_splines' own, got {type(estimator).__name__}. "
            "For a Pipeline, pass its last step and the transformed X."
        )
    if fitted:
        check_is_fitted(estimator)


def _rerun(estimator: Any, X: Any, y: Any, fit_params: dict[str, Any]) -> Run:
    check_estimator(estimator)
    copy = clone(estimator).set_params(lam=np.atleast_1d(estimator.lambda_), df=None, verbose=0)
    run: Run = copy._run(X, y, **fit_params)
    same = np.allclose(copy.intercept_, estimator.intercept_, rtol=1e-3, atol=1e-6)
    if not same or abs(copy.edf_ - estimator.edf_) > 1e-3 * estimator.edf_:
        raise ValueError(
            "These are not the data that the estimator was fitted to. Pass the same X, y "
            "and, if there were any, sample_weight and offset."
        )
    return run


def criterion_profile(
    estimator: Any, X: Any, y: Any, penalty: int, lams: Array | None, fit_params: dict[str, Any]
) -> tuple[Array, Array, Array]:
    """Return lambdas for one penalty, and the criterion and edf at each."""
    outcome = _rerun(estimator, X, y, fit_params).outcome
    stage, log_alpha = outcome.stage, outcome.minimum.log_alpha.copy()
    solver, criterion = stage.solver, stage.task.search.criterion
    if lams is None:
        limits = solver.range
        top = limits.reference[penalty] + 4
        bottom = max(limits.lower[penalty], min(log_alpha[penalty], top - 8) - 9)
        lams = np.exp(np.linspace(bottom, top, 60) - stage.log_units[penalty])
    values, edf = np.empty((2, len(lams)))
    for k in np.argsort(-lams):
        log_alpha[penalty] = stage.log_alpha(np.full(len(log_alpha), lams[k]))[penalty]
        fit = solver.fit(log_alpha)
        values[k], edf[k] = criterion.value(fit, solver), fit.edf
    return lams, values, edf


@dataclass(frozen=True)
class RowFit:
    """How a fit treats each of the caller's rows."""

    fitted: Array  # On the response scale.
    residual: Array
    pearson: Array  # The residual in units of the noise of a row of mean weight.
    leverage: Array


def row_fit(estimator: Any, X: Any, y: Any, fit_params: dict[str, Any]) -> RowFit:
    check_estimator(estimator)
    model = estimator._model
    likelihood = model.likelihood
    if likelihood is not None and likelihood.n_outputs > 1:
        raise ValueError(
            "Leverages and residuals are not defined for multiclass or LMS fits, which have "
            "several predictors for each row. For LMS, use z_score."
        )
    run = _rerun(estimator, X, y, fit_params)
    rows, position, fit = run.given_rows(), run.training.positions(), run.outcome.whole_fit
    weight = rows.weight / model.weight_unit
    eta = estimator._eta(rows.X, rows.offset)
    fitted = estimator._response(eta)
    residual = rows.y - fitted
    if isinstance(fit, LinearFit):
        # Copies that were merged share their row's leverage.
        merged = run.training.data.rows.weight[position]
        leverage = (1 - fit.residual_share())[position] * weight / merged
        pearson = residual * np.sqrt(weight)
        if rho := run.outcome.task.autocorrelation:
            present = np.flatnonzero(weight)
            innovations = pearson[present[1:]] - rho * pearson[present[:-1]]
            pearson[present[1:]] = innovations / np.sqrt(1 - rho**2)
    else:
        information = likelihood.information(rows.y, eta)[:, 0, 0]
        variance = model.variance(rows.X, Query())[:, 0, 0] / model.dispersion
        leverage = weight * information * variance
        pearson = residual * np.sqrt(weight / np.maximum(likelihood.variance(fitted), 1e-300))
    return RowFit(fitted, residual, pearson, np.clip(leverage, 0, 1))


def smooth_spectrum(estimator: Any, X: Any, y: Any, sample_weight: Any) -> Spectrum:
    """Diagonalize all smooth parts of a least-squares model together."""
    check_estimator(estimator, fitted=False)
    if not hasattr(estimator, "noise_variance"):
        raise ValueError(
            f"The test is for least squares, and not for {type(estimator).__name__}."
        )
    task = (
        clone(estimator).set_params(lam=np.inf, df=None)._run(X, y, sample_weight).outcome.task
    )
    if any(
        getattr(effect, "shapes", None) or getattr(effect, "positive", False)
        for effect in task.effects
    ):
        raise ValueError("The test cannot be combined with a shape constraint.")
    n_knots = "auto" if task.n_knots == "all" else task.n_knots
    task = replace(
        task,
        needs_basis=True,
        n_knots=n_knots,
        shrinkage="none",
        folds=None,
        speckman_terms=None,
    )
    model = task.model()
    stage = Stage(task, model, model.first_sizes())
    tested = [
        k
        for k, penalty in enumerate(stage.penalties)
        if penalty.role == "roughness" and penalty.term in model.smooth
    ]
    assert isinstance(stage.solver, BasisSolver)
    return spectrum(stage.solver, np.array(tested, int))
