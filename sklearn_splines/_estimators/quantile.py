"""Quantiles without a distribution."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.metrics import d2_pinball_score

from .._data import Input, is_dask
from .._losses import Quantile
from .._spaces import Term
from .._support import rules
from .._typing import Directions, Feature, Folds, Self, TableLike
from .base import all_or_nothing
from .least_squares import SplineRegressor
from .likelihood import PLAIN_SELECTIONS, LikelihoodEstimator
from .many_targets import SeveralFits, Targets
from .recipe import Recipe
from .target_fitting import attributes_of, split_lambdas


class QuantileSplineRegressor(SeveralFits, SplineRegressor, LikelihoodEstimator):
    r"""An additive model for quantiles, with no distribution assumed.

    It minimises

    .. math::

        \frac{c}{\sum_i w_i} \sum_i w_i \rho\left(\frac{y_i - f(x_i)}{s(x_i)}\right)
        + \sum_j \lambda_j J_j(f)

    Here :math:`\rho` is the check loss, slightly rounded at its corner, and :math:`J_j` are the
    terms' roughnesses. The spread :math:`s` and the constant :math:`c` are from a pilot fit,
    and make the intervals hold their level. With no penalized term it is the plain check loss.

    Parameters
    ----------
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    interactions : list of pairs of features, "auto" or "all", default=None
        Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
        the criterion. ``"all"`` adds to those one smooth of all columns together, named
        ``"joint"``, which is zero if it does not help.
    quantile : float or list of floats, default=0.5
        With a list, each has a fit of its own in ``estimators_``, and results gain a last axis.
        `predict` sorts any that would cross.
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
        The scaled check loss of the training rows.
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
    LocationScaleRegressor : All quantiles from one distribution, which reaches far tails.
    LMSQuantileRegressor : Centiles of a skewed, positive target.

    Notes
    -----
    Weights are relative. There is no likelihood, and so no AIC and no interval for a new
    response. For that, fit two quantiles.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.7.

    Examples
    --------
    >>> from sklearn_splines import QuantileSplineRegressor, datasets
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> model = QuantileSplineRegressor(quantile=[0.1, 0.9]).fit(X, y)
    >>> (model.predict([[30]]) > 0).tolist()
    [[False, True]]
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **PLAIN_SELECTIONS,
        "quantile": rules.FRACTION
        | rules.Rule(
            lambda v: rules.sequence_of(rules.FRACTION, "").accepts(v) and len(v) > 0,
            "a list of those",
        ),
    }

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        quantile: float | Sequence[float] = 0.5,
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
        self.quantile = quantile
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

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Numbers, dates, text or categories. Values may be missing. It may be sparse.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights. A row of weight zero is left out altogether.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        self._rules["quantile"].check("quantile", self.quantile)
        if not np.ndim(self.quantile):
            return super().fit(X, y, sample_weight, groups)
        quantiles, blank = np.ravel(self.quantile).tolist(), clone(self)
        targets = Targets([copy.copy(blank) for _ in quantiles], noun="quantile")
        lams = split_lambdas(self.lam, len(quantiles))
        for fit, quantile, lam in zip(targets.fits, quantiles, lams, strict=True):
            fit.quantile, fit.lam = quantile, lam
        share = 1 / len(quantiles)
        with all_or_nothing(self):
            targets.ask(lambda fit: fit._fit(X, y, sample_weight, groups, share_of_time=share))
            self.__dict__.update(attributes_of(targets, None), _targets=targets)
        return self

    def _recipe(self, given: Input) -> Recipe:
        return Recipe(
            Quantile(float(np.ravel(self.quantile)[0])),
            terms=self.terms,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
            criterion=self._likelihood_criterion,
        )

    @property
    def _quantiles(self) -> list[float]:
        """Those that were fitted."""
        fits: list[Any] = self._targets.fits if "_targets" in vars(self) else [self]
        return [fit._model.loss.quantile for fit in fits]

    def _predict(self, X: Any, return_std: bool, offset: Any = None) -> Any:
        """Sorting quantiles that cross only brings them nearer the truth."""
        found = super()._predict(X, return_std, offset)
        if "_targets" not in vars(self):
            return found
        ranks = np.argsort(np.argsort(self._quantiles))
        values = found[0] if return_std else found
        if is_dask(values):
            values = values.rechunk({1: -1}).map_blocks(np.sort, dtype=float)[:, ranks]
        else:
            values = np.sort(values)[:, ranks]
        return (values, found[1]) if return_std else values

    def score(
        self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the share of a constant quantile's check loss that the fit takes away.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        y : array-like of shape (n_samples,)
            The true values.
        sample_weight : array-like of shape (n_samples,), default=None
            The rows' weights.

        Returns
        -------
        score : float
            scikit-learn's ``d2_pinball_score``, or its mean over the quantiles.
        """
        y, predictions, weight = self._beside_predictions(X, y, sample_weight)
        columns = zip(predictions.reshape(len(predictions), -1).T, self._quantiles, strict=True)
        return float(
            np.mean(
                [
                    d2_pinball_score(y, each, sample_weight=weight, alpha=q)
                    for each, q in columns
                ]
            )
        )
