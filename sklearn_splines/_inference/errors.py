"""Errors that are independent of a solution's own, and add to it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._data import in_blocks
from .._pls import (
    Covariance,
    Derivative,
    Process,
    Query,
    Solution,
    combine,
    distinct_sums,
    flat_rows,
    in_runs,
    square_root,
)
from .._spaces import inverse_root
from .._typing import Array
from .tuning import EXACT_DRAW_ROWS, INTERPOLATED_DRAW_ROWS

# Sums of values need their rows' covariances, which are found for this many rows at a time.
_JOINT_ROWS = 128
# The step of a numerical derivative, as a share of the rows' range.
_STEP = 1e-3


@dataclass(frozen=True)
class WithError(Solution):
    """A solution, plus an independent error of mean zero."""

    solution: Solution
    error: Solution

    def _sum(self, method: str, *arguments: Any) -> Array:
        return getattr(self.solution, method)(*arguments) + getattr(self.error, method)(
            *arguments
        )

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        return self.solution.mean(X, query, n_jobs)

    def variance(self, X: Array, query: Query) -> Array:
        return self._sum("variance", X, query)

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        return self._sum("combined_variance", X, weights, query)

    def joint_covariance(self, X: Array) -> Array:
        return self._sum("joint_covariance", X)

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        return self._sum("deviations", X, n_draws, rng)


@dataclass(frozen=True)
class OmittedError(Solution):
    """What bases leave out. ``signals`` has each process's multiplier in each predictor."""

    processes: Sequence[Process]
    signals: Array

    def _selected(self, X: Array, query: Query) -> Iterator[tuple[Covariance, Array]]:
        """Yield the covariances in a query, but for a derivative of no finite variance."""
        derivative = query.derivative
        for process, signal in zip(self.processes, self.signals, strict=True):
            covariance = process.covariance
            if not (query.includes(process.term) and signal.any()):
                continue
            if derivative is None or (
                derivative.feature in covariance.features
                and covariance.diagonal(X[:1], derivative) is not None
            ):
                yield covariance, signal

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        return np.zeros((len(X), self.signals.shape[1]))

    def variance(self, X: Array, query: Query) -> Array:
        return self.combined_variance(X[:, None], np.ones((len(X), 1)), query)

    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        total = np.zeros((len(X), self.signals.shape[1]))
        for covariance, signal in self._selected(X[:, 0], query):
            total += _sum_variance(covariance, X, weights, query.derivative)[:, None] * signal
        return total[:, :, None] * np.eye(total.shape[1])

    def weighted_variance(self, X: Array, weights: Array, query: Query) -> Array:
        """Return that of sums over rows and predictors, given (row, sum, predictor) weights."""
        total = np.zeros(weights.shape[1])
        for covariance, signal in self._selected(X, query):
            products = np.tensordot(_between(covariance, X, X, query.derivative), weights, 1)
            total += ((products * weights).sum(axis=0) @ signal).clip(0)
        return total

    def _between(self, X: Array, Y: Array, query: Query, predictor: int) -> Array:
        total = np.zeros((len(X), len(Y)))
        for covariance, signal in self._selected(X, query):
            if signal[predictor]:
                total += signal[predictor] * _between(covariance, X, Y, query.derivative)
        return total

    def joint_covariance(self, X: Array) -> Array:
        std = np.sqrt(self.variance(X, Query())[:, 0, 0])
        return _correlations(self._between(X, X, Query(), 0), std) * np.outer(std, std)

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        return self.combined_deviations(X[:, None], np.ones((len(X), 1)), Query(), n_draws, rng)

    def combined_deviations(
        self, X: Array, weights: Array, query: Query, n_draws: int, rng: np.random.Generator
    ) -> Array:
        read = sorted(
            {feature for each in self.processes for feature in each.covariance.features}
        )
        first, copy_of = distinct_sums(X[..., read], weights)
        X, weights = X[first], weights[first]
        variances = np.einsum("iaa->ai", self.combined_variance(X, weights, query))
        draws, rows = np.zeros((len(X), len(variances), n_draws)), flat_rows(X)
        for k in np.flatnonzero(variances.any(axis=1)).tolist():
            between, std = (
                partial(self._between, query=query, predictor=k),
                np.sqrt(variances[k]),
            )
            if len(X) > EXACT_DRAW_ROWS and X.shape[1] == 1:
                draws[:, k] = _interpolated_draws(between, rows, std, n_draws, rng)
            else:
                joint = combine(combine(between(rows, rows), weights).T, weights)
                # With a unique root, a seed gives like draws for like models.
                root = square_root(_correlations(joint, std), is_unique=True)
                draws[:, k] = root @ rng.standard_normal((len(X), n_draws))
            draws[:, k] *= std[:, None]
        return draws[copy_of]

    def scaled_deviations(
        self, factors: Array, X: Array, weights: Array, query: Query, rng: np.random.Generator
    ) -> Array:
        """Draw sums, with each of the signals multiplied by a factor for each draw."""
        draws = self.combined_deviations(X, weights, query, factors.shape[-1], rng)
        shares = np.zeros((*draws.shape[:2], len(factors)))
        for k, process in enumerate(self.processes):
            own = OmittedError([process], self.signals[[k]])
            shares[..., k] = np.einsum("iaa->ia", own.combined_variance(X, weights, query))
        shares /= shares.sum(axis=-1, keepdims=True) + 1e-300
        return draws * np.sqrt(np.einsum("iak,kas->ias", shares, factors, optimize=True))


