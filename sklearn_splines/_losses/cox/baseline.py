"""The baseline hazard of a fit, and the test that hazards are proportional to it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ..._pls import NormalEquations
from ..._typing import Array
from ..tuning import TESTED_EDF
from .passes import CoxPasses, RiskSetMeans
from .risk_sets import Clock, Hazards, RiskSets


@dataclass(frozen=True)
class Baseline:
    """At each place on a clock, for a linear predictor that is at the stratum's ``level``."""

    times: Array
    keys: Array
    level: Array
    cumulative: Array  # The hazard.
    missed: Array  # The part of that time's hazard which an event itself misses, under Efron.
    variance: Array  # That of the cumulative hazard, if the coefficients were known.
    saturated: float  # For each event.

    @classmethod
    def of(cls, clock: Clock, hazards: Hazards) -> Baseline:
        sets, hazard = hazards.sets, hazards.hazard
        return cls(
            clock.times,
            clock.keys,
            hazards.level[sets.stratum],
            sets.running(sets.by_time(hazard)),
            sets.by_time(hazard, 1),
            sets.running(sets.by_time(hazard / hazards.total)),
            sets.saturated / sets.events.sum(),
        )

    def place(self, time: Array, stratum: Array) -> Array:
        clock = Clock(self.times, self.keys)
        if not (is_known := clock.has(stratum)).all():
            raise ValueError(
                f"Row {np.argwhere(~is_known)[0, 0]} is in a stratum that the fit lacked, "
                "so it has no baseline hazard."
            )
        return clock.place(time, stratum)

    def relative(self, eta: Array, place: Array) -> Array:
        return np.exp(np.minimum(eta - self.level[place], 300))

    def between(
        self, start: Array, stop: Array, y: Array, eta: Array, is_event: Array | bool = False
    ) -> Array:
        """Return the rows' hazards, summed from after one time up to another."""
        first, last = (self.place(time, y[:, 3]) for time in (start, stop))
        hazard = self.cumulative[last] - self.cumulative[first] - is_event * self.missed[last]
        return hazard.clip(0) * self.relative(eta[:, 0], last)


def mean_rows(means: RiskSetMeans) -> Array:
    """Return how each merged time's log cumulative hazard falls with the coefficients."""
    sets = means.hazards.sets
    cumulative = sets.running(sets.by_time(means.hazards.hazard))
    raw = means.accumulated()[: sets.size] / np.where(cumulative > 0, cumulative, 1)[:, None]
    return means.passes.design.from_raw(raw.T).T


def proportionality(means: RiskSetMeans, equations: NormalEquations, n_terms: int) -> Array:
    """Return each term's score test for a change with time (Grambsch and Therneau 1994).

    As in R's ``cox.zph``, time is on the scale of the Kaplan-Meier curve. A term's unpenalized
    coefficients may change freely, and its penalized part in proportion to its fit.
    """
    passes, hazards, sets = means.passes, means.hazards, means.hazards.sets
    observed = sets.weight * sets.is_event
    times = sets.by_exit(observed * _share_gone(passes)) / (sets.events + 1e-300)
    own, centre = times[sets.steps.place], times @ sets.events / sets.events.sum()
    plain, first, second = (means.gram(own**power) for power in range(3))
    mixed, square = first - centre * plain, second - 2 * centre * first + centre**2 * plain
    expected = hazards.risk * sets.exposure(hazards.hazard * (own - centre))
    score = passes.products(observed * (times[sets.exit] - centre) - expected)
    variance = square - mixed @ equations.inverse @ mixed

    is_free = np.isin(np.arange(len(score)), equations.penalties.free)
    p_values = np.full(n_terms, np.nan)
    for term in range(n_terms):
        is_own = passes.coordinates.terms == term
        directions, is_penalized = np.eye(len(score))[:, is_own & is_free], is_own & ~is_free
        if equations.coefficient_edf[is_penalized].sum() > TESTED_EDF or not directions.size:
            directions = np.column_stack([directions, equations.refined() * is_penalized])
        sizes = np.einsum("ij,ij->j", directions, plain @ directions)
        directions = directions[:, sizes > 0] / np.sqrt(sizes[sizes > 0])
        values, vectors = np.linalg.eigh(directions.T @ variance @ directions)
        if (is_seen := values > 1e-9).any():
            squares = (score @ directions @ vectors[:, is_seen]) ** 2 / values[is_seen]
            p_values[term] = chdtrc(is_seen.sum(), squares.sum())
    return p_values


def _share_gone(passes: CoxPasses) -> Array:
    """Return one minus the Kaplan-Meier curve of all strata, just before each row's time."""
    y, own = passes.data.rows.y * [1, 1, 1, 0], passes.sets
    sets = RiskSets.on(Clock.of(y, own.is_event), y, own.weight, False)
    survival = np.cumprod(1 - sets.events[1:] / sets.at_times(own.weight)[1:])
    return 1 - np.r_[1, 1, survival.clip(0)][sets.exit]
