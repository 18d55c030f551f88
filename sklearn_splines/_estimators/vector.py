"""A vector field on the sphere."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.validation import check_array, check_is_fitted

from .._data import Encoder, FeatureNames, check_columns, check_latitudes, open_input
from .._pls import Query
from .._support import rules
from .._typing import Array, Folds, TableLike
from ..terms import DIVERGENCE, VORTICITY, _Flow, both_components
from .anova import SplineANOVARegressor
from .base import with_weights_requested
from .parameters import check_parameters
from .summary import Summary, summarize

_SHARED = (
    "lambda_selection",
    "lam",
    "df",
    "df_cost",
    "noise_variance",
    "n_knots",
    "max_iter",
    "tol",
    "n_jobs",
    "verbose",
)
_FITTED = (
    "lambda_",
    "penalty_names_",
    "term_names_",
    "edf_",
    "term_edf_",
    "criterion_value_",
    "noise_variance_",
    "n_iter_",
)


class VectorSplineRegressor(RegressorMixin, BaseEstimator):
    r"""A smooth field of horizontal vectors on the globe, such as the wind.

    It minimises

    .. math::

        \frac{1}{\sum_i w_i} \sum_i w_i \| y_i - v(x_i) \|^2
        + \lambda_1 \int (\Delta^{m/2} \psi)^2 + \lambda_2 \int (\Delta^{m/2} \phi)^2

    The field :math:`v` has a rotational part from the stream function :math:`\psi`, and a
    divergent one from the potential :math:`\phi`. :math:`m` is the ``order``. ``y`` has two
    columns: towards the east, and towards the north.

    Parameters
    ----------
    latitude : int or str, default=0
        The column of latitudes, in degrees. Columns other than these two are not used.
    longitude : int or str, default=1
        The column of longitudes, in degrees.
    order : {3, 4}, default=3
        The order of the penalty. Below 3, a vector at a point does not pin the field down.
    radius : float, default=1.0
        The sphere's radius, which is the unit of length in the divergence and the vorticity.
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
    lambda_ : ndarray of shape (2,)
        That of the stream function, and that of the potential. Valid as ``lam``.
    penalty_names_ : list of str
        Those two names.
    term_names_ : list of str
        The same.
    edf_ : float
        The trace of the influence matrix, which has two rows for each site.
    term_edf_ : ndarray of shape (2,)
        Each part's share of that.
    criterion_value_ : float
        The criterion at ``lambda_``.
    noise_variance_ : float
        That of one component.
    n_iter_ : int
        The steps that the search for lambda took.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of str
        Their names, if they all were strings.

    See Also
    --------
    sklearn_splines.terms.Sphere : One number at each place on the globe.

    Notes
    -----
    It has intervals and a summary, but the displays and `sklearn_splines.inspection` do not
    take it.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 2.3.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import VectorSplineRegressor
    >>> X = np.random.default_rng(0).uniform([-80, -180], [80, 180], (50, 2))
    >>> westerly = np.column_stack([np.cos(np.radians(X[:, 0])), np.zeros(50)])
    >>> VectorSplineRegressor().fit(X, westerly).predict_vorticity([[30, 0]]).round(1)
    array([1.])
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **SplineANOVARegressor._rules,
        "order": rules.integer(3, 4),
    }

    def __init__(
        self,
        *,
        latitude: int | str = 0,
        longitude: int | str = 1,
        order: int = 3,
        radius: float = 1.0,
        lambda_selection: str = "gcv",
        lam: ArrayLike | None = None,
        df: float | None = None,
        cv: Folds | None = None,
        df_cost: float = 1.0,
        noise_variance: float | None = None,
        n_knots: int | str = "auto",
        max_iter: int = 200,
        tol: float = 1e-6,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.latitude = latitude
        self.longitude = longitude
        self.order = order
        self.radius = radius
        self.lambda_selection = lambda_selection
        self.lam = lam
        self.df = df
        self.cv = cv
        self.df_cost = df_cost
        self.noise_variance = noise_variance
        self.n_knots = n_knots
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> VectorSplineRegressor:
        """Fit the field.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        y : array-like of shape (n_samples, 2)
            The components towards the east and the north.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        check_parameters(self, self._rules)
        if y is None:
            raise ValueError(
                "VectorSplineRegressor requires y to be passed, but the target y is None."
            )
        trial = type(self)(**self.get_params())
        sites, weight = trial._sites(X, sample_weight, reset=True)
        if (vectors := check_array(y, ensure_2d=False, input_name="y")).shape != (
            len(sites),
            2,
        ):
            raise ValueError(
                f"y needs an east and a north component for each of the {len(sites)} rows, "
                f"but has shape {vectors.shape}."
            )
        # Each component is a row of one least-squares fit.
        terms = [_Flow(is_turned, self.order, self.radius) for is_turned in (True, False)]
        stacked = SplineANOVARegressor(
            terms=terms, shrinkage=False, **{name: getattr(self, name) for name in _SHARED}
        )
        cv, groups = self._folds(sites, groups)
        stacked.set_params(cv=cv).fit(
            both_components(sites), vectors.ravel(), np.repeat(weight, 2), groups
        )
        # A saved model names no private class.
        del stacked.terms_
        trial._stacked = stacked.set_params(terms=None, cv=None)
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(trial), **{name: getattr(stacked, name) for name in _FITTED})
        return self

    def _folds(self, sites: Array, groups: Any) -> tuple[Any, Any]:
        """Keep a site's two rows in one fold."""
        if self.cv is None or rules.is_integer(self.cv):
            has_folds = self.cv is not None and self.lambda_selection == "cv"
            own = (
                np.unique(sites, axis=0, return_inverse=True)[1]
                if has_folds and groups is None
                else groups
            )
            return self.cv, None if own is None else np.repeat(own, 2)
        splits = check_cv(self.cv).split(sites, None, groups)
        return [
            tuple(np.r_[2 * each, 2 * each + 1] for each in split) for split in splits
        ], None

    def _sites(self, X: Any, weight: Any = None, reset: bool = False) -> tuple[Array, Array]:
        if not reset:
            check_is_fitted(self)
        given = open_input(X, None, weight)
        check_columns(self, given.header, reset=reset)
        part = given.whole()
        names = FeatureNames.of(self)
        columns = [names.index(getattr(self, name), name) for name in ("latitude", "longitude")]
        if columns[0] == columns[1]:
            raise ValueError("latitude and longitude must be two different columns.")
        kinds = ["number" if k in columns else "empty" for k in range(len(names.names))]
        sites = np.asarray(
            Encoder(list(names.names), kinds, [None] * len(kinds)).encode(part.table)[
                :, columns
            ],
            float,
        )
        if np.isnan(sites).any():
            raise ValueError(
                f"Input X contains NaN in row {np.isnan(sites).any(axis=1).argmax()}. Every "
                "site needs both coordinates."
            )
        check_latitudes(sites[:, 0], names.names[columns[0]])
        return sites, part.weight

    def _stacked_at(self, X: Any) -> tuple[Any, Array]:
        """Return the fit of single components, and each site's two rows for it."""
        sites = self._sites(X)[0]
        return self._stacked, both_components(sites)

    def _read(self, rows: Array, shape: tuple[int, ...], return_std: bool) -> Any:
        found = self._stacked._linear(rows, Query(), return_std)
        return (
            tuple(each.reshape(shape) for each in found) if return_std else found.reshape(shape)
        )

    @overload
    def predict(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict(self, X: TableLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict(self, X: TableLike, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict the vectors.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        return_std : bool, default=False
            Whether to return posterior standard deviations too.

        Returns
        -------
        y : ndarray of shape (n_samples, 2)
            The components towards the east and the north.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        return self._read(both_components(self._sites(X)[0]), (-1, 2), return_std)

    @overload
    def predict_terms(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict_terms(self, X: TableLike, return_std: Literal[True]) -> tuple[Array, Array]: ...
    def predict_terms(
        self, X: TableLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Split the vectors into their rotational and their divergent part.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        return_std : bool, default=False
            Whether to return posterior standard deviations too.

        Returns
        -------
        parts : ndarray of shape (n_samples, 2, 2)
            By site, by part and by component.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        rows = both_components(self._sites(X)[0])
        found = np.array(self._stacked.predict_terms(rows, return_std))
        parts = found.reshape(-1, len(rows) // 2, 2, 2).swapaxes(2, 3)
        return (parts[0], parts[1]) if return_std else parts[0]

    @overload
    def predict_divergence(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict_divergence(
        self, X: TableLike, return_std: Literal[True]
    ) -> tuple[Array, Array]: ...
    def predict_divergence(
        self, X: TableLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Return the outflow per unit of area.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        return_std : bool, default=False
            Whether to return posterior standard deviations too.

        Returns
        -------
        divergence : ndarray of shape (n_samples,)
            In the unit of ``y`` over that of ``radius``.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        return self._read(
            np.insert(self._sites(X)[0], 2, DIVERGENCE, axis=1), (-1,), return_std
        )

    @overload
    def predict_vorticity(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def predict_vorticity(
        self, X: TableLike, return_std: Literal[True]
    ) -> tuple[Array, Array]: ...
    def predict_vorticity(
        self, X: TableLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Return the circulation per unit of area, which is positive anticlockwise from above.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        return_std : bool, default=False
            Whether to return posterior standard deviations too.

        Returns
        -------
        vorticity : ndarray of shape (n_samples,)
            In the unit of ``y`` over that of ``radius``.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        return self._read(np.insert(self._sites(X)[0], 2, VORTICITY, axis=1), (-1,), return_std)

    def predict_interval(
        self, X: TableLike, level: float = 0.95, kind: str = "confidence"
    ) -> Array:
        """Return Bayesian intervals for the components.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The sites.
        level : float, default=0.95
            The probability that the interval holds.
        kind : {"confidence", "prediction", "simultaneous"}, default="confidence"
            What it holds: the mean; a new reading; or the mean at all sites at once.

        Returns
        -------
        bounds : ndarray of shape (n_samples, 2, 2)
            By site, by lower and upper bound, and by component.
        """
        rows = both_components(self._sites(X)[0])
        return np.swapaxes(
            self._stacked.predict_interval(rows, level, kind).reshape(-1, 2, 2), 1, 2
        )

    def summary(self) -> Summary:
        """Describe the fit, and test each of its two parts.

        Returns
        -------
        summary : object
            As that of the other estimators. Each component of a vector counts as a row.
        """
        check_is_fitted(self)
        return summarize(self._stacked, type(self).__name__)

    def get_metadata_routing(self) -> MetadataRequest:
        """Return which metadata the methods ask for.

        Where scikit-learn's own estimators take ``sample_weight`` unasked, so does this one.

        Returns
        -------
        routing : sklearn.utils.metadata_routing.MetadataRequest
            The requests.
        """
        return with_weights_requested(super().get_metadata_routing())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.string = True  # Columns other than the coordinates may hold anything.
        tags.input_tags.sparse = True
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        return tags
