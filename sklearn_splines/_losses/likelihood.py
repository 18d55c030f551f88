"""What all losses that need the iteration have in common."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._data import Dataset
from .._pls import Need, Problem, Solver
from .iteration import IterativeFit, IterativeSolver
from .loss import Loss
from .tuning import INFORMATION_LOST, PASSES_PER_FIT


class Likelihood(Loss):
    """A loss that is minimised by reweighted least squares."""

    needs = Need.REWEIGHTING
    passes_per_fit = PASSES_PER_FIT

    def solver(self, problem: Problem) -> Solver:
        return IterativeSolver(problem, self)

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        if not self.can_separate:
            return False
        return self._is_separated(IterativeSolver(unpenalized(), self).fit(np.zeros(0)))

    def _is_separated(self, fit: IterativeFit) -> bool:
        """Tell whether an unpenalized fit runs off to infinity, where it has no information."""
        return not fit.converged or fit.information_lost() > INFORMATION_LOST
