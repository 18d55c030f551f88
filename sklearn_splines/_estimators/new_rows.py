"""Reading the rows that are given to a fitted estimator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from .._data import Input, Rows, check_columns, is_dask, open_input
from .._pls import NoiseModel
from .._typing import Array
from .base import SplineEstimator


class NewRowReader(SplineEstimator):
    """Checks new rows against the training table, and encodes them as it was encoded."""

    def _open(self, X: Any, offset: Any = None, weight: Any = None) -> Input:
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        is_sparse = "_model" in vars(self) and self._model.encoder.is_sparse
        given = open_input(X, None, weight, offset, is_sparse)
        check_columns(self, given.header, reset=False)
        return given

    def _map_rows(
        self, X: Any, function: Callable[..., Any], offset: Any = None, weight: Any = None
    ) -> Any:
        """Apply a `RowFunction` that first takes the estimator, in parts if X is in parts."""
        given = self._open(X, offset, weight)
        return given.map_rows(self._model.encoder, partial(function, self._as_it_is_now()))

    def _as_it_is_now(self) -> Any:
        """Return a shallow copy, so that a lazy result does not follow a later fit."""
        copy = object.__new__(type(self))
        copy.__dict__ = dict(vars(self))
        return copy

    def _beside_predictions(
        self, X: Any, y: Any, weight: Any, offset: Any = None
    ) -> tuple[Any, Any, Any]:
        """Return y, the predictions and the weights, with the rows of a lazy table aligned."""
        now = self._as_it_is_now()

        def predict(table: Any, offset: Any) -> Any:
            return now.predict(table) if offset is None else now.predict(table, offset=offset)

        if not is_dask(X):
            return y, predict(X, offset), weight
        (blocks,) = open_input(X, y, weight, offset).reduce(
            lambda part: (
                [(np.asarray(part.y), predict(part.table, part.offset), part.weight)],
            )
        )
        y, predictions, weight = map(np.concatenate, zip(*blocks, strict=True))
        return y, predictions, weight

    def _encode(self, X: Any) -> Array:
        """Return all rows as numbers, for what needs them at once."""
        table = self._open(X).whole().table
        return np.asarray(self._model.encoder.encode(table), np.float64)

    def _observed(self, X: Any, y: Any, sample_weight: Any, offset: Any) -> Rows:
        """Return rows with their responses as numbers, which need not be the training rows."""
        if offset is not None and not has_fit_parameter(self, "offset"):
            raise ValueError(f"{type(self).__name__} takes no offset.")
        if offset is None and self._model.was_given_offset:
            raise ValueError("This model was fitted with an offset, so y needs its offset too.")
        part = replace(self._open(X, offset, sample_weight).whole(), y=y)
        return part.rows(self._model.encoder, self._read_target)[:]

    def _noise_at(self, X: Any, present: Array) -> NoiseModel:
        """Return the fitted noise model for the marked rows of a table."""
        return self._model.noise._on(self._open(X).whole().table, present)

    def _read_target(self, y: Any, weight: Array, **columns: Array) -> tuple[Array, Array]:
        return self._model.loss.response.read(y, weight, **columns)
