"""Centile curves by the LMS method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from .._data import Input
from .._losses import BoxCox, box_cox
from .._spaces import Term
from .._typing import Array, Folds, TableLike
from .distributional import DistributionRegressor
from .recipe import Recipe

_BOX_COX = BoxCox()


class LMSQuantileRegressor(DistributionRegressor):
    r"""Centile curves that never cross, for a positive and possibly skewed target.

    It minimises

    .. math::

        -\frac{2}{\sum_i w_i} \sum_i w_i \log p(y_i \mid L_i, M_i, S_i) + \sum_j \lambda_j
        J_j(f)

    Here :math:`((y / M)^L - 1) / (L S)` is standard normal. The power :math:`L`, the log of
    the median :math:`M` and the log of the spread :math:`S` are each a sum of the terms, with
    lambdas of their own.

    Parameters
    ----------
    quantile : float, default=0.5
        The quantile that `predict` returns.
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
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
    deviance_ : float
        Twice the negative log-likelihood of ``log(y)``, plus a constant for each row.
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
    LocationScaleRegressor : Quantiles of a target of either sign, and censoring.
    sklearn_splines.plotting.CurveDisplay : Draws the centile chart.

    Notes
    -----
    Weights count observations. The link scale of `predict_terms` and the like is that of
    ``log(M)``.

    The likelihood has no upper bound, since the spread can collapse around a lone row. So a
    soft limit keeps the spread above an eighth of its average, down to 1e-11 of the median,
    and the power between -4 and 4. A power other than zero pushes one tail of the normal
    outside the positive numbers, and extreme quantiles there are put at the edge.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.7.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import LMSQuantileRegressor
    >>> rng = np.random.default_rng(0)
    >>> age = rng.uniform(0, 10, (2000, 1))
    >>> y = np.exp(np.sqrt(1 + age[:, 0]) + rng.normal(0, 0.2, 2000))
    >>> LMSQuantileRegressor().fit(age, y).predict_quantiles([[3]], [0.1, 0.9]).round()
    array([[ 6., 10.]])
    """

    def __init__(
        self,
        *,
        quantile: float = 0.5,
        terms: Sequence[Term] | str | None = None,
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

    def _recipe(self, given: Input) -> Recipe:
        return Recipe(
            _BOX_COX,
            terms=self.terms,
            extrapolation=self.extrapolation,
            criterion=self._likelihood_criterion,
        )

    def _transformed_quantiles(self, eta: Array, quantiles: Any) -> Array:
        return np.log(box_cox.quantiles(eta, quantiles))

    def z_score(self, X: TableLike, y: ArrayLike) -> Array:
        """Return how unusual each target is, as a standard normal deviate.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : array-like of shape (n_samples,)
            Positive targets.

        Returns
        -------
        z : ndarray of shape (n_samples,)
            Zero at the median.
        """
        eta = self._eta(X)
        return box_cox.z_score(
            _BOX_COX.response.read(y, np.ones(len(eta)))[0].astype(float), eta
        )

    def predict_lms(self, X: TableLike) -> Array:
        """Return the three curves, as reference charts tabulate them.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        lms : ndarray of shape (n_samples, 3)
            The power L, the median M and the spread S.
        """
        eta = self._eta(X)
        return np.column_stack([eta[:, 2], _BOX_COX.link.mean(eta), box_cox.spread_of(eta)])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags
