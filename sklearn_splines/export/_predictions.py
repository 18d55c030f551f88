"""The graph of an estimator's predictions, from that of its columns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils.validation import check_is_fitted

from .._estimators import (
    OrdinalSplineClassifier,
    QuantileSplineRegressor,
    SplineEstimator,
)
from .._model import FittedModel
from .._pls import WideSolution
from ._columns import encoded, has_text, inside, with_gaps_as_nan
from ._functions import Columns
from ._graph import DOUBLE, FLOAT, INT64, STRING, Tensor
from ._solutions import linear_predictors


def _exp(eta: Tensor) -> Tensor:
    return eta.clipped(-200, 200)("Exp")


def _positive(eta: Tensor) -> Tensor:
    return eta.clipped(1e-100, np.inf)


_MEANS: dict[str, Callable[[Tensor], Tensor]] = {
    "identity": lambda eta: eta,
    "log": _exp,
    "sqrt": lambda eta: _positive(eta) ** 2,
    "inverse": lambda eta: 1 / _positive(eta),
    "inverse_squared": lambda eta: 1 / _positive(eta)("Sqrt"),
    "logit": lambda eta: 1 / (1 + _exp(0 - eta)),
    # Runtimes have the error function only in single precision, which is good to 1e-7.
    "probit": lambda eta: (1 + (eta / 2**0.5).cast(FLOAT)("Erf").cast(DOUBLE)) / 2,
    "cloglog": lambda eta: 1 - _exp(0 - _exp(eta)),
}


def _refuse(what: str) -> NoReturn:
    raise ValueError(f"{what} has no ONNX form.")


def single_fits(estimator: Any) -> list[Any]:
    """Return the fit of each column of y, or refuse the estimator."""
    if not isinstance(estimator, SplineEstimator):
        raise ValueError(
            f"{type(estimator).__name__} has no ONNX form here. For a Pipeline, call "
            "register_skl2onnx and then skl2onnx.to_onnx."
        )
    check_is_fitted(estimator)
    if isinstance(estimator, OrdinalSplineClassifier):
        _refuse(type(estimator).__name__)
    has_several = "_targets" in vars(estimator)
    if has_several and isinstance(estimator, QuantileSplineRegressor):
        _refuse("A list of quantiles")
    fits: list[Any] = estimator.estimators_ if has_several else [estimator]
    for model in (fit._model for fit in fits):
        if model.loss.predictor_names:
            _refuse(
                "zero_terms"
                if getattr(estimator, "zero_terms", None) is not None
                else type(estimator).__name__
            )
        if model.recent is not None:
            _refuse("The forecast of Autoregressive(time=...)")
        if model.was_given_offset:
            _refuse("An offset that is not a column of X, as offset_feature names one,")
    return fits


def text_columns(estimator: Any) -> list[bool]:
    encoder = single_fits(estimator)[0]._model.encoder
    return [
        not encoder.is_sparse and has_text(encoder, k) for k in range(estimator.n_features_in_)
    ]


def predictions(estimator: Any, given: Tensor | Sequence[Tensor]) -> Tensor:
    """Take one matrix or its columns. Return a column for each class, or each column of y."""
    pairs = zip(single_fits(estimator), _etas(estimator, given), strict=True)
    means = [_mean(fit, eta) for fit, eta in pairs]
    return means[0].graph.beside(means)


def _etas(estimator: Any, given: Tensor | Sequence[Tensor]) -> list[Tensor]:
    models, is_text = [fit._model for fit in single_fits(estimator)], text_columns(estimator)
    if isinstance(models[0].solution, WideSolution):
        parts = [given] if isinstance(given, Tensor) else given
        matrix = parts[0].graph.beside([part.cast(DOUBLE) for part in parts])
        return [matrix @ model.solution.slopes + model.solution.intercept for model in models]
    if isinstance(given, Tensor):
        numbers = with_gaps_as_nan(given) if any(is_text) else given
        given = [(given if text else numbers).columns(k) for k, text in enumerate(is_text)]
    own = [
        each if text else each.cast(DOUBLE) for each, text in zip(given, is_text, strict=True)
    ]
    return [_eta(model, own) for model in models]


def _eta(model: FittedModel, given: Sequence[Tensor]) -> Tensor:
    columns = encoded(model.encoder, given)
    eta = linear_predictors(model, Columns(given[0].graph, inside(model, columns)))
    offset = model.encoder.offset_feature
    return eta if offset is None else eta + columns[offset]


def _mean(fit: Any, eta: Tensor) -> Tensor:
    model, loss = fit._model, fit._model.loss
    if model.readout.ndim == 2:
        return (eta @ model.readout)("Softmax", axis=1)
    facts = loss.predictive.facts
    link = "identity" if facts.get("Family") == "Cox" else facts["Link"]
    mean = _MEANS[link](eta).clipped(*loss.link.prediction_range)
    return eta.graph.beside([1 - mean, mean]) if is_classifier(fit) else mean


def decision_scores(classifier: Any, given: Tensor | Sequence[Tensor]) -> Tensor:
    """With two classes, the first has the negative of ``decision_function``."""
    model, (eta,) = classifier._model, _etas(classifier, given)
    if model.readout.ndim == 2:
        return eta @ model.readout
    score = eta - float(model.loss.start(np.array([0.5]))[0])
    return eta.graph.beside([0 - score, score])


def labels(estimator: Any, probabilities: Tensor) -> tuple[Tensor, int]:
    """Return the likeliest classes, with no second axis, and their type."""
    best, classes = probabilities("ArgMax", axis=1, keepdims=0), estimator.classes_
    if classes.dtype.kind in "biuf":
        return best.graph.node("Gather", classes.astype(np.int64), best, axis=0), INT64
    names = [str(label) for label in classes]
    keys = list(range(len(names)))
    return best(
        "LabelEncoder", domain="ai.onnx.ml", keys_int64s=keys, values_strings=names
    ), STRING
