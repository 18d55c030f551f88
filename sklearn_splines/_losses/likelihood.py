"""What all losses that need the iteration have in common."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._data import ArrayDataset, Dataset
from .._pls import Curve, Need, Problem, Solver
from .._typing import Array
from .curve_iteration import CurveIteration
from .iteration import IterativeSolver
from .iterative_fit import IterativeFit
from .loss import Loss
from .starts import GuidedSolver
from .tuning import PASSES_PER_FIT, SEPARATION_ROWS


class Likelihood(Loss):
    """A loss that is minimised by reweighted least squares."""

    needs = Need.REWEIGHTING
    passes_per_fit = PASSES_PER_FIT

    def solver(self, problem: Problem) -> Solver:
        if not any(isinstance(component, Curve) for component in problem.components):
            return GuidedSolver(problem, self)
        constant = replace(problem, components=problem.components[:1]).unpenalized()
        return CurveIteration(problem, self, IterativeSolver(constant, self))

    @property
    def can_iterate_a_curve(self) -> bool:  # type: ignore[override]
        is_plain = self.is_canonical and self.is_scale_free and not self.nuisance
        return is_plain and self.n_predictors == 1 and self.known_dispersion == 1

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        return self.can_separate and self._holds(self._is_separated, unpenalized())

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        return self.can_separate and self._holds(IterativeFit.diverges, unpenalized())

    def _holds(self, is_separated: Callable[[IterativeFit], bool], problem: Problem) -> bool:
        """More rows cannot separate a fit, so a sample that settles every column may decide."""
        data = problem.data
        if data.is_in_memory and data.n_rows > 4 * SEPARATION_ROWS:
            rows = data.on_sample(lambda rows: rows, SEPARATION_ROWS)
            with suppress(ValueError, np.linalg.LinAlgError):
                fit = (
                    self._fit(replace(problem, data=ArrayDataset(rows)))
                    if len(rows.y)
                    else None
                )
                is_whole = fit and len(fit.coefficients) == fit.solver.coordinates.size
                if fit and is_whole and not is_separated(fit):
                    return False
        return is_separated(self._fit(problem))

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
