"""The analysis of deviance of several fitted models."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import fdtrc
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from .._estimators import Section, cell, check_estimator, p_cell
from .._inference import term_p_value


class Comparison(Bunch):
    """Columns of equal length, which print as a table."""

    def _section(self) -> Section:
        rows = [
            [name, f"{edf:.2f}", cell(deviance, ".6g"), cell(aic, ".2f"), p_cell(p)]
            for name, edf, deviance, aic, p in zip(*self.values(), strict=True)
        ]
        return Section(["Model", "edf", "Deviance", "AIC", "p-value"], rows)

    def __repr__(self) -> str:
        return self._section().text()

    def _repr_html_(self) -> str:
        return self._section().html()


def compare(*estimators: BaseEstimator) -> Comparison:
    """Tabulate models of the same responses, and test each against the one before.

    The smaller of two models must be a special case of the larger. Without a chosen lambda the
    test is the analysis of deviance (Green and Silverman 1994, section 5.4.4): F where the
    dispersion is estimated, and otherwise chi-squared. If the larger model only adds terms, or
    bends lines, the additions are tested as terms are in ``summary()``, which allows for the
    choice of lambda. Any other pair gets the analysis of deviance, whose p-value is then rough.

    Parameters
    ----------
    *estimators : estimator
        Two or more estimators of this package, fitted to the same rows.

    Returns
    -------
    table : sklearn.utils.Bunch
        The columns ``name``, ``edf``, ``deviance``, ``aic`` and ``p_value``, ready for a data
        frame. Models that differ in family, link, offset or noise have no p-value: compare
        their AIC.

    Examples
    --------
    >>> from sklearn_splines import SplineANOVARegressor, datasets
    >>> from sklearn_splines.inspection import compare
    >>> from sklearn_splines.terms import Linear, Spline
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> models = [SplineANOVARegressor(terms=[term(0)]).fit(X, y) for term in (Linear, Spline)]
    >>> compare(*models).aic.round()
    array([1402., 1226.])
    """
    if len(estimators) < 2:
        raise ValueError(
            f"compare needs two or more estimators, each as an argument; got {len(estimators)}."
        )
    for estimator in estimators:
        check_estimator(estimator)
        if estimator._model.diagnostics.n_given is None:
            raise ValueError(
                "A model that was saved by an older version has no likelihood. Fit it again."
            )
    for first, second in pairwise(estimators):
        _check_same_rows(first._model, second._model)
    return Comparison(
        name=[_label(each._model) for each in estimators],
        edf=np.array([each.edf_ for each in estimators]),
        deviance=np.array([_deviance(each._model) for each in estimators]),
        aic=np.array([each.aic_ for each in estimators]),
        p_value=np.array([np.nan, *(_p_value(*pair) for pair in pairwise(estimators))]),
    )


def _deviance(model: Any) -> float:
    """Return it under the caller's weights."""
    return float(model.diagnostics.deviance * model.weight_unit)


def _label(model: Any) -> str:
    labels = [f"s({term.name})" if term.is_smooth else term.name for term in model.terms]
    if (offset := model.encoder.offset_feature or 0) >= model.encoder.n_given:
        labels.append(model.encoder.names[offset])
    return " + ".join(labels) or "1"


def _check_same_rows(first: Any, second: Any) -> None:
    a, b = first.diagnostics, second.diagnostics
    sizes = np.power(a.responses[1], [0.5, 1])
    if (
        a.n_given != b.n_given
        or (abs(np.subtract(a.responses, b.responses)) > 1e-9 * sizes).any()
    ):
        raise ValueError(
            "The models must be fitted to the same responses with the same weights, but these "
            f"have {a.n_given} and {b.n_given} rows, with means {a.responses[0]:.6g} and "
            f"{b.responses[0]:.6g}."
        )
    if _risk_sets(first) != _risk_sets(second):
        raise ValueError(
            "The models must have the same strata, entry_feature and ties, or their "
            "likelihoods are of different things."
        )


def _risk_sets(model: Any) -> tuple[Any, ...]:
    names, features = model.encoder.names, model.encoder.response_features
    return {role: names[k] for role, k in features.items()}, model.loss.predictive.facts.get(
        "Ties"
    )


