"""The parts of a model that are single numbers, as a regression table reports them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._data import level_name
from .._pls import INTERCEPT, Query
from .._typing import Array
from .fitted import FittedModel, Sums
from .intervals import Spread


@dataclass(frozen=True)
class Coefficients:
    """Those of one term. A multiclass fit adds an axis for the class."""

    term: int
    names: list[str]
    estimate: Array
    std: Array
    p_value: Array


def coefficients(model: FittedModel) -> list[Coefficients]:
    """Return the intercept, and the effects of lines, binary columns and factors.

    Each level is compared with the first. The intercept is the value where the lines' columns
    are zero, those others are at their first values, and all curves are at their averages.
    """
    base = np.zeros((1, len(model.encoder.names)))
    found = []
    for term, name, labels, values in _comparisons(model):
        (feature,) = model.terms[term].features
        rows = np.zeros((len(values), base.shape[1]))
        rows[:, feature] = values
        sums = Sums.of_differences(rows[1:], rows[:1], Query(term))
        if labels is None:  # A line, whose slope is per unit.
            sums = Sums(sums.X, sums.weights / (values[1] - values[0]), sums.query)
        else:
            base[0, feature] = values[0]
        names = (
            [name]
            if labels is None
            else [f"{name}: {each} vs {labels[0]}" for each in labels[1:]]
        )
        found.append(_estimated(model, term, names, sums))
    query = Query((INTERCEPT, *(each.term for each in found)))
    return [_estimated(model, INTERCEPT, ["Intercept"], Sums.of_rows(base, query)), *found]


def _estimated(model: FittedModel, term: int, names: list[str], sums: Sums) -> Coefficients:
    estimate = model.sum_mean(sums) @ model.readout
    std = model.link_std(model.sum_variance(sums))
    return Coefficients(term, names, estimate, std, Spread(model, sums).p_values(term))


def _comparisons(model: FittedModel) -> Iterator[tuple[int, str, list[str] | None, Array]]:
    """Yield each such term, its name, its values' names unless it is a line, and those."""
    for k, term in enumerate(model.terms):
        if (
            len(term.features) > 1
            or term.is_random
            or term.grid is not None
            or not model.has_term(k)
        ):
            continue
        values = np.zeros(0) if term.breaks is None else np.unique(term.breaks)
        if model.warp and len(values):
            rows = np.tile(values[:, None], len(model.encoder.names))
            values = model.warp.undo(rows)[:, term.features[0]]
        if len(levels := model.encoder.levels[term.features[0]] or ()) > 1:
            yield (
                k,
                term.name,
                model.encoder.level_names(term.features[0]),
                np.arange(len(levels)) * 1.0,
            )
        elif term.is_line:
            yield k, term.name, None, values if len(values) else np.arange(2.0)
        elif len(values) == 2 and term.period is None:
            yield k, term.name, list(map(level_name, values.tolist())), values
