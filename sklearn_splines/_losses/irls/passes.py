"""The sums over rows that the iteration and its criteria need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._data import ArrayDataset, Dataset, Rows, with_offset
from ..._pls import (
    MIN_RESIDUAL_SHARE,
    Coordinates,
    DesignBlock,
    Quadratic,
    predictor_pairs,
)
from ..._typing import Array
from .likelihood import Likelihood

Curvature = Callable[[Array, Array], Array]  # From y and eta to a matrix for each row.
RowFunction = Callable[[DesignBlock, Rows, Array], tuple[Any, ...]]


def weighted(rows: Rows, values: Array) -> Array:
    """Multiply by the weights, so that a row of weight zero counts for nothing at all."""
    result: Array = (values.T * rows.weight).T
    if not rows.weight.all():
        result[rows.weight == 0] = 0
    return result


def grams_of(block: DesignBlock, matrices: Array) -> Array:
    grams = [block.gram(matrices[:, a, b]) for a, b in predictor_pairs(matrices.shape[1])]
    return grams[0][None] if len(grams) == 1 else np.array(grams)


def invalid(coefficients: Array) -> Quadratic:
    return Quadratic(np.empty((0, 0)), 0 * coefficients, np.inf, coefficients)


class Passes:
    """Sums over one data set, as functions of the coefficients."""

    def __init__(self, data: Dataset, coordinates: Coordinates, loss: Likelihood) -> None:
        self.data, self.coordinates, self.loss = data, coordinates, loss
        # Moves the responses off an edge of their range. See `GLMSolver`.
        self.move_y: Callable[[Array], Array] | None = None

    def reweighted(self, weight: Array) -> Passes:
        """Return those that judge a fit on the same rows under other weights."""
        assert isinstance(self.data, ArrayDataset)
        return type(self)(self.data.replacing(weight=weight), self.coordinates, self.loss)

    def sum(self, coefficients: Array, function: RowFunction) -> Any:
        """Add up ``function(block, rows, eta)`` over the blocks."""
        raw, move_y = self.coordinates.to_raw(coefficients), self.move_y

        def apply(block: DesignBlock, rows: Rows) -> tuple[Any, ...]:
            eta = self._predictors(block, rows, raw)
            # A trial step may leave the valid range. Its infinite deviance then rejects it.
            with np.errstate(all="ignore"):
                return function(block, replace(rows, y=move_y(rows.y)) if move_y else rows, eta)

        return self.coordinates.design.reduce(self.data, apply)

    # These six say how the rows' predictors depend on the coefficients.

    def _predictors(self, block: DesignBlock, rows: Rows, raw: Array) -> Array:
        return with_offset(block.times(raw), rows.offset)

    def _products(self, block: DesignBlock, rows: Rows, slopes: Array) -> Array:
        """Take slopes in the predictors to those in the raw coefficients."""
        return block.transposed_times(slopes)

    def _grams(self, block: DesignBlock, rows: Rows, matrices: Array) -> Any:
        return grams_of(block, matrices)

    def _finished(self, grams: Any) -> Any:
        """Return the Gram matrix from the sum of `_grams`, or None if that is not finite."""
        return self.coordinates.finish_grams(grams) if np.isfinite(grams).all() else None

    def _prepared(self, covariance: Any) -> Any:
        return self.coordinates.raw_matrices(covariance)

    def _variances(self, block: DesignBlock, rows: Rows, prepared: Any) -> Array:
        """Return the predictors' covariance in each row, from the coefficients'."""
        forms, q = [block.quadratic_forms(each) for each in prepared], self.loss.n_predictors
        result = np.empty((len(forms[0]), q, q))
        for (a, b), own in zip(predictor_pairs(q), forms, strict=True):
            result[:, a, b] = result[:, b, a] = own
        return result

    def quadratic(self, coefficients: Array, curvature: Curvature | None) -> Quadratic:
        """Expand the deviance. Without ``curvature`` the Gram matrix is left empty."""
        loss = self.loss

        def accumulate(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Any, ...]:
            total = weighted(rows, loss.deviance(rows.y, eta)).sum()
            score = self._products(block, rows, weighted(rows, loss.score(rows.y, eta)))
            if curvature is None:
                return total, score, 0
            return total, score, self._curvature_grams(block, rows, eta, curvature)

        total, score, grams = self.sum(coefficients, accumulate)
        gram = np.empty((0, 0)) if curvature is None else self._finished(grams)
        if gram is None or not (np.isfinite(total) and np.isfinite(score).all()):
            return invalid(coefficients)
        return Quadratic(gram, self.coordinates.from_raw(score), float(total), coefficients)

    def _curvature_grams(
        self, block: DesignBlock, rows: Rows, eta: Array, curvature: Curvature
    ) -> Any:
        return self._grams(block, rows, weighted(rows, curvature(rows.y, eta)))

    def trace_gradient(self, coefficients: Array, matrix: Array, curvature: Curvature) -> Array:
        """Return the gradient of ``trace(matrix @ gram)`` in the coefficients."""
        loss, prepared = self.loss, self._prepared(matrix)

        def accumulate(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Array]:
            variances = self._variances(block, rows, prepared)
            slopes = loss.link.slopes(
                lambda moved: np.einsum("iab,iab->i", variances, curvature(rows.y, moved)), eta
            )
            return (self._products(block, rows, weighted(rows, np.nan_to_num(slopes))),)

        return self.coordinates.from_raw(self.sum(coefficients, accumulate)[0])

    def leave_one_out(
        self, coefficients: Array, covariance: Array, curvature: Curvature, with_gradient: bool
    ) -> tuple[float, Array | None, Array | None]:
        """Return the deviance of each row after one Newton step of the fit without it.

        With it come its gradients in the coefficients and in ``covariance``.
        """
        loss, prepared = self.loss, self._prepared(covariance)
        weights_are_counts = loss.response.weights_are_counts

        def accumulate(block: DesignBlock, rows: Rows, eta: Array) -> tuple[Any, ...]:
            y, q = rows.y, eta.shape[1]
            left_out = np.minimum(rows.weight, 1) if weights_are_counts else rows.weight
            reach = self._variances(block, rows, prepared) * left_out[:, None, None]

            def deletion(eta: Array) -> tuple[Array, Array]:
                remainder = (1 + MIN_RESIDUAL_SHARE) * np.eye(q) - reach @ curvature(y, eta)
                undo = 1 / remainder if q == 1 else np.linalg.inv(remainder)
                return undo, -np.einsum("iab,ibc,ic->ia", undo, reach, loss.score(y, eta))

            def losses(eta: Array) -> Array:
                return weighted(rows, loss.deviance(y, eta + deletion(eta)[1]))

            if not with_gradient:
                return (losses(eta).sum(),)
            undo, shift = deletion(eta)
            pull = np.einsum("iba,ib->ia", undo, 2 * loss.score(y, eta + shift))
            push = loss.score(y, eta) - np.einsum("iab,ib->ia", curvature(y, eta), shift)
            on_reach = weighted(rows, pull[:, :, None] * (push * left_out[:, None])[:, None, :])
            on_eta = self._products(block, rows, np.nan_to_num(loss.link.slopes(losses, eta)))
            symmetric = np.nan_to_num(on_reach + on_reach.transpose(0, 2, 1)) / 2
            return losses(eta).sum(), on_eta, self._grams(block, rows, symmetric)

        total, *gradients = self.sum(coefficients, accumulate)
        if not gradients or not total < 1e100:
            return float(total) if total < 1e100 else np.inf, None, None
        on_eta, on_covariance = gradients
        return (
            float(total),
            self.coordinates.from_raw(on_eta),
            self._finished(on_covariance),
        )

    def leverages(self, coefficients: Array, covariance: Array) -> Array:
        """Return each row's leverage in the working problem, summed over the predictors."""

        def of_block(rows: Rows, eta: Array, variances: Array) -> tuple[list[Array]]:
            traces = np.einsum("iab,iab->i", variances, self.loss.information(rows.y, eta))
            return ([weighted(rows, traces)],)

        return np.concatenate(self.sums_with_variances(coefficients, covariance, of_block)[0])

    def sums(
        self, coefficients: Array, function: Callable[[Rows, Array], tuple[Any, ...]]
    ) -> Any:
        """Add up ``function(rows, eta)`` over the blocks."""
        return self.sum(coefficients, lambda _, rows, eta: function(rows, eta))

    def sums_with_variances(
        self,
        coefficients: Array,
        covariance: Array,
        function: Callable[[Rows, Array, Array], tuple[Any, ...]],
    ) -> Any:
        """Add up ``function(rows, eta, variances)``, where the last are those of ``eta``."""
        prepared = self._prepared(covariance)
        return self.sum(
            coefficients,
            lambda block, rows, eta: function(
                rows, eta, self._variances(block, rows, prepared)
            ),
        )

    def total(self, coefficients: Array, function: Callable[[Array, Array], Array]) -> float:
        """Return the weighted sum of ``function(y, eta)``."""
        (total,) = self.sums(
            coefficients, lambda r, eta: (weighted(r, function(r.y, eta)).sum(),)
        )
        return float(total)


class ClassPasses(Passes):
    """The deviance and the score are exact. The information is each class's own."""

    def _curvature_grams(
        self, block: DesignBlock, rows: Rows, eta: Array, curvature: Curvature
    ) -> Array:
        chances = self.loss.link.mean(eta).T
        return np.array([block.gram(own * (1 - own) * rows.weight) for own in chances])
