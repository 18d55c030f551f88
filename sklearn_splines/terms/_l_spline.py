"""Splines whose penalty is an operator with constant coefficients (Wahba 1990, section 1.2).

With ``L`` the operator's polynomial, the covariance is a fundamental solution of ``L(D)
L(-D)``. That is a sum of residues. Each group of roots is summed by a matrix exponential, so
that repeated and nearly repeated roots need no care of their own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from scipy.linalg import expm, null_space

from .._pls import Derivative, Span, horner
from .._spaces import (
    FUNCTIONS,
    BetweenCentres,
    Decomposition,
    Dimensions,
    Features,
    Size,
    Space,
    Survey,
    choose_knots,
    inverse_root,
    orthonormal,
    split,
    tuning,
)
from .._typing import Array

# Solutions are expanded about nodes this share of their fastest time apart, in so many terms.
_NODE_STEP, _TAYLOR_TERMS = 0.5, 13
# With the data's range as one, solutions that grow at about this rate are kept apart from the
# rest.
_FAST_RATES = np.linspace(2, 4, 9)
# A solution has died away after this many of its times, and overflows after the second.
_DEAD, _OVERFLOW = 60, 200


def _companion(roots: Array) -> Array:
    matrix = np.eye(len(roots), k=1)
    matrix[-1] = -polynomial.polyfromroots(roots).real[:-1]
    return matrix


def _solutions(roots: Array, t: Array, right: Array, order: int) -> Array:
    """Return a derivative of the first row of ``expm(companion * t)``, times a matrix."""
    matrix, step = _companion(roots), _NODE_STEP / max(float(abs(roots).max()), 1)
    # Time is cut off where nothing is left, or where an extrapolation has lost all meaning.
    low, high = roots.real.min(), roots.real.max()
    latest = _DEAD / -high if high < -1 else _OVERFLOW / max(high, 1e-9)
    flat = t.ravel().clip(-_OVERFLOW / max(-low, 1e-9), latest)
    nearest = np.round(flat / step)
    if (first := nearest.min(initial=0)) + len(flat) > nearest.max(initial=0):
        nodes = np.arange(first, nearest.max(initial=0) + 1)
        piece = (nearest - first).astype(int)
    else:
        nodes, piece = np.unique(nearest, return_inverse=True)
    terms = [
        np.linalg.matrix_power(matrix, order + k) @ right / math.factorial(k)
        for k in range(_TAYLOR_TERMS)
    ]
    table = np.einsum("ia,kab->ikb", expm(nodes[:, None, None] * step * matrix)[:, 0], terms)
    return horner(table, piece, flat - nearest * step).reshape(*t.shape, right.shape[1])


@FUNCTIONS.named("operator_solutions")
@dataclass(frozen=True)
class OperatorSolutions:
    """A constant, the operator's null space, and the covariance at each centre.

    They are functions of ``(x - origin) / unit``, in which the data span -1/2 to 1/2.
    """

    feature: int
    origin: float
    unit: float
    coefficients: Array
    centres: Array

    @property
    def features(self) -> Features:
        return (self.feature,)

    @property
    def n_columns(self) -> int:
        return len(self.coefficients) + len(self.centres)

    @cached_property
    def _groups(self) -> tuple[Array, Array, Array]:
        """The roots of the solutions that fall fast, of the slow ones, and of the rising."""
        roots = polynomial.polyroots(self.coefficients) + 0j
        rate = _FAST_RATES[abs(abs(roots.real) - _FAST_RATES[:, None]).min(axis=1).argmax()]
        return (
            roots[roots.real < -rate],
            roots[abs(roots.real) <= rate],
            roots[roots.real > rate],
        )

    def null(self, t: Array, order: int = 0) -> Array:
        """Each fast solution starts at the end of the data where it is largest."""
        pairs = zip(self._groups, (-0.5, 0, 0.5), strict=True)
        return np.hstack(
            [
                _solutions(roots, t - end, np.eye(len(roots)), order)
                for roots, end in pairs
                if len(roots)
            ]
        )

    def covariance(self, t: Array, order: int = 0) -> Array:
        falling, slow, rising = self._groups
        decaying, even = np.r_[falling, -rising], np.r_[slow, -slow]
        lags = t[:, None] - self.centres
        total = np.zeros(lags.shape)
        for share, own, others in (
            (1, decaying, np.r_[even, -decaying]),
            (0.5, even, np.r_[decaying, -decaying]),
        ):
            if len(own):
                residue, matrix = np.eye(len(own))[:, -1:] + 0j, _companion(own)
                for root in others:
                    residue = np.linalg.solve(matrix - root * np.eye(len(own)), residue)
                total += share * _solutions(own, abs(lags), residue.real, order)[..., 0]
        return (
            total * np.where(lags < 0, (-1) ** order, 1) * (-1) ** (len(self.coefficients) - 1)
        )

    def at(self, t: Array, order: int = 0) -> Array:
        return np.column_stack(
            [np.full(len(t), not order), self.null(t, order), self.covariance(t, order)]
        )

    def _read(self, X: Array, derivative: Derivative | None) -> tuple[Array, int, Array]:
        """Return the times, the order, and the chain rule's factor, which is zero for NaN."""
        t = (X[:, self.feature] - self.origin) / self.unit
        order = derivative.order if derivative else 0
        return np.nan_to_num(t), order, ~np.isnan(t) / self.unit**order

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        t, order, factor = self._read(X, derivative)
        return self.at(t, order) * factor[:, None]

    def generator_between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        (t, order, factor), (others, _, is_known) = (
            self._read(X, derivative),
            self._read(Y, None),
        )
        return replace(self, centres=others).covariance(t, order) * np.outer(factor, is_known)

    def generator_diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        _, order, factor = self._read(X, derivative)
        if order >= len(self.coefficients) - 1:
            return None
        at_lag_zero = self.covariance(self.centres[:1], 2 * order)[0, 0]
        return (-1) ** order * at_lag_zero * factor**2


