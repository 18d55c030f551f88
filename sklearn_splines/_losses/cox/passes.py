"""The partial likelihood's sums over rows.

Its information is a weighted cross-product of the rows, less the outer product of each risk
set's mean row. Those means hardly move between near times in a large risk set, so for the
information such times are merged. The deviance and the score are exact.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import ArrayDataset, Rows
from ..._pls import MIN_RESIDUAL_SHARE, Coordinates, DesignBlock, Quadratic
from ..._typing import Array
from ..irls.likelihood import Likelihood
from ..irls.passes import Curvature, Passes, invalid
from .risk_sets import Clock, Hazards, RiskSets

_ROUNDING = 1e-12


class CoxPasses(Passes):
    def __init__(
        self, data: ArrayDataset, coordinates: Coordinates, loss: Likelihood, is_efron: bool
    ) -> None:
        super().__init__(data, coordinates, loss)
        rows, self.design = data.rows, coordinates.design
        self.clock = Clock.of(rows.y, (rows.y[:, 1] > 0) & (rows.weight > 0))
        self.sets = RiskSets.on(self.clock, rows.y, rows.weight, is_efron)
        self._in_turn = ArrayDataset(
            rows
        )  # Its blocks take turns, so they can share an output.

    @cached_property
    def merged(self) -> tuple[RiskSets, Array]:
        return self.sets.merged()

    def reweighted(self, weight: Array) -> Passes:
        return _Gain(self, weight)

    def over_blocks(
        self, function: Callable[[DesignBlock, slice], Any], in_turn: bool = False
    ) -> Any:
        """Add up ``function(block, the place of its rows)``."""

        def apply(block: DesignBlock, rows: Rows) -> tuple[Any]:
            assert rows.key is not None
            with np.errstate(all="ignore"):
                return (function(block, slice(rows.key[0], rows.key[0] + len(rows.y))),)

        return self.design.reduce(self._in_turn if in_turn else self.data, apply)[0]

    def eta(self, coefficients: Array) -> Array:
        return np.concatenate(self.sums(coefficients, lambda rows, eta: ([eta[:, 0]],))[0])

    def products(self, values: Array) -> Array:
        """Return the products of the unknowns' columns with a value for each row."""
        raw = self.over_blocks(lambda block, at: block.transposed_times(values[at, None]))
        return self.coordinates.from_raw(raw)

    def quadratic(self, coefficients: Array, curvature: Curvature | None) -> Quadratic:
        eta, gram = self.eta(coefficients), np.empty((0, 0))
        with np.errstate(all="ignore"):
            hazards = Hazards(self.sets, eta)
            if not hazards.is_precise:
                return invalid(coefficients)
            if curvature is not None and (gram := self.means(eta).gram()) is None:
                return invalid(coefficients)
        return Quadratic(gram, self.products(hazards.residuals), hazards.deviance, coefficients)

    def means(self, eta: Array) -> RiskSetMeans:
        return RiskSetMeans(self, Hazards(self.merged[0], eta))

    def trace_gradient(self, coefficients: Array, matrix: Array, curvature: Curvature) -> Array:
        means = self.means(self.eta(coefficients))
        distances, traces = means.distances(matrix)
        hazards = means.hazards
        return self.products(
            distances - hazards.risk * hazards.sets.exposure(hazards.hazard * traces)
        )

    def leverages(self, coefficients: Array, covariance: Array) -> Array:
        return self.means(self.eta(coefficients)).distances(covariance)[0]

    def leave_one_out(
        self, coefficients: Array, covariance: Array, curvature: Curvature, with_gradient: bool
    ) -> tuple[float, None, None]:
        """With the baseline held, a row is a Poisson count whose log mean takes one step."""
        eta, sets = self.eta(coefficients), self.sets
        means = self.means(eta)
        expected, observed = means.hazards.expected, sets.weight * sets.is_event
        leverage = means.distances(covariance)[0] / np.maximum(sets.weight, 1)
        odds = leverage / np.maximum(1 - leverage, MIN_RESIDUAL_SHARE)
        shift = odds * (1 - observed / (expected + 1e-300)) * (expected > 0)
        rise = expected @ np.expm1(shift.clip(None, 200)) - observed @ shift
        return Hazards(sets, eta).deviance + 2 * float(rise), None, None


class _Gain(Passes):
    """What some further rows add to the deviance (Verweij and van Houwelingen 1993).

    Their own partial likelihood would have tiny risk sets.
    """

    def __init__(self, own: CoxPasses, weight: Array) -> None:
        both = ArrayDataset(replace(own.data.rows, weight=own.sets.weight + weight))
        self.own, self.both = own, CoxPasses(both, own.coordinates, own.loss, own.sets.is_efron)

    def quadratic(self, coefficients: Array, curvature: Curvature | None) -> Quadratic:
        own, both = (each.quadratic(coefficients, None) for each in (self.own, self.both))
        return replace(both, score=both.score - own.score, loss=both.loss - own.loss)


