"""The prior covariance of what a basis leaves out.

A basis spans the prior's best guess of a function from its values at the knots. The error of
that guess is independent of the coefficients. It is slight among the data, but it is most of
the uncertainty in a wide gap, and beyond the last knot. Nothing here is computed in a fit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.linalg import blas, null_space, pinv, qr
from scipy.sparse import csr_array

from .._data import in_blocks
from .._pls import Covariance, DenseCholesky, Derivative, Functions, Piecewise, Span, horner
from .._typing import Array
from .decomposition import inverse_root, power_of_two

# A difference of two variances is taken for zero below this share of them.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class CovarianceSum:
    """That of a sum of independent functions of the same columns."""

    summands: list[Covariance]

    @property
    def features(self) -> tuple[int, ...]:
        return self.summands[0].features

    def _counted(self, X: Array, derivative: Derivative | None) -> list[Covariance]:
        """Leave out those whose derivative has no finite variance."""
        if derivative is None:
            return self.summands
        return [each for each in self.summands if each.diagonal(X[:1], derivative) is not None]

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        own = (each.between(X, Y, derivative) for each in self._counted(X, derivative))
        return sum(own, np.zeros((len(X), len(Y))))

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array:
        own = (each.diagonal(X, derivative) for each in self.summands)
        return sum((each for each in own if each is not None), np.zeros(len(X)))


@dataclass(frozen=True)
class Unspanned:
    """A covariance, less that of some of its own orthonormal functions."""

    whole: Covariance
    kept: Span

    @property
    def features(self) -> tuple[int, ...]:
        return self.whole.features

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        return self.whole.between(X, Y, derivative) - self.kept.between(X, Y, derivative)

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        def block(X: Array) -> Array:
            whole = self.whole.diagonal(X, derivative)
            assert whole is not None
            return np.maximum(whole * (1 - _ROUNDING) - self.kept.diagonal(X, derivative), 0)

        is_finite = self.whole.diagonal(X[:1], derivative) is not None
        return in_blocks(block, X, self.kept.width) if is_finite else None


class CentredFunctions(Functions, Protocol):
    """The unpenalized functions, and then a generator at each of some centres."""

    @property
    def centres(self) -> Array: ...

    def at(self, points: Array, /) -> Array:
        """Evaluate them at points that are given as the centres are."""

    def generator_between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array: ...

    def generator_diagonal(self, X: Array, derivative: Derivative | None) -> Array | None: ...


@dataclass(frozen=True)
class BetweenCentres:
    """The covariance of a function given its values at the centres: that of kriging's error.

    A function less its unpenalized fit to the centres has a proper covariance. From that goes
    what the contrasts among the centres explain.
    """

    functions: CentredFunctions

    @property
    def features(self) -> tuple[int, ...]:
        return self.functions.features

    @cached_property
    def _transforms(self) -> tuple[Array, Array, float]:
        """Those to the last two results of `_parts`, and the size of the rounding errors."""
        values = self.functions.at(self.functions.centres)
        null, generator = np.hsplit(values, [values.shape[1] - len(values)])
        units = abs(null).max(axis=0) + 1e-300
        fit = pinv(null / units, rtol=1e-9) / units[:, None]
        contrasts = null_space((null / units).T, rcond=1e-9)
        penalty = contrasts.T @ generator @ contrasts
        root = contrasts @ inverse_root(penalty)
        side = np.vstack([-fit @ generator @ fit.T / 2, fit.T])
        explained = np.vstack([-fit @ generator @ root, root])
        # A rotation leaves the sums of squares alone, and a triangle takes half the work.
        triangle = np.zeros((len(explained),) * 2, order="F")
        triangle[: root.shape[1]] = qr(explained.T, mode="r")[0]
        return side, triangle, _ROUNDING * float(penalty.trace())

    def _parts(self, X: Array, derivative: Derivative | None) -> tuple[Array, Array, Array]:
        side, triangle, _ = self._transforms
        values = self.functions.evaluate(X, derivative)
        return values[:, : side.shape[1]], values @ side, blas.dtrmm(1.0, triangle, values.T).T

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        left, (null, side, explained) = (
            np.hstack(self._parts(X, derivative)),
            self._parts(Y, None),
        )
        known = left @ np.hstack([side, null, explained]).T
        return self.functions.generator_between(X, Y, derivative) - known

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        def block(X: Array) -> Array:
            null, side, explained = self._parts(X, derivative)
            known = (1 + _ROUNDING) * np.einsum("ij,ij->i", explained, explained)
            known += 2 * np.einsum("ij,ij->i", null, side) + self._transforms[2]
            whole = self.functions.generator_diagonal(X, derivative)
            assert whole is not None
            return np.maximum(whole - known, 0)

        is_finite = self.functions.generator_diagonal(X[:1], derivative) is not None
        return in_blocks(block, X, self.functions.n_columns) if is_finite else None


@dataclass(frozen=True)
class BetweenKnots:
    """The covariance of a spline's prior, given its values at the knots.

    The prior is Markov in the state of the first ``order`` derivatives, counting the value.
    Given all states, each piece is a bridge of its own about Hermite's interpolant. So all is
    local, and unlike `BetweenCentres` it keeps its digits however unevenly the knots lie.
    """

    splines: Piecewise  # The basis, which has the knots.
    order: int
    weights: Array | None = None  # Each piece's in the penalty, if they are not all one.
    knows_states: bool = False  # Whether the basis has each state's derivatives too.

    @property
    def features(self) -> tuple[int, ...]:
        return self.splines.features

    @cached_property
    def _widths(self) -> Array:
        """Each piece's, in the unit of the penalty. The last piece stands for NaN."""
        knots = self.splines.breaks
        return np.append(self.splines.unit[:-1], 0) / power_of_two(knots[-1] - knots[0])

    @cached_property
    def _weights(self) -> Array:
        """The outer pieces' go on beyond the knots."""
        inner = np.ones(len(self._widths) - 3) if self.weights is None else self.weights
        return np.pad(inner, (1, 2), "edge")[:, None, None]

    def _derivatives(self, order: int) -> Array:
        """Return the matrix that differentiates a piece's polynomial."""
        n = 2 * self.order
        return np.linalg.matrix_power(np.diag(np.arange(1.0, n), 1), order)

    @cached_property
    def interpolants(self) -> Array:
        """The polynomial for each state at a piece's two ends: (piece, power, state)."""
        m = self.order
        steps = [self._derivatives(k) for k in range(m)]
        ends = [step[0] for step in steps] + [step.sum(axis=0) for step in steps]
        table = np.tile(np.linalg.inv(ends), (len(self._widths), 1, 1))
        # Beyond the knots, the nearest state goes on as a polynomial.
        table[[0, -2, -1]] = 0
        table[0, :m, :m] = table[-2, :m, m:] = np.linalg.inv(np.array(ends)[:m, :m])
        return table * self._widths[:, None, None] ** (np.arange(2 * m) % m)

    @cached_property
    def _states(self) -> Array:
        """Each piece's states among the unknown ones, counted from 1. The values get 0."""
        m, knots = (
            self.order,
            self.splines.start[:, None] + np.arange(2 * self.order) // self.order,
        )
        if self.splines.period is not None:
            knots %= len(self.splines.breaks) - 1
        derivative = np.arange(2 * m) % m
        return np.where(
            (derivative > 0) & (not self.knows_states), knots * (m - 1) + derivative, 0
        )

    @cached_property
    def _state_covariance(self) -> Array:
        m, states = self.order, self._states[1:-2]
        rough, powers = self._derivatives(m) @ self.interpolants[1:-2], np.arange(2 * m)
        energy = rough.transpose(0, 2, 1) @ (1 / (powers[:, None] + powers + 1)) @ rough
        energy *= self._widths[1:-2, None, None] ** (1 - 2 * m) * self._weights[1:-2]
        precision = np.zeros((states.max() + 1,) * 2)
        np.add.at(precision, (states[:, :, None], states[:, None]), energy)
        precision[0] = precision[:, 0] = 0
        precision[0, 0] = 1
        covariance = DenseCholesky(precision).inverse
        covariance[0, 0] = 0
        return covariance

    @cached_property
    def _local_forms(self) -> Array:
        """Each piece's own covariance: (piece, power of the nearer place, of the farther).

        It is the Wiener process's from a knot, less in a bridge what the next state explains.
        """
        m = self.order
        wiener = np.zeros((2 * m, 2 * m))
        for low, high in enumerate(range(2 * m - 1, m - 1, -1)):
            wiener[high, low] = (
                (-1) ** (m - 1 - low) / math.factorial(low) / math.factorial(high)
            )
        at_end = np.array([self._derivatives(k).sum(axis=0) for k in range(m)])
        with_end = wiener @ at_end.T
        forms = np.tile(wiener, (len(self._widths), 1, 1))
        forms[0] *= -1  # The places before the first knot are negative.
        forms[1:-2] -= with_end @ np.linalg.solve(at_end @ with_end, with_end.T)
        return forms * self._widths[:, None, None] ** (2 * m - 1) / self._weights

    def _located(self, X: Array, order: int) -> tuple[Array, Array, Array, csr_array]:
        """Return the pieces, the places in them, their powers, and the states' weights."""
        piece, place = self.splines.locate(X)
        powers = place[:, None] ** np.arange(2 * self.order) @ self._derivatives(order)
        weights = np.einsum("ia,iab->ib", powers, self.interpolants[piece])
        rows = np.repeat(np.arange(len(X)), 2 * self.order), self._states[piece].ravel()
        shape = len(X), len(self._state_covariance)
        return piece, place, powers, csr_array((weights.ravel(), rows), shape)

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        return self.between_derivatives(X, Y, derivative.order if derivative else 0, 0)

    def between_derivatives(self, X: Array, Y: Array, order: int, other_order: int) -> Array:
        piece, place, powers, left = self._located(X, order)
        other_piece, other_place, other_powers, right = self._located(Y, other_order)
        total = left @ (right @ self._state_covariance).T
        i, j = np.nonzero(piece[:, None] == other_piece)
        forms = self._local_forms[piece]
        if_nearer = np.einsum("ia,iab->ib", powers, forms)
        if_farther = np.einsum("ib,iab->ia", powers, forms)
        own = np.where(
            (abs(place[i]) < abs(other_place[j]))[:, None], if_nearer[i], if_farther[i]
        )
        total[i, j] += np.einsum("ka,ka->k", own, other_powers[j])
        unit = self.splines.unit
        return total / unit[piece, None] ** order / unit[other_piece] ** other_order

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        m, order = self.order, derivative.order if derivative else 0
        if order >= m:
            return None
        states = self._states
        local = self._state_covariance[states[:, :, None], states[:, None]]
        forms = self.interpolants @ local @ self.interpolants.transpose(0, 2, 1)
        forms = (
            self._derivatives(order) @ (forms + self._local_forms) @ self._derivatives(order).T
        )
        table = np.zeros((len(forms), 4 * m - 1))
        for power in range(2 * m):
            table[:, power : power + 2 * m] += forms[:, power]
        table /= self.splines.unit[:, None] ** (2 * order)
        return in_blocks(lambda X: horner(table, *self.splines.locate(X)).clip(0), X)
