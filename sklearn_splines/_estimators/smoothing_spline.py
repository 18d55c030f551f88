"""The smoothing spline, and sums of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .._auto import default_terms
from .._data import Input
from .._pls import NoiseModel
from .._spaces import Table, Term
from .._typing import Directions, Feature, Folds
from ..terms import Spline
from .docstrings import documented
from .least_squares import LeastSquaresRegressor
from .recipe import Recipe


@documented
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
    period : float or dict, default=None
        The length after which every curve repeats, or such lengths by column. In days, for
        dates.
    {parameters}

    Attributes
    ----------
    {attributes}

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

    def __init__(
        self,
        *,
        order: int = 2,
        period: float | Mapping[int, float] | Mapping[str, float] | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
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
        warp: str | None = None,
        categorical_features: str | ArrayLike | None = "from_dtype",
        monotonic_cst: Directions | None = None,
        autocorrelation: float | str | None = None,
        noise: NoiseModel | Sequence[NoiseModel] | None = None,
        max_iter: int = 200,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.order = order
        self.period = period
        self.interactions = interactions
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
        self.warp = warp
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
            default_terms=self._terms,
            bounds=self.bounds,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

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
