"""What each parameter may be."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .features import is_integer


@dataclass(frozen=True)
class Rule:
    """A test of a value, and the words for what passes it."""

    accepts: Callable[[Any], bool]
    description: str

    def __or__(self, other: Rule) -> Rule:
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.description}, or {other.description}",
        )

    def check(self, name: str, value: Any) -> None:
        if not self.accepts(value):
            raise ValueError(f"{name} must be {self.description}; got {value!r}.")


def one_of(*options: str) -> Rule:
    words = ", ".join(map(repr, options))
    return Rule(
        lambda value: isinstance(value, str) and value in options,
        f"one of {words}" if len(options) > 1 else words,
    )


def number(test: Callable[[float], bool], description: str) -> Rule:
    def accepts(value: Any) -> bool:
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        return is_number and bool(test(value))

    return Rule(accepts, description)


def integer(low: int, high: float = math.inf) -> Rule:
    words = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
    return Rule(lambda value: is_integer(value) and low <= value <= high, f"an integer {words}")


def is_sequence(value: Any) -> bool:
    return (
        np.iterable(value)
        and hasattr(value, "__len__")
        and not isinstance(value, (str, Mapping))
    )


def sequence_of(rule: Rule, description: str) -> Rule:
    return Rule(lambda value: is_sequence(value) and all(map(rule.accepts, value)), description)


def dict_of(rule: Rule, description: str) -> Rule:
    return Rule(
        lambda value: isinstance(value, Mapping) and all(map(rule.accepts, value.values())),
        description,
    )


NONE = Rule(lambda value: value is None, "None")
AUTO = one_of("auto")
BOOLEAN = Rule(lambda value: isinstance(value, (bool, np.bool_)), "a boolean")
POSITIVE = number(lambda x: 0 < x < math.inf, "a positive number")
FRACTION = number(lambda x: 0 < x < 1, "a number between 0 and 1")
LAMBDA = number(lambda x: x >= 0, "a number from 0 to inf")
ORDER = integer(1, 4)
N_KNOTS = one_of("auto", "all") | integer(3)
SCALE = (
    NONE | one_of("std", "auto") | sequence_of(POSITIVE, "a positive number for each column")
)
_FEATURE = Rule(lambda value: isinstance(value, str) or is_integer(value), "a column")
_PAIR = Rule(lambda value: is_sequence(value) and len(value) == 2, "a pair")
_SIGN = number(lambda x: x in (-1, 0, 1), "-1, 0 or 1")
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
    "extrapolation": one_of("natural", "constant"),
    "fit_intercept": BOOLEAN,
    "grid": NONE | sequence_of(number(math.isfinite, ""), "a finite number for each column"),
    "interactions": NONE | AUTO | sequence_of(_PAIR, "a list of pairs of columns"),
    "lam": NONE | LAMBDA | sequence_of(LAMBDA, "one such number for each penalty"),
    "max_iter": integer(1),
    "method": one_of("penalized", "speckman"),
    "monotonic_cst": NONE
    | sequence_of(_SIGN, "-1, 0 or 1 for each column")
    | dict_of(_SIGN, "a dict of those by column"),
    "n_jobs": NONE | Rule(lambda value: is_integer(value) and value != 0, "a nonzero integer"),
    "n_knots": N_KNOTS,
    "noise_variance": NONE | POSITIVE,
    "order": ORDER,
    "period": NONE | POSITIVE | dict_of(NONE | POSITIVE, "a dict of those by column"),
    "positive": BOOLEAN,
    "power": NONE | number(lambda x: 1 < x < 2, "a number between 1 and 2"),
    "quantile": FRACTION,
    "scale": SCALE,
    "shrinkage": one_of("auto", "pooled") | BOOLEAN,
    "spline_features": _FEATURE | sequence_of(_FEATURE | BOOLEAN, "a list of columns"),
    "terms": NONE | Rule(lambda v: is_sequence(v) and len(v) > 0, "a non-empty list of terms"),
    "tol": POSITIVE,
    "verbose": BOOLEAN | integer(0),
    "warp": NONE | AUTO,
}


def check_parameters(estimator: Any, own_rules: Mapping[str, Rule]) -> None:
    """Check every parameter that has a rule: the class's own, or else the shared one."""
    rules = {**RULES, **own_rules}
    for name, value in vars(estimator).items():
        if name in rules:
            rules[name].check(name, value)
    if estimator.lam is not None and estimator.df is not None:
        raise ValueError("lam and df both fix the amount of smoothing. Give only one of them.")
