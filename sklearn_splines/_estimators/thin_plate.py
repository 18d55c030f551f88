"""The thin-plate spline."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._data import Input
from .._fitting import SelectedFit
from .._pls import NoiseModel
from .._spaces import ScaledSpace, Table, Term
from .._typing import Folds
from ..terms import Factor, ThinPlate
from .least_squares import LeastSquaresRegressor
from .preparing import Prepared
from .recipe import Recipe


class ThinPlateSplineRegressor(LeastSquaresRegressor):
    r"""One rotation-invariant surface over all numeric columns.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i (y_i - f(x_i))^2
        + \lambda \iint (f_{11}^2 + 2 f_{12}^2 + f_{22}^2) \, dx_1 dx_2

    That is for two columns and the default order. In general the penalty is the integral of
    all squared derivatives of that order. Categorical columns add an effect for each level.

    Parameters
    ----------
    order : {1, 2, 3, 4}, default=2
        The derivative in the penalty. 2 gives a cubic spline.
    scale : None, "std", "auto" or array-like, default=None
        What to divide each numeric column by. None suits columns that share a unit;
        otherwise use their standard deviations, divisors chosen by the criterion, or
        your own.
    tension : float or "auto", default=None
        For one or two columns: the multiple of the squared gradient's integral that is added
        to the roughness. It keeps the surface from overshooting in gaps. See `terms.ThinPlate`.
    window : array-like, default=None
        For two columns: the region in which roughness counts, as a ``(lower, upper)`` for each
        column or the corners of a polygon.
    bounds : (lower, upper), default=None
        Limits on the prediction, which the fit itself obeys. Either may be None.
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
    scale_ : ndarray of shape (n_numeric_features,)
        The divisors in use.
    tension_ : float
        The tension in use.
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
    SmoothingSplineRegressor : A curve for each column, in any units.
    sklearn_splines.terms.ThinPlate : The surface as one term among others.
    sklearn_splines.terms.Sphere : A surface on the globe.

    Notes
    -----
    The columns must share a unit, or else be given a ``scale``. Up to 2,000 sites the fit is
    exact, and beyond that it uses centres or a mesh.

    With ``2 * order`` columns or more the thin-plate spline does not exist. The radial
    function of the plane is then used, with the same polynomials.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 2.4.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 7.
    - Gu, C. and Wahba, G. (1990). *Semiparametric ANOVA with Tensor Product Thin Plate
      Splines*. Technical Report 90-61, Purdue University. Appendix B.

    Examples
    --------
    >>> from sklearn_splines import ThinPlateSplineRegressor
    >>> from sklearn_splines.datasets import load_cobar_mine
    >>> X, y = load_cobar_mine(return_X_y=True)
    >>> round(ThinPlateSplineRegressor(lambda_selection="gml").fit(X, y).edf_, 1)
    13.9
    """

    # A user's subclass may set only the parameters that there were when it was written.
    bounds: tuple[float | None, float | None] | None = None
    tension: float | str | None = None
    window: Any = None

    def __init__(
        self,
        *,
        order: int = 2,
        scale: str | Sequence[float] | None = None,
        tension: float | str | None = None,
        window: Sequence[Sequence[float]] | None = None,
        bounds: tuple[float | None, float | None] | None = None,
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
        autocorrelation: float | str | None = None,
        noise: NoiseModel | Sequence[NoiseModel] | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        max_time: float | None = None,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
        self.scale = scale
        self.tension = tension
        self.window = window
        self.bounds = bounds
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
        self.autocorrelation = autocorrelation
        self.noise = noise
        self.max_iter = max_iter
        self.tol = tol
        self.max_time = max_time
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _recipe(self, given: Input) -> Recipe:
        return self._least_squares(
            default_terms=self._terms, bounds=self.bounds, extrapolation=self.extrapolation
        )

    def _terms(self, table: Table) -> list[Term]:
        surface = ThinPlate(
            table.numeric,
            order=self.order,
            scale=self.scale,
            tension=self.tension,
            window=self.window,
        )
        return [*[surface] * bool(table.numeric), *map(Factor, table.categorical)]

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        super()._describe(selected, prepared)
        space, scales = selected.plan.effects[0].spaces[0], {}
        if isinstance(space, ScaledSpace):
            scales = dict(zip(space.features, space.divisors, strict=True))
        self.scale_ = np.array([scales.get(feature, 1.0) for feature in prepared.table.numeric])