def _interpolated_draws(
    between: Callable[[Array, Array], Array],
    X: Array,
    std: Array,
    n_draws: int,
    rng: np.random.Generator,
) -> Array:
    """Draw at some rows, krige to all, and give each row a variance of one."""
    shares = (np.arange(INTERPOLATED_DRAW_ROWS) + 0.5) / INTERPOLATED_DRAW_ROWS
    rows = X[np.unique(std.cumsum().searchsorted(shares * std.sum()))]
    root = inverse_root(between(rows, rows))
    normal = rng.standard_normal((root.shape[1], n_draws))

    def block(X: Array) -> Array:
        loadings = between(X, rows) @ root
        return loadings @ normal / (np.linalg.norm(loadings, axis=1)[:, None] + 1e-300)

    return in_blocks(block, X, len(rows))


def _between(
    covariance: Covariance, X: Array, Y: Array, derivative: Derivative | None
) -> Array:
    """Differentiate in both arguments, in the second numerically. Only bands need that."""
    if derivative is None:
        return covariance.between(X, Y, None)
    column = Y[~np.isnan(Y[:, derivative.feature]), derivative.feature]
    step = _STEP * ((np.ptp(column) if len(column) else 0) or 1)
    shift = step * np.eye(Y.shape[1])[derivative.feature]
    offsets = np.arange(derivative.order + 1) - derivative.order / 2
    moved = [covariance.between(X, Y + offset * shift, derivative) for offset in offsets]
    return np.diff(moved, derivative.order, axis=0)[0] / step**derivative.order


def _correlations(joint: Array, std: Array) -> Array:
    """Take the variances from ``std``, since only those are guarded against rounding."""
    bound = np.outer(std, std)
    correlations = np.clip((joint + joint.T) / 2, -bound, bound) / (bound + 1e-300)
    np.fill_diagonal(correlations, 1)
    return correlations


def _sum_variance(
    covariance: Covariance, X: Array, weights: Array, derivative: Derivative | None
) -> Array:
    def diagonal(X: Array) -> Array:
        found = covariance.diagonal(X, derivative)
        assert found is not None
        return found

    def block(X: Array, weights: Array) -> Array:
        joint = combine(combine(_between(covariance, X, X, derivative), weights).T, weights)
        return joint.diagonal().clip(0, combine(np.sqrt(diagonal(X)), abs(weights)) ** 2)

    if X.shape[1] == 1:
        return in_blocks(diagonal, X[:, 0]) * weights[:, 0] ** 2
    # A difference or an integral mostly moves one column, so that other terms stand still.
    own = X[..., list(covariance.features)]
    if np.array_equal(own, np.broadcast_to(own[:, :1], own.shape), equal_nan=True):
        return in_blocks(diagonal, X[:, 0]) * weights.sum(axis=1) ** 2
    first, copy_of = distinct_sums(own, weights)
    return in_runs(block, X[first], weights[first], _JOINT_ROWS)[copy_of]
