"""The terms that columns get when the user names none."""

from __future__ import annotations

from typing import Any

from .._spaces import Effect, MainEffect, Table, Term
from ..terms import Factor, Interaction, Spline
from .model import Model


def default_terms(table: Table, **spline_options: Any) -> list[Term]:
    """Return a curve or a factor for each column."""
    columns = ((table.names.as_given(k), table.encoder.levels[k]) for k in table.predictors)
    return [Factor(k) if levels else Spline(k, **spline_options) for k, levels in columns]


def can_interact(effect: Effect) -> bool:
    """Tell whether automatic interactions may use an effect."""
    return isinstance(effect, MainEffect) and effect.can_interact and not effect.constraints


def add_given_pairs(model: Model) -> Model:
    """Multiply the two columns' own terms, or their default ones if they have none."""
    pairs, table = model.request.interactions, model.request.table
    if pairs is None or isinstance(pairs, str):
        return model
    own: dict[int, Term] = {k: Spline(k) for k in range(len(table.names.names))}
    own.update(zip(table.predictors, default_terms(table), strict=True))
    for term in reversed(model.terms):
        if (feature := term._main_feature(table.names)) is not None:
            own[feature] = term._as_margin()
    margins = ([own[table.names.index(k, "interactions")] for k in pair] for pair in pairs)
    return model.request.model([*model.terms, *(Interaction(*each) for each in margins)])
