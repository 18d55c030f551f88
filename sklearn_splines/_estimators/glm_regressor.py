"""Penalized likelihood for counts, proportions and positive amounts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal, overload

from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._data import Input
from .._losses import Family, glm_loss, needs_positive_target
from .._spaces import Term
from .._support import rules, warn
from .._typing import Array, Directions, Feature, Folds, Seed, Self, TableLike
from .likelihood import SELECTIONS, LikelihoodEstimator
from .preparing import Prepared
from .recipe import Recipe


class PenalizedGLMRegressor(RegressorMixin, LikelihoodEstimator):
    r"""A generalized additive model for counts, proportions and positive amounts.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i d(y_i, \mu_i) + \sum_j \lambda_j J_j(f)

    Here :math:`d` is the family's unit deviance, and the link of the mean :math:`\mu_i` is
    :math:`f(x_i)` plus any offset. :math:`J_j` are the terms' roughnesses.

    Parameters
    ----------
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    interactions : list of pairs of features, "auto" or "all", default=None
        Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
        the criterion. ``"all"`` adds to those one smooth of all columns together, named
        ``"joint"``, which is zero if it does not help.
    family : str or Family, default="poisson"
        ``"gaussian"``, ``"poisson"``, ``"binomial"``, ``"gamma"``,
        ``"inverse_gaussian"``, ``"negative_binomial"``, ``"tweedie"``,
        ``"quasipoisson"``, ``"quasibinomial"`` or ``"beta"``. The binomial ones take
        proportions, with the trials as ``sample_weight``, and ``"beta"`` those strictly between
        0 and 1 that have no trials. For one of your own, pass an instance of
        `sklearn_splines.families.Family`.
    link : str, default="auto"
        ``"auto"`` is ``"identity"`` for the Gaussian family, ``"logit"`` for the
        binomial ones and the beta, and otherwise ``"log"``. There are also ``"probit"``,
        ``"cloglog"``, ``"sqrt"``, ``"inverse"`` and ``"inverse_squared"``.
    power : float or "auto", default=None
        For the Tweedie family only: the power of the mean in the variance, between 1
        and 2. None means 1.5, and ``"auto"`` estimates it.
    zero_terms : list of terms or str, default=None
        For Poisson or negative binomial counts with excess zeros: the terms of the logit of a
        structural zero. An empty list or ``"1"`` gives a constant. `predict` is then the
        overall mean, while ``terms``, any offset and the link scale are those of the counts.
    offset_feature : int or str, default=None
        A column of ``X`` that is added to the linear predictor, such as the log of an
        exposure, and is no predictor. Unlike ``offset``, it reaches every scorer and search.
        If both are given, they are summed.
    lambda_selection : str, default="gml"
        ``"gcv"``, ``"gml"`` or ``"cv"``. Where the noise level is known also ``"ubre"`` and,
        for least squares, ``"discrepancy"``.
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
    deviance_ : float
        The weighted deviance. Where the dispersion is estimated, weights have mean one.
    dispersion_ : float
        One where it is known, and otherwise Pearson's estimate.
    shape_ : float
        The estimated ``k`` in the negative binomial's variance ``mean + mean ** 2 / k``, or in
        the beta's ``mean * (1 - mean) / (1 + k)``.
    zero_terms_ : list of terms
        With ``zero_terms`` only: those, with any formula written out.
    power_ : float
        With ``power="auto"`` only: the estimated power.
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
    PenalizedGLMClassifier : Class labels.
    LocationScaleRegressor : A spread that has curves of its own.

    Notes
    -----
    Each criterion is that of the converged fit. A Poisson or binomial fit warns if the
    responses vary more than the family allows, since it would follow that noise.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 5 and section 6.8.
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 9.2.

    Examples
    --------
    >>> from sklearn_splines import PenalizedGLMRegressor
    >>> from sklearn_splines.datasets import load_mortality
    >>> table = load_mortality()
    >>> model = PenalizedGLMRegressor(family="quasibinomial")
    >>> model = model.fit(table.data, table.target, sample_weight=table.population)
    >>> model.predict([[70]]).round(3)
    array([0.019])
    """

    _rules: ClassVar[dict[str, rules.Rule]] = SELECTIONS

    _takes_ridge = True
    # A user's subclass may set only the parameters that there were when it was written.
    zero_terms: Sequence[Term] | str | None = None

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        family: str | Family = "poisson",
        link: str = "auto",
        power: float | str | None = None,
        zero_terms: Sequence[Term] | str | None = None,
        offset_feature: int | str | None = None,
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
        self.family = family
        self.link = link
        self.power = power
        self.zero_terms = zero_terms
        self.offset_feature = offset_feature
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

    def _recipe(self, given: Input) -> Recipe:
        loss = glm_loss(self.family, self.link, self.power, self.zero_terms is not None)
        has_nuisance = any(each.is_nuisance for each in loss.hyperparameters)
        return Recipe(
            loss,
            terms=self.terms,
            second_terms=None if self.zero_terms is None else (self.zero_terms,),
            second_parameter="zero_terms",
            criterion=self._likelihood_criterion if has_nuisance else None,
            offset_feature=self.offset_feature,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

    def _keep_terms(self, fitted: list[Term], prepared: Prepared) -> None:
        super()._keep_terms(fitted, prepared)
        if self.zero_terms is not None:
            self.zero_terms_ = list(prepared.term_lists[1] or ())

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Numbers, dates, text or categories. Values may be missing.
        y : array-like of shape (n_samples,)
            The target, within the family's range.
        sample_weight : array-like of shape (n_samples,), default=None
            Counts of observations or trials where the dispersion is known, and
            otherwise relative precisions.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.
        offset : float or array-like of shape (n_samples,), default=None
            A known part of the linear predictor, such as the log of an exposure.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        self._fit(X, y, sample_weight, groups, offset)
        return self

    def _warn_if_dropped(self, offset: Any) -> None:
        if offset is None and self.__sklearn_is_fitted__() and self._model.was_given_offset:
            warn(
                "This model was fitted with an offset, but is predicting without one. Pass "
                "offset, or offset=0 for rates. Named scorers and cross_val_predict cannot: "
                "for those, make the offset a column of X and name it in offset_feature."
            )

    @overload
    def predict(
        self, X: TableLike, return_std: Literal[False] = ..., offset: ArrayLike | None = ...
    ) -> Array: ...
    @overload
    def predict(
        self, X: TableLike, return_std: Literal[True], offset: ArrayLike | None = ...
    ) -> tuple[Array, Array]: ...
    def predict(
        self, X: TableLike, return_std: bool = False, offset: ArrayLike | None = None
    ) -> Array | tuple[Array, Array]:
        """Predict the mean.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        return_std : bool, default=False
            Whether to return the mean's posterior standard deviation too, by the delta
            method.
        offset : float or array-like of shape (n_samples,), default=None
            Added to the linear predictor. None means zero, with a warning if ``fit`` had one.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The means.
        std : ndarray of shape (n_samples,)
            Only if ``return_std`` is true.
        """
        self._warn_if_dropped(offset)
        return self._predict(X, return_std, offset)

    def predict_zero(self, X: TableLike) -> Array:
        """Return the chance of a structural zero, in a model with ``zero_terms``.

        The counts give further zeros.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        probabilities : ndarray of shape (n_samples,)
            The chances.
        """
        check_is_fitted(self)
        if not hasattr(self, "zero_terms_"):
            raise ValueError("predict_zero needs a model that was fitted with zero_terms.")
        return self._map_rows(X, lambda self, X, *_: expit(self._predictor.eta(X)[:, 1]))

    def predict_interval(
        self,
        X: TableLike,
        level: float = 0.95,
        kind: str = "confidence",
        offset: ArrayLike | None = None,
        *,
        term: int | str | None = None,
        derivative: tuple[int | str, int] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Array:
        """Return Bayesian intervals, made on the link scale and then transformed.

        Unlike ``return_std``, they also count the uncertainty of lambda and of the
        dispersion, and the unknown effect of a new level or a missing value.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        level : float, default=0.95
            The probability that the interval holds.
        kind : {"confidence", "prediction", "simultaneous"}, default="confidence"
            What it holds: the mean at its row; a new response there; or the mean at all
            rows of ``X`` at once.
        offset : float or array-like of shape (n_samples,), default=None
            Added to the linear predictor. None means zero, with a warning if ``fit`` had one.
        term : int or str, default=None
            One of ``term_names_``, or its position, to hold that term on the link scale.
        derivative : tuple, default=None
            ``(feature, order)``, to hold that derivative on the link scale.
        sample_weight : float or array-like of shape (n_samples,), default=None
            The new responses' trials, exposures or precisions, as in ``fit``. By default one,
            or where the dispersion is estimated, the average weight.

        Returns
        -------
        bounds : ndarray of shape (n_samples, 2)
            The lower and upper bounds.
        """
        if term is None and derivative is None:
            self._warn_if_dropped(offset)
        return self._interval(X, level, kind, term, derivative, sample_weight, offset)

    def sample_y(
        self,
        X: TableLike,
        n_samples: int = 1,
        random_state: Seed = None,
        offset: ArrayLike | None = None,
    ) -> Array:
        """Draw the mean from its posterior, jointly at all rows.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_features)
            The rows.
        n_samples : int, default=1
            The number of draws.
        random_state : int, RandomState, Generator or None, default=None
            Seeds the draws.
        offset : float or array-like of shape (n_rows,), default=None
            Added to the linear predictor. None means zero, with a warning if ``fit`` had one.

        Returns
        -------
        draws : ndarray of shape (n_rows, n_samples)
            On the response scale.
        """
        self._warn_if_dropped(offset)
        return self._sample(X, n_samples, random_state, offset)

    def score(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Return the coefficient of determination of the predictions.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : array-like of shape (n_samples,)
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights.
        offset : float or array-like of shape (n_samples,), default=None
            Added to the linear predictor. None means zero, with a warning if ``fit`` had one.

        Returns
        -------
        score : float
            R squared.
        """
        y, predictions, weight = self._beside_predictions(X, y, sample_weight, offset)
        return float(r2_score(y, predictions, sample_weight=weight))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = needs_positive_target(self.family)
        return tags