@dataclass(frozen=True)
class OperatorSpace(Space):
    """Functions penalized by the integral of the square of ``sum_k operator[k] * f^(k)``."""

    features: Features
    operator: tuple[float, ...]
    knots: tuple[float, ...] | None

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return len(self.operator) - (self.operator[0] == 0)

    def dimensions(self, survey: Survey) -> Dimensions:
        own, n_given = super().dimensions(survey), len(self.knots or ())
        first, full = n_given or tuning.FIRST_CURVE_KNOTS[1], n_given or own.full
        return Dimensions(first, tuning.MOST_CURVE_KNOTS, full, n_linear=own.n_linear)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites, m = survey[self.features], len(self.operator) - 1
        if len(x := sites.values) < 2:
            return Decomposition()
        knots = (
            np.array(self.knots)
            if self.knots
            else choose_knots(x, max(size.count or len(x), m + 1))
        )
        origin, unit = (x[0] + x[-1]) / 2, x[-1] - x[0]
        scaled = np.array(self.operator) / self.operator[-1] * unit ** np.arange(m, -1.0, -1)
        functions = OperatorSolutions(
            self.features[0], origin, unit, scaled, (knots - origin) / unit
        )
        root = (
            functions.at((sites.points[:, 0] - origin) / unit) * np.sqrt(sites.weight)[:, None]
        )
        null = np.pad(orthonormal(root[:, : m + 1]), ((0, len(knots)), (0, 0)))
        linear = Span(functions, null[:, 1:]) if null.shape[1] > 1 else None
        at_knots = functions.null(functions.centres)
        contrasts = null_space((at_knots / abs(at_knots).max(axis=0)).T)
        if size.count == 0 or not contrasts.size:
            return Decomposition(linear)
        smooth = contrasts @ inverse_root(
            contrasts.T @ functions.covariance(functions.centres) @ contrasts
        )
        smooth, sizes = split(root, null, np.pad(smooth, ((m + 1, 0), (0, 0))))
        log_unit = 2 * math.log(abs(self.operator[-1])) + (1 - 2 * m) * math.log(unit)
        return Decomposition(
            linear,
            Span(functions, smooth),
            log_unit,
            sizes,
            not self.knots and len(knots) < len(x) and (size.count or 0) < len(x),
            omitted=BetweenCentres(functions),
        )
