"""Least squares on any sum of terms."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._data import Input
from .._pls import NoiseModel
from .._spaces import Term
from .._typing import Directions, Folds
from .least_squares import LeastSquaresRegressor
from .recipe import Recipe


class SplineANOVARegressor(LeastSquaresRegressor):
    r"""Any sum of curves, surfaces, factors and their interactions, by least squares.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i (y_i - f(x_i))^2 + \sum_j \lambda_j J_j(f)

    Here :math:`f` is a constant plus the ``terms``. Each penalized subspace has its own
    roughness :math:`J_j` and lambda, and all lambdas are chosen together.

    Parameters
    ----------
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    lambda_selection : str, default="gcv"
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
    noise_variance : float, default=None
        The known noise variance of a row of mean weight.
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
    monotonic_cst : array-like or dict, default=None
        1 for an increasing curve, -1 for a decreasing one and 0 for a free one, by column.
    autocorrelation : float or "auto", default=None
        The AR(1) coefficient of the errors in row order, or ``"auto"`` to estimate it.
        This is a shorthand for ``noise=Autoregressive()``.
    noise : noise model or list of them, default=None
        From `sklearn_splines.noise`. By default the errors are independent.
    max_iter : int, default=200
        The most steps in the search for several lambdas.
    tol : float, default=1e-06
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
    noise_variance_ : float
        The noise variance of a row of mean weight: as given, or ``RSS / (n - edf_)``.
    autocorrelation_ : float
        The correlation of consecutive errors, which for AR(1) is the coefficient in use.
        If the noise model has a ``time``, it is that of errors one unit, or one day, apart.
    noise_ : noise model, list or None
        The model of the errors, with its estimates filled in. None if they are independent.

    See Also
    --------
    PenalizedGLMRegressor : The same terms for counts and positive amounts.
    PenalizedGLMClassifier : The same terms for labels.

    Notes
    -----
    A term averages to zero over the training values of each of its columns, so an interaction
    holds no main effect. Random effects and formulas are the exceptions.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 10.
    - Gu, C. and Wahba, G. (1990). *Semiparametric ANOVA with Tensor Product Thin Plate
      Splines*. Technical Report 90-61, Purdue University.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineANOVARegressor
    >>> from sklearn_splines.terms import Interaction, Spline
    >>> X = np.random.default_rng(0).random((200, 2))
    >>> y = np.sin(5 * X[:, 0]) * X[:, 1]
    >>> terms = [Spline(0), Spline(1), Interaction(Spline(0), Spline(1))]
    >>> SplineANOVARegressor(terms=terms).fit(X, y).term_names_
    ['x0', 'x1', 'x0 x x1']
    """

    _takes_ridge = True

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        lambda_selection: str = "gcv",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        noise_variance: float | None = None,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        categorical_features: str | ArrayLike | None = "from_dtype",
        monotonic_cst: Directions | None = None,
        autocorrelation: float | str | None = None,
        noise: NoiseModel | Sequence[NoiseModel] | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        max_time: float | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.terms = terms
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.noise_variance = noise_variance
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.extrapolation = extrapolation
        self.categorical_features = categorical_features
        self.monotonic_cst = monotonic_cst
        self.autocorrelation = autocorrelation
        self.noise = noise
        self.max_iter = max_iter
        self.tol = tol
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _recipe(self, given: Input) -> Recipe:
        return self._least_squares(
            terms=self.terms, extrapolation=self.extrapolation, monotonic_cst=self.monotonic_cst
        )
