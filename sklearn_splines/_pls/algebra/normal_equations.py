"""The penalized normal equations, whose size is free of the number of rows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import orth

from ..._typing import Array
from ..reports import BasisUse
from .diagonal_block import DiagonalBlockCholesky, diagonal_block
from .factorization import Factorization
from .factorize import factorize
from .penalties import Penalties


@dataclass(frozen=True)
class Quadratic:
    """The loss near ``base``: ``loss - 2 score' step + step' gram step``."""

    gram: Any  # An array, or `Bordered`.
    score: Array
    loss: float
    base: Array

    @cached_property
    def diagonal_block(self) -> slice | None:
        return diagonal_block(self.gram)


class NormalEquations:
    """The minimum of a `Quadratic` plus the penalties, under the constraints.

    ``G`` is the quadratic's Gram matrix, ``S`` the penalties' matrix, and ``V`` the
    inverse of their sum.
    """

    def __init__(
        self, quadratic: Quadratic, penalties: Penalties, log_alpha: Array, floor: float = 0.0
    ) -> None:
        self.quadratic, self.penalties = quadratic, penalties
        self.weights = weights = penalties.weights(log_alpha)
        self.factor = _factorized(quadratic, penalties, weights)
        self.step = self.factor.solve(
            quadratic.score - penalties.times(weights, quadratic.base)
        )
        self.unconstrained = quadratic.base + self.step
        self._active: Array | None = None
        if penalties.constraints is not None:
            push, self._active = penalties.constraints.enforce(self.factor, self.unconstrained)
            self.step += push
        self.coefficients = quadratic.base + self.step
        # The rss is a difference of cross-products, so it is no finer than their rounding.
        self._floor = floor + 1e-14 * abs(quadratic.loss)

    @cached_property
    def gain(self) -> float:
        """By how much ``step`` lowers the penalized quadratic."""
        return float(np.square(self.factor.root_times(self.step)).sum())

    def refined(self) -> Array:
        """Return ``unconstrained``, with the digits that a step from a far ``base`` cancelled.

        Those of heavily penalized coefficients tell how a smaller lambda would do.
        """
        q, found = self.quadratic, self.unconstrained
        slope = q.score - q.gram @ (found - q.base) - self.penalties.times(self.weights, found)
        return found + self.factor.solve(slope)

    @property
    def inverse(self) -> Any:
        """``V``, the posterior covariance if no constraint were there."""
        return self.factor.inverse

    @cached_property
    def _blocked(self) -> Array | None:
        """``B`` such that the active constraints take ``B B'`` away from ``V``."""
        if self._active is None or not self._active.size:
            return None
        # Along a flat stretch the rows can be dependent. Each would then cost a degree of
        # freedom, in a direction that only rounding sets.
        return self.factor.backward(orth(self._active, rcond=1e-10))

    @cached_property
    def response(self) -> Any:
        """How the coefficients respond to the score, with the active constraints held."""
        if self._blocked is None:
            return self.inverse
        return self.inverse - self._blocked @ self._blocked.T

    def respond(self, right: Array) -> Array:
        """Return ``response @ right`` without the inverse."""
        result = self.factor.solve(right)
        if self._blocked is not None:
            result = result - self._blocked @ (self._blocked.T @ right)
        return result

    @cached_property
    def rss(self) -> float:
        q, step = self.quadratic, self.step
        rss = q.loss - float(step @ (2 * q.score - q.gram @ step))
        return max(rss, 0) + self._floor

    @property
    def pss(self) -> float:
        return self.rss + self.penalties.value(self.weights, self.coefficients)

    @cached_property
    def coefficient_edf(self) -> Array:
        """The diagonal of ``response @ gram``. Active constraints count against it."""
        edf: Array = 1 - self.penalties.shrinkage(self.weights, self.factor)
        if self._blocked is not None:
            edf -= (self.quadratic.gram @ self._blocked * self._blocked).sum(axis=1)
        return edf

    @property
    def edf(self) -> float:
        return float(self.coefficient_edf.sum())

    @property
    def penalized_log_det(self) -> float:
        """``log det(G + S)``, less that of ``S`` on the penalized coefficients."""
        return self.factor.log_determinant - self.penalties.log_determinant(self.weights)

    def basis_use(self) -> BasisUse:
        parts = self.penalties, self.weights, self.factor, self.coefficients
        return basis_use(*parts, self.quadratic.gram)

    def slope_through_coefficients(self, pull: Array) -> Array:
        """Return a gradient in ``log(alpha)`` from the one in the coefficients."""
        contrasts = self.penalties.contrasts
        moved = contrasts(self.respond(pull)) * self.weights * contrasts(self.coefficients)
        return -self.penalties.sums(moved)

    def sandwich(self, matrix: Any) -> Any:
        return self.response @ matrix @ self.response

    @property
    def shrunk_response(self) -> Any:
        """``response @ S @ response``"""
        return self.response @ self.penalties.times(self.weights, self.response)

    def slope_through_response(self, pull: Any, sandwich: Any = None) -> Array:
        """Return the gradient in ``log(alpha)`` of ``trace(pull @ response)``.

        The `sandwich` of ``pull`` saves work, if the caller has it.
        """
        if sandwich is not None:
            return -self.penalties.sums(
                self.weights * self.penalties.of_contrasts(sandwich).diagonal()
            )
        side = self.penalties.contrasts(self.response)
        return -self.penalties.sums(self.weights * np.einsum("ij,ij->i", side @ pull, side))


def _factorized(quadratic: Quadratic, penalties: Penalties, weights: Array) -> Factorization:
    """With a diagonal block, a copy of the Gram matrix would take longer than its factor."""
    if penalties.are_plain and (block := quadratic.diagonal_block):
        with suppress(np.linalg.LinAlgError):
            return DiagonalBlockCholesky(quadratic.gram, block, weights)
    return factorize(penalties.added_to(quadratic.gram, weights), overwrite=True)


def basis_use(
    penalties: Penalties,
    weights: Array,
    factor: Factorization,
    coefficients: Array,
    gram: Array,
) -> BasisUse:
    variance = penalties.contrast_variances(factor)
    used = np.maximum(1 - weights * variance, 1e-12)
    squared_z = penalties.contrasts(coefficients) ** 2 / (variance * used)
    information = penalties.information(gram)
    counts = penalties.sums(np.ones(len(used)))
    # The roughest third of a basis are its functions with the least information.
    roughest, n_roughest = np.zeros(penalties.count), counts // 3 + 1
    for penalty in np.flatnonzero(counts):
        own = np.flatnonzero(penalties.index == penalty)
        order = np.argsort(information[own])
        roughest[penalty] = squared_z[own[order[: int(n_roughest[penalty])]]].mean()
    return BasisUse(penalties.sums(used) / np.maximum(counts, 1), roughest, n_roughest)
