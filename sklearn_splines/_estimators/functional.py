"""A function observed only through linear functionals."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._data import Input
from .._fitting import SelectedFit
from .._pls import NoiseModel
from .._spaces import Table, Term
from .._typing import Array, Folds
from ..terms import Factor, _Forward, _Functional
from .least_squares import LeastSquaresRegressor
from .preparing import Prepared
from .recipe import Recipe


class FunctionalSplineRegressor(LeastSquaresRegressor):
    r"""Recover a smooth ``f`` from ``y[i] = sum_k X[i, k] * f(grid[k])`` plus noise.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i \left(y_i - \sum_k X_{ik} f(t_k)\right)^2
        + \lambda \int f^{(m)}(t)^2 \, dt

    Here :math:`t` is the ``grid`` and :math:`m` the ``order``. This is the model for integral
    equations, deconvolution and regression on spectra.

    Parameters
    ----------
    grid : array-like of shape (n_numeric_features,), default=None
        Where each numeric column reads ``f``. By default evenly spaced from 0 to 1.
    order : {1, 2, 3, 4}, default=2
        The derivative in the penalty. 2 gives a cubic spline.
    positive : bool, default=False
        Whether to keep ``f`` from being negative anywhere.
    fit_intercept : bool, default=True
        Whether to add a constant. It is zero where a constant ``f`` would do its work.
    forward : callable, default=None
        For a nonlinear model, ``forward(X, f)`` returns each row's mean from the numeric
        columns and ``f`` on the grid. It is called on any subset of the rows. The grid may
        then have any length. Set ``fit_intercept=False`` unless the readings have an unknown
        zero.
    jacobian : callable, default=None
        ``jacobian(X, f)`` returns the slopes of ``forward``, of shape (n_rows, n_grid). By
        default they take two calls of ``forward`` for each point of the grid.
    initial : float or array-like of shape (n_grid,), default=None
        Where ``f`` starts under ``forward``. By default zero, or one if ``positive``.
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
    n_jobs : int, default=None
        Threads for blocks of rows and for folds. The result does not depend on it.
    verbose : int, default=0
        Above zero, progress is printed. At zero, a fit that takes over three seconds shows a
        passing line at a terminal or in a notebook, which -1 turns off.

    Attributes
    ----------
    coef_ : ndarray of shape (n_numeric_features,)
        ``f`` on the grid. Without categorical columns, a prediction is
        ``X @ coef_ + intercept_``, so this term is not centred.
    coef_std_ : ndarray of shape (n_numeric_features,)
        Its posterior standard deviation.
    coef_names_ : list of str
        The numeric columns, or under ``forward`` the points of the grid.
    grid_ : ndarray of shape (n_numeric_features,)
        The grid in use.
    lambda_ : float or ndarray
        One lambda, or one for each of ``penalty_names_``. Valid as ``lam``.
    penalty_names_ : list of str
        What each lambda penalizes.
    edf_ : float
        The trace of the influence matrix, intercept included.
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
    sklearn_splines.terms.Functional : The same model as a term, also in GLMs.

    Notes
    -----
    Each row of ``X`` holds one functional's weights, quadrature weights included. A missing
    weight is taken as its column's mean, and such rows share a learned effect. Categorical
    columns add an effect for each level.

    Lambda is chosen to predict ``y``. If the problem is very ill-posed, that need not be the
    best lambda for ``f``.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Chapter 8.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 4.7.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import FunctionalSplineRegressor
    >>> grid = np.linspace(0, 1, 41)
    >>> running_sums = np.tril(np.ones((41, 41)))
    >>> y = running_sums @ grid**2
    >>> FunctionalSplineRegressor().fit(running_sums, y).coef_[[20, 30]].round(2)
    array([0.25, 0.56])
    """

    forward = jacobian = initial = None  # For older subclasses.

    def __init__(
        self,
        *,
        grid: ArrayLike | None = None,
        order: int = 2,
        positive: bool = False,
        fit_intercept: bool = True,
        forward: Callable[[Array, Array], ArrayLike] | None = None,
        jacobian: Callable[[Array, Array], ArrayLike] | None = None,
        initial: ArrayLike | None = None,
        lambda_selection: str = "gcv",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        noise_variance: float | None = None,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        categorical_features: str | ArrayLike | None = "from_dtype",
        autocorrelation: float | str | None = None,
        noise: NoiseModel | Sequence[NoiseModel] | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.grid = grid
        self.order = order
        self.positive = positive
        self.fit_intercept = fit_intercept
        self.forward = forward
        self.jacobian = jacobian
        self.initial = initial
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.noise_variance = noise_variance
        self.n_knots = n_knots
        self.shrinkage = shrinkage
        self.categorical_features = categorical_features
        self.autocorrelation = autocorrelation
        self.noise = noise
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _recipe(self, given: Input) -> Recipe:
        # If the columns sum to a constant, f's level and the intercept cannot be told
        # apart. The intercept comes last so that it is the one to be dropped.
        intercept = "last" if self.fit_intercept else "none"
        return self._least_squares(default_terms=self._terms, intercept=intercept)

    def _terms(self, table: Table) -> list[Term]:
        if self.forward is not None:
            return [self._nonlinear_term(table), *map(Factor, table.categorical)]
        if self.jacobian is not None or self.initial is not None:
            raise ValueError(
                "jacobian and initial are for a nonlinear model, so they need forward."
            )
        n = len(table.numeric)
        self.grid_ = np.linspace(0, 1, n) if self.grid is None else np.array(self.grid, float)
        if len(self.grid_) != n:
            raise ValueError(
                f"grid needs one point for each of the {n} numeric columns of X, got "
                f"{len(self.grid_)}."
            )
        functional = _Functional(table.numeric, self.grid_.tolist(), self.order, self.positive)
        return [*[functional] * bool(n), *map(Factor, table.categorical)]

    def _nonlinear_term(self, table: Table) -> Term:
        start = np.array(1.0 * self.positive if self.initial is None else self.initial, float)
        n = start.size if start.ndim else len(table.numeric)
        self.grid_ = np.linspace(0, 1, n) if self.grid is None else np.array(self.grid, float)
        if start.ndim and len(start) != len(self.grid_):
            raise ValueError(
                f"initial needs one value for each of the {len(self.grid_)} points of the "
                f"grid, got {len(start)}."
            )
        if self.positive and (start < 0).any():
            raise ValueError("With positive=True, initial must not be negative.")
        functions = self.forward, self.jacobian, start + 0 * self.grid_
        return _Forward(
            table.numeric,
            self.grid_.tolist(),
            self.order,
            self.positive,
            self.n_knots,
            *functions,
        )

    def _keep_terms(self, fitted: list[Term], prepared: Prepared) -> None:
        """Its terms are private, and a saved model may name no private class."""

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        super()._describe(selected, prepared)
        self.coef_names_ = [prepared.table.names.names[k] for k in prepared.table.numeric]
        self.coef_, self.coef_std_ = np.zeros((2, 0))
        if self.coef_names_:
            self.coef_, self.coef_std_ = self._model.recovered_function(0)
            if estimates := self._model.terms[0].estimates:
                self.coef_names_ = estimates["names"]
