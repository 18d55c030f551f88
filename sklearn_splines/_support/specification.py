"""What terms and noise models have in common: they are frozen values."""

from __future__ import annotations

import copy
import importlib
import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import issparse

from .rules import Rule

_MOST_SHOWN = 8


class Specification:
    """The base of a frozen dataclass that users pass as a parameter.

    An instance that was saved before a field was added finds that field's default on
    its class. So every later field needs a plain default.
    """

    _rules: ClassVar[Mapping[str, Rule]] = {}

    def __post_init__(self) -> None:
        # Tuples make it immutable, and equal however its sequences were written.
        for name, value in vars(self).items():
            if _is_sequence(value):
                object.__setattr__(self, name, _as_tuples(value))

    def _check(self) -> None:
        """Check the fields. As with scikit-learn's parameters, this waits until ``fit``."""
        for name, rule in self._rules.items():
            rule.check(f"{name} of {type(self).__name__}", getattr(self, name))

    def __getstate__(self) -> dict[str, Any]:
        return {"_portable": {name: _portable(value) for name, value in vars(self).items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_portable" in state:
            state = {name: _restored(value) for name, value in state["_portable"].items()}
        vars(self).update(state)

    def __repr__(self) -> str:
        instance: Any = self
        arguments = [
            f"{f.name}=" * bool(f.kw_only or (k and f.default is not MISSING))
            + _short_repr(getattr(self, f.name))
            for k, f in enumerate(fields(instance))
            if getattr(self, f.name) != f.default
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"


def _is_sequence(value: Any) -> bool:
    return value is not None and np.iterable(value) and not isinstance(value, (str, Mapping))


def _as_tuples(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64) and isinstance(value.item(), int):
        return value  # Python has no type for nanoseconds.
    if not _is_sequence(value):
        return value.item() if isinstance(value, np.generic) else value
    # A data frame would give its columns' names, and a matrix's rows are matrices again.
    if hasattr(value, "columns") or isinstance(value, np.matrix):
        value = np.asarray(value, object)
    return tuple(map(_as_tuples, value.toarray() if issparse(value) else value))


def _portable(value: Any) -> Any:
    """Write as a list what skops would lose: keys that are not text, and pandas' scalars."""
    name = type(value).__name__
    if type(value) is tuple:
        return tuple(map(_portable, value))
    if type(value) in (list, dict):
        return [name, _portable(tuple(value.items() if name == "dict" else value))]
    if name == "Timestamp" and type(value).__module__.startswith("pandas"):
        return [name, value.isoformat()]
    if name == "Timedelta" and type(value).__module__.startswith("pandas"):
        return [name, value.to_timedelta64()]
    return value


def _restored(value: Any) -> Any:
    match value:
        case tuple() if type(value) is tuple:
            return tuple(map(_restored, value))
        case ["list" | "dict" as name, items]:
            return (dict if name == "dict" else list)(_restored(items))
        case ["Timestamp" | "Timedelta" as name, moment]:
            return getattr(importlib.import_module("pandas"), name)(moment)
    return value


def _short_repr(value: Any) -> str:
    """A map's edges or corners would fill the screen."""
    if isinstance(value, tuple) and len(value) > _MOST_SHOWN and isinstance(value[0], tuple):
        return f"({value[0]!r}, ... {len(value) - 1:,} more)"
    return value.__name__ if inspect.isfunction(value) else repr(value)


def with_field(whole: Any, path: Sequence[str], value: Any, key: str) -> Any:
    """Return a copy of nested lists and specifications, with the value at ``path`` changed."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(whole, (list, tuple)) and step.isdigit() and int(step) < len(whole):
        items = list(whole)
        items[int(step)] = with_field(items[int(step)], rest, value, key)
        return type(whole)(items)
    if isinstance(whole, Specification) and step in vars(whole):
        changed = copy.copy(whole)
        object.__setattr__(changed, step, with_field(getattr(whole, step), rest, value, key))
        changed.__post_init__()
        return changed
    raise ValueError(
        f"Invalid parameter {key!r}: {whole!r} has no {step!r}. Name a term by its position "
        "and then its argument, as in terms__0__lam."
    )


def publish(module: str, members: Iterable[Any]) -> None:
    """Make the classes among ``members`` belong to a public module.

    A pickle names a class by its module, and only the public modules are permanent.
    """
    for member in members:
        if isinstance(member, type):
            member.__module__ = module
