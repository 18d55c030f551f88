"""Averages of predictions over rows, with their errors by the delta method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._data import rows_per_block
from .._pls import Derivative, Query
from .._typing import Array
from .linear_form import LinearForm
from .prediction import Predictor

# What a basis omits is averaged over this many rows, which overstates its variance a little.
_OMITTED_ROWS = 200


@dataclass(frozen=True)
class Average:
    """A sum of weighted averages, each over its own rows, of a prediction or its slope."""

    predictor: Predictor
    tables: Sequence[tuple[Array, Array]]  # Encoded rows and their weights.
    derivative: Derivative | None

    def _pieces(self, X: Array) -> tuple[Array, list[tuple[Query, Array]]]:
        """Return the values, and their slopes in some queries: (row, class, predictor)."""
        predictor, eta = self.predictor, self.predictor.eta(X)
        link = predictor.model.loss.link

        def slopes(eta: Array) -> Array:
            found = link.prediction_slopes(predictor.response, eta)
            return found.reshape(len(eta), -1, eta.shape[1])

        if self.derivative is None:
            return predictor.response(eta).reshape(len(X), -1), [(Query(), slopes(eta))]
        query = Query(None, self.derivative)
        rise = predictor.model.mean(X, query)

        def values(eta: Array) -> Array:
            return np.einsum("icq,iq->ic", slopes(eta), rise)

        return values(eta), [(Query(), link.slopes(values, eta)), (query, slopes(eta))]

    def estimate_and_variances(self) -> tuple[Array, Array, Array]:
        """Return for each class those with lambda held, and those that intervals use."""
        forms = [LinearForm(self.predictor.model, each) for each in (False, True)]
        size, q = forms[0].coefficients.shape
        estimate, gradient, level = 0.0, 0.0, 0.0
        step = rows_per_block(
            min(size, len(self.predictor.model.inference.basis.terms)) + q * q
        )
        for X, weight in self.tables:
            for rows in (slice(start, start + step) for start in range(0, len(X), step)):
                values, pieces = self._pieces(X[rows])
                estimate += weight[rows] @ values
                level += weight[rows] @ pieces[0][1][:, :, 0]
                for query, slopes in pieces:
                    weighted = slopes.reshape(len(slopes), -1) * weight[rows, None]
                    gradient += forms[0].design(X[rows], query).T @ weighted
        by_class = np.reshape(gradient, (size, -1, q)).transpose(2, 0, 1).reshape(size * q, -1)
        by_class = by_class + self.predictor.threshold_gradient(np.asarray(level))
        held, wide = ((by_class * f.covariance_times(by_class)).sum(0).clip(0) for f in forms)
        return np.asarray(estimate), held, wide + self._omitted_variance()

    def _omitted_variance(self) -> Array:
        """Tables of one length get the same sample, so that what they share cancels."""
        model, samples, weights = self.predictor.model, [], []
        for X, weight in self.tables:
            shares = (np.arange(_OMITTED_ROWS) + 0.5) / _OMITTED_ROWS
            rows = np.searchsorted(abs(weight).cumsum(), shares)
            rows, counts = np.unique(rows, return_counts=True)
            is_short = len(X) <= _OMITTED_ROWS
            samples.append(X if is_short else X[rows])
            weights.append(weight if is_short else weight.sum() * counts / _OMITTED_ROWS)
        X = np.vstack(samples)
        query, slopes = self._pieces(X)[1][-1]
        return model.omitted_variance(X, slopes * np.concatenate(weights)[:, None, None], query)
