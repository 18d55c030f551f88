"""The predictions and the uncertainty that every estimator offers."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.interpolate import PPoly
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._data import FeatureNames, Input, RowFunction, check_columns, open_input
from .._model import Predictor, piecewise_polynomial
from .._pls import Derivative, Query
from .._support import rules
from .._typing import Array
from .base import SplineEstimator
from .summary import Summary, summarize


class SplineMethods(SplineEstimator):
    """Checks new rows, and passes them to the fitted model."""

    @property
    def _predictor(self) -> Predictor:
        return Predictor(self._model, self._model.loss.to_interval_scale, self.n_jobs)

    def _open(self, X: Any, offset: Any = None) -> Input:
        """Check new rows against the training table."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        given = open_input(X, offset=offset)
        check_columns(self, given.header, reset=False)
        return given

    def _map_rows(self, X: Any, function: RowFunction, offset: Any = None) -> Any:
        """Apply a function of encoded rows and their offset, in parts if X is in parts."""
        return self._open(X, offset).map_rows(self._model.encoder, function)

    def _encode(self, X: Any) -> Array:
        """Return all rows as numbers, for what needs them at once."""
        table = self._open(X).whole().table
        return np.asarray(self._model.encoder.encode(table), np.float64)

    def _predict(self, X: Any, return_std: bool, offset: Any = None) -> Any:
        return self._map_rows(
            X, lambda X, offset: self._predictor.predict(X, offset, return_std), offset
        )

    def _linear(self, X: Array, query: Query, return_std: bool) -> Any:
        return self._model.on_link_scale(X, query, return_std, self.n_jobs)

    def predict_terms(self, X: Any, return_std: bool = False) -> Any:
        """Return each term's contribution, on the link scale.

        The terms are centred over the training rows. With ``intercept_`` they sum to the
        linear predictor.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        return_std : bool, default=False
            Whether to return posterior standard deviations too.

        Returns
        -------
        terms : ndarray of shape (n_samples, n_terms)
            In the order of ``term_names_``. A multiclass fit adds an axis for the class.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """

        def predict(X: Array, _: Any) -> Any:
            terms = [
                self._linear(X, Query(k), return_std) for k in range(len(self._model.terms))
            ]
            if return_std:
                return tuple(np.stack(part, axis=1) for part in zip(*terms, strict=True))
            return np.stack(terms, axis=1)

        return self._map_rows(X, predict)

    def predict_derivative(
        self, X: Any, feature: int | str = 0, order: int = 1, return_std: bool = False
    ) -> Any:
        """Return an exact partial derivative of the linear predictor.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        feature : int or str, default=0
            The column to differentiate in. For dates the unit is a day.
        order : int, default=1
            The order of the derivative.
        return_std : bool, default=False
            Whether to return posterior standard deviations too. They exist only for an
            order below the spline's own.

        Returns
        -------
        derivative : ndarray of shape (n_samples,)
            A multiclass fit adds an axis for the class.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        check_is_fitted(self)
        rules.integer(1).check("order", order)
        index = FeatureNames.of(self).index(feature, "feature")
        if self._model.encoder.levels[index] is not None:
            raise ValueError(f"Column {feature!r} is categorical, so it has no derivative.")
        if index == self._model.encoder.offset_feature:
            raise ValueError(f"Column {feature!r} is the offset, whose slope is one.")
        for term in self._model.terms:
            if return_std and term.features == (index,) and not term.is_line:
                if term.degree and 2 * order > term.degree:
                    raise ValueError(
                        f"A derivative of order {order} has a finite standard error only "
                        f"under a penalty of higher order. Refit with order={order + 1}."
                    )
        query = Query(derivative=Derivative(index, order))
        return self._map_rows(X, lambda X, _: self._linear(X, query, return_std))

    def predict_interval(self, X: Any, level: float = 0.95, kind: str = "confidence") -> Array:
        """Return Bayesian intervals on the response scale (Wahba 1990, section 5.1).

        Where the noise level is estimated, the quantiles are Student's.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        level : float, default=0.95
            The probability that the interval holds.
        kind : {"confidence", "prediction", "simultaneous"}, default="confidence"
            What it holds: the mean at its row; a new response of average weight there;
            or the mean at all rows of ``X`` at once.

        Returns
        -------
        bounds : ndarray of shape (n_samples, 2)
            The lower and upper bounds. A multiclass fit adds an axis for the class.
        """
        return self._interval(X, level, kind)

    def _interval(self, X: Any, level: float, kind: str, offset: Any = None) -> Array:
        rules.FRACTION.check("level", level)
        rules.one_of("confidence", "prediction", "simultaneous").check("kind", kind)
        if kind == "simultaneous":
            rows = self._encode(X)
            return self._predictor.interval(rows, offset, level, kind)
        return self._map_rows(
            X, lambda X, offset: self._predictor.interval(X, offset, level, kind), offset
        )

    def sample_y(self, X: Any, n_samples: int = 1, random_state: Any = None) -> Array:
        """Draw the mean from its posterior, jointly at all rows.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows.
        n_samples : int, default=1
            The number of draws.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws.

        Returns
        -------
        draws : ndarray of shape (n_rows, n_samples)
            On the response scale. A multiclass fit adds an axis for the class.
        """
        return self._sample(X, n_samples, random_state)

    def _sample(self, X: Any, n_samples: int, random_state: Any, offset: Any = None) -> Array:
        rules.integer(1).check("n_samples", n_samples)
        rows = self._encode(X)
        return self._predictor.sample(rows, n_samples, generator(random_state), offset)

    def summary(self) -> Summary:
        """Describe the fit.

        Returns
        -------
        summary : object
            Prints as tables of the terms, the penalties and the linear coefficients, in
            a terminal and in a notebook.
        """
        check_is_fitted(self)
        return summarize(self)

    def to_ppoly(self, feature: int | str = 0) -> PPoly:
        """Return one column's centred curve as a piecewise polynomial.

        Parameters
        ----------
        feature : int or str, default=0
            The column.

        Returns
        -------
        curve : scipy.interpolate.PPoly
            Equal to the column's term in `predict_terms`, beyond the data too. Dates are
            days since 1970. A multiclass fit gives a value for each class.
        """
        check_is_fitted(self)
        index = FeatureNames.of(self).index(feature, "feature")
        return piecewise_polynomial(self._model, index, feature)


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator from anything that scikit-learn or NumPy takes as a seed."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
