"""What the classifiers share."""

from __future__ import annotations

from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score

from .._data import Classes
from .._losses import Labels
from .._support import rules
from .._typing import Array, TableLike
from .likelihood import SELECTIONS, LikelihoodEstimator


class SplineClassifier(ClassifierMixin, LikelihoodEstimator):
    """Any estimator of labels."""

    _rules: ClassVar[dict[str, rules.Rule]] = {
        **SELECTIONS,
        "link": rules.one_of("logit", "probit", "cloglog"),
    }
    classes_: Array

    @property
    def _ranks(self) -> Array:
        """The code that the loss has for each of ``classes_``."""
        return np.arange(len(self.classes_))

    def _read_target(self, y: Any, weight: Array, **_: Array) -> tuple[Array, Array]:
        return Classes(self.classes_, np.ones(len(self.classes_)), self._ranks).read_new(
            y, weight
        )

    def score(
        self, X: TableLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the share of rows whose class is predicted right.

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
            The accuracy.
        """
        y, predictions, weight = self._beside_predictions(X, y, sample_weight)
        return float(accuracy_score(y, predictions, sample_weight=weight))

    def predict_log_proba(self, X: TableLike) -> Array:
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
        return self._map_rows(X, type(self)._log_proba)

    def _log_proba(self, X: Array, *_: Any) -> Array:
        self._predictor.not_estimable(X)
        logs = cast(Labels, self._model.loss).log_probabilities(self._predictor.eta(X))
        return logs[:, self._ranks]

    def predict_proba(self, X: TableLike) -> Array:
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
        return self._map_rows(X, lambda self, *rows: np.exp(self._log_proba(*rows)))

    def predict(self, X: TableLike) -> Array:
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
        return self._map_rows(
            X, lambda self, *rows: self.classes_[self._log_proba(*rows).argmax(1)]
        )
