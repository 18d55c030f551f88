"""A curve in a linear combination of columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.linalg import null_space

from .._pls import Derivative, Solution, Span
from .._spaces import (
    FUNCTIONS,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Estimates,
    Features,
    Frame,
    NonlinearEffect,
    Polynomials,
    Size,
    Survey,
    Table,
    Term,
    TermDescription,
    own_parts,
    tuning,
    variances,
)
from .._support import rules
from .._typing import Array
from ._spline_space import SplineSpace

# A combination of standardized columns with less variance than this is taken to be constant.
_CONSTANT = 1e-10
# The start is also tried along this many directions of the residuals' greatest bend.
_BENT_STARTS = 3


@dataclass(frozen=True, repr=False)
class SingleIndex(Term):
    """A smooth curve in a fitted linear combination of some columns.

    In a GLM this is the nonparametric link of Green and Silverman (1994), section 6.4. The
    estimator's ``index_coef_`` holds the combination, in the columns' own units. It has a
    variance of one, and its largest standardized weight is positive.

    Parameters
    ----------
    features : sequence of int or str
        Two or more numeric columns.
    order : {2, 3, 4}, default=2
        As for `Spline`. With ``lam=inf``, order 2 is the ordinary linear model.
    n_knots : "auto", "all" or int, default="auto"
        As for `Spline`.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    Parametric : A formula of your own.

    Notes
    -----
    The penalty is that of the curve. The term's p-value is too small, since its direction was
    fitted. A model may have one such term.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.4.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineANOVARegressor
    >>> from sklearn_splines.terms import SingleIndex
    >>> X = np.random.default_rng(0).normal(size=(500, 2))
    >>> model = SplineANOVARegressor(terms=[SingleIndex([0, 1])]).fit(X, np.cos(X @ [0.6, 0.8]))
    >>> model.index_coef_.round(1)
    array([0.6, 0.8])
    """

    features: Sequence[int | str]
    order: int = 2
    n_knots: int | str = "auto"
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"order": rules.integer(2, 4)}

    def _effect(self, table: Table) -> Effect:
        features = table.numeric_features(self.features, self)
        sites = table.survey[features]
        scale = np.where(sites.varies, sites.std, np.inf)
        standard = (sites.points - sites.mean) / scale
        values, vectors = np.linalg.eigh(standard.T * sites.weight @ standard)
        if (values > _CONSTANT).sum() < 2:
            raise ValueError(
                f"{self!r} needs two or more columns that vary apart from each other. Use "
                "Spline."
            )
        whitening = (
            vectors[:, values > _CONSTANT] / np.sqrt(values[values > _CONSTANT])
        ) / scale[:, None]
        return IndexEffect(
            f"index({table.name(features)})",
            features,
            [table.name((k,)) for k in features],
            sites.mean,
            scale,
            whitening,
            self.order,
            n_knots=self.n_knots,
            lam=self.lam,
            point=np.zeros(0),
            is_held=True,
        )


@FUNCTIONS.named("along_index")
@dataclass(frozen=True)
class AlongIndex:
    """The functions in ``spans``, at ``(x - origin) @ direction``."""

    features: Features
    origin: Array
    direction: Array
    spans: list[Span]

    @property
    def n_columns(self) -> int:
        return sum(span.size for span in self.spans)

    def along(self, centred: Array, order: int) -> Array:
        index = centred @ self.direction[:, None]
        derivative = Derivative(0, order) if order else None
        return np.hstack([span.evaluate(index, derivative) for span in self.spans])

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        centred = X.take(self.features, axis=1) - self.origin
        if derivative is None:
            return self.along(centred, 0)
        weight = self.direction[self.features.index(derivative.feature)]
        return self.along(centred, derivative.order) * weight**derivative.order


@FUNCTIONS.named("turned_index")
@dataclass(frozen=True)
class TurnedIndex(AlongIndex):
    """How one such function changes as the direction moves along each column of ``turns``."""

    turns: Array

    @property
    def n_columns(self) -> int:
        return int(self.turns.shape[1])

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        centred = X.take(self.features, axis=1) - self.origin
        across = np.nan_to_num(centred @ self.turns)
        if derivative is None:
            return self.along(centred, 1) * across
        axis, k = self.features.index(derivative.feature), derivative.order
        weight = self.direction[axis]
        return weight ** (k - 1) * (
            weight * self.along(centred, k + 1) * across
            + k * self.along(centred, k) * self.turns[axis]
        )


@dataclass(frozen=True, eq=False)
class IndexEffect(NonlinearEffect):
    """``point`` is a unit vector of the whitened columns. If empty, each gets a line."""

    columns: Features
    names: list[str]
    origin: Array
    scale: Array
    whitening: Array
    order: int
    curve: Span | None = None  # As it was fitted with the direction held.

    @property
    def groups(self) -> list[Features]:
        return [self.columns]

    @property
    def _direction(self) -> Array:
        return self.whitening @ self.point

    @property
    def _across(self) -> Array:
        return null_space(self.point[None])

    def describe(self) -> TermDescription:
        return TermDescription(
            self.name, self.features, direction=self._direction if len(self.point) else None
        )

    def dimensions(self, survey: Survey) -> Dimensions:
        first, n_sites = tuning.FIRST_CURVE_KNOTS[0], survey[self.columns].count
        return Dimensions(first, tuning.MOST_CURVE_KNOTS, n_sites)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        if not len(self.point):
            lines = Polynomials(Frame(self.columns, self.origin, np.ones(len(self.origin))), 1)
            return BuiltEffect(
                [Block(Span(lines, np.pad(self.whitening, ((1, 0), (0, 0))))), Block(None, "")]
            )
        sites, frame = survey[self.columns], (self.columns, self.origin, self._direction)
        on_index = Survey.of_values(
            (sites.points - self.origin) @ self._direction, sites.weight
        )
        # The knots move with the direction, so only a basis that is smooth in them will do.
        count = size.count and (
            size.count
            if not size.is_automatic or size.count < len(sites.points)
            else tuning.FIRST_CURVE_KNOTS[0]
        )
        parts = SplineSpace(0, self.order).decompose(on_index, Size(count))
        spans = [span for span in (parts.linear, parts.smooth) if isinstance(span, Span)]
        whole = Span(AlongIndex(*frame, spans), np.eye(sum(span.size for span in spans)))
        smooth = whole.select(slice(spans[0].size, None)) if len(spans) > 1 else None
        blocks = [
            Block(whole.select(slice(spans[0].size))),
            Block(smooth, "", parts.log_unit, parts.can_grow and count == size.count),
        ]
        if not self.is_held and self.curve is not None:
            turned = TurnedIndex(*frame, [self.curve], self.whitening @ self._across)
            blocks.append(Block(Span(turned, np.eye(turned.n_columns))))
        return BuiltEffect(blocks)

    def _at(self, point: Array) -> IndexEffect:
        standard = self.whitening @ point * np.where(self.scale < np.inf, self.scale, 0)
        return replace(
            self,
            point=point / np.linalg.norm(point) * np.sign(standard[abs(standard).argmax()]),
            is_held=True,
        )

    def starts(
        self, held: Solution, term: int, X: Array, residuals: Array
    ) -> list[NonlinearEffect]:
        """A symmetric link hides the linear fit's direction, but not those of Li (1992)."""
        white = np.nan_to_num((X[:, self.columns] - self.origin) @ self.whitening)
        values, vectors = np.linalg.eigh(white.T * (residuals - residuals.mean()) @ white)
        slopes = own_parts(held, term, Polynomials)[0][1]
        points = [slopes, *vectors.T[np.argsort(-abs(values))[:_BENT_STARTS]]]
        return [self._at(point) for point in points if point.any()]

    def moved(self, step: Array) -> NonlinearEffect:
        return self._at(self.point + step)

    def released(self, held: Solution, term: int) -> NonlinearEffect:
        span, coefficients, _ = own_parts(held, term, AlongIndex)[0]
        own = span.functions.spans
        whole = Span(own[0].functions, np.hstack([each.transform for each in own]))
        return replace(
            self, curve=whole.combined(span.transform @ coefficients[:, None]), is_held=False
        )

    def step(self, solution: Solution, term: int) -> Array:
        return self._across @ own_parts(solution, term, TurnedIndex)[0][1]

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates:
        covariance = own_parts(solution, term, TurnedIndex)[0][2]
        names = [f"index: {name}" for name in self.names]
        spread = variances(self.whitening @ self._across, covariance)
        return Estimates(names=names, values=self._direction[:, None], variances=spread)
