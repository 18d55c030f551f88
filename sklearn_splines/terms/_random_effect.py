"""Intercepts and slopes that vary at random between groups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._data import FeatureNames
from .._spaces import (
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    TermDescription,
    product,
    times,
)
from ._factor import FactorSpace
from ._linear import LinearSpace


@dataclass(frozen=True, repr=False)
class RandomEffect(SimpleTerm):
    """An independent normal intercept, or slope, for each group.

    The effects are not centred, so the other terms describe the population from which the
    groups were drawn, and their errors count that draw. With ``lambda_selection="gml"`` this is
    a mixed model fitted by REML, and the variance is in ``variance_components_``. A group that
    was not seen in ``fit`` gets the effect zero, and intervals that allow for its true one.

    Parameters
    ----------
    group : int, str or list of those
        The column of groups. It is read as categorical whatever its type. With a list, each
        combination of the columns' levels is a group.
    slope : int or str, default=None
        A numeric column that multiplies the effects. It is not centred, so the intercepts
        and slopes are independent where it is zero.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    Factor : Effects that are centred over the levels in the table.

    Notes
    -----
    The penalty is the sum of the squared effects. Intercepts and slopes are independent.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 11.4.

    Examples
    --------
    >>> from sklearn_splines.terms import Linear, RandomEffect
    >>> [Linear("day"), RandomEffect("subject"), RandomEffect("subject", slope="day")][2]
    RandomEffect('subject', slope='day')
    """

    group: int | str | Sequence[int | str]
    slope: int | str | None = None
    lam: float | None = None

    def _categorical(self, names: FeatureNames) -> set[int]:
        return set(names.indices(self.group, self))

    def _references(self) -> Iterator[Any]:
        if self.group == ():
            raise ValueError(f"group needs at least one column, in {self!r}.")
        yield from (self.group, self.slope)

    def _space(self, table: Table) -> GroupSpace:
        feature = table.names.index(self.group, self)
        return GroupSpace((feature,), len(table.encoder.levels[feature] or ()))

    def _effect(self, table: Table) -> Effect:
        groups = self._space(table)
        name = table.name(groups.features)
        if self.slope is None:
            return GroupEffect(name, groups, lam=self.lam)
        line = LinearSpace(table.numeric_features([self.slope], self))
        return GroupEffect(f"{table.name(line.features)} | {name}", groups, line, lam=self.lam)


@dataclass(frozen=True)
class GroupSpace(FactorSpace):
    """The groups' indicators. In an interaction they give each group a curve of its own."""

    is_random = True

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        if size.is_sparse or size.count == 0:
            return super().decompose(survey, size)
        return Decomposition(smooth=self.indicators())


@dataclass(frozen=True)
class GroupEffect(Effect):
    """The groups' indicators, or those times a column, under one penalty."""

    space: GroupSpace
    line: LinearSpace | None = None

    is_centred = has_linear = False

    @property
    def spaces(self) -> Sequence[Space]:
        return [self.space] if self.line is None else [self.line, self.space]

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        if self.line is None:
            return BuiltEffect(list(parts.sparse) or [Block(parts.smooth, "")])
        column, _, log_unit = self.line.multipliers(survey)
        if parts.sparse:
            return BuiltEffect([replace(times(parts.sparse[0], column), log_unit=log_unit)])
        return BuiltEffect([Block(product([column, parts.smooth]), "", log_unit)])

    def dimensions(self, survey: Survey) -> Dimensions:
        return self.space.dimensions(survey)

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, is_multiplied=self.line is not None)
