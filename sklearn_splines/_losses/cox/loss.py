"""Cox's loss, its solver, and what is left of them in a fitted model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import ArrayDataset, Dataset, read_bounds, read_entries
from ..._pls import (
    Fit,
    Need,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    independent_columns,
    rounded,
)
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.separation import EdgeSeparation
from ..irls.starts import GuidedSolver
from ..link import Link
from ..loss import LOSSES, Loss
from ..predictive import Predictive, likelihood_r2
from ..response import Response
from ..separation import Separation
from ..tuning import EVENTS_PER_COLUMN, TIME_BITS
from .baseline import Baseline, mean_rows, proportionality
from .passes import CoxPasses
from .risk_sets import Clock, Hazards, RiskSets


@LOSSES.named("cox")
@dataclass(frozen=True)
class Cox(Likelihood):
    """``eta`` is the log relative hazard, whose intercept is held at zero.

    Row by row, it is the Poisson likelihood of the events under the baseline hazard. That is
    the fitted one, or else the one that the given rows show. ``estimates`` are the `Baseline`'s
    fields, and ``extras`` what only a final fit has.
    """

    ties: str = "efron"
    estimates: dict[str, Any] | None = field(default=None, compare=False, repr=False)
    extras: dict[str, Array] | None = field(default=None, compare=False, repr=False)

    known_dispersion = 1.0
    needs = Need.REWEIGHTING | Need.COUPLED_ROWS
    is_canonical = is_concave = True

    def solver(self, problem: Problem) -> Solver:
        intercept = replace(problem.columns[0], known=np.zeros(1))
        return CoxSolver(
            replace(problem, components=[intercept, *problem.components[1:]]), self
        )

    def fitted(self, fit: Fit) -> Cox:
        assert isinstance(fit, CoxFit)
        passes = fit.solver.passes
        baseline = Baseline.of(passes.clock, Hazards(passes.sets, fit.eta))
        return replace(self, estimates=vars(baseline))

    def finished(self, fit: Fit, n_terms: int) -> Loss:
        """Add the tests of proportionality, and what the limits of survival curves need."""
        assert isinstance(fit, CoxFit)
        means = fit.solver.passes.means(fit.eta)
        extras = {
            "p_values": proportionality(means, fit.equations, n_terms),
            "mean_rows": mean_rows(means),
            "merged": fit.solver.passes.merged[1],
        }
        return replace(self, extras=extras)

    @property
    def baseline(self) -> Baseline:
        assert self.estimates is not None
        return Baseline(**self.estimates)

    def expected(self, y: Array, eta: Array) -> Array:
        """Return each row's expected number of events."""
        if self.estimates is not None:
            return self.baseline.between(y[:, 2], y[:, 0], y, eta, y[:, 1] > 0)
        sets = RiskSets.on(Clock.of(y, y[:, 1] > 0), y, np.ones(len(y)), self.ties == "efron")
        return Hazards(sets, eta[:, 0]).expected

    def deviance(self, y: Array, eta: Array) -> Array:
        expected = self.expected(y, eta)
        return 2 * (expected - y[:, 1] * (1 + np.log(expected + 1e-300)))

    def score(self, y: Array, eta: Array) -> Array:
        return (y[:, 1] - self.expected(y, eta))[:, None]

    def information(self, y: Array, eta: Array) -> Array:
        return self.expected(y, eta)[:, None, None]

    def statistics(self, y: Array) -> Array:
        return y[:, 1:2]

    def start(self, means: Array) -> Array:
        return np.zeros(1)

    @property
    def separation(self) -> Separation:
        return _MonotoneLikelihood(self)

    @property
    def response(self) -> Response:
        return _Times("counts")

    @property
    def link(self) -> Link:
        return _LogHazard()

    @property
    def predictive(self) -> Predictive:
        return _Predictive(self)


def as_times(values: Array) -> Array:
    """Round away the last digits, in which equal times differ after some arithmetic."""
    return rounded(np.asarray(values, float), TIME_BITS)


class _Times(Response):
    def read(
        self, y: Any, weight: Array, entry: Array | None = None, stratum: Array | None = None
    ) -> tuple[Array, Array]:
        if np.asarray(y).dtype == bool:
            raise ValueError('y holds only booleans. Give a data frame of "event" and "time".')
        time, upper = map(as_times, read_bounds(y, weight))
        if (is_other := np.isinf(time) | ((upper > time) & (upper < np.inf))).any():
            raise ValueError(
                f"Row {is_other.argmax()} of y is left- or interval-censored, which "
                "Cox's model cannot take. Use LocationScaleRegressor."
            )
        is_event = upper == time
        entry = read_entries(None if entry is None else as_times(entry), time, weight)
        if (is_instant := (entry == time) & is_event & (weight > 0)).any():
            raise ValueError(
                f"Row {is_instant.argmax()} has its event at its entry, so was never at risk. "
                "Make its entry a little earlier."
            )
        stratum = np.zeros(len(time)) if stratum is None else np.nan_to_num(stratum, nan=-1)
        return np.column_stack([time, is_event, entry, stratum]), weight

    def values(self, y: Array) -> tuple[Array, Array | None]:
        return y[:, 0], y[:, 1] == 0


