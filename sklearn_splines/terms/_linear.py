"""The straight line."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._pls import Span
from .._spaces import (
    Decomposition,
    Features,
    Frame,
    Polynomials,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    TermDescription,
)


@dataclass(frozen=True, repr=False)
class Linear(SimpleTerm):
    """A straight line in one column.

    Parameters
    ----------
    feature : int or str
        The column.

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

    @property
    def _is_penalized(self) -> bool:
        return False

    def _space(self, table: Table) -> Space:
        return LinearSpace(table.numeric_features([self.feature], self))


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