def _p_value(first: Any, second: Any) -> float:
    a, b = first._model, second._model
    offsets = np.array([model.diagnostics.offset_moments for model in (a, b)])
    # Two families of a user's own can have one name.
    families = {each.get_params().get("family") for each in (first, second)} - {None}
    if (
        len(families) > 1
        or _setting(a) != _setting(b)
        or any(each.encoder.is_sparse or each.is_approximate for each in (a, b))
    ):
        return np.nan
    if (np.ptp(offsets, axis=0) > 1e-6 * abs(offsets[0])).any():
        return np.nan
    for smaller, larger in (first, second), (second, first):
        model = larger._model
        if (
            model.chosen
            and not model.inference.is_constrained
            and (added := _additions(smaller, larger))
        ):
            places, penalties = added
            if model.loss.predictor_names:
                p_value = term_p_value(model.inference, [], penalties, places)
            else:  # Classes share their terms.
                p_value = term_p_value(model.inference, [k for _, k in places], penalties)
            # That test fails where classes separate. The deviance does not, and it is safe on
            # as many degrees of freedom as there are coefficients.
            bound = _deviance_p_value(smaller._model, model, model.inference.n_coefficients)
            return float(min(p_value, bound))
    pair = sorted([a, b], key=lambda model: model.diagnostics.edf)
    # The deviance of a smoother falls as if it had trace(2 A - A @ A) degrees of freedom.
    low, high = (each.diagnostics.edf + each.inference.unspent_df for each in pair)
    return _deviance_p_value(pair[0], pair[1], max(high - low, 1))


def _setting(model: Any) -> tuple[Any, ...]:
    """Return what two models must share for a test between them."""
    has_offset = model.was_given_offset or model.encoder.offset_feature is not None
    noise = [(type(part), list(part._facts)) for part in model.noise._parts]
    return model.loss.predictive.facts, has_offset, noise


def _additions(smaller: Any, larger: Any) -> tuple[list[tuple[int, int]], list[int]] | None:
    """Return the added terms and the bent lines' penalties; None if more has changed."""
    known = [identity for _, identity in _parts(smaller._model)]
    terms, penalties = [], []
    for place, (predictor, columns, kind) in _parts(larger._model):
        term, names = larger._model.terms[place[1]], larger._model.loss.predictor_names
        if (predictor, columns, kind) in known:
            known.remove((predictor, columns, kind))
        elif (predictor, columns, "line") in known and term.degree == 3 and term.period is None:
            known.remove((predictor, columns, "line"))
            prefix = f"{names[predictor]}: " if names else ""
            penalties.append(larger.penalty_names_.index(prefix + term.name))
        else:
            terms.append(place)
    return (terms, penalties) if not known and (terms or penalties) else None


def _parts(model: Any) -> Iterator[tuple[tuple[int, int], tuple[int, list[Any], Any]]]:
    """Yield each predictor's number with each of its terms', and what that term is."""
    for predictor in range(len(model.loss.predictor_names) or 1):
        view = model.of_predictor(predictor)
        for k, term in enumerate(model.terms):
            if view.has_term(k):
                yield (predictor, k), (predictor, *_identity(model, term))


def _identity(model: Any, term: Any) -> tuple[list[Any], Any]:
    """Tell columns apart by their values, since two tables may name them differently."""
    encoder = model.encoder
    columns = [
        encoder.levels[k] or sorted(model.stand_ins[:, k].tolist()) for k in term.features
    ]
    kind = term.is_smooth, term.is_random, term.is_multiplied, term.is_pure_product, term.period
    return columns, "line" if term.is_line else kind


def _deviance_p_value(smaller: Any, larger: Any, df: float) -> float:
    dispersion, residual_df = larger.inference.noise
    gain = (_deviance(smaller) - _deviance(larger)) / larger.weight_unit
    if smaller.loss != larger.loss or smaller.noise != larger.noise:
        # Each deviance has its own shape or correlation in it, but the likelihoods compare.
        gain = 2 * (larger.diagnostics.log_likelihood - smaller.diagnostics.log_likelihood)
        dispersion, residual_df = 1.0, np.inf
    return float(fdtrc(df, min(residual_df, 1e9), max(gain, 0) / df / dispersion))
