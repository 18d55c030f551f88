"""A location and a log scale, for responses that may be censored.

See Green and Silverman (1994), sections 6.5 and 6.6. Responses are the pairs of `censoring`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..._data import Dataset, Rows, in_blocks
from ..._pls import Fit, PredictorTerms, Problem, Solver, halve_step
from ..._support import SEE_CHECKS
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.passes import weighted
from ..irls.separation import unpenalized_fit
from ..link import STEP
from ..loss import LOSSES, Hyperparameter, Loss, Pilot
from ..predictive import Levels, Predictive, likelihood_r2, require_one_observation
from ..response import Response
from ..separation import Separation
from ..squared_error import SquaredError
from ..standard import Gumbel, Logistic, Normal, Standard, Student
from ..tuning import (
    CONVERGED_GAIN,
    EVENTS_PER_COLUMN,
    FEWEST_SCALE_ROWS,
    LARGEST_SCALE,
    MAX_STEPS,
    RISK_NODES,
    RISK_REACH,
    ROUGH_SCALE,
    SMALLEST_SCALE,
    SPREAD_ROWS,
    STUDENT_DF,
)
from .censoring import CensoredResponse, bounds_of, checked_censoring, open_side
from .checks import concerns_by_level
from .quantiles import Median, location_scale_quantiles
from .solver import RestrictedFit, RestrictedSolver

# Each name's standardized distribution, and whether it is that of log(y).
DISTRIBUTIONS: dict[str, tuple[Callable[[float], Standard], bool]] = {
    "normal": (lambda _: Normal(), False),
    "student_t": (Student, False),
    "logistic": (lambda _: Logistic(), False),
    "lognormal": (lambda _: Normal(), True),
    "loglogistic": (lambda _: Logistic(), True),
    "weibull": (lambda _: Gumbel(), True),
}
# The deviance must be positive. It is so until the log scale is this far below its limit.
_MARGIN = 3
# A bound this many scales away is an open side, and its powers could overflow.
_REMOTE = 1e50


@LOSSES.named("location_scale")
@dataclass(frozen=True)
class LocationScale(Likelihood):
    """``(y - location) / scale`` has a fixed distribution, for ``eta = (location, log scale)``.

    ``centre`` and ``spread`` are rough figures for y, from which a fit starts.
    """

    distribution: str = "normal"
    shape: float = 5.0  # Student's degrees of freedom.
    centre: float = 0.0
    spread: float = 1.0
    smallest_scale: float = SMALLEST_SCALE
    has_censored_rows: bool = False

    n_predictors = 2
    predictor_names = ("location", "scale")
    known_dispersion = 1.0

    @cached_property
    def link(self) -> Median:
        standard, is_on_logs = DISTRIBUTIONS[self.distribution]
        return Median(standard(self.shape), is_on_logs, not self.has_censored_rows)

    @property
    def response(self) -> Response:
        return CensoredResponse("counts", distribution=self.distribution, link=self.link)

    @property
    def predictive(self) -> Predictive:
        return _Predictive(self)

    @property
    def separation(self) -> Separation:
        return _CensoredGroups(self)

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:  # type: ignore[override]
        low, start, high = np.log(STUDENT_DF)
        return (Hyperparameter("shape", self.shape, start, low, high),) * self._has_heavy_tails

    def with_hyperparameters(self, values: Array) -> LocationScale:
        return replace(self, shape=float(np.exp(values[0])))

    def solver(self, problem: Problem) -> Solver:
        return RestrictedSolver(
            problem, self, self.link.standard, self.has_censored_rows, self.open_side
        )

    @property
    def _has_heavy_tails(self) -> bool:
        return isinstance(self.link.standard, Student)

    def _log_density(self, y: Array, eta: Array) -> Array:
        """Return that of exact rows in a tiny unit, and the others' log chance."""
        z, _, censored, low, high = self._standardized(y, eta)
        values = -self.link.standard.rho(z) - eta[:, 1] + np.log(self.smallest_scale) - _MARGIN
        values[censored] = self.link.standard.log_between(low, high)
        late, entry = self._entries(y, eta)
        values[late] -= self.link.standard.log_survival(entry)
        return values

    def _entries(self, y: Array, eta: Array) -> tuple[Array, Array]:
        """Return the rows that entered late, and their entries on the scale of z."""
        late = np.flatnonzero(np.isfinite(y[:, 2:]))
        return late, (y[late, -1] - eta[late, 0]) / self.link.scale(eta[late])

    def _standardized(self, y: Array, eta: Array) -> tuple[Array, ...]:
        """Return z and the scale, and the censored rows with their bounds on z."""
        scale, censored = self.link.scale(eta), np.flatnonzero(y[:, 1])
        z = (y[:, 0] - eta[:, 0]) / scale
        ends = z[censored], z[censored] + y[censored, 1] / scale[censored]
        return z, scale, censored, np.minimum(*ends), np.maximum(*ends)

    def open_side(self, y: Array) -> Array:
        return open_side(y, self.centre, self.spread)

    def excess(self, eta: Array) -> Array:
        """Return how far the log scale is outside its limits.

        The likelihood is unbounded where the location passes through a lone row, or through
        tied ones. So the deviance rises as this excess cubed.
        """
        limits = np.log([self.smallest_scale, LARGEST_SCALE * self.spread])
        return eta[:, 1] - eta[:, 1].clip(*limits)

    def deviance(self, y: Array, eta: Array) -> Array:
        return abs(self.excess(eta)) ** 3 - 2 * self._log_density(y, eta)

    def log_likelihood(self, y: Array, eta: Array, dispersion: Array) -> Array:
        return self.predictive.saturated(y, dispersion) + self._log_density(y, eta) / dispersion

    def _derivatives(self, y: Array, eta: Array, is_observed: bool) -> tuple[Array, Array]:
        """Return the score, and the observed curvature or the information.

        Under censoring, the expected information depends on how rows came to be censored. The
        curvature less its part that is linear in the score has the same mean, and for a
        log-concave density it is never negative. So that serves instead. The score's outer
        product has that mean too, and for Student's density a share of 1 / (df + 1) of it is
        the least that keeps every row's matrix from being negative.
        """
        z, scale, censored, low, high = self._standardized(y, eta)
        first, second = self.link.standard.slopes(z)
        # These are in units of the scale: the entries for the location, for both, and the
        # scale.
        score = np.array([first, first * z - 1])
        bend = np.array([second, second * z, second * z**2 + 1])
        if len(censored):
            score[:, censored], bend[:, censored] = self._censored_derivatives(low, high)
        late, entry = self._entries(y, eta)
        if len(late):  # Each is given that it lasted until its entry.
            own = self._censored_derivatives(entry, np.full(len(late), np.inf))
            score[:, late] -= own[0]
            bend[:, late] -= own[1]
        if is_observed:
            bend[1:] += score
        elif not self.has_censored_rows:
            bend.T[:] = self.link.standard.expected
        elif self._has_heavy_tails:
            bend += (_products(score) - bend) / (self.shape + 1)
        if len(late) and not is_observed:
            exit = z[late] + np.nan_to_num(y[late, 1], posinf=0, neginf=0) / (2 * scale[late])
            bend[:, late] = self._information_at_risk(entry, exit)
        excess = self.excess(eta)
        score = np.column_stack([score[0] / scale, score[1] - 1.5 * excess * abs(excess)])
        matrix = np.empty((len(y), 2, 2))
        matrix[:, 0, 0], matrix[:, 1, 1] = bend[0] / scale**2, bend[2] + 3 * abs(excess)
        matrix[:, 0, 1] = matrix[:, 1, 0] = bend[1] / scale
        return score, matrix

    def _censored_derivatives(self, low: Array, high: Array) -> tuple[Array, Array]:
        log_chance = self.link.standard.log_between(low, high)
        score, bend = np.zeros((2, len(low))), np.zeros((3, len(low)))
        for sign, end in (1, low), (-1, high):
            is_open = abs(end) > _REMOTE
            z = np.where(is_open, 0, end)
            hazard = sign * np.exp(
                np.where(is_open, -np.inf, -self.link.standard.rho(z) - log_chance)
            )
            score += hazard * np.array([z**0, z])
            bend -= hazard * self.link.standard.slopes(z)[0] * np.array([z**0, z, z**2])
        return score, bend + _products(score)

    def _information_at_risk(self, entry: Array, exit: Array) -> Array:
        """Sum the squared slopes of the log hazard by the hazard, over each row's time at risk.

        It has the right mean under truncation too, and unlike a difference it is never
        negative.
        """
        standard, (nodes, weights) = self.link.standard, leggauss(RISK_NODES)
        # The nodes are even in the arcsinh of z, so they reach far tails and keep to the
        # middle.
        first, last = np.arcsinh([np.maximum(entry, np.minimum(exit, 0) - RISK_REACH), exit])
        u = first + np.outer(nodes + 1, last - first) / 2
        z = np.sinh(u)
        hazard = np.exp(-standard.rho(z) - standard.log_survival(z))
        slope = hazard - standard.slopes(z)[0]
        sizes = np.outer(weights, last - first) / 2 * np.cosh(u) * hazard
        return (_products(np.array([slope, slope * z + 1])) * sizes).sum(axis=1)

    def score(self, y: Array, eta: Array) -> Array:
        return self._derivatives(y, eta, True)[0]

    def information(self, y: Array, eta: Array) -> Array:
        return self._derivatives(y, eta, False)[1]

    def curvature(self, y: Array, eta: Array) -> Array:
        return self._derivatives(y, eta, True)[1]

    def statistics(self, y: Array) -> Array:
        return y[:, :0]

    def start(self, means: Array) -> Array:
        return np.array([self.centre, np.log(self.spread)])

    def initialized(self, data: Dataset, n_terms: int, pilot: Pilot) -> Loss:
        """Set the smallest scale from a least-squares fit."""
        located, fit = self.located(data), pilot.rough(SquaredError())
        # With many terms for each row, the scale collapses more easily.
        share = np.clip((n_terms / data.n_rows) ** 2, SMALLEST_SCALE, 1)
        noise = np.sqrt(
            min(fit.holdout if share > SMALLEST_SCALE else fit.rss, fit.solver.null_loss())
            / data.total_weight
        )
        # Where y is exact, the information must not drown the penalties in its rounding.
        rounding = 1e-7 * located.spread + 1e-12 * abs(located.centre)
        return replace(
            located, smallest_scale=float(max(share * min(noise, located.spread), rounding))
        )

    def located(self, data: Dataset) -> LocationScale:
        """Check that the responses can be fitted at all, and find their centre and spread."""
        if data.total_weight < FEWEST_SCALE_ROWS:
            raise ValueError(
                f"A location and a scale need at least {FEWEST_SCALE_ROWS} observations, got "
                f"{data.total_weight:g} sample(s). Weights count observations here."
            )

        has_censored_rows = checked_censoring(data)
        centre, spread = data.on_sample(self._centre_and_spread, SPREAD_ROWS)
        if not spread:  # A sample takes whole sites, so it can be empty.
            centre, spread = self._centre_and_spread(data.sample(SPREAD_ROWS))
        spread = spread or abs(centre) or 1.0
        rough = self._about(centre, spread, has_censored_rows)
        if not has_censored_rows:
            return rough
        # Bounds may lie far from the values that they hide, and be far less spread out.
        return self._about(*rough._constant_fit(data), True)

    def _about(self, centre: float, spread: float, has_censored_rows: bool) -> LocationScale:
        return replace(
            self,
            centre=centre,
            spread=spread,
            smallest_scale=SMALLEST_SCALE * spread,
            has_censored_rows=has_censored_rows,
        )

    def _constant_fit(self, data: Dataset) -> tuple[float, float]:
        """Return the location and the scale of a constant, by scoring.

        The bounds' own spread is a vague prior for the scale, whose estimate may be infinite.
        """

        def sums(eta: Array, rows: Rows) -> tuple[Any, ...]:
            at = np.tile(eta, (len(rows.y), 1))
            with np.errstate(all="ignore"):
                parts = self.deviance(rows.y, at), *self._derivatives(rows.y, at, False)
                return tuple(weighted(rows, part).sum(axis=0) for part in parts)

        def attempt(eta: Array, step: Array, ceiling: float, length: float) -> Any:
            deviance, score, information = data.reduce(
                partial(sums, moved := eta + length * step)
            )
            pull = precision @ (offset := moved - start)
            there = deviance + offset @ pull, score - pull, information + precision
            return (
                (moved, there) if there[0] < ceiling and np.isfinite(there[2]).all() else None
            )

        eta = start = self.start(np.zeros(0))
        precision = np.diag([0, ROUGH_SCALE**-2])
        found = attempt(eta, 0 * eta, np.inf, 0)
        for _ in range(MAX_STEPS):
            if found is None:
                break
            eta, (deviance, score, information) = found
            unit = np.array([np.exp(eta[1]), 1])
            step = (
                unit
                * np.linalg.lstsq(information * np.outer(unit, unit), score * unit, 1e-10)[0]
            )
            if step @ score < CONVERGED_GAIN:
                break
            found = halve_step(partial(attempt, eta, step, deviance))
        return float(eta[0]), float(np.exp(eta[1]))

    def _centre_and_spread(self, rows: Rows) -> tuple[float, float]:
        if not rows.weight.any():
            return 0.0, 0.0
        y = rows.y[:, 0]
        mean = np.average(y, weights=rows.weight)
        spread = np.average((y - mean) ** 2, weights=rows.weight) ** 0.5
        if self._has_heavy_tails:  # One wild value must not set the start, nor the limits.
            low, mean, high = np.quantile(np.unique(y), [0.16, 0.5, 0.84], method="nearest")
            spread = min((high - low) / 2, spread) or spread
        return float(mean), float(spread) * (spread > 1e-14 * abs(mean))


