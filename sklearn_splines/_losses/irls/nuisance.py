"""Nuisance parameters, such as thresholds or a precision, found along with the coefficients.

Each is one more unknown of the iteration. A row reads a few of them, and these follow its
linear predictors as further columns of ``eta``. So the steps, the criteria and the covariance
allow for them with no search of their own.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import Dataset, Rows
from ..._pls import (
    Coordinates,
    DesignBlock,
    Fit,
    Problem,
    Quadratic,
    Solver,
)
from ..._typing import Array
from ..loss import Loss
from .fit import IterativeFit
from .likelihood import Likelihood
from .passes import Passes
from .starts import GuidedSolver


@dataclass(frozen=True, kw_only=True)
class NuisanceLikelihood(Likelihood):
    """A subclass gives the deviance and its derivatives in all the columns of ``eta``.

    Given only the linear predictors, it takes the nuisance parameters to be ``nuisance``.
    """

    nuisance: tuple[float, ...] = ()

    known_dispersion = 1.0

    def slots(self, y: Array) -> Array:
        """Return the parameters that each row reads, in order. At -1 it reads a zero."""
        return np.tile(np.arange(len(self.nuisance)), (len(y), 1))

    @abstractmethod
    def _deviance(self, y: Array, eta: Array) -> Array: ...

    @abstractmethod
    def _score(self, y: Array, eta: Array) -> Array: ...

    @abstractmethod
    def _information(self, y: Array, eta: Array, is_observed: bool) -> Array: ...

    def completed(self, y: Array, eta: Array) -> Array:
        if eta.shape[1] > self.n_predictors:
            return eta
        return np.hstack([eta, np.append(self.nuisance, 0)[self.slots(y)]])

    def deviance(self, y: Array, eta: Array) -> Array:
        return self._deviance(y, self.completed(y, eta))

    def score(self, y: Array, eta: Array) -> Array:
        return self._score(y, self.completed(y, eta))[:, : eta.shape[1]]

    def information(self, y: Array, eta: Array) -> Array:
        q = eta.shape[1]
        return self._information(y, self.completed(y, eta), False)[:, :q, :q]

    def curvature(self, y: Array, eta: Array) -> Array:
        q = eta.shape[1]
        return self._information(y, self.completed(y, eta), True)[:, :q, :q]

    def solver(self, problem: Problem) -> Solver:
        return NuisanceSolver(problem, self)

    def fitted(self, fit: Fit) -> Loss:
        assert isinstance(fit, NuisanceFit)
        values = fit.coefficients[fit.solver.passes.unknowns]
        return replace(fit.solver.loss, nuisance=tuple(values.tolist()))


def one_if_equal(column: Array) -> Array:
    """A parameter differs between rows only as each is left out. One value is far cheaper."""
    return column[:1] if (column == column[:1]).all() else column


@dataclass(frozen=True)
class _Sums:
    """The predictors' raw Gram matrices, and each nuisance parameter's raw column."""

    grams: Array
    columns: Array

    def __add__(self, other: _Sums) -> _Sums:
        return _Sums(self.grams + other.grams, self.columns + other.columns)


class NuisancePasses(Passes):
    loss: NuisanceLikelihood

    def __init__(self, data: Dataset, coordinates: Coordinates, loss: Likelihood) -> None:
        super().__init__(data, coordinates, loss)
        # The parameters' places among the unknowns, and among the raw coefficients.
        columns = 1 + np.arange(len(self.loss.nuisance))
        self.unknowns = coordinates.kept.searchsorted(columns)
        marks = np.zeros((coordinates.design.size, 1))
        marks[columns] = 1
        self._raw = np.flatnonzero(coordinates.design.to_raw(marks))

    def _predictors(self, block: DesignBlock, rows: Rows, raw: Array) -> Array:
        values = np.append(raw[self._raw, 0], 0)[self.loss.slots(rows.y)]
        return np.hstack([super()._predictors(block, rows, raw), values])

    def _products(self, block: DesignBlock, rows: Rows, slopes: Array) -> Array:
        q, slots = self.loss.n_predictors, self.loss.slots(rows.y)
        products = block.transposed_times(slopes[:, :q])
        sums = np.bincount(slots.ravel() + 1, slopes[:, q:].ravel(), len(self._raw) + 1)
        products[self._raw, 0] = sums[1:]
        return products

    def _grams(self, block: DesignBlock, rows: Rows, matrices: Array) -> _Sums:
        q, slots, m = self.loss.n_predictors, self.loss.slots(rows.y) + 1, len(self._raw)
        beside, among = np.zeros((len(slots), m + 1, q)), np.zeros((m + 1) ** 2)
        for a, own in enumerate(slots.T):
            beside[np.arange(len(own)), own] += matrices[:, q + a, :q]
            for b, other in enumerate(slots.T):
                among += np.bincount(
                    own * (m + 1) + other, matrices[:, q + a, q + b], len(among)
                )
        columns = np.zeros((self.coordinates.design.n_raw, m, q))
        if m:
            products = block.transposed_times(beside[:, 1:].reshape(len(slots), -1))
            columns[:] = products.reshape(columns.shape)
        columns[self._raw, :, 0] = among.reshape(m + 1, -1)[1:, 1:]
        return _Sums(super()._grams(block, rows, matrices[:, :q, :q]), columns)

    def _finished(self, sums: _Sums) -> Any:
        gram = super()._finished(sums.grams)
        if gram is None or not np.isfinite(sums.columns).all():
            return None
        if columns := list(map(self.coordinates.from_raw, sums.columns.transpose(1, 0, 2))):
            self.coordinates.set_columns(gram, self.unknowns, np.column_stack(columns))
        return gram

    def _prepared(self, covariance: Any) -> Any:
        coordinates = self.coordinates
        known = coordinates.to_raw(np.zeros(len(coordinates.kept)))
        columns = coordinates.columns_of(covariance, self.unknowns).T
        raw = np.stack([*(coordinates.to_raw(each) - known for each in columns), 0 * known], 1)
        return super()._prepared(covariance), raw

    def _variances(self, block: DesignBlock, rows: Rows, prepared: Any) -> Array:
        (matrices, raw), q, slots = prepared, self.loss.n_predictors, self.loss.slots(rows.y)
        result = np.empty((len(slots), *[q + slots.shape[1]] * 2))
        result[:, :q, :q] = super()._variances(block, rows, matrices)
        beside = block.times(raw.reshape(len(raw), -1)).reshape(len(slots), -1, q)
        result[:, q:, :q] = beside[np.arange(len(slots))[:, None], slots]
        result[:, :q, q:] = result[:, q:, :q].transpose(0, 2, 1)
        among = np.vstack([raw[self._raw, :, 0], np.zeros(raw.shape[1])])
        result[:, q:, q:] = among[slots[:, :, None], slots[:, None]]
        return result


class NuisanceFit(IterativeFit):
    solver: NuisanceSolver

    @cached_property
    def edf(self) -> float:
        """It leaves out the nuisance parameters, as it does any other hyperparameter."""
        return self.expected.edf - len(self.solver.passes.unknowns)


class NuisanceSolver(GuidedSolver):
    fit_type = NuisanceFit
    loss: NuisanceLikelihood
    passes: NuisancePasses

    def __init__(self, problem: Problem, loss: NuisanceLikelihood) -> None:
        super().__init__(problem.with_nuisance(len(loss.nuisance)), loss)

    def _passes(self) -> NuisancePasses:
        return NuisancePasses(self.data, self.coordinates, self.loss)

    def _first_quadratic(self, start: Array, eta: Array) -> Quadratic:
        return self.passes.quadratic(start, self.loss.information)
