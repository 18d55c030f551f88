"""The straight line."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._pls import Span
from .._spaces import (
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    Features,
    Frame,
    Polynomials,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    TermDescription,
    product,
)
from ._factor import FactorSpace


@dataclass(frozen=True, repr=False)
class Linear(SimpleTerm):
    """A straight line in one column.

    Parameters
    ----------
    feature : int or str
        The column.
    by : int, str or list of those, default=None
        Columns that multiply the line. A categorical one gives each level a slope of its own.
        Unlike in an `Interaction` no column is centred, so the term is zero where one is zero.

    See Also
    --------
    Spline : A curve, of which the line is the smoothest case.

    Notes
    -----
    It has no penalty unless the estimator's ``shrinkage`` adds one. The summary gives its
    slope.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 4.

    Examples
    --------
    >>> from sklearn_splines.terms import Linear
    >>> Linear(0)
    Linear(0)
    """

    feature: int | str
    _: KW_ONLY
    by: int | str | Sequence[int | str] | None = None

    @property
    def _is_penalized(self) -> bool:
        return False

    def _space(self, table: Table) -> Space:
        return LinearSpace(table.numeric_features([self.feature], self))

    def _effect(self, table: Table) -> Effect:
        if self.by is None:
            return super()._effect(table)
        features = *self._space(table).features, *table.names.indices(self.by, self)
        if not 1 < len(features) == len(set(features)):
            raise ValueError(f"by must be other columns than the term's own, in {self!r}.")
        name = f"{table.name(features[:1])} by {table.name(features[1:])}"
        return ProductEffect(name, tuple(multiplier_space(k, table) for k in features))


@dataclass(frozen=True)
class LinearSpace(Space):
    """The multiples of one standardized column."""

    features: Features

    labels = ()
    null_dimension = 2
    is_smooth = False
    max_constrained_derivative = 2

    def describe(self, name: str) -> TermDescription:
        return TermDescription(name, self.features, degree=1, is_line=True)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = survey[self.features]
        if not sites.varies.any():
            return Decomposition()
        line = Polynomials(Frame(self.features, sites.mean, sites.std), 1)
        return Decomposition(Span(line, np.array([[0.0], [1.0]])), breaks=sites.values[[0, -1]])

    def multipliers(self, survey: Survey) -> tuple[Span, Span | None, float]:
        """Return its part as a term's ``by``. See `VaryingEffect`.

        The column is scaled but not centred, since its zero has a meaning.
        """
        sites = survey[self.features]
        unit = np.sqrt(sites.weight @ sites.points**2)
        unit[unit == 0] = 1
        line = Polynomials(Frame(self.features, np.zeros(1), unit), 1)
        column = Span(line, np.array([[0.0], [1.0]]))
        return column, column, -2 * math.log(unit[0])


def multiplier_space(feature: int, table: Table) -> LinearSpace | FactorSpace:
    """Return the space by which a column multiplies a term."""
    if (levels := table.encoder.levels[feature]) is None:
        return LinearSpace((feature,))
    return FactorSpace((feature,), len(levels), has_penalty=False)


@dataclass(frozen=True)
class ProductEffect(Effect):
    """A product of numeric columns, with a slope for each cell of any factors."""

    factors: tuple[LinearSpace | FactorSpace, ...]

    labels = ()
    # Zero is not the average of an uncentred product, so a missing value needs its own effect.
    has_missing_effect = True

    @property
    def spaces(self) -> Sequence[Space]:
        return self.factors

    def dimensions(self, survey: Survey) -> Dimensions:
        count = math.prod(space.dimensions(survey).columns_per_knot for space in self.factors)
        return Dimensions(columns_per_knot=count, n_linear=count, suits_dual=True)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        return BuiltEffect([Block(product([s.multipliers(survey)[0] for s in self.factors]))])

    def describe(self) -> TermDescription:
        return TermDescription(
            self.name, self.features, is_multiplied=True, is_pure_product=True
        )
