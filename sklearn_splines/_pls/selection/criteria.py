"""The criteria for lambda, written once on what any solver reports.

Equation numbers are those of Wahba (1990), Spline Models for Observational Data.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..interface import Evaluation, Landscape
from ..jets import log


class Criterion(ABC):
    """Something to minimise."""

    needs_holdout: ClassVar[bool] = False
    # Whether its lowest minimum is often a near-interpolant of pure noise (Wahba 4.9).
    has_false_minima: ClassVar[bool] = False

    @abstractmethod
    def objective(self, report: Any, landscape: Landscape) -> Any:
        """Return an increasing function of the criterion, on the scale of a deviance.

        ``report`` holds numbers, arrays or jets, and the result is of the same kind.
        """

    def value(self, fit: Evaluation, landscape: Landscape, shift: float = 0.0) -> float:
        """Return the criterion as the textbook states it, for a shifted objective."""
        with np.errstate(over="ignore", invalid="ignore"):
            return float(self.from_objective(self.objective(fit, landscape) + shift, landscape))

    def from_objective(self, objective: Any, landscape: Landscape) -> Any:
        return np.exp(objective / landscape.n_rows)


@dataclass(frozen=True)
class GCV(Criterion):
    """Generalized cross-validation, eq. 4.3.1."""

    df_cost: float = 1.0
    has_false_minima = True

    def objective(self, report: Any, landscape: Landscape) -> Any:
        n = landscape.n_rows
        residual_df = n + report.edf * -self.df_cost
        return n * (log(report.rss * n) + log(residual_df) * -2)


@dataclass(frozen=True)
class GML(Criterion):
    """Generalized maximum likelihood, eq. 4.8.4, or its form for a known variance."""

    noise_variance: float | None = None

    def objective(self, report: Any, landscape: Landscape) -> Any:
        if self.noise_variance is not None:
            return report.pss * (1 / self.noise_variance) + report.log_det
        return landscape.profile(report.pss) + report.log_det

    def from_objective(self, objective: Any, landscape: Landscape) -> Any:
        if self.noise_variance is not None:
            return objective
        return np.exp(np.minimum(objective / landscape.residual_dim, 700))


@dataclass(frozen=True)
class CrossValidation(Criterion):
    """The mean squared error of rows left out: singly, or in the landscape's folds."""

    needs_holdout = True
    has_false_minima = True

    def objective(self, report: Any, landscape: Landscape) -> Any:
        return landscape.n_rows * log(report.holdout * (1 / landscape.n_rows))


@dataclass(frozen=True)
class UBRE(Criterion):
    """The unbiased estimate of the risk, eq. 4.7.1."""

    noise_variance: float
    df_cost: float = 1.0

    def objective(self, report: Any, landscape: Landscape) -> Any:
        return report.rss * (1 / self.noise_variance) + report.edf * (2 * self.df_cost)

    def from_objective(self, objective: Any, landscape: Landscape) -> Any:
        return self.noise_variance * (objective / landscape.n_rows - 1)


class UnboundedUBRE(UBRE):
    """UBRE for a deviance that falls without bound as the fit comes to interpolate."""

    has_false_minima = True


@dataclass(frozen=True)
class Discrepancy(GML):
    """Make the mean squared residual equal the noise variance, eq. 4.7.2.

    That is one equation, so the ratios between several lambdas are left to GML.
    """

    def value(self, fit: Evaluation, landscape: Landscape, shift: float = 0.0) -> float:
        return fit.rss / landscape.n_rows
