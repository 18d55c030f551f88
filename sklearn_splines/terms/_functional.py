"""A function that is observed only through weighted sums of its values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data import ArrayDataset, Rows
from .._pls import Need, Span
from .._spaces import (
    POSITIVE,
    Block,
    BuiltEffect,
    Effect,
    Features,
    Readings,
    Shape,
    Size,
    Space,
    Survey,
    Table,
    Term,
    TermDescription,
    inequalities,
    tuning,
)
from ._spline import SplineSpace


@dataclass(frozen=True, repr=False)
class _Functional(Term):
    """The functional regressor's model."""

    features: Sequence[int]
    grid: Sequence[float]
    order: int
    positive: bool

    def _effect(self, table: Table) -> Effect:
        features = table.numeric_features(self.features, self)
        return FunctionalEffect(
            "functional", features, tuple(self.grid), self.order, self.positive
        )


@dataclass(frozen=True)
class FunctionalEffect(Effect):
    """``sum_k X[i, k] f(grid[k])`` for a natural spline ``f``."""

    columns: Features
    grid: tuple[float, ...]
    order: int
    positive: bool

    # A prediction is to be X times the function, with nothing taken off.
    is_centred = False

    @property
    def spaces(self) -> Sequence[Space]:
        return []

    @property
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.columns]

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def needs(self) -> Need:
        return Need.CONSTRAINTS if self.positive else Need.NOTHING

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return (POSITIVE,) * self.positive

    @property
    def can_follow_residuals(self) -> bool:
        return False

    def suits_dual(self, survey: Survey) -> bool:
        return False

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, grid=np.array(self.grid))

    @property
    def labels(self) -> list[str]:
        return [""]

    def first_size(self, survey: Survey) -> int:
        return tuning.FIRST_FUNCTIONAL_KNOTS

    def full_size(self, survey: Survey) -> float:
        return len(self.grid)

    def largest_size(self, effects: Sequence[Effect]) -> int:
        return tuning.MOST_FUNCTIONAL_KNOTS

    def n_linear(self, survey: Survey) -> int:
        return self.order

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        grid = np.array(self.grid)[:, None]
        ones = np.ones(len(grid))
        on_grid = Survey(ArrayDataset(Rows(grid, ones, ones)))
        parts = SplineSpace(0, self.order).decompose(on_grid, size)
        spans = [span for span in (parts.linear, parts.smooth) if isinstance(span, Span)]
        constraints = np.ones((1, 1)) if self.positive else None
        if self.positive and spans:
            # The constant function is the sum of all the B-splines.
            transforms = [np.ones((len(spans[0].transform), 1))] + [s.transform for s in spans]
            constraints = inequalities(
                Span(spans[0].functions, np.hstack(transforms)), [POSITIVE]
            )

        readings = Readings(self.columns, np.concatenate([survey[g].mean for g in self.groups]))
        linear = np.column_stack([ones, *[s.evaluate(grid) for s in [parts.linear] if s]])
        smooth = None
        if isinstance(parts.smooth, Span):
            smooth = Span(readings, parts.smooth.evaluate(grid))
        penalized = Block(smooth, "", parts.log_unit, parts.can_grow)
        return BuiltEffect([Block(Span(readings, linear)), penalized], constraints)
