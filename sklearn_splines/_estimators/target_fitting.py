"""Fit each column of ``y``: plain curves side by side, and all else one at a time."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
from sklearn.base import clone

from .._data import is_dask, read_targets, read_weights
from .._fitting import ManyFits, SelectedFit, fit_like
from .many_targets import OF_THE_TABLE, Targets, map_columns, stacked, with_gaps_left_out
from .preparing import Prepared


def fit_targets(
    estimator: Any, X: Any, y: Any, sample_weight: Any, groups: Any
) -> dict[str, Any]:
    """Return the fitted attributes."""
    Y, blank = read_targets(y), clone(estimator)
    lams = split_lambdas(estimator.lam, count := Y.shape[1])
    weight = sample_weight if is_dask(Y) else read_weights(sample_weight, len(Y))

    def fit_column(column: int) -> tuple[Any, SelectedFit, Prepared]:
        fit = copy.copy(blank)
        fit.lam, rows = lams[column], with_gaps_left_out(Y[:, column], weight)
        try:
            return fit, *fit._fit(X, *rows, groups, share_of_time=1 / count)
        except ValueError as error:
            raise ValueError(f"In column {column} of y: {error}") from error

    # The column with the fewest gaps shows what the model is.
    fullest = 0 if is_dask(Y) else int(np.isnan(Y).sum(axis=0).argmin())
    ((first, selected, prepared),) = map_columns(fit_column, [fullest])
    if np.ndim(estimator.lam) == 1 and len(estimator.lam) == len(first.penalty_names_) == count:
        lams = [estimator.lam] * count  # There is one for each penalty, not for each column.
        ((first, selected, prepared),) = map_columns(fit_column, [fullest])

    targets, many = Targets([first if k == fullest else None for k in range(count)]), None
    if not is_dask(Y) and _has_only_a_curve(first):
        rows = prepared.given_rows().X
        given = None if estimator.lam is None else np.array(lams, float).ravel()
        if many := fit_like(selected, rows[:, 0], Y, weight, given):
            targets.bank = many.bank
            kept = {
                "X": rows,
                "Y": Y,
                "weight": weight,
                "lam": many.lam,
                "is_plain": many.is_plain,
            }
            targets.rows = {name: np.array(values) for name, values in kept.items()}
    rest = [k for k in range(count) if k != fullest and not (many and many.is_plain[k])]
    for column, fit in zip(rest, map_columns(lambda k: fit_column(k)[0], rest), strict=True):
        targets.fits[column] = fit
    return {**attributes_of(targets, many), "_targets": targets}


def _has_only_a_curve(fit: Any) -> bool:
    """Tell whether nothing but the curve stands between the column and the prediction."""
    is_as_given = fit._model.warp is None and np.isinf(fit._model.limits).all()
    has_more = getattr(fit, "terms", None) is not None or hasattr(fit, "coef_")
    is_whole = not fit._model.diagnostics.was_cut_short
    return bool(fit.n_features_in_ == 1 and is_as_given and is_whole and not has_more)


def split_lambdas(lam: Any, n_targets: int) -> list[Any]:
    """Split a ``lam`` that has a last axis for the columns, as ``lambda_`` does."""
    if np.ndim(lam) and np.shape(lam)[-1] == n_targets:
        return list(np.moveaxis(np.asarray(lam, float), -1, 0))
    return [lam] * n_targets


def attributes_of(targets: Targets, many: ManyFits | None) -> dict[str, Any]:
    first, of_bank = targets.first, _of_bank(many) if many else {}
    singles = {k: fit for k, fit in enumerate(targets.fits) if fit is not None}

    def combined(name: str, value: Any) -> Any:
        if name in OF_THE_TABLE:
            return value
        values = [getattr(fit, name) for fit in singles.values()]
        if not isinstance(value, np.ndarray | int | float):  # Names and the like.
            is_same = all(each == value for each in values)
            return value if is_same else [getattr(fit or first, name) for fit in targets.fits]
        if many is None or len(set(map(np.shape, values))) > 1:
            return stacked(values)
        copies = np.repeat(np.asarray(value)[..., None], len(targets.fits), axis=-1)
        every = np.array(of_bank.get(name, copies))
        every[..., list(singles)] = stacked(values)
        return every

    return {
        name: combined(name, value)
        for name, value in vars(first).items()
        if name.endswith("_") and not name.startswith("_")
    }


def _of_bank(many: ManyFits) -> dict[str, Any]:
    return {
        "lambda_": many.lam,
        "edf_": many.edf,
        "term_edf_": many.edf[None] - 1,
        "criterion_value_": many.criterion_value,
        "noise_variance_": many.dispersion,
        "intercept_": many.bank.levels,
    }
