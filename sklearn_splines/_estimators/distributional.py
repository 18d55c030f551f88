"""What the estimators of a whole distribution share: each predicts one of its quantiles."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._model import Predictor
from .._support import rules
from .._typing import Array, TableLike
from .least_squares import SplineRegressor
from .likelihood import PLAIN_SELECTIONS, LikelihoodEstimator


class DistributionRegressor(SplineRegressor, LikelihoodEstimator):
    """Several predictors, each with lambdas of its own."""

    _rules: ClassVar[dict[str, rules.Rule]] = PLAIN_SELECTIONS
    quantile: float

    @abstractmethod
    def _transformed_quantiles(self, eta: Array, quantiles: Any) -> Array:
        """Return them on the loss's interval scale, shape (rows, quantiles)."""

    @property
    def _predictor(self) -> Predictor:
        return Predictor(self._model, self._own_quantile, self.n_jobs)

    def _own_quantile(self, eta: Array) -> Array:
        # The quantile plays no part in the fit, so it may have been changed since.
        rules.FRACTION.check("quantile", self.quantile)
        return self._transformed_quantiles(eta, [self.quantile])[:, 0]

    def _eta(self, X: Any) -> Array:
        rows = self._encode(X)
        return self._predictor.eta(rows)

    def predict_quantiles(self, X: TableLike, quantiles: ArrayLike) -> Array:
        """Return several quantiles of the target.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        quantiles : array-like of shape (n_quantiles,)
            Numbers between 0 and 1.

        Returns
        -------
        values : ndarray of shape (n_samples, n_quantiles)
            The quantiles at each row.
        """
        quantiles = np.atleast_1d(quantiles).tolist()
        rules.sequence_of(rules.FRACTION, "numbers between 0 and 1").check(
            "quantiles", quantiles
        )

        def predict(self: DistributionRegressor, X: Array, *_: Any) -> Array:
            transformed = self._transformed_quantiles(self._predictor.eta(X), quantiles)
            return self._model.loss.link.from_interval_scale(transformed)

        return self._map_rows(X, predict)
