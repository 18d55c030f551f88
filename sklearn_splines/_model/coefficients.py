"""The parts of a model that are single numbers, as a regression table reports them."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtr

from .._data import MAX_DENSE_LEVELS, level_name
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


@dataclass(frozen=True)
class _Steps:
    """A column's moves from ``values[0]`` to each later value. A line's move is per unit.

    With ``is_each_level`` there are no moves: the other columns' are taken at each value.
    """

    labels: list[str]
    values: Array
    is_line: bool = False
    is_each_level: bool = False

    @property
    def base(self) -> float:
        return 0.0 if self.is_line else float(self.values[0])


def coefficients(model: FittedModel) -> list[Coefficients]:
    """Return the intercept, and the effects of lines, binary columns, factors and products.

    Each level is compared with the first. Any other column is held where the intercept is: a
    line's at zero, and those others at their first values. All curves are at their averages.
    """
    steps, base, query = _reference(model)
    # Where a formula has the constant, this row is only what the centred terms add to that.
    is_held = any(term.has_known_part for term in model.terms)
    is_held = is_held and bool(steps) and not model.variance(base[None], Query(INTERCEPT)).any()
    name = "Other terms at their reference" if is_held else "Intercept"
    found = [_estimated(model, INTERCEPT, [name], Sums.of_rows(base[None], query))]
    for term, columns in steps.items():
        names = map(" x ".join, product(*(each.labels for each in columns.values())))
        sums = _differences(base, columns, Query(terms_behind(model, term)))
        found.append(_estimated(model, term, list(names), sums))
    for term, own in enumerate(model.terms):
        if own.estimates is not None and own.grid is None and model.has_term(term):
            estimate, std = model.term_estimates(term)
            noise, df = model.inference.noise
            with np.errstate(divide="ignore", invalid="ignore"):
                p_value = 2 * stdtr(
                    df, -abs(estimate) / std * np.sqrt(model.dispersion / noise)
                )
            found.append(Coefficients(term, own.estimates["names"], estimate, std, p_value))
    return found


def _reference(model: FittedModel) -> tuple[dict[int, dict[int, _Steps]], Array, Query]:
    """Return the terms' moves, the row that they start from, and the intercept's terms."""
    steps = {k: moves for k in range(len(model.terms)) if (moves := _steps(model, k))}
    base = np.zeros(len(model.encoder.names))
    for columns in steps.values():
        base[list(columns)] = [each.base for each in columns.values()]
    return steps, base, Query((INTERCEPT, *(k for k in steps if k not in model.absent_terms)))


def intercept_sums(model: FittedModel) -> Sums:
    """Return the intercept of `coefficients`."""
    _, base, query = _reference(model)
    return Sums.of_rows(base[None], query)


def terms_behind(model: FittedModel, term: int) -> tuple[int, ...]:
    """Return a term and the products with its columns, which all add to its coefficients."""
    own = set(model.terms[term].features)
    wider = (k for k, other in enumerate(model.terms) if own < set(other.features))
    return term, *(k for k in wider if _steps(model, k) and k not in model.absent_terms)


def _differences(base: Array, columns: dict[int, _Steps], query: Query) -> Sums:
    """Return the difference in all of the columns at once, for each combination of moves."""
    moves = list(columns.values())
    ends = np.array(list(product(*(each.values[not each.is_each_level :] for each in moves))))
    corners = np.array(
        list(product(*([True, False][: 2 - each.is_each_level] for each in moves)))
    )
    X = np.tile(base, (len(ends), len(corners), 1))
    starts = [each.values[0] for each in columns.values()]
    X[..., list(columns)] = np.where(corners, ends[:, None], starts)
    unit = np.prod([np.diff(each.values) for each in columns.values() if each.is_line])
    signs = (-1.0) ** (~corners).sum(axis=1)
    return Sums(X, np.tile(signs / unit, (len(ends), 1)), query)


def _estimated(model: FittedModel, term: int, names: list[str], sums: Sums) -> Coefficients:
    estimate = model.sum_mean(sums) @ model.readout
    std = model.link_std(model.sum_variance(sums))
    found = estimate, std, Spread(model, sums).p_values(term)
    is_open = model.not_estimable(sums)
    is_open |= term in model.absent_terms
    for values in found:
        values[is_open] = np.nan
    return Coefficients(term, names, *found)


def _steps(model: FittedModel, position: int) -> dict[int, _Steps]:
    """Return the moves of each of a term's columns, or nothing if it has no coefficients."""
    term, encoder = model.terms[position], model.encoder
    is_product = len(term.features) > 1
    if (
        term.is_random
        or term.estimates
        or term.grid is not None
        or not model.has_term(position)
    ):
        return {}
    if is_product and (term.is_smooth or not term.is_pure_product):
        return {}
    values = np.zeros(0) if term.breaks is None or is_product else np.unique(term.breaks)
    if model.warp and len(values):
        rows = np.zeros((len(values), len(encoder.names)))
        rows[:, term.features[0]] = values
        values = model.warp.undo(rows)[:, term.features[0]]

    def from_first(name: str, labels: list[str], values: Array) -> _Steps:
        return _Steps([f"{name}: {each} vs {labels[0]}" for each in labels[1:]], values)

    steps = {}
    for feature in term.features:
        name = encoder.names[feature] if is_product else term.name
        if len(levels := encoder.levels[feature] or ()) > MAX_DENSE_LEVELS:
            return {}
        rest = set(term.features) - {feature}
        if levels and term.is_multiplied and rest not in [set(t.features) for t in model.terms]:
            labels = [f"{name}: {each}" for each in encoder.level_names(feature)]
            steps[feature] = _Steps(labels, np.arange(len(levels)) * 1.0, is_each_level=True)
        elif len(levels) > 1:
            steps[feature] = from_first(
                name, encoder.level_names(feature), np.arange(len(levels)) * 1.0
            )
        elif term.is_line or (is_product and not levels):
            steps[feature] = _Steps([name], values if len(values) else np.arange(2.0), True)
        elif len(values) == 2 and term.period is None:
            steps[feature] = from_first(name, list(map(level_name, values.tolist())), values)
        else:
            return {}
    return steps
