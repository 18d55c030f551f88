"""What the estimators of censored times share."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._data import as_events, read_positions
from .._fitting import SelectedFit
from .._support import rules
from .._typing import Array, TableLike
from .likelihood import LikelihoodEstimator
from .preparing import Prepared


class SurvivalEstimator(LikelihoodEstimator):
    """Its y may be events and times."""

    def _fit(self, X: Any, y: Any, *args: Any, **kwargs: Any) -> tuple[SelectedFit, Prepared]:
        # The columns' names would be lost where y is cut to match Dask's partitions.
        return super()._fit(X, as_events(y), *args, **kwargs)

    @abstractmethod
    def _survival(self, X: Array, times: Array, level: float | None) -> tuple[Array, ...]:
        """Return the curves, and with a level their lower and upper limits."""

    @overload
    def predict_survival(self, X: TableLike, times: ArrayLike, level: None = ...) -> Array: ...
    @overload
    def predict_survival(
        self, X: TableLike, times: ArrayLike, level: float
    ) -> tuple[Array, Array, Array]: ...
    def predict_survival(
        self, X: TableLike, times: ArrayLike, level: float | None = None
    ) -> Array | tuple[Array, Array, Array]:
        """Return the chance of outliving each time, if a row's covariates stay as they are.

        Cox's curves step down at the events of the row's stratum, and stay level after the
        last.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        times : array-like of shape (n_times,)
            On the clock of ``y``.
        level : float, default=None
            The probability that the limits hold a curve at each time.

        Returns
        -------
        survival : ndarray of shape (n_samples, n_times)
            The chances.
        lower : ndarray of the same shape
            Only with a level. Cox's limits are symmetric in the log, as in R's ``survfit``.
        upper : ndarray of the same shape
            Likewise.
        """
        (rules.NONE | rules.FRACTION).check("level", level)
        times = read_positions(times, "times", np.size(times), "duration")
        curves = self._survival(self._encode(X), times.astype(float), level)
        return curves[0] if level is None else (curves[0], curves[1], curves[2])
