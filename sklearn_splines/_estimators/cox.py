"""Proportional hazards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data import Input, as_events, is_dask
from .._fitting import SelectedFit
from .._losses import Cox, as_times, concordance
from .._model import Coefficients, survival_curves
from .._spaces import Term
from .._support import rules
from .._typing import Array, Directions, Feature, Folds, TableLike
from .least_squares import SplineRegressor
from .likelihood import PLAIN_SELECTIONS
from .preparing import Prepared
from .recipe import Recipe
from .survival import SurvivalEstimator


class CoxSplineRegressor(SplineRegressor, SurvivalEstimator):
    r"""Cox's proportional-hazards model, with smooth effects.

    It minimises

    .. math::

        -\frac{2}{\sum_i w_i} \log L(f) + \sum_j \lambda_j J_j(f)

    Here :math:`L` is the partial likelihood, and :math:`J_j` are the terms' roughnesses. Their
    sum :math:`f` is the log of the hazard, relative to that of the average training row. It is
    what `predict` returns.

    ``y`` is a data frame of the time and a column named ``event`` or ``status``, which is true
    where the event was seen; or a structured array of the event and the time, as in
    scikit-survival; or a vector of times that are all events.

    Parameters
    ----------
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    interactions : list of pairs of features, "auto" or "all", default=None
        Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
        the criterion. ``"all"`` adds to those one smooth of all columns together, named
        ``"joint"``, which is zero if it does not help.
    strata : int, str or list of those, default=None
        Columns of ``X`` whose levels, or their combinations, each have a baseline hazard of
        their own. They are no predictors, unless a term names them, as in ``s(x, by=g)``.
    entry_feature : int or str, default=None
        A column of ``X`` with the time from which each row was watched, on the clock of ``y``.
        It is no predictor, and predictions ignore it.
    ties : {"efron", "breslow"}, default="efron"
        How events at one time are treated. Breslow's way draws effects towards zero if there
        are many.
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
    warp : None or "auto", default=None
        ``"auto"`` fits each strongly skewed column on an arcsinh scale, to which its lambda
        then refers.
    categorical_features : "from_dtype", array-like or None, default="from_dtype"
        The categorical columns, by index, name or mask. Text columns always count.
    monotonic_cst : array-like or dict, default=None
        1 for an increasing curve, -1 for a decreasing one and 0 for a free one, by column.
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
    unique_times_ : ndarray of shape (n_times,)
        The distinct times of the training rows.
    deviance_ : float
        Twice the log partial likelihood's distance from its highest possible value.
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
    LocationScaleRegressor : Survival times with a distribution, and any censoring.
    sklearn_splines.inspection.contrast : Hazard ratios, with intervals.
    sklearn_splines.plotting.SurvivalDisplay : Survival curves.

    Notes
    -----
    For a covariate that changes over time, give a row for each stretch in which it is constant,
    with the start of that stretch as its entry. Weights count observations. All rows must be in
    memory, since each event is compared with all rows at risk.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 9.2.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import CoxSplineRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-1, 1, (2000, 1))
    >>> time = rng.exponential(np.exp(-2 * X[:, 0] ** 2))
    >>> y = np.rec.fromarrays([time < 1, time.clip(0, 1)], names="event,time")
    >>> CoxSplineRegressor().fit(X, y).predict_survival([[0]], [0.1, 0.5]).round(1)
    array([[0.9, 0.6]])
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **PLAIN_SELECTIONS,
        "ties": rules.one_of("efron", "breslow"),
    }

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        strata: Feature | Sequence[Feature] | None = None,
        entry_feature: int | str | None = None,
        ties: str = "efron",
        lambda_selection: str = "gml",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        warp: str | None = None,
        categorical_features: str | ArrayLike | None = "from_dtype",
        monotonic_cst: Directions | None = None,
        max_iter: int = 200,
        tol: float = 1e-3,
        max_time: float | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.terms = terms
        self.interactions = interactions
        self.strata = strata
        self.entry_feature = entry_feature
        self.ties = ties
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.extrapolation = extrapolation
        self.warp = warp
        self.categorical_features = categorical_features
        self.monotonic_cst = monotonic_cst
        self.max_iter = max_iter
        self.tol = tol
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, X: Any, y: Any, *args: Any, **kwargs: Any) -> tuple[SelectedFit, Prepared]:
        if is_dask(X):
            raise ValueError(
                "The partial likelihood compares each event with all rows at risk, so it needs "
                "them in memory. Call compute(), or use LocationScaleRegressor."
            )
        return super()._fit(X, y, *args, **kwargs)

    def _recipe(self, given: Input) -> Recipe:
        return Recipe(
            Cox(self.ties),
            terms=self.terms,
            interactions=self.interactions,
            entry_feature=self.entry_feature,
            strata=self.strata,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
            criterion=self._likelihood_criterion,
        )

    @property
    def _loss(self) -> Cox:
        return cast(Cox, self._model.loss)

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        super()._describe(selected, prepared)
        loss = self._loss.finished(selected.fit, len(self._model.terms))
        self._model = replace(self._model, loss=loss)
        self.unique_times_ = np.unique(prepared.training.data.rows.y[:, 0])

    def _intercepts(self, intercept: Coefficients) -> Coefficients:
        return Coefficients(intercept.term, [], *np.zeros((3, 0)))

    def _term_tests(self) -> dict[str, Array]:
        assert self._loss.extras is not None
        return {"proportionality_p_value": self._loss.extras["p_values"].copy()}

    def _survival(self, X: Array, times: Array, level: float | None) -> tuple[Array, ...]:
        return survival_curves(self._predictor, self._loss, X, as_times(times), level)

    def predict_survival_function(self, X: TableLike) -> Array:
        """Return each row's survival curve as a function, as scikit-survival's scorers ask.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        functions : ndarray of shape (n_samples,)
            Each takes times. Its ``x`` is ``unique_times_``, and its ``y`` the values there.
        """
        check_is_fitted(self)
        curves = self.predict_survival(X, self.unique_times_)
        return np.array([_StepFunction(self.unique_times_, each) for each in curves], object)

    def score(
        self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return Harrell's concordance.

        Each event is compared with the rows of its stratum that were at risk and outlived it.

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
            The share of those pairs in which the event has the higher hazard. A tie is a half.
        """
        check_is_fitted(self)
        rows = self._observed(X, as_events(y), sample_weight, None)
        return concordance(rows.y, self._predictor.eta(rows.X)[:, 0], rows.weight)


@dataclass(frozen=True, eq=False)
class _StepFunction:
    x: Array
    y: Array

    def __call__(self, times: ArrayLike) -> Array:
        return np.r_[1.0, self.y][self.x.searchsorted(as_times(np.asarray(times)), "right")]
