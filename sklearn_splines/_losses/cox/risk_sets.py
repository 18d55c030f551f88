"""Who is at risk at each event time, as running sums over those times.

The columns of y are the time, whether it is an event, the entry time and the stratum. A row is
at risk after its entry, up to and including its time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from ..tuning import MERGED_SHARE, MOST_TIE_STEPS


@dataclass(frozen=True)
class Clock:
    """The event times of all strata in one sequence. Each stratum begins with a spare one."""

    times: Array  # The distinct ones of all strata.
    keys: Array  # For each place, its stratum and how many of those times it has reached.

    @classmethod
    def of(cls, y: Array, is_event: Array) -> Clock:
        clock = cls(np.unique(y[is_event, 0]), np.zeros(0))
        spare = np.unique(y[:, 3]).astype(np.int64) * clock._width
        return replace(
            clock, keys=np.union1d(clock._key(y[is_event, 0], y[is_event, 3]), spare)
        )

    @property
    def _width(self) -> int:
        return len(self.times) + 1

    @property
    def is_first(self) -> Array:
        return self.keys % self._width == 0

    def _key(self, time: Array, stratum: Array) -> Array:
        return stratum.astype(np.int64) * self._width + self.times.searchsorted(time, "right")

    def has(self, stratum: Array) -> Array:
        return np.isin(stratum, self.keys[self.is_first] // self._width)

    def place(self, time: Array, stratum: Array) -> Array:
        """Return that of the last event time in the stratum that is not later."""
        return self.keys.searchsorted(self._key(time, stratum), "right") - 1


@dataclass(frozen=True)
class Steps:
    """The factors of the partial likelihood, each at a place on the clock.

    Breslow has one for all the events at a time. Efron has one for each, from whose risk set a
    ``share`` of those events has gone.
    """

    place: Array
    share: Array
    weight: Array


@dataclass(frozen=True)
class RiskSets:
    """Each row is at risk at the places after ``entry``, up to ``exit``."""

    entry: Array
    exit: Array
    is_event: Array
    weight: Array
    is_first: Array
    is_efron: bool

    @classmethod
    def on(cls, clock: Clock, y: Array, weight: Array, is_efron: bool) -> RiskSets:
        entry, exit = (clock.place(y[:, k], y[:, 3]) for k in (2, 0))
        return cls(entry, exit, (y[:, 1] > 0) & (weight > 0), weight, clock.is_first, is_efron)

    def merged(self) -> tuple[RiskSets, Array]:
        """Tie the times between which a risk set hardly changes, and say where each goes."""
        passing = self.by_exit(self.weight) + np.bincount(self.entry, self.weight, self.size)
        at_risk = np.maximum(self.at_times(self.weight), passing)
        change = np.cumsum(passing / (at_risk + 1e-300)) // MERGED_SHARE
        is_new = self.is_first.copy()
        is_new[1:] |= self.is_first[:-1] | (np.diff(change[:-1], prepend=-1) > 0)
        place = np.cumsum(is_new) - 1
        exit = place[self.exit]
        entry = np.minimum(place[self.entry], exit - self.is_event)
        return replace(self, entry=entry, exit=exit, is_first=self.is_first[is_new]), place

    @property
    def size(self) -> int:
        return len(self.is_first)

    @cached_property
    def stratum(self) -> Array:
        """That of each place, numbered in order."""
        return np.cumsum(self.is_first) - 1

    @cached_property
    def has_late_entry(self) -> bool:
        return not self.is_first[self.entry].all()

    def by_exit(self, values: Array) -> Array:
        return np.bincount(self.exit, values, self.size)

    def running(self, values: Array, is_backward: bool = False) -> Array:
        """Turn a vector or a matrix into its running sums along the clock, in place."""
        from .loops import accumulate  # Importing Numba is slow.

        accumulate(values.reshape(len(values), -1), self.is_first, is_backward)
        return values

    def at_times(self, values: Array) -> Array:
        """Sum some values of the rows over each place's risk set."""
        return self.running(
            self.by_exit(values) - np.bincount(self.entry, values, self.size), True
        )

    @cached_property
    def events(self) -> Array:
        """Their weight at each place."""
        return self.by_exit(self.weight * self.is_event)

    @cached_property
    def steps(self) -> Steps:
        """Whole weights count tied events. Otherwise each row is one, as in R's ``coxph``."""
        n_rows = np.bincount(self.exit[self.is_event], minlength=self.size)
        is_whole = np.allclose(self.weight, np.round(self.weight), 0, 1e-9)
        n_tied = np.round(self.events) if is_whole else n_rows
        most = np.maximum(n_rows, MOST_TIE_STEPS) if self.is_efron else 1
        count = np.minimum(n_tied, most).astype(np.intp)
        place = np.repeat(np.arange(self.size), count)
        turn = np.arange(len(place)) - (np.cumsum(count) - count)[place]
        share = (turn + 0.5) / count[place] - 0.5 / n_tied[place]
        return Steps(place, share * self.is_efron, self.events[place] / count[place])

    def at_risk(self, values: Array) -> Array:
        """Sum some values of the rows over each step's risk set."""
        place, share = self.steps.place, self.steps.share
        return (
            self.at_times(values)[place] - share * self.by_exit(values * self.is_event)[place]
        )

    def by_time(self, values: Array, power: int = 0) -> Array:
        """Sum some values of the steps at each place, times a power of their shares."""
        return np.bincount(self.steps.place, values * self.steps.share**power, self.size)

    def exposure(self, values: Array) -> Array:
        """Sum the steps' values over each row's time at risk: the transpose of `at_risk`."""
        totals = self.running(self.by_time(values))
        return (
            totals[self.exit]
            - totals[self.entry]
            - self.is_event * self.by_time(values, 1)[self.exit]
        )

    @cached_property
    def saturated(self) -> float:
        """The log partial likelihood if only the events themselves were at risk."""
        steps = self.steps
        return -float(steps.weight @ np.log(self.events[steps.place] * (1 - steps.share)))


