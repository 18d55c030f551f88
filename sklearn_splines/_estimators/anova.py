"""Least squares on any sum of terms."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._data import Input
from .._pls import NoiseModel
from .._spaces import Term
from .._typing import Directions, Folds
from .docstrings import documented
from .least_squares import LeastSquaresRegressor
from .recipe import Recipe


@documented
class SplineANOVARegressor(LeastSquaresRegressor):
    r"""Any sum of curves, surfaces, factors and their interactions, by least squares.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i (y_i - f(x_i))^2 + \sum_j \lambda_j J_j(f)

    Here :math:`f` is a constant plus the ``terms``. Each penalized subspace has its own
    roughness :math:`J_j` and lambda, and all lambdas are chosen together.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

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

    def __init__(
        self,
        *,
        terms: Sequence[Term] | None = None,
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
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _recipe(self, given: Input) -> Recipe:
        return self._least_squares(
            terms=self.terms, extrapolation=self.extrapolation, monotonic_cst=self.monotonic_cst
        )