class RiskSetMeans:
    """The raw rows summed by their risks: over each risk set, and over its tied events.

    A step's mean row is ``(at_risk - share * tied) / total``.
    """

    def __init__(self, passes: CoxPasses, hazards: Hazards) -> None:
        self.passes, self.hazards, sets = passes, hazards, hazards.sets
        has_ties = sets.by_time(np.ones(len(hazards.total)), 1) > 0
        self.tied_places = np.flatnonzero(has_ties)
        # Tied events are summed apart, in further rows of the same matrix.
        apart = sets.size + np.cumsum(has_ties) - 1
        self.groups = np.where(sets.is_event & has_ties[sets.exit], apart[sets.exit], sets.exit)
        sums = np.zeros((sets.size + len(self.tied_places), passes.design.n_raw))

        def add(block: DesignBlock, at: slice) -> int:
            block.add_by_group(self.groups[at], hazards.risk[at], sums)
            if sets.has_late_entry:
                block.add_by_group(sets.entry[at], -hazards.risk[at], sums)
            return 0

        passes.over_blocks(add, in_turn=True)
        self.at_risk, self.tied = np.split(sums, [sets.size])
        self.at_risk[self.tied_places] += self.tied
        sets.running(self.at_risk, is_backward=True)

    def _factors(self, hazard: Array) -> tuple[Array, Array, Array]:
        """Return the factors of ``at_risk**2``, ``-at_risk * tied`` and ``tied**2``."""
        sets, each = self.hazards.sets, hazard / self.hazards.total
        both, tied = (sets.by_time(each, power)[self.tied_places, None] for power in (1, 2))
        return sets.by_time(each)[:, None], both, tied

    def gram(self, factors: Array | float = 1.0) -> Any:
        """Return the information, with each step's times a factor that is not negative."""
        passes, hazard, places = self.passes, self.hazards.hazard * factors, self.tied_places
        weight = self.hazards.risk * self.hazards.sets.exposure(hazard)
        own, both, tied = self._factors(hazard)
        slope = both / (own[places] + 1e-300)
        roots = np.sqrt(own) * self.at_risk
        roots[places] -= np.sqrt(own[places]) * slope * self.tied
        rest = np.sqrt((tied - slope * both).clip(0)) * self.tied
        upper = passes.over_blocks(lambda block, at: block.gram(weight[at]))
        upper *= 1 + _ROUNDING  # The difference must not be negative where it cancels.
        return passes._finished((upper - roots.T @ roots - rest.T @ rest)[None])

    def accumulated(self) -> Array:
        """Return the mean rows summed by their hazards, up to each of ``groups``."""
        (own, both, tied), places = self._factors(self.hazards.hazard), self.tied_places
        sums = own * self.at_risk
        sums[places] -= both * self.tied
        self.hazards.sets.running(sums)
        return np.vstack([sums, sums[places] - both * self.at_risk[places] + tied * self.tied])

    def distances(self, matrix: Array) -> tuple[Array, Array]:
        """Measure the rows' squared distances from the means by a symmetric matrix.

        Return each row's, summed by its expected events, and each step's average.
        """
        passes, hazards, sets, places = (
            self.passes,
            self.hazards,
            self.hazards.sets,
            self.tied_places,
        )
        (raw,) = passes.coordinates.raw_matrices(matrix)
        side, squares = self.at_risk @ raw, np.zeros((3, sets.size))
        squares[0] = np.einsum("ij,ij->i", side, self.at_risk)
        squares[1, places] = np.einsum("ij,ij->i", side[places], self.tied)
        squares[2, places] = np.einsum("ij,ij->i", self.tied @ raw, self.tied)
        (own, both, tied), share = squares[:, sets.steps.place], sets.steps.share
        of_means = (own - 2 * share * both + share**2 * tied) / hazards.total**2
        sums = self.accumulated() @ raw

        def of_rows(block: DesignBlock, at: slice) -> list[Array]:
            mixed = block.times_by_group(self.groups[at], sums)
            if sets.has_late_entry:
                mixed -= block.times_by_group(sets.entry[at], sums)
            return [np.array([block.quadratic_forms(raw), mixed])]

        forms, mixed = np.hstack(passes.over_blocks(of_rows))
        beside = sets.exposure(hazards.hazard * of_means) - 2 * mixed
        averages = sets.at_risk(hazards.risk * forms) / hazards.total - of_means
        return hazards.expected * forms + hazards.risk * beside, averages