class _LogHazard(Link):
    is_unbounded = False

    def mean(self, eta: Array) -> Array:
        return eta[:, 0]


class NotEstimable(ValueError):
    """An unpenalized column does not vary within any risk set."""


class CoxFit(IterativeFit):
    solver: CoxSolver

    @cached_property
    def eta(self) -> Array:
        return self.solver.passes.eta(self.coefficients)


class CoxSolver(GuidedSolver):
    fit_type = CoxFit
    loss: Cox
    passes: CoxPasses

    def _passes(self) -> CoxPasses:
        if not self.data.rows.weight @ self.data.rows.y[:, 1]:
            raise ValueError(
                "The rows to fit, or a fold of them, have no events. In a structured y, the "
                "first field is True where the event was seen."
            )
        assert isinstance(self.data, ArrayDataset)
        return CoxPasses(self.data, self.coordinates, self.loss, self.loss.ties == "efron")

    def _first_quadratic(self, start: Array, eta: Array) -> Quadratic:
        first, free = self.passes.quadratic(start, self.loss.information), self.penalties.free
        if not np.isfinite(first.loss):
            raise ValueError(
                "The offset, or a term's known part, gives hazards too far apart to compare."
            )
        plain = self.coordinates.reduce_matrix(self._plain_gram).diagonal()[free]
        is_seen = independent_columns(
            first.gram[np.ix_(free, free)], 100 * plain * self._event_share
        )
        if not is_seen.all():
            term = self.coordinates.terms[free[is_seen.argmin()]]
            raise NotEstimable(
                f"The term {self.problem.term_names[term]} cannot be estimated, since it "
                "does not vary among the rows that are at risk together. It may be constant "
                "within each stratum, or in rows that leave before any event. Leave it out, "
                "or use shrinkage=True."
            )
        return first

    @property
    def _event_share(self) -> float:
        return float(self.passes.sets.events.sum() / self.data.total_weight)

    def _hints(self) -> SearchHints:
        n_events = self._event_share * self.data.total_weight
        return replace(
            super()._hints(), effect_information=n_events, differentiates_holdout=False
        )

    def null_loss(self) -> float:
        offset = self.data.rows.offset
        eta = np.zeros(len(self.data.rows.y)) if offset is None else offset
        return Hazards(self.passes.sets, eta).deviance

    @cached_property
    def saturated_deviance(self) -> float:
        return -2 * self.passes.sets.saturated


class _MonotoneLikelihood(EdgeSeparation):
    """A level with no events, or a column that orders them all, has an infinite effect."""

    def kinds(self, y: Array) -> Array:
        return y[:, 1]

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        if n_linear > 2 and data.rows.weight @ data.rows.y[:, 1] < EVENTS_PER_COLUMN * n_linear:
            return True
        try:
            return self.diverges(unpenalized)
        except NotEstimable:
            return True

    def separates(self, fit: Fit) -> bool:
        return fit.rss < fit.edf


@dataclass(frozen=True)
class _Predictive(Predictive):
    loss: Cox

    @property
    def facts(self) -> dict[str, str]:
        return {"Family": "Cox", "Link": "log", "Ties": self.loss.ties}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return y[:, 1] * self.loss.baseline.saturated / dispersion

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        return likelihood_r2(deviance, null_deviance, total_weight)

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        between, is_event = self.loss.baseline.between, y[:, 1] > 0
        before = np.where(is_event, np.nextafter(y[:, 0], -np.inf), y[:, 0])
        below, at_most = (
            -np.expm1(-between(y[:, 2], stop, y, eta)) for stop in (before, y[:, 0])
        )
        return below, np.where(is_event, at_most, 1)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        raise ValueError("The model cannot tell how new responses would be censored.")

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        raise ValueError(
            'kind="prediction" has no meaning for a relative hazard. Use predict_survival.'
        )

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        """The martingale residuals are not divided, since an early event's would be huge."""
        return self.loss.score(y, eta)

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return y[:, 1] / self.loss.expected(y, eta).clip(1e-100) - 1

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        expected = self.loss.expected(y, eta)
        return (y[:, 1] - expected) / np.sqrt(expected.clip(1e-100))
