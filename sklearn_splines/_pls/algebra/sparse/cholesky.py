"""The Cholesky factorization of a sparse matrix."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...._support import check_time
from ...._typing import Array
from ..dense import NOT_DEFINITE
from .pattern import Pattern, loops

_POWER_STEPS = 2  # These find a norm to a factor of ten, which is all that a step size needs.


def sparse_cholesky(pattern: Pattern, values: Array) -> SparseFactor:
    is_diagonal = len(values) == len(pattern)
    return DiagonalCholesky(values) if is_diagonal else SparseCholesky(pattern, values)


class DiagonalCholesky:
    """The equations of one random effect, which need no elimination and so no compiler."""

    def __init__(self, values: Array) -> None:
        if not ((values > 0) & (values < np.inf)).all():
            raise np.linalg.LinAlgError(NOT_DEFINITE)
        self.inverse, self.log_determinant = 1 / values, float(np.log(values).sum())

    def forward(self, right: Array) -> Array:
        return (right.T * np.sqrt(self.inverse)).T

    backward = forward

    def solve(self, right: Array) -> Array:
        return (right.T * self.inverse).T

    def sandwich(self, values: Array) -> Array:
        return self.inverse * values * self.inverse


class SparseCholesky:
    """``L`` is triangular only in the order of elimination."""

    def __init__(self, pattern: Pattern, values: Array) -> None:
        self.pattern, self.values, self._plan = pattern, values, pattern.elimination
        self._factor = np.zeros(self._plan.size)
        self._factor[self._plan.places] = values
        diagonal = values[pattern.diagonal][self._plan.order]
        self.log_determinant: float = sum(
            self._in_runs(loops().factorize, self._plan.runs, diagonal)
        )
        if not np.isfinite(self.log_determinant):
            raise np.linalg.LinAlgError(NOT_DEFINITE)

    def _in_runs(
        self, loop: Callable[..., Any], runs: Sequence[Any], other: Array
    ) -> list[Any]:
        """Come back between runs of panels, so that an interrupt or a time limit is heard."""
        plan, results = self._plan, []
        scratch = np.empty((3, plan.widest * plan.tallest)), np.empty(plan.tallest, np.int64)
        for run in runs:
            check_time()
            results.append(loop(plan.layout, run, self._factor, other, *scratch))
        return results

    def _through(self, right: Array, *steps: Callable[..., None]) -> Array:
        work = np.ascontiguousarray(right.reshape(len(right), -1)[self._plan.order], float)
        rooms = np.empty((2, self._plan.tallest * work.shape[1]))
        for step in steps if work.size else ():
            step(self._plan.layout, self._factor, work, rooms)
        return work[self._plan.rank].reshape(right.shape)

    def forward(self, right: Array) -> Array:
        return self._through(right, loops().forward)

    def backward(self, right: Array) -> Array:
        return self._through(right, loops().backward)

    def solve(self, right: Array) -> Array:
        return self._through(right, loops().forward, loops().backward)

    @cached_property
    def inverse(self) -> Array:
        """The inverse's values on the pattern."""
        stored = np.zeros(self._plan.size)
        self._in_runs(loops().selected_inverse, self._plan.runs[::-1], stored)
        return stored[self._plan.places]

    def sandwich(self, values: Array) -> Array:
        """Return ``inverse @ matrix @ inverse`` on the pattern, as the inverse's slope."""
        matrix, diagonal = self.pattern.matrix(values), self.pattern.diagonal
        vector, norm = np.random.default_rng(0).random(len(self.pattern)), 1.0
        for _ in range(_POWER_STEPS):
            vector = self.solve(matrix @ vector) / np.linalg.norm(vector)
            if not (norm := float(np.linalg.norm(vector))):
                return 0 * values
        # The step balances the error of a difference against the rounding of the inverse.
        rounding = 1e-15 * (self.inverse[diagonal] * self.values[diagonal]).max()
        step = min(np.sqrt(rounding), 1e-2) / norm
        return (
            self.inverse - SparseCholesky(self.pattern, self.values + step * values).inverse
        ) / step


SparseFactor = DiagonalCholesky | SparseCholesky
