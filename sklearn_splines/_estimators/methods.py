"""The predictions and the uncertainty that every estimator offers."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PPoly
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from .._data import FeatureNames, read_positions
from .._model import (
    Coefficients,
    Predictor,
    Spread,
    Sums,
    integral,
    piecewise_polynomial,
    warn_if_not_estimable,
)
from .._pls import Derivative, Query
from .._support import rules
from .._typing import Array, Position, Seed, TableLike
from .many_targets import for_each_target
from .new_rows import NewRowReader
from .summary import Summary, summarize

_DERIVATIVE = rules.Rule(
    lambda value: rules.is_sequence(value) and len(value) == 2, "a pair (feature, order)"
)


class SplineMethods(NewRowReader):
    """Checks each method's arguments, and passes the question to the fitted model."""

    @property
    def _predictor(self) -> Predictor:
        return Predictor(self._model, self._model.loss.link.to_interval_scale, self.n_jobs)

    @property
    def _forecaster(self) -> Predictor:
        return replace(self._predictor, forecasts=True)

    @for_each_target
    def _predict(self, X: Any, return_std: bool, offset: Any = None) -> Any:
        return self._map_rows(
            X,
            lambda self, X, offset, _: self._forecaster.predict(X, offset, return_std),
            offset,
        )

    def _intercepts(self, intercept: Coefficients) -> Coefficients:
        """Return what a summary shows for the intercept."""
        return intercept

    def _term_tests(self) -> dict[str, Array]:
        """Return any further columns for a summary's table of terms."""
        return {}

    def _linear(self, X: Array, query: Query, return_std: bool) -> Any:
        return self._model.on_link_scale(X, query, return_std, self.n_jobs)

    @overload
    def predict_terms(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict_terms(self, X: TableLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    @for_each_target
    def predict_terms(
        self, X: TableLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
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

        def predict(self: SplineMethods, X: Array, *_: Any) -> Any:
            terms = [
                self._linear(X, Query(k), return_std) for k in range(len(self._model.terms))
            ]
            if not terms:
                return (np.zeros((len(X), 0)),) * 2 if return_std else np.zeros((len(X), 0))
            if return_std:
                return tuple(np.stack(part, axis=1) for part in zip(*terms, strict=True))
            return np.stack(terms, axis=1)

        return self._map_rows(X, predict)

    @overload
    def predict_derivative(
        self,
        X: TableLike,
        feature: int | str = ...,
        order: int = ...,
        return_std: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def predict_derivative(
        self,
        X: TableLike,
        feature: int | str = ...,
        order: int = ...,
        *,
        return_std: Literal[True],
    ) -> tuple[Array, Array]: ...
    @for_each_target
    def predict_derivative(
        self, X: TableLike, feature: int | str = 0, order: int = 1, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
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
        query = Query(derivative=self._derivative(feature, order, return_std))
        return self._map_rows(X, lambda self, X, *_: self._linear(X, query, return_std))

    def _numeric_feature(self, feature: Any, wanted: str) -> int:
        check_is_fitted(self)
        index = FeatureNames.of(self).index(feature, "feature")
        if self._model.encoder.levels[index] is not None:
            raise ValueError(f"Column {feature!r} is categorical, so it has no {wanted}.")
        offset = self._model.encoder.offset_feature
        if offset is not None and index in self._model.encoder.sources(offset):
            raise ValueError(f"Column {feature!r} is in the offset, whose slope is one.")
        return index

    def _derivative(self, feature: Any, order: int, needs_std: bool) -> Derivative:
        index = self._numeric_feature(feature, "derivative")
        rules.integer(1).check("order", order)
        for term in self._model.terms:
            is_own = self._model.encoder.sources(*term.features) == {index}
            if needs_std and is_own and term.is_smooth:
                if term.degree and 2 * order > term.degree:
                    raise ValueError(
                        f"A derivative of order {order} has a finite standard error only "
                        f"under a penalty of higher order. Refit with order={order + 1}."
                    )
        return Derivative(index, order)

    def _term(self, term: Any, parameter: str = "term") -> int:
        check_is_fitted(self)
        names = self.term_names_
        (rules.one_of(*names) | rules.integer(0, len(names) - 1)).check(parameter, term)
        return names.index(term) if isinstance(term, str) else int(term)

    @overload
    def predict_integral(
        self,
        X: TableLike,
        lower: Position | ArrayLike,
        upper: Position | ArrayLike,
        feature: int | str = ...,
        return_std: Literal[False] = ...,
    ) -> Array: ...
    @overload
    def predict_integral(
        self,
        X: TableLike,
        lower: Position | ArrayLike,
        upper: Position | ArrayLike,
        feature: int | str = ...,
        *,
        return_std: Literal[True],
    ) -> tuple[Array, Array]: ...
    @for_each_target
    def predict_integral(
        self,
        X: TableLike,
        lower: Position | ArrayLike,
        upper: Position | ArrayLike,
        feature: int | str = 0,
        return_std: bool = False,
    ) -> Array | tuple[Array, Array]:
        """Integrate the linear predictor over one column, with the others held as in each row.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows. Their values in the column ``feature`` play no part.
        lower : float, date or array-like of shape (n_samples,)
            Where the integral starts.
        upper : float, date or array-like of shape (n_samples,)
            Where it ends. For dates the unit of length is a day.
        feature : int or str, default=0
            The column to integrate over.
        return_std : bool, default=False
            Whether to return posterior standard deviations too. They hold lambda at its
            estimate, and count what a basis leaves out in a gap or a forecast.

        Returns
        -------
        integral : ndarray of shape (n_samples,)
            A multiclass fit adds an axis for the class.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        index, rows = self._numeric_feature(feature, "integral"), self._encode(X)
        kind, ends = self._model.encoder.kinds[index], {"lower": lower, "upper": upper}
        limits = [read_positions(end, name, len(rows), kind) for name, end in ends.items()]
        return integral(self._model, rows, index, np.column_stack(limits), return_std)

    @for_each_target
    def predict_interval(
        self,
        X: TableLike,
        level: float = 0.95,
        kind: str = "confidence",
        *,
        term: int | str | None = None,
        derivative: tuple[int | str, int] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Array:
        """Return Bayesian intervals (Wahba 1990, section 5.1).

        Unlike ``return_std``, they also count the uncertainty of lambda and of the noise
        level, what a basis leaves out in a gap or a forecast, and the unknown effect of a new
        level or a missing value.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        level : float, default=0.95
            The probability that the interval holds.
        kind : {"confidence", "prediction", "simultaneous"}, default="confidence"
            What it holds: the mean at its row; a new response there; or the mean at all
            rows of ``X`` at once.
        term : int or str, default=None
            One of ``term_names_``, or its position, to hold that term on the link scale.
        derivative : tuple, default=None
            ``(feature, order)``, to hold that derivative on the link scale.
        sample_weight : float or array-like of shape (n_samples,), default=None
            The new responses' weights, in the unit of those in ``fit``. By default the average.

        Returns
        -------
        bounds : ndarray of shape (n_samples, 2)
            The lower and upper bounds. A multiclass fit adds an axis for the class.
        """
        return self._interval(X, level, kind, term, derivative, sample_weight)

    def _interval(
        self,
        X: Any,
        level: float,
        kind: str,
        term: Any,
        derivative: Any,
        weight: Any,
        offset: Any = None,
    ) -> Array:
        rules.FRACTION.check("level", level)
        rules.one_of("confidence", "prediction", "simultaneous").check("kind", kind)
        (rules.NONE | _DERIVATIVE).check("derivative", derivative)
        query = Query(
            None if term is None else self._term(term),
            None
            if derivative is None
            else self._derivative(derivative[0], derivative[1], True),
        )
        if query != Query() and (kind == "prediction" or offset is not None):
            raise ValueError(
                "A term or a derivative has no new response and no offset. Leave out "
                'offset, and use kind="confidence" or "simultaneous".'
            )
        if weight is not None and kind != "prediction":
            raise ValueError(
                'sample_weight is that of a new response, so it needs kind="prediction".'
            )

        check_is_fitted(self)
        if kind == "prediction" and self._model.noise._reads_table:
            part = self._open(X, None, weight).whole()
            given = self._model.weight_unit if weight is None else part.weight
            weight = given / self._model.noise._table_variances(part.table)

        def bounds(self: SplineMethods, X: Array, offset: Any, weights: Array) -> Array:
            if query != Query():
                warn_if_not_estimable(self._model.not_estimable(sums := Sums.of_rows(X, query)))
                return Spread(self._model, sums).on_link_scale(level, kind)[1]
            if not weights.all():
                raise ValueError(
                    f"sample_weight must be positive here, but row {weights.argmin()} has 0."
                )
            return self._forecaster.interval(
                X, offset, level, kind, None if weight is None else weights
            )

        if kind == "simultaneous":
            return bounds(self, self._encode(X), offset, np.ones(1))
        return self._map_rows(X, bounds, offset, weight)

    @for_each_target
    def sample_y(self, X: TableLike, n_samples: int = 1, random_state: Seed = None) -> Array:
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
        return self._forecaster.sample(rows, n_samples, generator(random_state), offset)

    @for_each_target
    def summary(self) -> Summary:
        """Describe the fit.

        Returns
        -------
        summary : object
            Prints as tables, in a terminal and in a notebook. ``terms`` has the columns
            ``name``, ``edf`` and ``p_value``, and ``coefficients`` has ``name``, ``estimate``,
            ``std`` and ``p_value``. Both are dicts, ready for a data frame. A fit with
            several predictors adds ``scale_edf``, ``scale_p_value`` and the like. ``notes``
            is a list.
        """
        check_is_fitted(self)
        return summarize(self)

    @property
    @for_each_target
    def log_likelihood_(self) -> float:
        """The log density of the training responses. NaN for a quasi-family."""
        check_is_fitted(self)
        return self._model.diagnostics.log_likelihood

    @property
    @for_each_target
    def aic_(self) -> float:
        """The AIC on the effective degrees of freedom, corrected for the choice of lambda."""
        check_is_fitted(self)
        count = self.edf_ + self._model.diagnostics.n_nuisance + self._model.inference.added_df
        return float(2 * (count - self.log_likelihood_))

    @property
    @for_each_target
    def variance_components_(self) -> Array:
        """The prior variance that each of ``penalty_names_`` stands for."""
        check_is_fitted(self)
        alpha = np.atleast_1d(self.lambda_) * self._model.diagnostics.total_weight
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self._model.dispersion / alpha)

    @property
    @for_each_target
    def random_covariances_(self) -> dict[str, Array]:
        """The covariance of each group's effects, for each term that has correlated ones."""
        variances, model = self.variance_components_, self._model
        found = {}
        for k, term in enumerate(model.terms):
            if term.by_group and (loadings := term.by_group["loadings"]) is not None:
                own = variances[[each == k for each in model.diagnostics.penalty_terms]]
                root = loadings * np.sqrt(own[: len(loadings)])
                found[term.name] = root @ root.T
        return found

    @for_each_target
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
