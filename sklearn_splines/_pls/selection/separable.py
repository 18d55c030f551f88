"""A guess at several ``log(alpha)``, from a model in which the coefficients do not interact.

The bases are nearly orthogonal, and so are the levels of a random effect. So that model is
close, and it costs no factorization. One step to its minimum does the work of several of
Newton's.
"""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from ..._typing import Array
from ..algebra.by_class import ClassPenalties
from ..algebra.normal_equations import NormalEquations
from ..algebra.penalties import Penalties
from ..interface import Objective
from ..jets import Jet
from ..problem import FREE
from .descent import newton
from .tuning import (
    LEAST_SEPARABLE_LOSS,
    SEPARABLE_FROM,
    SEPARABLE_GAIN,
    SEPARABLE_REACH,
    SEPARABLE_ROUNDS,
    SEPARABLE_SEARCH,
)


class Separable:
    """Gives each coefficient the information that the others leave it in some equations.

    So it agrees with those in all values, and in the gradients of ``pss`` and ``log_det``.
    """

    def __init__(self, equations: NormalEquations, log_alpha: Array) -> None:
        penalties = equations.penalties
        owners = penalties.owners_of_coefficients
        assert owners is not None
        self.owners = owners[is_penalized := owners != FREE]
        alpha = np.exp(log_alpha)[self.owners]

        def shared(values: Array) -> Array:
            return penalties.shared(values)[is_penalized]

        variance = shared(penalties.contrast_variances(equations.factor))
        self.information = np.clip(
            1 / variance - alpha, 0, shared(equations.quadratic.gram.diagonal())
        )
        self.pull = (self.information + alpha) ** 2 * shared(equations.coefficients**2)
        self.shrunk, self.explained = self._parts(alpha)
        edf = len(owners) - float(alpha @ variance)
        self.values = equations.pss, equations.rss, edf, equations.penalized_log_det

    def _parts(self, alpha: Array) -> tuple[Array, Array]:
        total = self.information + alpha
        return alpha / total, self.pull / total

    def at(self, log_alpha: Array) -> SimpleNamespace:
        """Return the jets."""
        shrunk, explained = self._parts(np.exp(log_alpha)[self.owners])

        def jet(value: float, slope: Array, bend: Array) -> Jet:
            sums = (
                np.bincount(self.owners, each, len(log_alpha)) for each in (slope, slope * bend)
            )
            return Jet(float(value), next(sums), np.diag(next(sums)))

        pss, rss, edf, log_det = self.values
        penalty, lost = explained * shrunk, (self.explained - explained).sum()
        rss += lost + self.explained @ self.shrunk - penalty.sum()
        return SimpleNamespace(
            pss=jet(pss + lost, penalty, 1 - 2 * shrunk),
            rss=jet(rss, 2 * penalty * shrunk, 2 - 3 * shrunk),
            edf=jet(edf + (self.shrunk - shrunk).sum(), shrunk * (shrunk - 1), 1 - 2 * shrunk),
            log_det=jet(log_det + np.log(self.shrunk / shrunk).sum(), shrunk - 1, -shrunk),
        )


def is_separable(penalties: Penalties) -> bool:
    """Tell whether each penalty has coefficients of its own, and a guess is worth its time."""
    if type(penalties) is ClassPenalties:  # Its equations have no other derivatives.
        return True
    owners = penalties.owners_of_coefficients
    return owners is not None and len(owners) >= SEPARABLE_FROM


def separable_guess(
    equations_at: Callable[[Array], NormalEquations],
    objective: Objective,
    start: Array,
    lower: Array,
    upper: Array,
    n_rounds: int = SEPARABLE_ROUNDS,
) -> Array:
    """Go from one model's minimum to the next, for as long as the true objective falls."""
    point = best = np.clip(start, lower, upper)
    lowest = np.inf
    for _ in range(n_rounds):
        model = Separable(equations_at(point), point)

        def modelled(log_alpha: Array, model: Separable = model) -> Jet:
            jets = model.at(log_alpha)
            # Coefficients that do interact each claim the same part of the loss.
            if not jets.rss.value > LEAST_SEPARABLE_LOSS * model.values[1]:
                return Jet(np.inf, 0 * log_alpha)
            return objective(jets, log_alpha)

        if not (here := modelled(point).value) < lowest:
            return best
        best, lowest = point, here
        reach = (
            np.maximum(lower, point - SEPARABLE_REACH),
            np.minimum(upper, point + SEPARABLE_REACH),
        )
        point = newton(modelled, point, *reach, *SEPARABLE_SEARCH).log_alpha
        if not np.isfinite(gain := here - modelled(point).value):
            return best
        if gain < SEPARABLE_GAIN:
            break
    return point
