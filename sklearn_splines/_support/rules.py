"""Rules that say what a parameter may be, in words and as a test."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np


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
        is_number = isinstance(value, numbers.Real) and not isinstance(
            value, bool | np.timedelta64
        )
        return is_number and bool(test(value))

    return Rule(accepts, description)


def is_integer(value: Any) -> bool:
    return isinstance(value, numbers.Integral) and not isinstance(value, bool | np.timedelta64)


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
FINITE = number(math.isfinite, "a finite number")
FUNCTION = Rule(callable, "a function")
TENSION = NONE | AUTO | number(lambda x: 0 <= x < math.inf, "a number of at least 0")
PAIR = Rule(lambda value: is_sequence(value) and len(value) == 2, "a pair")
_POINT = Rule(lambda v: PAIR.accepts(v) and sequence_of(FINITE, "").accepts(v), "")
WINDOW = NONE | Rule(
    lambda value: sequence_of(_POINT, "").accepts(value) and len(value) > 0,
    "a finite (lower, upper) for each column, or the corners of a polygon",
)
