"""A function that is observed only through weighted sums of its values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._pls import Span
from .._spaces import (
    POSITIVE,
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    Features,
    Readings,
    Shape,
    Size,
    Survey,
    Table,
    Term,
    TermDescription,
    inequalities,
    tuning,
)
from .._support import rules
from .._typing import Array
from ._spline_space import SplineSpace


@dataclass(frozen=True, repr=False)
class Functional(Term):
    r"""``sum_k x[k] * f(grid[k])`` for a smooth ``f``: the effect of a spectrum or a histogram.

    This is the model of `FunctionalSplineRegressor` as a term. `plotting.TermDisplay` shows
    ``f``, and ``predict_derivative`` in a column gives its value.

    Parameters
    ----------
    features : sequence of int or str
        The columns. A missing value is taken as its column's mean.
    grid : sequence of float, default=None
        Where each column reads ``f``. By default evenly spaced from 0 to 1.
    order : {1, 2, 3, 4}, default=2
        As for `Spline`.
    n_knots : "auto", "all" or int, default="auto"
        As for `Spline`.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    sklearn_splines.FunctionalSplineRegressor : This model alone, also with a nonlinear map.

    Notes
    -----
    The penalty is :math:`\int f^{(m)}(t)^2 \, dt` along the grid, with :math:`m` the
    ``order``.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 4.7.
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 8.

    Examples
    --------
    >>> from sklearn_splines.terms import Functional
    >>> Functional(range(3), grid=[850, 900, 950])
    Functional((0, 1, 2), grid=(850, 900, 950))
    """

    features: Sequence[int | str]
    grid: Sequence[float] | None = None
    order: int = 2
    n_knots: int | str = "auto"
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.ORDER,
        "grid": rules.NONE | rules.sequence_of(rules.FINITE, "a list of finite numbers"),
    }

    def _effect(self, table: Table) -> Effect:
        features = table.numeric_features(self.features, self)
        grid = np.linspace(0, 1, len(features)).tolist() if self.grid is None else self.grid
        if len(grid) != len(features):
            raise ValueError(
                f"grid needs one point for each of the {len(features)} columns of "
                f"Functional, got {len(grid)}."
            )
        name = f"{table.name(features[:1])} to {table.name(features[-1:])}"
        return CentredFunctionalEffect(
            name,
            features,
            tuple(map(float, grid)),
            self.order,
            False,
            n_knots=self.n_knots,
            lam=self.lam,
        )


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
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.columns]

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return (POSITIVE,) * self.positive

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, grid=np.array(self.grid))

    def dimensions(self, survey: Survey) -> Dimensions:
        first, largest = tuning.FIRST_FUNCTIONAL_KNOTS, tuning.MOST_FUNCTIONAL_KNOTS
        return Dimensions(first, largest, len(self.grid), n_linear=self.order)

    def on_grid(self, size: Size) -> tuple[Array, Array | None, Decomposition, Array | None]:
        """Return the free and penalized functions on the grid, their space, and constraints."""
        grid = np.array(self.grid)[:, None]
        parts = SplineSpace(0, self.order).decompose(Survey.of_values(grid[:, 0]), size)
        spans = [span for span in (parts.linear, parts.smooth) if isinstance(span, Span)]
        constraints = np.ones((1, 1)) if self.positive else None
        if self.positive and spans:
            # The constant function is the sum of all the B-splines.
            transforms = [np.ones((len(spans[0].transform), 1))] + [s.transform for s in spans]
            constraints = inequalities(
                Span(spans[0].functions, np.hstack(transforms)), [POSITIVE]
            )
        linear = np.column_stack(
            [np.ones(len(grid)), *[s.evaluate(grid) for s in [parts.linear] if s]]
        )
        smooth = parts.smooth.evaluate(grid) if isinstance(parts.smooth, Span) else None
        return linear, smooth, parts, constraints

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        linear, smooth, parts, constraints = self.on_grid(size)
        readings = Readings(self.columns, np.concatenate([survey[g].mean for g in self.groups]))
        penalized = Block(
            None if smooth is None else Span(readings, smooth),
            "",
            parts.log_unit,
            parts.can_grow,
        )
        return BuiltEffect([Block(Span(readings, linear)), penalized], constraints)


class CentredFunctionalEffect(FunctionalEffect):
    is_centred = True
