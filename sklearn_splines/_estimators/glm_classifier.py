"""Penalized likelihood for class labels."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, log_softmax, logsumexp
from sklearn.base import ClassifierMixin

from .._glm.families import Bernoulli
from .._glm.links import LINKS
from .._glm.multinomial import Multinomial
from .._input.parameters import Rule, one_of
from .._input.sources import Part, Source
from .._input.training import check_some_weight
from .._input.vectors import read_labels
from .._pls.problem import Query
from .._typing import Array
from .base import Target
from .docstrings import documented
from .likelihood import SELECTIONS, LikelihoodEstimator, target_for


def _class_totals(part: Part) -> tuple[Counter[Any], list[Array]]:
    """Return each label's weight, and an empty array that carries the labels' dtype."""
    labels, codes = np.unique(read_labels(part.y, len(part.weight)), return_inverse=True)
    totals = np.bincount(codes, part.weight, len(labels))
    return +Counter(dict(zip(labels.tolist(), totals, strict=True))), [labels[:0]]


def _read_classes(classes: Array, factors: Array, y: Any, weight: Array) -> tuple[Array, Array]:
    # A label that only rows of weight zero have gets some code, which never counts.
    codes = np.searchsorted(classes, np.asarray(y).ravel()).clip(max=len(classes) - 1)
    return codes, weight if (factors == 1).all() else weight * factors[codes]


@documented
class PenalizedGLMClassifier(ClassifierMixin, LikelihoodEstimator):
    """A logistic additive model, binary or multinomial.

    Minimises the mean deviance plus each term's penalty (Wahba 1990, section 9.2). With
    more than two classes the logits sum to zero and share each lambda, so no class is a
    reference.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog"}, default="logit"
        The last two are for two classes only.
    class_weight : dict or "balanced", default=None
        Multiplies each class's sample weights, which count observations.
    {parameters}

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    deviance_ : float
        Twice the weighted negative log-likelihood.
    dispersion_ : float
        One.
    {attributes}

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn_splines import PenalizedGLMClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> PenalizedGLMClassifier().fit(X, y).predict(X[[0, 50, 100]])
    array([0, 1, 2])
    """

    _rules: ClassVar[dict[str, Rule]] = {
        **SELECTIONS,
        "link": one_of("logit", "probit", "cloglog"),
    }

    def __init__(
        self,
        *,
        terms: Any = None,
        interactions: Any = None,
        link: str = "logit",
        class_weight: Any = None,
        lambda_selection: str = "gml",
        lam: Any = None,
        df: float | None = None,
        cv: Any = None,
        df_cost: float = 1.0,
        n_knots: int | str = "auto",
        shrinkage: bool | str = "auto",
        extrapolation: str = "natural",
        warp: str | None = None,
        categorical_features: Any = "from_dtype",
        monotonic_cst: Any = None,
        max_iter: int = 200,
        tol: float = 1e-3,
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
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _target(self, source: Source) -> Target:
        totals, empties = source.reduce(_class_totals)
        check_some_weight(sum(totals.values()))
        labels = sorted(totals)
        self.classes_ = np.array(labels, np.concatenate(empties).dtype)
        if len(labels) < 2:
            raise ValueError(
                f"y needs at least 2 classes, but has only 1 class: {labels[0]!r}."
            )
        if len(labels) > 2 and self.link != "logit":
            raise ValueError(
                f'link={self.link!r} is for two classes, but y has {len(labels)}. Use "logit".'
            )
        likelihood = Bernoulli(self.link) if len(labels) == 2 else Multinomial(len(labels))
        factors = self._class_factors(labels, np.array([totals[label] for label in labels]))
        return target_for(likelihood, partial(_read_classes, self.classes_, factors))

    def _class_factors(self, labels: list[Any], totals: Array) -> Array:
        if self.class_weight == "balanced":
            return totals.mean() / totals
        given = self.class_weight or {}
        # A fold may lack a class, but then it has no unweighted one to have been meant.
        if (unknown := set(given) - set(labels)) and set(labels) - set(given):
            raise ValueError(f"class_weight has {unknown}, but the classes are {labels}.")
        return np.array([given.get(label, 1.0) for label in labels], float)

    def _readout(self) -> Array:
        return getattr(self._model.likelihood, "contrasts", np.ones(1))

    def _to_scale(self, eta: Array) -> Array:
        """Return the linear predictor, or each class's log odds against the rest."""
        if len(self.classes_) == 2:
            return eta[:, 0]
        logits = eta @ self._readout()
        rest = [logsumexp(np.delete(logits, k, axis=1), axis=1) for k in range(logits.shape[1])]
        return logits - np.column_stack(rest)

    def _from_scale(self, values: Array) -> Array:
        return super()._from_scale(values) if len(self.classes_) == 2 else expit(values)

    def _prediction_interval(self, X: Array, eta: Array, level: float) -> Array:
        raise ValueError(
            'kind="prediction" has no meaning for a label. Use predict_proba, or '
            'kind="confidence" for an interval around the probability.'
        )

    def decision_function(self, X: Any, return_std: bool = False) -> Any:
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
            probable at zero, or under the cloglog link at ``log(log(2))``.
        std : ndarray of the same shape
            Only if ``return_std`` is true.
        """
        return self._map_rows(X, lambda X, _: self._linear(X, Query(), return_std))

    def predict_log_proba(self, X: Any) -> Any:
        """Return the log of each class's probability.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        log_probabilities : ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``.
        """
        return self._map_rows(X, self._log_proba)

    def _log_proba(self, X: Array, _: Any) -> Array:
        scores = self._linear(X, Query(), return_std=False)
        if scores.ndim > 1:
            return log_softmax(scores, axis=1)
        link = LINKS[self._model.likelihood.link_name]  # type: ignore[union-attr]
        return np.column_stack(link.log_probabilities(scores)[::-1])

    def predict_proba(self, X: Any) -> Any:
        """Return each class's probability.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        probabilities : ndarray of shape (n_samples, n_classes)
            In the order of ``classes_``.
        """
        return self._map_rows(X, lambda *rows: np.exp(self._log_proba(*rows)))

    def predict(self, X: Any) -> Any:
        """Return the most probable class.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows.

        Returns
        -------
        labels : ndarray of shape (n_samples,)
            Entries of ``classes_``.
        """
        return self._map_rows(X, lambda *rows: self.classes_[self._log_proba(*rows).argmax(1)])
