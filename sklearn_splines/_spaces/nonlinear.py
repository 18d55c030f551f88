"""Effects that are nonlinear in some parameters, and are fitted by Gauss-Newton steps."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._pls import BasisSolution, Solution
from .._typing import Array
from .effect import Effect


@dataclass(frozen=True, eq=False)
class NonlinearEffect(Effect):
    """It builds its linearization at ``point``.

    If ``is_held``, the parameters stay there, so that a fit gives the true loss at that point.
    """

    point: Array = field(kw_only=True)
    is_held: bool = field(default=False, kw_only=True)

    # Its unpenalized columns are a step, and shrinking a step would not shrink the effect.
    has_linear = False

    __eq__, __hash__ = object.__eq__, object.__hash__

    @abstractmethod
    def step(self, solution: Solution, term: int) -> Array:
        """Return the move of ``point`` to the minimum of the linearization."""

    def moved(self, step: Array) -> NonlinearEffect:
        return replace(self, point=self.point + step, is_held=True)

    def released(self, held: Solution, term: int) -> NonlinearEffect:
        """Return the linearization at the point of a held fit."""
        return replace(self, is_held=False)

    def starts(
        self, held: Solution, term: int, X: Array, residuals: Array
    ) -> list[NonlinearEffect]:
        """Return other held effects to start from, given the fit at the first point."""
        return []

    @property
    def held_roughness(self) -> float:
        """The roughness of ``point`` itself, which a held fit leaves out of its penalty."""
        return 0.0


def own_parts(solution: Solution, term: int, kind: type) -> list[tuple[Any, Array, Array]]:
    """Return a term's spans of one kind, with their coefficients and covariance."""
    assert isinstance(solution, BasisSolution)
    found, stop = [], 0
    for part in solution.parts:
        own = slice(stop, stop := stop + part.span.size)
        if part.term == term and isinstance(part.span.functions, kind):
            found.append(
                (part.span, solution.coefficients[own, 0], solution.covariance[own, own])
            )
    return found


def variances(transform: Array, covariance: Array) -> Array:
    """Return those of some combinations, in the shape of `Estimates`."""
    return np.einsum("ij,ij->i", transform @ covariance, transform)[:, None, None]
