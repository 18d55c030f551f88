"""Penalized likelihood for ordered classes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .._data import Classes, Input, category_order
from .._fitting import SelectedFit
from .._losses import Ordinal
from .._model import Coefficients, OrdinalPredictor, threshold_coefficients
from .._spaces import Term
from .._support import rules, warn
from .._typing import Array, Directions, Feature, Folds
from .classifier import SplineClassifier
from .preparing import Prepared
from .recipe import Recipe


class OrdinalSplineClassifier(SplineClassifier):
    r"""An additive model for ordered classes, such as grades or ratings.

    It is the cumulative model

    .. math::

        P(y \le k \mid x) = F(\theta_k - f(x))

    Here :math:`F` is the inverse of the link, and :math:`f`, a constant plus the terms, is
    higher where the later classes are likelier. The fit minimises the mean deviance plus the
    terms' roughnesses, over the terms and the thresholds :math:`\theta_k` together.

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
        The first gives proportional odds, and the last proportional hazards.
    class_order : array-like, default=None
        The labels from the lowest to the highest. It may list some that ``y`` lacks. By default
        it is the order of an ordered category, or else the sorted one, with a warning for text.
        Give it in ``cross_val_predict`` and in voting, which renumber the labels.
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
    class_order_ : ndarray of shape (n_classes,)
        The labels from the lowest to the highest.
    thresholds_ : ndarray of shape (n_classes - 1,)
        The upper end of each of those but the last.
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
    PenalizedGLMClassifier : Classes with no order, each with curves of its own.
    sklearn_splines.inspection.contrast : Odds ratios, with intervals.

    Notes
    -----
    As in R's ``polr``, :math:`f` is zero where each line's column is zero and each factor is at
    its first level, with the curves at their averages. It is ``intercept_`` plus the sum of
    `predict_terms`. Weights count observations.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 6.5.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import OrdinalSplineClassifier
    >>> rng = np.random.default_rng(0)
    >>> X, grades = rng.uniform(-1, 1, (500, 1)), np.array(["low", "fair", "high"])
    >>> y = grades[np.digitize(rng.logistic(9 * X[:, 0] ** 2), [1.5, 5])]
    >>> model = OrdinalSplineClassifier(class_order=grades).fit(X, y)
    >>> model.predict([[0], [0.6], [1]]).tolist()
    ['low', 'fair', 'high']
    """

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **SplineClassifier._rules,
        "class_order": rules.NONE | rules.Rule(rules.is_sequence, "a list of the labels"),
    }

    def __init__(
        self,
        *,
        terms: Sequence[Term] | str | None = None,
        interactions: str | Sequence[Sequence[Feature]] | None = None,
        link: str = "logit",
        class_order: Sequence[Any] | Array | None = None,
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
        self.class_order = class_order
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

    def _fit(self, X: Any, y: Any, *args: Any, **kwargs: Any) -> tuple[SelectedFit, Prepared]:
        # The categories would be lost where y is cut to match Dask's partitions.
        self._categories = category_order(y)
        try:
            return super()._fit(X, y, *args, **kwargs)
        finally:
            del self._categories

    def _recipe(self, given: Input) -> Recipe:
        classes = Classes.learn(given, self.class_weight)
        self.classes_ = classes.labels
        self.class_order_ = classes.labels[self._order(classes.labels.tolist())]
        return Recipe(
            Ordinal(len(classes.labels), self.link),
            read=replace(classes, ranks=self._ranks).read,
            terms=self.terms,
            interactions=self.interactions,
            warp=self.warp,
            extrapolation=self.extrapolation,
            monotonic_cst=self.monotonic_cst,
        )

    def _order(self, labels: list[Any]) -> Array:
        order = self._categories if self.class_order is None else list(self.class_order)
        if order is None:
            if isinstance(labels[0], str) and len(labels) > 2:
                warn(
                    f"The classes are taken in the order {labels}, since they are text. Give "
                    "class_order, or make y an ordered category."
                )
            return np.arange(len(labels))
        if self.class_order is not None and _are_ranks(labels, order):
            labels = [sorted(order)[rank] for rank in labels]
        # It may list classes that these rows lack, as those of a fold do.
        if len(set(order)) < len(order) or not set(labels) <= set(order):
            raise ValueError(f"class_order must list each of {labels} once; got {order}.")
        return np.argsort([order.index(label) for label in labels])

    @property
    def _ranks(self) -> Array:
        return np.argsort(self.classes_.searchsorted(self.class_order_))

    @property
    def _loss(self) -> Ordinal:
        return cast(Ordinal, self._model.loss)

    @property
    def _predictor(self) -> OrdinalPredictor:
        loss = self._loss
        return OrdinalPredictor(
            self._model, loss.link.to_interval_scale, self.n_jobs, loss, self._ranks
        )

    def _intercepts(self, intercept: Coefficients | None = None) -> Coefficients:
        names = [f"Threshold: {a} | {b}" for a, b in pairwise(self.class_order_)]
        return threshold_coefficients(self._model, self._loss, names)

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        super()._describe(selected, prepared)
        self.thresholds_ = self._intercepts().estimate
        finite = np.isfinite(self.thresholds_).argmax()
        self.intercept_ += float(self.thresholds_[finite] - self._loss.thresholds[finite])


def _are_ranks(labels: list[Any], order: list[Any]) -> bool:
    """Some of scikit-learn's tools pass on each label's rank among the sorted ones."""
    is_rank = [type(label) is int and label >= 0 for label in labels]
    return all(is_rank) and labels[-1] == len(order) - 1 and not set(labels) <= set(order)
