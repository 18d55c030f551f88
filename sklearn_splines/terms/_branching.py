"""A control curve, and curves that leave it when a treatment starts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._data import FeatureNames, read_positions
from .._pls import Derivative, Span
from .._spaces import (
    FUNCTIONS,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Features,
    Size,
    Space,
    Survey,
    Table,
    Term,
    TermDescription,
)
from .._support import rules, warn
from .._typing import Array, Position
from ._spline_space import SplineSpace


@dataclass(frozen=True, repr=False)
class Branching(Term):
    """A control curve, and for each treatment a branch that leaves it at a known place.

    Up to its start a treated row is a control. One lambda multiplies the sum of all the curves'
    squared second derivatives.

    Parameters
    ----------
    feature : int or str
        The column along which the curves run, such as time.
    by : int or str
        The column of treatments. It is read as categorical whatever its type.
    starts : dict
        For each treated level, where its branch begins. Any other level is a control.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    Spline : With ``by``, curves that are separate throughout.

    Notes
    -----
    The control's line and each branch's slope are free of the penalty.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.2.

    Examples
    --------
    >>> from sklearn_splines.terms import Branching
    >>> Branching("day", "plot", {"early": 38, "late": 70}).starts["late"]
    70
    """

    feature: int | str
    by: int | str
    starts: Mapping[str, Position] | Mapping[float, Position]
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "starts": rules.Rule(
            lambda v: isinstance(v, Mapping) and len(v) > 0, "a dict of places by level"
        )
    }

    def __hash__(self) -> int:
        return hash((self.feature, self.by))

    def _categorical(self, names: FeatureNames) -> set[int]:
        return {names.index(self.by, self)}

    def _effect(self, table: Table) -> Effect:
        (feature,) = table.numeric_features([self.feature], self)
        by = table.names.index(self.by, self)
        codes = table.encoder.positions(by, list(self.starts))
        kind = table.encoder.kinds[feature]
        starts = {}
        for code, (level, place) in zip(codes.tolist(), self.starts.items(), strict=True):
            if np.isnan(code):
                warn(
                    f"The level {level!r} in the starts of Branching has no rows, so it gets "
                    "the control curve."
                )
            else:
                starts[code] = float(read_positions(place, "starts of Branching", 1, kind)[0])
        name = f"{table.name((feature,))} by {table.name((by,))}"
        return BranchingEffect(
            name, SplineSpace(feature), by, tuple(starts.items()), lam=self.lam
        )


@FUNCTIONS.named("branches")
@dataclass(frozen=True)
class Branches:
    """The control's functions, held still from a row's start on, and each branch's from there.

    ``spans`` are functions of one column. ``owners`` has each one's level, or NaN for the
    control.
    """

    feature: int
    by: int
    starts: tuple[tuple[float, float], ...]
    owners: Array
    spans: list[Span]

    @property
    def features(self) -> Features:
        return (self.feature,)

    @property
    def n_columns(self) -> int:
        return sum(span.size for span in self.spans)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        x, level = X[:, [self.feature]], X[:, [self.by]]
        start = _row_starts(level, self.starts)
        own = derivative and Derivative(0, derivative.order)
        blocks = []
        for owner, span in zip(self.owners, self.spans, strict=True):
            if np.isnan(owner):
                blocks.append(
                    span.evaluate(np.minimum(x, start), own) * ((x <= start) | (own is None))
                )
            else:
                at_start = 0 if own else span.evaluate(np.array([[dict(self.starts)[owner]]]))
                blocks.append(
                    (span.evaluate(x, own) - at_start) * ((level == owner) & (x > start))
                )
        return np.hstack(blocks)


def _row_starts(level: Array, starts: tuple[tuple[float, float], ...]) -> Array:
    found = np.full(level.shape, np.inf)
    for code, place in starts:
        found[level == code] = place
    return found


@dataclass(frozen=True)
class BranchingEffect(Effect):
    """``starts`` pairs each treated level's code with its place."""

    curve: SplineSpace
    by: int
    starts: tuple[tuple[float, float], ...]

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.curve]

    @property
    def features(self) -> Features:
        return self.curve.feature, self.by

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, is_multiplied=True)

    def dimensions(self, survey: Survey) -> Dimensions:
        own, n_branches = self.curve.dimensions(survey), len(self.starts)
        # The branches' slopes are not counted as linear columns. They are what the term is for,
        # so they must not be a reason for shrinkage.
        return Dimensions(
            own.first + n_branches,
            own.largest,
            own.full + n_branches,
            1 + n_branches,
            n_linear=1,
        )

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        sites = survey[self.features]
        (x, level), weight = sites.points.T, sites.weight
        start = _row_starts(level, self.starts)
        surveys = {np.nan: Survey.of_values(np.minimum(x, start), weight)}
        for code, place in self.starts:
            if (own := (level == code) & (x > place)).any():
                surveys[code] = Survey.of_values(
                    np.append(x[own], place), np.append(weight[own], weight[own].mean())
                )
        pieces = {
            owner: SplineSpace(0).decompose(each, size) for owner, each in surveys.items()
        }
        log_unit = self.curve.log_unit(float(np.ptp(x)) or 1.0) if len(x) else 0.0
        linear = {owner: parts.linear for owner, parts in pieces.items() if parts.linear}
        smooth = {
            owner: replace(
                parts.smooth,
                transform=parts.smooth.transform * np.exp((log_unit - parts.log_unit) / 2),
            )
            for owner, parts in pieces.items()
            if isinstance(parts.smooth, Span)
        }
        can_grow = any(parts.can_grow for parts in pieces.values())
        return BuiltEffect(
            [Block(self._joined(linear)), Block(self._joined(smooth), "", log_unit, can_grow)]
        )

    def _joined(self, spans: dict[float, Span]) -> Span | None:
        functions = Branches(
            self.curve.feature,
            self.by,
            self.starts,
            np.array(list(spans)),
            list(spans.values()),
        )
        return Span(functions, np.eye(functions.n_columns)) if spans else None
