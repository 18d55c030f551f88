"""A smooth location and a smooth scale, for responses that may be censored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from .._data import Input, as_events, is_censored, is_dask, open_input, read_limits
from .._losses import DISTRIBUTIONS, LocationScale
from .._model import parametric_curves
from .._spaces import Term
from .._support import rules
from .._typing import Array, Folds, TableLike
from .distributional import DistributionRegressor
from .parameters import LATER_TERMS
from .preparing import Prepared
from .recipe import Recipe
from .survival import SurvivalEstimator


class LocationScaleRegressor(DistributionRegressor, SurvivalEstimator):
    r"""Smoothing with changing noise, outliers, detection limits or survival times.

    It minimises

    .. math::

        -\frac{2}{\sum_i w_i} \sum_i w_i \log p(y_i \mid \mu_i, \sigma_i) + \sum_j \lambda_j
        J_j(f)

    Here :math:`(y - \mu) / \sigma`, or the same of :math:`\log y`, has the given
    distribution. The location :math:`\mu` and the log of the scale :math:`\sigma` are each a
    sum of terms, with lambdas of their own.

    ``y`` is a vector; or of shape (n_samples, 2), a lower and an upper bound, which are equal
    for an exact value and infinite on an open side; or a data frame of the time and a column
    named ``event`` or ``status``, which is true where the event was seen; or a structured array
    of the event and the time, as in scikit-survival.

    Parameters
    ----------
    distribution : str, default="normal"
        ``"normal"``, ``"student_t"`` or ``"logistic"``; or, for ``log(y)``, ``"lognormal"``,
        ``"loglogistic"`` or ``"weibull"``.
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    scale_terms : list of terms or str, default=None
        The terms of the log scale. None takes the location's, shrunk so that they can vanish.
        An empty list or ``"1"`` gives a constant scale, and as ``terms`` a constant location.
    entry_feature : int or str, default=None
        A column of ``X`` with the time from which each row was watched, on the clock of ``y``.
        It is no predictor, and predictions ignore it.
    quantile : float, default=0.5
        The quantile that `predict` returns.
    lambda_selection : {"gml", "gcv", "cv"}, default="gml"
        A likelihood has no residual sum of squares, so ``"gcv"`` takes its limit for
        many rows, the deviance plus ``2 * df_cost * edf``.
    lam : float or array-like, default=None
        Fixes lambda: one number for all penalties, or one for each. The loss is a weighted
        mean, so SciPy's ``lam`` is this times the sum of the weights.
    df : float, default=None
        Fixes the effective degrees of freedom, ``edf_``, instead.
    cv : int, splitter or iterable, default=None
        The folds for ``lambda_selection="cv"``. None is leave-one-out in closed form. An
        integer deals the sorted rows out to that many folds, or splits by ``groups``.
    df_cost : float, default=1.0
        Multiplies the trace in GCV and UBRE, where 1.4 guards against undersmoothing. The other
        criteria have no trace, and the summary then notes that it had no effect.
    n_knots : "auto", "all" or int, default="auto"
        ``"all"`` is the exact spline, and an integer a basis of that size for each term.
        ``"auto"`` is exact where that is cheap, and otherwise grows a basis as needed.
    shrinkage : bool, "pooled" or "auto", default="auto"
        True also penalizes each term's linear part, so that a term can vanish. ``"pooled"``
        gives all linear parts one penalty, and draws the terms' lambdas together. ``"auto"``
        pools only where there are too many columns or the classes separate.
    extrapolation : {"natural", "constant"}, default="natural"
        Beyond the data, continue the spline or hold its last value.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        The categorical columns, by index, name or mask. Text columns always count.
    max_iter : int, default=200
        The most steps in the search for several lambdas.
    tol : float, default=0.001
        That search stops when a step gains less than this, on the scale of a deviance. With
        a sparse term, or a likelihood in over 1,000 coefficients, it is at least 0.001.
    max_time : float, default=None
        Seconds. The fit returns the best complete model that it has by then, and ``summary()``
        says what it left out. Compiling, and the first quick model, are not cut short.
    n_jobs : int, default=None
        Threads for blocks of rows and for folds. The result does not depend on it.
    verbose : int, default=0
        Above zero, progress is printed. At zero, a fit that takes over three seconds shows a
        passing line at a terminal or in a notebook, which -1 turns off.

    Attributes
    ----------
    shape_ : float
        For ``"student_t"`` only: the estimated degrees of freedom, from 2 to 200.
    deviance_ : float
        Twice the negative log-likelihood, plus a constant for each exact row.
    dispersion_ : float
        One.
    lambda_ : float or ndarray
        One lambda, or one for each of ``penalty_names_``. Valid as ``lam``.
    penalty_names_ : list of str
        What each lambda penalizes.
    edf_ : float
        The trace of the influence matrix, intercept included.
    terms_ : list of terms
        Those that were fitted, the automatic ones too. Valid as ``terms``.
    scale_terms_ : list of terms or None
        Those of ``scale_terms``, with any formula written out.
    term_names_ : list of str
        The terms, of which the intercept is not one.
    term_edf_ : ndarray of shape (n_terms,)
        Each term's share of ``edf_``.
    criterion_value_ : float
        The criterion at ``lambda_``.
    log_likelihood_ : float
        The log density of the training responses. NaN for a quasi-family.
    aic_ : float
        The AIC on ``edf_``, corrected for the choice of lambda. NaN for a quasi-family.
    variance_components_ : ndarray of shape (n_penalties,)
        The prior variance that each lambda stands for, such as that of a random effect.
    random_covariances_ : dict of ndarray
        The covariance of each correlated random effect, by term name, intercept first.
    intercept_ : float or ndarray
        The constant that the centred terms are added to.
    feature_importances_ : ndarray of shape (n_features,)
        Each column's share of the terms' variances over the training rows, on the link scale.
        A term of several columns is split evenly, but the joint term by its scales.
    n_iter_ : int
        The steps that the search for lambda took.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of str
        Their names, if they all were strings.

    See Also
    --------
    LMSQuantileRegressor : Centiles of a skewed, positive target.
    sklearn_splines.noise.Grouped : A variance for each level of a column.

    Notes
    -----
    On the log scale this is an accelerated-failure-time model. Weights count observations.
    The link scale of `predict_terms` and the like is the location's. In a penalized fit the
    scale is estimated with the location integrated out, so that it cannot collapse around a
    lone row.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Sections 6.5 and 6.6.

    Examples
    --------
    >>> from sklearn_splines import LocationScaleRegressor, datasets
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = LocationScaleRegressor().fit(X, y)
    >>> model.predict_location_scale([[10], [30]])[:, 1].round(-1)
    array([ 0., 30.])
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **DistributionRegressor._rules,
        "distribution": rules.one_of(*DISTRIBUTIONS),
        "terms": LATER_TERMS,
    }

    def __init__(
        self,
        *,
        distribution: str = "normal",
        terms: Sequence[Term] | str | None = None,
        scale_terms: Sequence[Term] | str | None = None,
        entry_feature: int | str | None = None,
        quantile: float = 0.5,
        lambda_selection: str = "gml",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        categorical_features: str | ArrayLike | None = "from_dtype",
        max_iter: int = 200,
        tol: float = 1e-3,
        max_time: float | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.distribution = distribution
        self.scale_terms = scale_terms
        self.entry_feature = entry_feature
        self.quantile = quantile
        self.terms = terms
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.extrapolation = extrapolation
        self.categorical_features = categorical_features
        self.max_iter = max_iter
        self.tol = tol
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.verbose = verbose

    # A user's subclass may set only the parameters that there were when it was written.
    entry_feature: int | str | None = None

    def _keep_terms(self, fitted: list[Term], prepared: Prepared) -> None:
        super()._keep_terms(fitted, prepared)
        own = prepared.term_lists[1]
        self.scale_terms_ = None if own is None else list(own)

    def _recipe(self, given: Input) -> Recipe:
        if self.terms is not None and not len(self.terms) and not self.scale_terms:
            raise ValueError("terms may be empty only if scale_terms is not.")
        return Recipe(
            LocationScale(self.distribution),
            terms=self.terms,
            second_terms=(self.scale_terms,),
            entry_feature=self.entry_feature,
            extrapolation=self.extrapolation,
            criterion=self._likelihood_criterion,
        )

    @property
    def _loss(self) -> LocationScale:
        return cast(LocationScale, self._model.loss)

    def _transformed_quantiles(self, eta: Array, quantiles: Any) -> Array:
        return self._loss.link.transformed_quantiles(eta, quantiles)

    def _survival(self, X: Array, times: Array, level: float | None) -> tuple[Array, ...]:
        return parametric_curves(self._predictor, self._loss, X, times, level)

    def predict_location_scale(self, X: TableLike) -> Array:
        """Return the two curves.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        parameters : ndarray of shape (n_samples, 2)
            The location and the scale, which are those of ``log(y)`` under the last three
            distributions. A Weibull's shape is one over the scale.
        """

        def predict(self: LocationScaleRegressor, X: Array, *_: Any) -> Array:
            eta = self._predictor.eta(X)
            return np.column_stack([eta[:, 0], self._loss.link.scale(eta)])

        return self._map_rows(X, predict)

    def predict_cdf(self, X: TableLike, y: ArrayLike) -> Array:
        """Return the chance of a response of at most ``y``. One minus this is the survival.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : float or array-like of shape (n_samples,)
            One value for all rows, or one for each.

        Returns
        -------
        probabilities : ndarray of shape (n_samples,)
            Under the fitted distribution.
        """
        if is_dask(X) and np.isscalar(y):
            return self._map_rows(X, lambda self, X, *_: self._cdf(self._predictor.eta(X), y))
        return self._cdf(self._eta(X), y)

    def _cdf(self, eta: Array, y: Any) -> Array:
        return self._loss.link.cdf(self._loss.link.transformed(read_limits(y, len(eta))), eta)

    def score(
        self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return R squared, or the mean log likelihood if it is censored or truncated.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : array-like
            In any form that ``fit`` takes.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights.

        Returns
        -------
        score : float
            Larger is better.
        """
        if not is_censored(y) and self.entry_feature is None:
            return super().score(X, y, sample_weight)
        self._open(X)

        def sums(part: Any) -> tuple[float, float]:
            rows = part.rows(self._model.encoder, self._loss.response.read)[:]
            each = self._loss.log_likelihood(rows.y, self._predictor.eta(rows.X), np.array(1.0))
            return rows.weight @ np.where(rows.weight > 0, each, 0), part.weight.sum()

        total, weight = open_input(X, as_events(y), sample_weight).reduce(sums)
        return float(total / weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = DISTRIBUTIONS.get(
            str(self.distribution), (None, False)
        )[1]
        return tags
