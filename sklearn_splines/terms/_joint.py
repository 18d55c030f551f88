"""One smooth of many columns together, which stands for their interactions of every order."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from .._pls import Derivative, Span, rbf_kernel
from .._spaces import (
    FUNCTIONS,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Features,
    Size,
    Survey,
    Table,
    Term,
)
from .._typing import Array


@FUNCTIONS.named("joint")
@dataclass(frozen=True)
class JointFunctions:
    """The constant, and a squared-exponential covariance with each centre.

    Each of the ``spans`` maps one column to some coordinates, by a piecewise linear function.
    For a number, the first gives a smooth covariance. The rest are ramps, whose squared
    distances grow like the column's own distances. They give a product of exponentials, which
    is Matern's covariance of smoothness 1/2 in each column.
    """

    spans: list[Span]
    centres: Array

    @property
    def features(self) -> Features:
        return tuple(span.features[0] for span in self.spans)

    @property
    def n_columns(self) -> int:
        return 1 + len(self.centres)

    def coordinates(self, X: Array, derivative: Derivative | None = None) -> Array:
        return np.hstack([span.evaluate(X, derivative) for span in self.spans])

    @property
    def groups(self) -> Array:
        """The span that each coordinate comes from."""
        return np.repeat(np.arange(len(self.spans)), [span.size for span in self.spans])

    def scaled(self, scales: Array) -> JointFunctions:
        """Multiply each coordinate by its scale."""
        own = (scales[self.groups == k] for k in range(len(self.spans)))
        spans = [
            Span(s.functions, s.transform * k) for s, k in zip(self.spans, own, strict=True)
        ]
        return JointFunctions(spans, self.centres)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        points = self.coordinates(X)
        values = rbf_kernel(points, self.centres)
        if derivative is not None:
            if derivative.order > 2:
                raise ValueError("The joint term has no derivative above the second.")
            speed = self.coordinates(X, Derivative(derivative.feature, 1))
            along = np.einsum("ij,ij->i", speed, points)[:, None] - speed @ self.centres.T
            bend = np.square(speed).sum(axis=1)[:, None]
            values *= -along if derivative.order == 1 else along**2 - bend
        return np.column_stack([np.full(len(X), float(derivative is None)), values])


def principal_functions(
    functions: JointFunctions,
    least_variance: float,
    most: int,
    round_off: Callable[[Array], Array] = np.asarray,
) -> Span | None:
    """Return the kernel's principal components over the centres, each with a penalty of one."""
    kernel = rbf_kernel(functions.centres, functions.centres)
    means = kernel.mean(axis=0)
    values, vectors = eigh(kernel - means - means[:, None] + means.mean(), driver="evd")
    keep = np.flatnonzero(values > max(least_variance * len(kernel), 1e-9 * values[-1], 1e-12))[
        ::-1
    ][:most]
    transform = vectors[:, keep] / np.sqrt(values[keep])
    transform = round_off(transform - transform.mean(axis=0))
    return Span(functions, np.vstack([-means @ transform, transform])) if len(keep) else None


@dataclass(frozen=True, repr=False)
class Joint(Term):
    """One smooth of the other terms' columns together, as ``interactions="all"`` adds it.

    See Also
    --------
    Interaction : The interaction of given columns.

    Notes
    -----
    Its scales and centres are chosen from what the other terms leave, and it is zero unless it
    lowers the error of left-out rows. It is fitted last, wherever it is listed.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 1.

    Examples
    --------
    >>> from sklearn_splines.terms import Joint, Spline
    >>> [Spline(0), Spline(1), Spline(2), Joint()][-1]
    Joint()
    """

    _is_automatic = _allows_warp = True

    def _effect(self, table: Table) -> Effect:
        raise TypeError("An automatic step puts a term with chosen functions in its place.")


@dataclass(frozen=True, repr=False, eq=False)
class _Joint(Joint):
    """A `Joint` whose functions are chosen. With no ``span`` it is zero."""

    features: Features
    span: Span | None

    def _effect(self, table: Table) -> Effect:
        return JointEffect("joint", tuple(self.features), self.span, n_knots=1)


@dataclass(frozen=True)
class JointEffect(Effect):
    """Its functions are chosen beforehand, so it has one size."""

    columns: Features
    span: Span | None

    has_linear = has_missing_effect = False

    @property
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.columns]

    def _feature_shares(self) -> dict[int, float]:
        """It holds useless columns too, so each counts by its share of the squared distance."""
        if self.span is None:
            return {}
        functions = self.span.functions
        assert isinstance(functions, JointFunctions)
        spreads = np.bincount(functions.groups, functions.centres.var(axis=0))
        return dict(zip(functions.features, spreads / spreads.sum(), strict=True))

    def dimensions(self, survey: Survey) -> Dimensions:
        """It has a budget of its own, so the other terms' bases do not shrink beside it."""
        return Dimensions(columns_per_knot=0)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        return BuiltEffect([Block(self.span, "")], feature_shares=self._feature_shares())
