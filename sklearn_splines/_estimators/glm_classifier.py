"""Penalized likelihood for class labels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from .._data import Classes, Input
from .._losses import Labels, label_loss
from .._pls import Query
from .._spaces import Term
from .._typing import Array, Directions, Feature, Folds, TableLike
from .classifier import SplineClassifier
from .recipe import Recipe


class PenalizedGLMClassifier(SplineClassifier):
    r"""A logistic additive model, binary or multinomial.

    It minimises

    .. math::

        -\frac{2}{\sum_i w_i} \sum_i w_i \log p(y_i \mid f(x_i)) + \sum_j \lambda_j J_j(f)

    Here :math:`f`, a constant plus the terms, gives the classes' probabilities through the
    link, and :math:`J_j` are the terms' roughnesses.

    Parameters
    ----------
    terms : list of terms or str, default=None
        From `sklearn_splines.terms`, or a :doc:`formula </formulas>` such as ``"s(x) + g"``. By
        default each numeric column gets a curve and each categorical one a factor.
    interactions : list of pairs of features, "auto" or "all", default=None
        Pairs of columns whose interaction is added. ``"auto"`` keeps the pairs that improve
        the criterion. ``"all"`` adds to those one smooth of all columns together, named
        ``"joint"``, which is zero if it does not help.
    link : {"logit", "probit", "cloglog"}, default="logit"
        The last two are for two classes only.
    class_weight : dict or "balanced", default=None
        Multiplies each class's sample weights, which count observations.
    lambda_selection : str, default="gml"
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
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    deviance_ : float
        Twice the weighted negative log-likelihood.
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
    PenalizedGLMRegressor : Proportions of several trials.
    sklearn_splines.inspection.contrast : Odds ratios, with intervals.
    sklearn_splines.automl.make_classifier : Settings for an unknown table.

    Notes
    -----
    With more than two classes the logits sum to zero and share each lambda, so no class is a
    reference. Classes that separate bring shrinkage, which keeps the fit finite. Weights
    count observations, so divide survey weights by their mean.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 9.2.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 5.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_splines import PenalizedGLMClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> PenalizedGLMClassifier().fit(X, y).predict(X[[0, 50, 100]])
    array([0, 1, 2])
    """

    _takes_ridge = True

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        link: str = "logit",
        class_weight: Mapping[Hashable, float] | str | None = None,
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
        self.link = link
        self.class_weight = class_weight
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

    def _recipe(self, given: Input) -> Recipe:
        classes = Classes.learn(given, self.class_weight)
        self.classes_ = classes.labels
        return Recipe(
            label_loss(len(classes.labels), self.link),
            read=classes.read,
            terms=self.terms,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

    @overload
    def decision_function(self, X: TableLike, return_std: Literal[False] = ...) -> Array: ...
    @overload
    def decision_function(
        self, X: TableLike, return_std: Literal[True]
    ) -> tuple[Array, Array]: ...
    def decision_function(
        self, X: TableLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Return the linear predictor.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.
        return_std : bool, default=False
            Whether to return its posterior standard deviation too.

        Returns
        -------
        scores : ndarray of shape (n_samples,) or (n_samples, n_classes)
            With two classes it is that of ``classes_[1]``. The classes are equally
            probable at zero, so under the cloglog link ``log(log(2))`` is subtracted.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """

        def decide(self: Any, X: Array, *_: Any) -> Any:
            loss, result = cast(Labels, self._model.loss), self._linear(X, Query(), return_std)
            even = loss.start(np.array([0.5]))[0] if len(self.classes_) == 2 else 0.0
            if (offset := self._model.encoder.offset_in(X)) is not None:
                even = even - offset
            return (result[0] - even, result[1]) if return_std else result - even

        return self._map_rows(X, decide)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.link == "logit"
        return tags
