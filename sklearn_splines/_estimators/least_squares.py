"""What the least-squares estimators share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

from sklearn.base import RegressorMixin

from .._input.parameters import Rule, one_of
from .._input.sources import Source
from .._input.training import Repeats
from .._input.vectors import read_numbers
from .._typing import Array
from .base import Run, Target
from .fitting import Task
from .methods import SplineMethods
from .structure import estimate_autocorrelation


def read_response(y: Any, weight: Array) -> tuple[Array, Array]:
    return read_numbers(y, "y", len(weight)), weight


class SplineRegressor(RegressorMixin, SplineMethods):
    """Any estimator of a number."""

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict the target.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        return_std : bool, default=False
            Whether to return the prediction's posterior standard deviation too. It does
            not include the noise of a new response.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The predictions.
        std : ndarray of shape (n_samples,)
            Only if ``return_std`` is true.
        """
        return self._predict(X, return_std)


class LeastSquaresRegressor(SplineRegressor):
    """Squared error, with independent or AR(1) noise."""

    _rules: ClassVar[dict[str, Rule]] = {
        "lambda_selection": one_of("gcv", "gml", "cv", "ubre", "discrepancy")
    }

    def _target(self, source: Source) -> Target:
        repeats: Repeats = "copies" if self.noise_variance is None else "keep"
        if self.autocorrelation:
            repeats = "ordered"
        return Target(None, self.noise_variance, repeats, read_response)

    def _complete(self, task: Task) -> Task:
        if not self.autocorrelation:
            return task
        if task.folds is not None:
            raise ValueError(
                "autocorrelation cannot be combined with fold-wise cv, whose folds it would "
                'tie together. Use cv=None or lambda_selection="gml".'
            )
        if isinstance(self.autocorrelation, str):
            return replace(task, autocorrelation=estimate_autocorrelation(task))
        return replace(task, autocorrelation=float(self.autocorrelation))

    def _describe(self, run: Run) -> None:
        self.noise_variance_ = self._model.dispersion
        self.autocorrelation_ = run.outcome.task.autocorrelation or 0.0
