"""A ``y`` with several columns, each of which is a fit of its own."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from scipy.interpolate import PPoly
from sklearn.base import clone

from .._data import is_dask, read_targets, read_weights
from .._fitting import fit_like
from .._model import CurveBank
from .._typing import Array

_Method = TypeVar("_Method", bound=Callable[..., Any])

# These describe the table or the terms. They are lists only if the columns' fits differ in
# them.
_SHARED = "n_features_in_", "feature_names_in_", "grid_"


def for_each_target(method: _Method) -> _Method:
    """Have a method answer for each column of y along a last axis, if there were several."""

    @wraps(method)
    def dispatch(self: Any, *arguments: Any, **options: Any) -> Any:
        if (targets := vars(self).get("_targets")) is None:
            return method(self, *arguments, **options)
        return stacked([method(fit, *arguments, **options) for fit in targets.all_fits()])

    return cast(_Method, dispatch)


def stacked(results: list[Any]) -> Any:
    first = results[0]
    if isinstance(first, tuple):
        return tuple(stacked(list(part)) for part in zip(*results, strict=True))
    if isinstance(first, PPoly):
        breaks = np.unique(np.concatenate([each.x for each in results]))
        orders = np.arange(len(first.c))
        factorials = np.cumprod(np.maximum(orders, 1))
        rising = [
            stacked([each(breaks[:-1], k) for each in results]) / factorials[k] for k in orders
        ]
        return PPoly(np.array(rising[::-1]), breaks, first.extrapolate)
    is_numeric = (
        np.isscalar(first)
        or is_dask(first)
        or (isinstance(first, np.ndarray) and first.dtype != object)
    )
    return (
        np.stack(results, axis=-1)
        if is_numeric and len(set(map(np.shape, results))) == 1
        else results
    )


@dataclass
class Targets:
    """An estimator for each column, where None stands for one of the curves in ``bank``.

    The bank predicts. For all else its curves are fitted singly, from ``rows``, when first
    needed.
    """

    fits: list[Any]
    bank: CurveBank | None = None
    rows: dict[str, Array] | None = None

    @property
    def first(self) -> Any:
        return next(fit for fit in self.fits if fit is not None)

    def all_fits(self) -> list[Any]:
        for column in [k for k, fit in enumerate(self.fits) if fit is None]:
            self.fits[column] = self._fitted_singly(column)
        return self.fits

    def _fitted_singly(self, column: int) -> Any:
        assert self.rows is not None
        like, rows = self.first, self.rows
        fit = clone(like).set_params(
            lam=None if like.lam is None else rows["lam"][column], verbose=0
        )
        y, weight = _with_gaps_left_out(rows["Y"][:, column], rows["weight"])
        fit._fit(rows["X"], y, weight, warns=False, encoder=like._model.encoder)
        vars(fit).update({name: vars(like)[name] for name in _SHARED if name in vars(like)})
        return fit

    def predict(self, X: Any) -> Any:
        if self.bank is None or is_dask(X):
            return stacked([fit.predict(X) for fit in self.all_fits()])
        x = self.first._encode(X)[:, 0]
        predictions, knots = self.bank.predict(x), self.bank.knots * self.bank.unit
        is_beyond = ((x < knots[0]) | (x > knots[-1])).any()
        # Beyond the data, each column's own fit judges whether to warn.
        for column, fit in enumerate(self.all_fits() if is_beyond else self.fits):
            if fit is not None and (is_beyond or not self.rows["is_plain"][column]):  # type: ignore[index]
                predictions[:, column] = fit.predict(X)
        return predictions

    def saved(self) -> dict[str, Any]:
        return {
            "fits": self.fits,
            "bank": self.bank and dict(vars(self.bank)),
            "rows": self.rows,
        }

    @classmethod
    def opened(cls, record: dict[str, Any]) -> Targets:
        return cls(
            list(record["fits"]), record["bank"] and CurveBank(**record["bank"]), record["rows"]
        )


def _with_gaps_left_out(y: Any, weight: Any) -> tuple[Any, Any]:
    is_gap = np.isnan(y)
    return np.where(is_gap, 0, y), ~is_gap * (1.0 if weight is None else weight)


def fit_targets(
    estimator: Any, X: Any, y: Any, sample_weight: Any, groups: Any
) -> dict[str, Any]:
    """Return the fitted attributes."""
    Y = read_targets(y)
    lams = _lambdas(estimator.lam, Y.shape[1])
    weight = sample_weight if is_dask(Y) else read_weights(sample_weight, len(Y))

    def fit_column(column: int, lam: Any) -> tuple[Any, Any, Any]:
        fit = copy.copy(blank).set_params(lam=lam)
        try:
            return fit, *fit._fit(
                X,
                *_with_gaps_left_out(Y[:, column], weight),
                groups,
                about=f"Column {column} of y: ",
            )
        except ValueError as error:
            raise ValueError(f"In column {column} of y: {error}") from error

    blank = clone(estimator)
    fullest = 0 if is_dask(Y) else int(np.isnan(Y).sum(axis=0).argmin())
    first, selected, prepared = fit_column(fullest, lams[fullest])
    if np.ndim(estimator.lam) == 1 and len(estimator.lam) == len(first.penalty_names_) > 1:
        lams = [estimator.lam] * len(
            lams
        )  # There is one for each penalty, not for each column.
        first, selected, prepared = fit_column(fullest, estimator.lam)
    targets, many = Targets([first if k == fullest else None for k in range(len(lams))]), None
    model = first._model
    if (
        first.n_features_in_ == 1
        and model.warp is None
        and np.isinf(model.limits).all()
        and not is_dask(Y)
        and not (first.terms if hasattr(first, "terms") else None)
        and not hasattr(first, "coef_")
    ):
        rows = prepared.given_rows().X
        given = None if estimator.lam is None else np.array(lams, float).ravel()
        if many := fit_like(selected, rows[:, 0], Y, weight, given):
            targets.bank = many.bank
            targets.rows = {
                "X": rows.copy(),
                "Y": Y.copy(),
                "weight": np.array(weight),
                "lam": many.lam if given is None else given,
                "is_plain": many.is_plain,
            }
    for column, lam in enumerate(lams):
        if column != fullest and not (many and many.is_plain[column]):
            targets.fits[column] = fit_column(column, lam)[0]
    return {**_attributes(targets, many), "_targets": targets}


def _lambdas(lam: Any, n_targets: int) -> list[Any]:
    """Split a ``lam`` that has a last axis for the columns, as ``lambda_`` does."""
    if np.ndim(lam) and np.shape(lam)[-1] == n_targets:
        return list(np.moveaxis(np.asarray(lam, float), -1, 0))
    return [lam] * n_targets


def _attributes(targets: Targets, many: Any) -> dict[str, Any]:
    first = targets.first
    found: dict[str, Any] = {}
    own = (
        {}
        if many is None
        else {
            "lambda_": targets.rows["lam"],  # type: ignore[index]
            "edf_": many.edf,
            "term_edf_": many.edf[None] - 1,
            "criterion_value_": many.criterion_value,
            "noise_variance_": many.dispersion,
            "intercept_": many.bank.levels,
        }
    )
    fits = {k: fit for k, fit in enumerate(targets.fits) if fit is not None}
    for name, value in vars(first).items():
        if not name.endswith("_") or name.startswith("_"):
            continue
        values = [getattr(fit, name) for fit in fits.values()]
        if name in _SHARED or not isinstance(value, (np.ndarray, int, float)):
            is_same = name in _SHARED or all(each == value for each in values)
            found[name] = (
                value if is_same else [getattr(fit or first, name) for fit in targets.fits]
            )
        elif many is None or len(set(map(np.shape, values))) > 1:
            found[name] = stacked(values)
        else:
            found[name] = np.array(
                own.get(name, np.repeat(np.asarray(value)[..., None], len(targets.fits), -1))
            )
            found[name][..., list(fits)] = stacked(values)
    return found