class Hazards:
    """The risk sets under some linear predictors.

    Each stratum's are taken from their highest, the ``level``, so that none overflows.
    """

    def __init__(self, sets: RiskSets, eta: Array) -> None:
        self.sets, stratum = sets, sets.stratum[sets.exit]
        is_at_risk = (sets.exit > sets.entry) & (sets.weight > 0)
        self.level = np.full(sets.stratum[-1] + 1, -1e300)
        np.maximum.at(self.level, stratum[is_at_risk], eta[is_at_risk])
        self.eta = np.where(is_at_risk, eta - self.level[stratum], -np.inf)
        self.risk = sets.weight * np.exp(self.eta)
        self.total = sets.at_risk(self.risk)
        self.hazard = sets.steps.weight / self.total  # The baseline's, at each step.

    @property
    def is_precise(self) -> bool:
        """Whether no risk set is lost in underflow, or in the rounding of later entrants."""
        sets = self.sets
        gross = (
            sets.running(sets.by_exit(self.risk), True)[sets.steps.place]
            if sets.has_late_entry
            else 0
        )
        return bool((self.total > 1e-100 + 1e-10 * gross).all())

    @property
    def deviance(self) -> float:
        sets = self.sets
        own = sets.weight[sets.is_event] @ self.eta[sets.is_event]
        return 2 * float(sets.saturated - own + sets.steps.weight @ np.log(self.total))

    @cached_property
    def expected(self) -> Array:
        """Each row's expected number of events, times its weight."""
        return self.risk * self.sets.exposure(self.hazard)

    @property
    def residuals(self) -> Array:
        """The weighted martingale residuals, which are the scores."""
        return self.sets.weight * self.sets.is_event - self.expected
