"""The partial spline."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._data import Input
from .._fitting import SelectedFit
from .._pls import NoiseModel
from .._spaces import Table, Term
from .._typing import Directions, Feature, Folds
from ..terms import Factor, Linear, Spline, ThinPlate
from .least_squares import LeastSquaresRegressor
from .preparing import Prepared
from .recipe import Recipe


class PartialSplineRegressor(LeastSquaresRegressor):
    r"""A spline in some columns, plus a straight line in each of the others.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i (y_i - z_i^T \beta - f(x_i))^2 + \lambda J(f)

    Here :math:`x` is the ``spline_features``, :math:`z` the other numeric columns and
    :math:`J` the spline's roughness. Categorical columns add a shrunken effect for each
    level.

    Parameters
    ----------
    spline_features : "auto", feature or list of features, default="auto"
        The smooth columns; several form one thin plate. ``"auto"`` takes the one column
        whose curve improves the criterion most.
    order : {1, 2, 3, 4}, default=2
        The derivative in the penalty. 2 gives a cubic spline.
    method : {"penalized", "speckman"}, default="penalized"
        Speckman's coefficients are less biased when the linear columns vary smoothly
        with the smooth ones (Green and Silverman 1994, section 4.9).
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
    coef_ : ndarray of shape (n_linear_features,)
        The slopes. That of a column which the others determine is zero. They skip the
        other columns, so give scikit-learn's selectors, such as ``RFE``,
        ``importance_getter="feature_importances_"``.
    coef_std_ : ndarray of shape (n_linear_features,)
        Their standard errors.
    coef_names_ : list of str
        Their columns.
    spline_features_ : list
        The smooth columns: names if ``X`` had names, and otherwise indices.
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
    SplineANOVARegressor : Any mix of lines and curves.
    sklearn_splines.terms.Break : A jump at a known place.

    Notes
    -----
    The coefficients are solved for directly. With one smooth column that takes time
    proportional to the rows. If a linear column is itself a smooth function of that one, its
    coefficient is biased, and ``method="speckman"`` reduces the bias.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 6.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 4.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import PartialSplineRegressor
    >>> x = np.linspace(0, 1, 101)
    >>> X = np.column_stack([x, x > 0.5])
    >>> y = np.sin(6 * x) + 2 * (x > 0.5)
    >>> PartialSplineRegressor(spline_features=[0]).fit(X, y).coef_.round(2)
    array([2.])
    """

    def __init__(
        self,
        *,
        spline_features: Feature | ArrayLike = "auto",
        order: int = 2,
        method: str = "penalized",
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
        self.spline_features = spline_features
        self.order = order
        self.method = method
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

    @property
    def _chooses_curve(self) -> bool:
        return isinstance(self.spline_features, str) and self.spline_features == "auto"

    def _recipe(self, given: Input) -> Recipe:
        return self._least_squares(
            default_terms=self._terms,
            curve_order=self.order if self._chooses_curve else None,
            needs_every_term=True,  # Each column has its place in coef_.
            uses_speckman=self.method == "speckman",
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

    def _terms(self, table: Table) -> list[Term]:
        given = () if self._chooses_curve else self.spline_features
        smooth = table.names.indices(given, "spline_features")
        terms: list[Term] = [Linear(k) for k in table.numeric if k not in smooth]
        if len(smooth) == 1:
            terms.insert(0, Spline(smooth[0], order=self.order))
        elif smooth:
            terms.insert(0, ThinPlate(smooth, order=self.order))
        return [*terms, *map(Factor, table.categorical)]

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        super()._describe(selected, prepared)
        names = prepared.table.names
        smooth = [k for e in selected.plan.effects if e.is_smooth for k in e.features]
        self.spline_features_ = [names.names[k] if names.are_given else k for k in smooth]
        self.coef_names_, self.coef_, self.coef_std_ = self._model.line_slopes()
