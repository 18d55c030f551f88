"""The predictions and the uncertainty that every estimator offers."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.interpolate import PPoly
from scipy.special import ndtri, stdtrit
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._input import parameters as rules
from .._input.features import FeatureNames
from .._input.vectors import read_numbers
from .._pls.problem import Derivative, Query
from .._pls.rows import distinct_rows, in_blocks
from .._typing import Array
from .base import SplineEstimator
from .summary import Summary, summarize

_BAND_ROWS = 1000
_DRAWS = 4000


class SplineMethods(SplineEstimator):
    """Methods on the link scale, and on the response scale through two hooks.

    Intervals are symmetric in `_to_scale` of the linear predictors, and `_from_scale`
    takes them to the response.
    """

    def _to_scale(self, eta: Array) -> Array:
        return eta[:, 0]

    def _from_scale(self, values: Array) -> Array:
        likelihood = self._model.likelihood
        if likelihood is None:
            return values
        return likelihood.mean(values.reshape(-1, 1)).reshape(values.shape)

    def _response(self, eta: Array) -> Array:
        return self._from_scale(self._to_scale(eta))

    def _eta(self, X: Array, offset: Any = None) -> Array:
        eta = self._model.mean(X, Query(), self.n_jobs)
        if offset is not None:
            eta += read_numbers(offset, "offset", len(X))[:, None]
        return eta

    def _slopes(self, function: Callable[[Array], Array], eta: Array) -> Array:
        likelihood = self._model.likelihood
        return np.ones_like(eta) if likelihood is None else likelihood.slopes(function, eta)

    def _std(self, X: Array, slopes: Array) -> Array:
        """Return the standard deviation of a function with the given slopes in eta."""
        variance = self._model.variance(X, Query())
        return np.sqrt(
            np.maximum(np.einsum("i...a,iab,i...b->i...", slopes, variance, slopes), 0)
        )

    def _predict(self, X: Any, return_std: bool, offset: Any = None) -> Any:
        def predict(X: Array, offset: Array | None) -> Any:
            eta = self._eta(X, offset)
            if not return_std:
                return self._response(eta)
            return self._response(eta), self._std(X, self._slopes(self._response, eta))

        return self._map_rows(X, predict, offset)

    def _linear(self, X: Array, query: Query, return_std: bool) -> Any:
        """Return part of the model on the public link scale."""
        readout = self._readout()
        mean = self._model.mean(X, query, self.n_jobs) @ readout
        if not return_std:
            return mean
        variance = self._model.variance(X, query)
        return mean, np.sqrt(
            np.maximum(np.einsum("a...,iab,b...->i...", readout, variance, readout), 0)
        )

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
        for term in self._model.terms:
            if return_std and term.kind == "curve" and term.features == (index,):
                if 2 * order > (term.degree or 0):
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
            return self._bounds(self._encode(X), offset, level, kind)
        return self._map_rows(X, partial(self._bounds, level=level, kind=kind), offset)

    def _bounds(self, X: Array, offset: Any, level: float, kind: str) -> Array:
        eta = self._eta(X, offset)
        if kind == "prediction":
            return self._prediction_interval(X, eta, level)
        slopes = self._slopes(self._to_scale, eta)
        centre, std = self._to_scale(eta), self._std(X, slopes)
        width = self._width(level)
        if kind == "simultaneous":
            width = np.maximum(width, self._band_width(X, slopes, std, level))
        bounds = [self._from_scale(centre + sign * width * std) for sign in (-1, 1)]
        return np.stack([np.minimum(*bounds), np.maximum(*bounds)], axis=1)

    def _width(self, level: float) -> Any:
        """Return Student's quantile, which allows for an estimated noise level."""
        return stdtrit(min(max(self._model.dispersion_df, 1), 1e9), (1 + level) / 2)

    def _band_width(self, X: Array, slopes: Array, std: Array, level: float) -> Array:
        """Return how many standard deviations hold a posterior draw at all the rows."""
        rows = distinct_rows(X)[0]
        if len(rows) > _BAND_ROWS:  # Close rows move together, so a spread of them will do.
            rows = rows[np.linspace(0, len(rows) - 1, _BAND_ROWS).astype(int)]
        rng, df = np.random.default_rng(0), min(max(self._model.dispersion_df, 1), 1e9)
        draws = self._model.deviations(X[rows], _DRAWS, rng)
        draws /= np.sqrt(rng.chisquare(df, _DRAWS) / df)
        deviations = np.einsum("i...a,ias->si...", slopes[rows], draws)
        largest = (abs(deviations) / np.maximum(std[rows], 1e-300)).max(axis=1)
        return np.quantile(largest, level, axis=0)

    def _prediction_interval(self, X: Array, eta: Array, level: float) -> Array:
        model, tails = self._model, np.array([1 - level, 1 + level]) / 2
        variance = model.variance(X, Query())[:, 0]
        if (likelihood := model.likelihood) is None:
            return eta + np.sqrt(variance + model.dispersion) * self._width(level) * [-1, 1]
        rng = np.random.default_rng(0)
        normal = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)

        def simulate(moments: Array) -> Array:
            etas = (moments[:, :1] + moments[:, 1:] * normal).reshape(-1, 1)
            draws = likelihood.sample(etas, np.array(model.dispersion), rng)
            return np.quantile(
                draws.reshape(-1, _DRAWS), tails, axis=1, method="inverted_cdf"
            ).T

        return in_blocks(simulate, np.hstack([eta, np.sqrt(variance)]), _DRAWS)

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
        X = self._encode(X)
        draws = self._model.deviations(X, n_samples, generator(random_state))
        etas = (self._eta(X, offset)[:, :, None] + draws).transpose(0, 2, 1)
        values = self._response(etas.reshape(len(X) * n_samples, -1))
        return values.reshape(len(X), n_samples, *values.shape[1:])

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
        model, index = self._model, FeatureNames.of(self).index(feature, "feature")
        own = [k for k, t in enumerate(model.terms) if t.degree and t.features == (index,)]
        if not own:
            raise ValueError(f"Column {feature!r} has no curve of its own in this model.")
        if model.warp and index in model.warp.features:
            raise ValueError(
                f"Column {feature!r} was warped, so its curve is not a piecewise polynomial. "
                "Refit with warp=None."
            )
        term = model.terms[own[0]]
        breaks = np.array([0.0, 1.0]) if term.breaks is None else np.unique(term.breaks)
        if term.period is None:  # One more piece at each end carries the extrapolation.
            reach = breaks[-2] - breaks[1] if len(breaks) > 3 else breaks[-1] - breaks[0]
            breaks = np.r_[breaks[0] - reach, breaks, breaks[-1] + reach]

        # Expand about the midpoints, where no derivative jumps, then shift to the left.
        half = np.diff(breaks) / 2
        X = np.zeros((len(half), self.n_features_in_))
        X[:, index] = breaks[:-1] + half
        orders = range((term.degree or 0) + 1)
        values = [
            self._linear(X, Query(own[0], Derivative(index, k) if k else None), False).T
            for k in orders
        ]
        shift = breaks[:-1] - X[:, index]
        rising = [
            np.sum(
                [values[j] * shift ** (j - k) / math.factorial(j - k) for j in orders[k:]], 0
            ).T
            / math.factorial(k)
            for k in orders
        ]
        return PPoly(np.array(rising[::-1]), breaks, "periodic" if term.period else True)


def generator(random_state: Any) -> np.random.Generator:
    """Return a generator from anything that scikit-learn or NumPy takes as a seed."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(2**31 - 1))
