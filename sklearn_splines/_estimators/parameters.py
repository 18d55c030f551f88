"""What each of the estimators' parameters may be."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._pls import NoiseModel
from .._support.rules import (
    AUTO,
    BOOLEAN,
    FINITE,
    FRACTION,
    FUNCTION,
    LAMBDA,
    N_KNOTS,
    NONE,
    ORDER,
    PAIR,
    POSITIVE,
    SCALE,
    TENSION,
    WINDOW,
    Rule,
    dict_of,
    integer,
    is_integer,
    is_sequence,
    number,
    one_of,
    sequence_of,
)

FORMULA = Rule(lambda value: isinstance(value, str), "a formula")
LATER_TERMS = NONE | FORMULA | Rule(is_sequence, "a list of terms")
_FEATURE = Rule(lambda value: isinstance(value, str) or is_integer(value), "a column")
_PAIR = Rule(lambda value: is_sequence(value) and len(value) == 2, "a pair")
_NUMBER = number(lambda x: not math.isnan(x), "a number")
_SIGN = number(lambda x: x in (-1, 0, 1), "-1, 0 or 1")
_NOISE = Rule(lambda value: isinstance(value, NoiseModel), "a model from sklearn_splines.noise")
_SPLITTER = Rule(
    lambda value: (
        not isinstance(value, str) and (hasattr(value, "split") or np.iterable(value))
    ),
    "a splitter or a list of (train, test) indices",
)

RULES: dict[str, Rule] = {
    "autocorrelation": NONE | AUTO | number(lambda x: -1 < x < 1, "a number between -1 and 1"),
    "categorical_features": NONE
    | one_of("from_dtype")
    | sequence_of(_FEATURE | BOOLEAN, "a list of columns or a boolean mask"),
    "class_weight": NONE
    | one_of("balanced")
    | dict_of(number(lambda x: 0 <= x < math.inf, ""), "a dict of non-negative weights"),
    "cv": NONE | integer(2) | _SPLITTER,
    "df": NONE | POSITIVE,
    "df_cost": POSITIVE,
    "entry_feature": NONE | _FEATURE,
    "extrapolation": one_of("natural", "constant"),
    "fit_intercept": BOOLEAN,
    "grid": NONE | sequence_of(number(math.isfinite, ""), "a finite number for each column"),
    "interactions": NONE
    | one_of("auto", "all")
    | sequence_of(_PAIR, "a list of pairs of columns"),
    "lam": NONE | LAMBDA | sequence_of(LAMBDA, "one such number for each penalty"),
    "max_iter": integer(1),
    "max_time": NONE | POSITIVE,
    "method": one_of("penalized", "speckman"),
    "monotonic_cst": NONE
    | sequence_of(_SIGN, "-1, 0 or 1 for each column")
    | dict_of(_SIGN, "a dict of those by column"),
    "n_jobs": NONE | Rule(lambda value: is_integer(value) and value != 0, "a nonzero integer"),
    "n_knots": N_KNOTS,
    "noise": NONE | _NOISE | sequence_of(_NOISE, "a list of those"),
    "noise_variance": NONE | POSITIVE,
    "offset_feature": NONE | _FEATURE,
    "order": ORDER,
    "period": NONE | POSITIVE | dict_of(NONE | POSITIVE, "a dict of those by column"),
    "positive": BOOLEAN,
    "power": NONE | AUTO | number(lambda x: 1 < x < 2, "a number between 1 and 2"),
    "quantile": FRACTION,
    "scale": SCALE,
    "shrinkage": one_of("auto", "pooled") | BOOLEAN,
    "spline_features": _FEATURE | sequence_of(_FEATURE | BOOLEAN, "a list of columns"),
    "strata": NONE | _FEATURE | sequence_of(_FEATURE, "a list of columns"),
    "bounds": NONE
    | Rule(
        lambda v: PAIR.accepts(v) and sequence_of(NONE | _NUMBER, "").accepts(v),
        "(lower, upper), each a number or None",
    ),
    "forward": NONE | FUNCTION,
    "initial": NONE | FINITE | sequence_of(FINITE, "one for each point of the grid"),
    "jacobian": NONE | FUNCTION,
    "radius": POSITIVE,
    "tension": TENSION,
    "window": WINDOW,
    "terms": NONE
    | FORMULA
    | Rule(lambda v: is_sequence(v) and len(v) > 0, "a non-empty list of terms"),
    "tol": POSITIVE,
    "scale_terms": LATER_TERMS,
    "zero_terms": LATER_TERMS,
    "verbose": BOOLEAN | integer(-1),
    "warp": NONE | AUTO,
}


def check_parameters(estimator: Any, own_rules: Mapping[str, Rule]) -> None:
    """Check each parameter that was changed, by the class's own rule or else the shared one."""
    defaults = getattr(type(estimator).__init__, "__kwdefaults__", None) or {}
    for name, value in vars(estimator).items():
        is_default = name in defaults and value is defaults[name]
        if not is_default and (rule := own_rules.get(name) or RULES.get(name)):
            rule.check(name, value)
    if estimator.lam is not None and estimator.df is not None:
        raise ValueError("lam and df both fix the amount of smoothing. Give only one of them.")
