"""What inspection needs from a fit, but a fitted estimator does not keep.

Each function fits a copy again, at the lambda already found.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .. import _fitting, _results
from .._data import MAX_DENSE_LEVELS, ONLY_PREDICTIONS, with_offset
from .._pls import Need, Query, Spectrum
from .._support import warn
from .._typing import Array
from .base import SplineEstimator
from .preparing import Prepared


def check_estimator(estimator: Any, fitted: bool = True) -> None:
    if not isinstance(estimator, SplineEstimator):
        raise ValueError(
            f"estimator must be one of sklearn_splines' own other than the vector spline, got "
            f"{type(estimator).__name__}. For a Pipeline, pass its last step and the "
            "transformed X."
        )
    if fitted:
        check_is_fitted(estimator)
        if "_targets" in vars(estimator):
            raise ValueError(
                "This estimator has several columns of y, or quantiles. Pass one of its "
                "estimators_."
            )


def _refit(
    estimator: Any, X: Any, y: Any, fit_params: dict[str, Any]
) -> tuple[_fitting.SelectedFit, Prepared]:
    check_estimator(estimator)
    model = estimator._model
    if model.encoder.is_sparse:
        raise ValueError(ONLY_PREDICTIONS)
    if model.diagnostics.was_cut_short:
        raise ValueError(
            "This needs a refit, which cannot repeat a fit that max_time cut short. Fit again "
            "with more time, or with terms=estimator.terms_ and no limit."
        )
    copy = clone(estimator).set_params(
        lam=np.atleast_1d(estimator.lambda_), df=None, verbose=min(estimator.verbose, 0)
    )
    copy.max_time = None
    selected, prepared = copy._fit(X, y, **fit_params, warns=False, earlier_loss=model.loss)
    # A large likelihood's iteration stops sooner.
    is_loose = selected.plan.is_large and Need.REWEIGHTING in selected.plan.needs
    same = np.allclose(copy.intercept_, estimator.intercept_, 1e-3, 1e-2 if is_loose else 1e-6)
    if (
        not same
        or abs(copy.edf_ - estimator.edf_) > (1e-2 if is_loose else 1e-3) * estimator.edf_
    ):
        raise ValueError(
            "These are not the data that the estimator was fitted to. Pass the same X, y "
            "and, if there were any, sample_weight and offset."
            + " If they are the same, fit it again: an earlier version saved it."
            * (model.diagnostics.n_given is None)
        )
    return selected, prepared


def refitted_profile(
    estimator: Any, X: Any, y: Any, penalty: int, lams: Array | None, fit_params: dict[str, Any]
) -> tuple[Array, Array, Array]:
    """Return lambdas for one penalty, and the criterion and edf at each."""
    return _results.criterion_profile(_refit(estimator, X, y, fit_params)[0], penalty, lams)


@dataclass(frozen=True)
class RowFit:
    """How a fit treats each of the caller's rows."""

    fitted: Array  # On the response scale.
    residual: Array
    pearson: Array  # The residual in units of the noise of a row of mean weight.
    leverage: Array


def row_fit(estimator: Any, X: Any, y: Any, fit_params: dict[str, Any]) -> RowFit:
    selected, prepared = _refit(estimator, X, y, fit_params)
    model, predictor, rows = estimator._model, estimator._predictor, prepared.given_rows()
    weight, eta = (
        rows.weight / model.weight_unit,
        with_offset(model.mean(rows.X, Query()), rows.offset),
    )
    pearson = model.loss.predictive.pearson_residuals(rows.y, eta) * np.sqrt(weight)
    present = weight > 0
    pearson[present] = selected.plan.noise._whitening(rows.X[present]) @ pearson[present]
    # Copies that were merged share their row's leverage.
    position = prepared.training.positions()
    merged = prepared.training.data.rows.weight[position]
    leverage = (1 - selected.fit.residual_share())[position] * weight / merged
    fitted = predictor.response(eta)
    # A hazard or a class has no mean to subtract. Its score is then the usual residual.
    residual = (
        rows.y - fitted if rows.y.shape == fitted.shape else model.loss.score(rows.y, eta)[:, 0]
    )
    return RowFit(fitted, residual, pearson, np.clip(leverage, 0, 1))


def smooth_spectrum(
    estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any
) -> Spectrum:
    """Diagonalize all smooth parts of a model together."""
    check_estimator(estimator, fitted=False)
    if offset is not None and not has_fit_parameter(estimator, "offset"):
        raise ValueError(f"{type(estimator).__name__} takes no offset.")
    if (model := vars(estimator).get("_model")) is not None:
        total = model.diagnostics.total_weight * model.weight_unit
        had_weights = abs(total / (model.diagnostics.n_given or total) - 1) > 1e-9
        if (had_weights and sample_weight is None) or (
            model.was_given_offset and offset is None
        ):
            warn(
                "The estimator was fitted with a sample_weight or offset that this test is "
                "not given."
            )
    if estimator._wants_ridge(X):
        raise ValueError(ONLY_PREDICTIONS)
    null = clone(estimator).set_params(lam=np.inf, df=None)
    null.max_time = None
    selected, _ = null._fit(
        X, y, sample_weight, offset=offset, warns=False, level_limits=[MAX_DENSE_LEVELS]
    )
    return _results.smooth_spectrum(selected.plan)


def quantile_residuals(
    estimator: Any, X: Any, y: Any, sample_weight: Any, offset: Any, rng: np.random.Generator
) -> Array:
    """Return each row's residual, which is NaN at a weight of zero."""
    model, rows = estimator._model, estimator._observed(X, y, sample_weight, offset)
    eta = with_offset(model.mean(rows.X, Query()), rows.offset)
    present, residuals = rows.weight > 0, np.full(len(eta), np.nan)
    rows = rows[present]
    precision = model.loss.response.copies_and_precision(
        rows.y, rows.weight / model.weight_unit
    )[1]
    own = model.loss.predictive.quantile_residuals(
        rows.y, eta[present], model.dispersion / precision, rng
    )
    residuals[present] = estimator._noise_at(X, present)._whitening(rows.X) @ own
    return residuals
