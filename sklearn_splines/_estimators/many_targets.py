"""A ``y`` with several columns, each of which is a fit of its own."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from scipy.interpolate import PPoly
from sklearn.base import clone

from .._data import is_dask
from .._model import FAR, CurveBank
from .._support import held_warnings, warn
from .._typing import Array

_Method = TypeVar("_Method", bound=Callable[..., Any])

# These attributes describe the table, and so gain no axis.
OF_THE_TABLE = "n_features_in_", "feature_names_in_", "grid_"
_PARTS = {"y": "Column", "quantile": "Entry"}


def for_each_target(method: _Method) -> _Method:
    """Have a method answer for each column of y along a last axis, if there were several."""

    @wraps(method)
    def dispatch(self: Any, *arguments: Any, **options: Any) -> Any:
        if (targets := vars(self).get("_targets")) is None:
            return method(self, *arguments, **options)
        return stacked(targets.ask(lambda fit: method(fit, *arguments, **options)))

    return cast(_Method, dispatch)


def map_columns(
    function: Callable[[int], Any], columns: Iterable[int], noun: str = "y"
) -> list[Any]:
    """Call a function for each column of y, and give one warning for each cause."""
    answers = []
    causes: defaultdict[tuple[type[Warning], str], dict[int, str]] = defaultdict(dict)
    for column in columns:
        with held_warnings() as held:
            answers.append(function(column))
        for message, category in held:
            # Warnings have the same cause if they differ only in their figures.
            causes[category, re.sub(r"[-\d][-+\d.,e]*", "", message)][column] = message
    for (category, _), messages in causes.items():
        first, *others = messages
        more = f", and likewise {len(others)} more" if others else ""
        warn(f"{_PARTS[noun]} {first} of {noun}{more}: {messages[first]}", category)
    return answers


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
    noun: str = "y"  # The parameter that has several parts.

    @property
    def first(self) -> Any:
        return next(fit for fit in self.fits if fit is not None)

    def all_fits(self) -> list[Any]:
        return [self.single(column) for column in range(len(self.fits))]

    def ask(
        self, question: Callable[[Any], Any], columns: Iterable[int] | None = None
    ) -> list[Any]:
        """Return the answer of each column's fit."""
        columns = range(len(self.fits)) if columns is None else columns
        return map_columns(lambda column: question(self.single(column)), columns, self.noun)

    def single(self, column: int) -> Any:
        if self.fits[column] is None:
            self.fits[column] = self._fitted_singly(column)
        return self.fits[column]

    def _fitted_singly(self, column: int) -> Any:
        assert self.rows is not None
        like, rows = self.first, self.rows
        fit = clone(like).set_params(
            lam=None if like.lam is None else rows["lam"][column], verbose=min(like.verbose, 0)
        )
        y, weight = with_gaps_left_out(rows["Y"][:, column], rows["weight"])
        fit._fit(rows["X"], y, weight, warns=False, encoder=like._model.encoder)
        vars(fit).update(
            {name: vars(like)[name] for name in OF_THE_TABLE if name in vars(like)}
        )
        return fit

    def predict(self, X: Any) -> Any:
        if self.bank is None or is_dask(X):
            return stacked(self.ask(lambda fit: fit.predict(X)))
        x = self.first._encode(X)[:, 0]
        assert self.rows is not None
        predictions, Y = self.bank.predict(x), self.rows["Y"]
        # Where a curve leaves its responses' range, its own fit judges whether to warn.
        low, high = np.fmin.reduce(Y), np.fmax.reduce(Y)
        is_far = np.maximum(
            low - predictions.min(axis=0), predictions.max(axis=0) - high
        ) > FAR * (high - low)
        if columns := np.flatnonzero(is_far | ~self.rows["is_plain"]).tolist():
            predictions[:, columns] = stacked(self.ask(lambda fit: fit.predict(X), columns))
        return predictions

    def saved(self) -> dict[str, Any]:
        return {
            "fits": self.fits,
            "bank": self.bank and dict(vars(self.bank)),
            "rows": self.rows,
            "noun": self.noun,
        }

    @classmethod
    def opened(cls, record: dict[str, Any]) -> Targets:
        return cls(
            list(record["fits"]),
            record["bank"] and CurveBank(**record["bank"]),
            record["rows"],
            record.get("noun", "y"),
        )


class SeveralFits:
    """A mixin for the estimators that may hold `Targets` in place of one model."""

    _targets: Targets

    @property
    def estimators_(self) -> list[Any]:
        """The fit of each column of y, or each quantile, for plots and inspection."""
        return list(self._targets.all_fits())

    def __dir__(self) -> list[str]:
        """A notebook shows each fitted attribute that is listed, so leave out the costly."""
        if "_targets" not in vars(self):
            return list(super().__dir__())
        names = (
            n for n in object.__dir__(self) if n in vars(self) or n[-1] != "_" or n[0] == "_"
        )
        return [name for name in names if hasattr(self, name)]

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()  # type: ignore[misc]
        return {**state, "_targets": self._targets.saved()} if "_targets" in state else state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)  # type: ignore[misc]
        if "_targets" in state:
            self._targets = Targets.opened(state["_targets"])


def with_gaps_left_out(y: Any, weight: Any) -> tuple[Any, Any]:
    is_gap = np.isnan(y)
    return np.where(is_gap, 0, y), ~is_gap * (1.0 if weight is None else weight)
