"""A term with ``by``: times a numeric column, or copied for each level of a factor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._data import level_name
from .._spaces import (
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    MainEffect,
    ProductCovariance,
    Size,
    Space,
    Survey,
    Table,
    Term,
    TermDescription,
    product,
    times,
)
from ._factor import FactorSpace
from ._linear import LinearSpace, multiplier_space


def multiplied_by(by: int | str | None, effect: MainEffect, term: Term, table: Table) -> Effect:
    """Return a term's effect with its ``by`` applied, if it has one."""
    if by is None:
        return effect
    feature = table.names.index(by, f"by in {term!r}")
    if feature in effect.features:
        raise ValueError(f"by must be another column than the term's own, in {term!r}.")
    name = f"{effect.name} by {table.name((feature,))}"
    options: dict[str, Any] = {"n_knots": effect.n_knots, "lam": effect.lam}
    levels = table.encoder.levels[feature]
    labels = ("",) if levels is None else tuple(map(level_name, levels))
    return VaryingEffect(
        name, effect.space, multiplier_space(feature, table), labels, **options
    )


@dataclass(frozen=True)
class VaryingEffect(Effect):
    """A space times each of some multipliers, each product with a penalty of its own.

    ``by`` gives the multipliers, their own effect, and what they add to ``log_unit``.
    """

    space: Space
    by: LinearSpace | FactorSpace
    level_names: tuple[str, ...]

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.space, self.by]

    @property
    def labels(self) -> list[str]:
        return list(self.level_names)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        multipliers, constant, log_unit = self.by.multipliers(survey)
        blocks = [Block(constant), Block(product([multipliers, parts.linear]))]
        for level, label in enumerate(self.level_names):
            multiplier = multipliers.select(slice(level, level + 1))
            if parts.sparse:
                block = times(parts.sparse[0], multiplier)
            else:
                span = product([multiplier, parts.smooth])
                omitted = parts.omitted and ProductCovariance([multiplier, parts.omitted])
                block = Block(span, "", parts.log_unit, parts.can_grow, omitted=omitted)
            blocks.append(replace(block, label=label, log_unit=block.log_unit + log_unit))
        return BuiltEffect(blocks)

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, is_multiplied=True)

    def map_spaces(self, function: Callable[[Space], Space]) -> Effect:
        return replace(self, space=function(self.space))

    def dimensions(self, survey: Survey) -> Dimensions:
        own, copies, sparse = self.space.dimensions(survey), len(self.level_names), None
        # Only a dense basis is centred for each level, as rows with a missing value need.
        can_be_sparse = len(self.space.labels) == 1 and not survey[self.space.features].missing
        if own.sparse and own.sparse.is_preferred and can_be_sparse:
            sparse = replace(own.sparse, copies=copies)
        n_linear = (1 + own.n_linear) * copies
        return replace(own, columns_per_knot=copies, n_linear=n_linear, sparse=sparse)
