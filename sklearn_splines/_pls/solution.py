"""What the kernel gives back: a fitted function and its posterior."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .._data import distinct_rows
from .._typing import Array
from .functions import Derivative
from .problem import Part


@dataclass(frozen=True)
class Query:
    """Which part of the fitted function is wanted: by default the value of all of it."""

    term: int | tuple[int, ...] | None = None
    derivative: Derivative | None = None

    def includes(self, term: int) -> bool:
        if isinstance(self.term, tuple):
            return term in self.term
        return self.term is None or self.term == term


class Solution(ABC):
    """A fitted function and its posterior, for a noise variance of one.

    The axis after the rows is for the linear predictors. Least squares has one.
    """

    @abstractmethod
    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        """Return shape (rows, predictors)."""

    @abstractmethod
    def variance(self, X: Array, query: Query) -> Array:
        """Return shape (rows, predictors, predictors)."""

    @abstractmethod
    def combined_variance(self, X: Array, weights: Array, query: Query) -> Array:
        """Return the variance of ``sum_k weights[i, k] * f(X[i, k])`` for each ``i``.

        Differences and integrals are such sums. An exact solution takes no derivative here.
        """

    @abstractmethod
    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        """Return joint draws about the mean, shape (rows, predictors, draws)."""

    def joint_covariance(self, X: Array) -> Array:
        """Return the covariance of one predictor's values, from that of their differences."""
        first, second = np.triu_indices(len(X), 1)
        own, apart = self.variance(X, Query())[:, 0, 0], np.zeros((len(X), len(X)))
        if len(first):
            pairs = np.stack([X[first], X[second]], axis=1)
            signs = np.tile([1.0, -1], (len(first), 1))
            apart[first, second] = self.combined_variance(pairs, signs, Query())[:, 0, 0]
        return (own[:, None] + own - apart - apart.T) / 2

    def breaks(self, term: int) -> Array | None:
        """Return where a curve's pieces meet, if it was the solver that placed its knots."""
        return None


def evaluate_all(parts: Sequence[Part], X: Array, query: Query) -> Array:
    """Return the parts' columns side by side, with zeros for terms not asked for."""
    blocks = [
        part.span.evaluate(X, query.derivative)
        if query.includes(part.term)
        else np.zeros((len(X), part.span.size))
        for part in parts
    ]
    return np.hstack(blocks) if blocks else np.zeros((len(X), 0))


def combine(values: Array, weights: Array) -> Array:
    """Sum each run of consecutive rows, with a row of ``weights`` for each run."""
    runs = values.reshape(*weights.shape, *values.shape[1:])
    return np.einsum("ik,ik...->i...", weights, runs)


def flat_rows(X: Array) -> Array:
    return X.reshape(-1, X.shape[-1])


def distinct_sums(X: Array, weights: Array) -> tuple[Array, Array]:
    """Return the position of one copy of each sum, and each sum's rank among those."""
    return distinct_rows(np.hstack([X.reshape(len(X), -1), weights]))


def in_runs(
    function: Callable[[Array, Array], Array], X: Array, weights: Array, size: int
) -> Array:
    """Apply a function of flat rows and their runs' weights, ``size`` rows at a time."""
    step = max(size // X.shape[1], 1)
    blocks = (slice(start, start + step) for start in range(0, len(X), step))
    return np.concatenate([function(flat_rows(X[block]), weights[block]) for block in blocks])
