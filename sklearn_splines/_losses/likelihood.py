"""What all losses that need the iteration have in common."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._data import Dataset
from .._pls import Need, Problem, Solver
from .._typing import Array
from .iteration import IterativeSolver
from .iterative_fit import IterativeFit
from .loss import Loss
from .tuning import PASSES_PER_FIT


class Likelihood(Loss):
    """A loss that is minimised by reweighted least squares."""

    needs = Need.REWEIGHTING
    passes_per_fit = PASSES_PER_FIT

    def solver(self, problem: Problem) -> Solver:
        return IterativeSolver(problem, self)

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        return self.can_separate and self._is_separated(self._fit(unpenalized()))

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        return self.can_separate and self._fit(unpenalized()).diverges()

    def likelihood_r2(
        self, deviance: float, null_deviance: float, total_weight: float
    ) -> float:
        """Return the R squared of the likelihood ratio, for a loss with no saturated model."""
        return float(-np.expm1(min(deviance - null_deviance, 0) / total_weight))

    def require_one_observation(self, dispersion: Array) -> None:
        if (dispersion != 1).any():
            raise ValueError(
                "This model's intervals are for one observation, so they take no sample_weight."
            )

    def _fit(self, unpenalized: Problem) -> IterativeFit:
        return IterativeSolver(unpenalized, self).fit(np.zeros(0))

    def _is_separated(self, fit: IterativeFit) -> bool:
        return fit.diverges()
