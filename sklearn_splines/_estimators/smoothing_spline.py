"""The smoothing spline, and sums of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .._auto import default_terms
from .._data import FeatureNames, Input
from .._pls import NoiseModel
from .._spaces import Table, Term
from .._typing import Directions, Feature, Folds
from ..terms import Spline, _ObservedDerivatives
from .least_squares import LeastSquaresRegressor
from .preparing import Prepared
from .recipe import Recipe


class SmoothingSplineRegressor(LeastSquaresRegressor):
    r"""A natural smoothing spline in one column, or the sum of one in each.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i (y_i - f(x_i))^2
        + \sum_j \lambda_j \int f_j^{(m)}(x)^2 \, dx

    Here :math:`f` is a constant plus one curve :math:`f_j` for each column, and :math:`m` is
    ``order``.

    Parameters
    ----------
    order : {1, 2, 3, 4}, default=2
        The derivative in the penalty. 2 gives a cubic spline.
    period : float or dict, default=None
        The length after which every curve repeats, or such lengths by column. In days, for
        dates.
    interactions : list of pairs of features, "auto" or "all", default=None
        Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
        the criterion. ``"all"`` adds to those one smooth of all columns together, named
        ``"joint"``, which is zero if it does not help.
    bounds : (lower, upper), default=None
        Limits on the prediction, which the fit itself obeys. Either may be None.
    derivative_feature : int or str, default=None
        A column that says what each row observes of the curve: 0 for its value, 1 for its
        slope, and so on below ``order``. ``predict`` reads it too. ``X`` has this column and
        the curve's alone. With `~noise.Grouped` on it, each kind has a noise of its own.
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
    warp : None or "auto", default=None
        ``"auto"`` fits each strongly skewed column on an arcsinh scale, to which its lambda
        then refers.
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
    ThinPlateSplineRegressor : One surface over columns that share a unit.
    SplineANOVARegressor : Terms of your own choice.
    PenalizedGLMRegressor : The same model for counts and positive amounts.

    Notes
    -----
    One curve is fitted exactly, in time proportional to the rows. Beyond the data a curve
    goes on as a polynomial of degree ``order - 1``, so forecast only a short way. With many
    columns or few rows, prefer ``lambda_selection="gml"``.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapters 1, 4 and 10.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapters 2 and 3.

    Examples
    --------
    >>> from sklearn_splines import SmoothingSplineRegressor
    >>> from sklearn_splines.datasets import load_motorcycle
    >>> X, y = load_motorcycle(return_X_y=True)
    >>> model = SmoothingSplineRegressor().fit(X, y)
    >>> round(model.edf_, 2)
    12.25
    >>> model.predict([[20.0]]).round(1)
    array([-110.7])
    """

    bounds: tuple[float | None, float | None] | None = None  # For older subclasses.
    derivative_feature: Feature | None = None

    _takes_ridge = True

    def __init__(
        self,
        *,
        order: int = 2,
        period: float | Mapping[int, float] | Mapping[str, float] | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        derivative_feature: Feature | None = None,
        lambda_selection: str = "gcv",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        noise_variance: float | None = None,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        warp: str | None = None,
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
        self.order = order
        self.period = period
        self.interactions = interactions
        self.bounds = bounds
        self.derivative_feature = derivative_feature
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.noise_variance = noise_variance
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.extrapolation = extrapolation
        self.warp = warp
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
        if self.derivative_feature is not None:
            return self._least_squares(terms=[self._derivative_term()], needs_every_term=True)
        return self._least_squares(
            default_terms=self._terms,
            bounds=self.bounds,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

    def _derivative_term(self) -> Term:
        names = FeatureNames.of(self)
        kind = names.index(self.derivative_feature, "derivative_feature")
        if len(names.names) != 2:
            raise ValueError(
                "derivative_feature is for one curve, so X needs that column and the curve's. "
                f"It has {len(names.names)}."
            )
        unsupported = {
            "interactions": self.interactions is not None,
            "bounds": self.bounds is not None,
            "shrinkage": self.shrinkage not in ("auto", False),
            "extrapolation": self.extrapolation != "natural",
            "warp": self.warp is not None,
            "monotonic_cst": self.monotonic_cst is not None,
        }
        if given := [name for name, is_given in unsupported.items() if is_given]:
            raise ValueError(
                f"derivative_feature cannot be combined with {given[0]}, which takes each row "
                "for a value of the curve."
            )
        period = self.period
        if isinstance(period, Mapping):
            if kind in (periods := names.mapping(period, "period")):
                raise ValueError("period is given for derivative_feature, which has no curve.")
            period = periods.get(1 - kind)
        return _ObservedDerivatives(1 - kind, kind, self.order, period)

    def _keep_terms(self, fitted: list[Term], prepared: Prepared) -> None:
        # That term is private, and a saved model may name no private class.
        if self.derivative_feature is None:
            super()._keep_terms(fitted, prepared)

    def _terms(self, table: Table) -> list[Term]:
        if not isinstance(self.period, Mapping):
            return default_terms(table, order=self.order, period=self.period)
        terms = default_terms(table, order=self.order)
        for feature, period in table.names.mapping(self.period, "period").items():
            if feature not in table.numeric:
                name = table.names.names[feature]
                raise ValueError(f"period is given for column {name!r}, which is categorical.")
            terms[feature] = Spline(feature, order=self.order, period=period)
        return terms