@dataclass(frozen=True)
class _CensoredGroups(Separation):
    loss: LocationScale

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        """A group that is censored throughout sends its location to infinity."""
        problem = unpenalized()
        if not (located := self.loss.located(problem.data)).has_censored_rows:
            return False
        none = np.zeros(0, int)
        with_constant_scale = replace(
            problem, predictors=[PredictorTerms(none), PredictorTerms(none, ())]
        )
        return unpenalized_fit(located, with_constant_scale).diverges()

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        """Few events are as bad as few rows of one class."""
        if n_linear > 2 and (located := self.loss.located(data)).has_censored_rows:

            def closed(rows: Rows) -> tuple[Any, ...]:
                side = located.open_side(rows.y)
                return rows.weight @ (side < 1), rows.weight @ (side > -1)

            if min(data.reduce(closed)) < EVENTS_PER_COLUMN * n_linear:
                return True
        return self.diverges(unpenalized)


@dataclass(frozen=True)
class _Predictive(Predictive):
    loss: LocationScale

    @property
    def facts(self) -> dict[str, str]:
        return {
            "Family": self.loss.distribution,
            "Link": "log" if self.loss.link.is_on_logs else "identity",
        }

    def saturated(self, y: Array, dispersion: Array) -> Array:
        """Return what the deviance leaves out of the log density."""
        constant = (
            _MARGIN - np.log(self.loss.smallest_scale) - self.loss.link.is_on_logs * y[:, 0]
        )
        return (y[:, 1] == 0) * constant / dispersion

    def explained(self, deviance: float, null_deviance: float, total_weight: float) -> float:
        return likelihood_r2(deviance, null_deviance, total_weight)

    def concerns(self, fit: Fit) -> list[str]:
        assert isinstance(fit, IterativeFit)
        (count,) = fit.solver.passes.sums(
            fit.coefficients,
            lambda rows, eta: (np.sum((self.loss.excess(eta) < 0) & (rows.weight > 0)),),
        )
        is_exact = self.loss.smallest_scale < 1e-8 * self.loss.spread + 1e-11 * abs(
            self.loss.centre
        )
        if is_exact or not count:
            return []
        return [
            f"The scale is at its lower limit, {self.loss.smallest_scale:.2g}, in {count:,} "
            f"row(s), so their intervals are too narrow. Use fewer scale_terms.{SEE_CHECKS}"
        ]

    def concerns_by_level(self, fit: Fit, columns: Iterable[Levels]) -> list[str]:
        assert isinstance(fit, RestrictedFit)
        return concerns_by_level(fit, columns)

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        loss = self.loss
        with np.errstate(over="ignore"):
            logs = loss.link.standard.log_survival(
                (bounds_of(y) - eta[:, 0]) / loss.link.scale(eta)
            )
        late, entry = loss._entries(y, eta)
        logs[:, late] -= loss.link.standard.log_survival(entry)
        below, at_most = -np.expm1(logs)
        return below, at_most

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        if self.loss.has_censored_rows:
            raise ValueError("The model cannot tell how new responses would be censored.")
        draws = eta[:, 0] + self.loss.link.scale(eta) * self.loss.link.standard.quantile(
            rng.random(len(eta))
        )
        return self.loss.link.from_interval_scale(draws)

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        """Return a new response's quantiles, mixed over both predictors' posterior."""
        require_one_observation(dispersion)
        rows = np.hstack([eta, variance.reshape(-1, 4)])
        quantiles = partial(location_scale_quantiles, self.loss.link.standard, (1 - level) / 2)
        return self.loss.link.from_interval_scale(in_blocks(quantiles, rows, 1000))

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta) * self.loss.link.step_size(eta) / STEP

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta)[:, 0] / (self.loss.information(y, eta)[:, 0, 0] + 1e-300)


def _products(score: Array) -> Array:
    """Return the three distinct entries of each row's outer product."""
    return score[[0, 0, 1]] * score[[0, 1, 1]]
