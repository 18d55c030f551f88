"""A jump or a kink at a known place."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._data import level_name, read_positions
from .._pls import Piecewise, Query, Solution, Span
from .._spaces import (
    Decomposition,
    Effect,
    Estimates,
    Features,
    MainEffect,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    TermDescription,
)
from .._support import rules
from .._typing import Position


@dataclass(frozen=True, repr=False)
class Break(SimpleTerm):
    """An unpenalized jump at a known place, for use beside a `Spline` in the same column.

    The summary reports its size. Its p-value holds only if the place was not chosen by
    looking at these data.

    Parameters
    ----------
    feature : int or str
        The column.
    at : float or date
        The place. A row exactly there comes after the break.
    order : {0, 1, 2}, default=0
        The derivative that jumps. 1 is a kink, whose size is the change in the slope.

    See Also
    --------
    Branching : Groups whose curves part at known places.

    Notes
    -----
    It has no penalty, so the curve beside it is smooth but for this one jump or kink.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 6.1.

    Examples
    --------
    >>> from sklearn_splines.terms import Break, Spline
    >>> [Spline("year"), Break("year", 1899)][1]
    Break('year', 1899)
    """

    feature: int | str
    at: Position
    order: int = 0

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"order": rules.integer(0, 2)}

    @property
    def _is_penalized(self) -> bool:
        return False

    def _main_feature(self, names: Any) -> None:
        return None

    def _space(self, table: Table) -> BreakSpace:
        features = table.numeric_features([self.feature], self)
        (at,) = read_positions(
            self.at, "at of Break", 1, table.encoder.kinds[features[0]]
        ).tolist()
        values = table.survey[features].points[:, 0]
        if not ((values < at).any() and (values > at if self.order else values >= at).any()):
            raise ValueError(f"{self!r} needs rows on both sides of it.")
        return BreakSpace(features, at, self.order, max(at - values[0], values[-1] - at))

    def _effect(self, table: Table) -> Effect:
        space = self._space(table)
        kind = ("jump", "kink", "change of bend")[self.order]
        at = level_name(self.at) if isinstance(self.at, float) else str(self.at)
        return BreakEffect(f"{table.name(space.features)}: {kind} at {at}", space)


@dataclass(frozen=True)
class BreakSpace(Space):
    """Multiples of ``(x - at) ** order`` from ``at`` on. The data lie within ``reach``."""

    features: Features
    at: float
    order: int
    reach: float

    labels = ()
    null_dimension = 2
    is_smooth = False

    def describe(self, name: str) -> TermDescription:
        return TermDescription(name, self.features, degree=self.order)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = survey[self.features]
        beyond = (sites.points[:, 0] - self.at) / self.reach
        values = (beyond >= 0) * beyond**self.order
        mean = sites.weight @ values
        table = np.zeros((3, self.order + 1, 1))
        table[1, -1] = 1
        table[:2, 0] -= mean
        origin, unit = np.full(3, self.at), np.full(3, self.reach)
        pieces = Piecewise(
            self.features[0], origin[:1], origin, unit, np.zeros(3, int), table, 1
        )
        span = Span(pieces, np.array([[(sites.weight @ (values - mean) ** 2) ** -0.5]]))
        return Decomposition(span, breaks=self.at + self.reach * np.arange(-1.0, 2))


@dataclass(frozen=True)
class BreakEffect(MainEffect):
    space: BreakSpace

    can_interact = False

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates:
        space = self.space
        ends = np.tile(space.at + space.reach * np.array([[1.0], [-1.0]]), n_features)
        weights = (
            np.array([[1.0, -1.0]]) * math.factorial(space.order) / space.reach**space.order
        )
        values = weights @ solution.mean(ends, Query(term))
        return Estimates(
            names=[self.name],
            values=values,
            variances=solution.combined_variance(ends[None], weights, Query(term)),
        )
