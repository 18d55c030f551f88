"""The check loss, smoothed at its corner and scaled to act as a log likelihood.

Each residual is divided by its row's spread. The loss's slope rises along a logistic curve,
from ``level - 1`` to ``level``. That level is set so that the smoothing does not move the
quantile of the pilot's residuals. The loss is then scaled so that its score's variance equals
its mean curvature, which is what the criteria and the intervals take for granted.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy.special import entr, expit, ndtri

from ..._data import Dataset, Rows
from ..._pls import (
    Fit,
    NormalEquations,
    Problem,
    Quadratic,
    SearchHints,
    Solver,
    normal_equations,
)
from ..._typing import Array
from ..irls.fit import IterativeFit
from ..irls.likelihood import Likelihood
from ..irls.passes import Curvature, Passes
from ..irls.starts import GuidedSolver
from ..link import Link
from ..loss import LOSSES, Loss, Pilot
from ..predictive import Predictive
from ..response import Response
from ..tuning import (
    BANDWIDTH,
    CALIBRATION_ROUNDS,
    CALIBRATION_Z,
    CLOSE_GAIN,
    DIRECT_STEPS,
    FEWEST_BEYOND,
    MAX_STEPS,
    SECANT_SHARE,
    SHARPENING,
    STAGE_GAIN,
    TEXTBOOK_BANDWIDTH,
)
from .pilot import Scatter, some_rows, weighted_quantiles


@LOSSES.named("quantile")
@dataclass(frozen=True)
class Quantile(Likelihood):
    """``bandwidth`` is the logistic curve's, and ``slope`` and ``variance`` are the mean of
    its slope and the variance of its value. Until it is initialized, it is least squares.

    A solver puts each row's spread beside its y. A model with nothing penalized is the
    textbook's instead: it is unweighted, and hardly smoothed.
    """

    quantile: float = 0.5
    level: float = 0.5
    bandwidth: float = 1e50
    slope: float = 0.25e-50
    variance: float = 0.25e-50 * 0.25e-50
    is_textbook: bool = False
    scatter: Scatter | None = field(default=None, compare=False, repr=False)

    known_dispersion = 1.0
    response = Response("precisions", has_known_dispersion=False)

    def initialized(self, data: Dataset, n_terms: int, pilot: Pilot) -> Loss:
        tau, n = self.quantile, data.n_rows
        if n * min(tau, 1 - tau) < 1 - 1e-9:
            raise ValueError(
                f"quantile={tau:g} is beyond what {n} sample(s) can show: not one is expected "
                "past it. Use a milder quantile, or the distribution of LocationScaleRegressor."
            )
        scatter, rows = Scatter.of(data, pilot), some_rows(data)
        loss = self._calibrated(scatter, rows, n)
        # Where y has a sharp edge, the residuals about its mean blur that, and the corner is
        # rounded too much. Too few or too many rows then lie below the fit, whose own
        # residuals are a better guide.
        for _ in range(CALIBRATION_ROUNDS * scatter.is_penalized):
            fit = pilot.rough(loss)
            scatter = replace(scatter, location=fit.solution())
            below = np.average(scatter.residuals(rows) < 0, weights=rows.weight)
            chance = np.sqrt(tau * (1 - tau) * (rows.weight**2).sum()) / rows.weight.sum()
            if abs(below - tau) < CALIBRATION_Z * chance + fit.edf / n / 2:
                break
            if (sharper := self._calibrated(scatter, rows, n)).bandwidth > loss.bandwidth:
                break
            loss = sharper
        return loss

    def _calibrated(self, scatter: Scatter, rows: Rows, n: int) -> Quantile:
        tau = self.quantile
        # The pilot has drawn near its own rows.
        z = (
            scatter.residuals(rows)
            / scatter.spreads(rows.X)
            / max(1 - scatter.edf / n, 0.25) ** 0.5
        )
        weight = rows.weight / rows.weight.sum()
        reach = min(tau, 1 - tau) / 2
        low, middle, high = weighted_quantiles(z, weight, [tau - reach, tau, tau + reach])
        # Tied residuals would have an infinite density. A tenth of a normal's sparsity is
        # least.
        least = 0.1 * np.exp(ndtri(tau) ** 2 / 2) * np.sqrt(2 * np.pi)
        sparsity = max((high - low) / (2 * reach), least)
        n_each = n * tau * (1 - tau) / max(scatter.edf, 1)
        bandwidth = tau * (1 - tau) * sparsity * BANDWIDTH * min(n_each ** (-1 / 3), 1)
        below = expit((middle - z) / bandwidth)
        level = float(np.clip(weight @ below, reach, 1 - reach))
        slope = max(weight @ (below * (1 - below)) / bandwidth, 0.1 / sparsity)
        variance = max(weight @ (below - level) ** 2, tau * (1 - tau) / 10)
        if not scatter.is_penalized:
            level, variance, bandwidth = tau, tau * (1 - tau), bandwidth * TEXTBOOK_BANDWIDTH
        # Unequal weights are those of a survey, and leave fewer rows' worth of information.
        variance *= weight @ rows.weight
        scatter = replace(scatter, centre=float(middle))
        return Quantile(
            tau,
            level,
            float(bandwidth),
            float(slope),
            float(variance),
            not scatter.is_penalized,
            scatter,
        )

    def solver(self, problem: Problem) -> Solver:
        assert self.scatter is not None
        data = problem.data.mapped(partial(_with_spreads, self.scatter))
        return _Solver(replace(problem, data=data), self)

    def fitted(self, fit: Fit) -> Loss:
        """Without the rows' spreads, it is the plain check loss at their typical one."""
        assert isinstance(fit, _Fit)
        size = fit.solver.loss.unit
        return Quantile(
            self.quantile,
            self.quantile,
            self.bandwidth * size * 1e-6,
            self.slope / size,
            self.variance,
        )

    @cached_property
    def unit(self) -> float:
        """A typical spread."""
        return 1.0 if self.scatter is None else self.scatter.size

    def _parts(self, y: Array, eta: Array) -> tuple[Array, Array | float]:
        """Return the residuals in bandwidths, and what the loss divides them by."""
        spread = self.unit if self.is_textbook or y.ndim == 1 else y[:, 1]
        return ((y if y.ndim == 1 else y[:, 0]) - eta[:, 0]) / (spread * self.bandwidth), spread

    @property
    def _scale(self) -> float:
        return self.slope / self.variance

    def deviance(self, y: Array, eta: Array) -> Array:
        u, level = self._parts(y, eta)[0], self.level
        loss = u * (level - (u < 0)) + np.log1p(np.exp(-abs(u))) - entr(level) - entr(1 - level)
        return 2 * self._scale * self.bandwidth * loss

    def score(self, y: Array, eta: Array) -> Array:
        u, spread = self._parts(y, eta)
        return (self._scale * (self.level - 0.5 + np.tanh(u / 2) / 2) / spread)[:, None]

    def information(self, y: Array, eta: Array) -> Array:
        own = np.full(len(y), self.unit) if y.ndim == 1 else y[:, 1]
        return (self._scale * self.slope / (own * self._parts(y, eta)[1]))[:, None, None]

    def curvature(self, y: Array, eta: Array) -> Array:
        """A little of the secant's slope keeps it from zero where no row is near the fit."""
        u, spread = self._parts(y, eta)
        rise = np.tanh((u := abs(u) + 1e-100) / 2)
        bend = (1 - rise**2) / 4 + SECANT_SHARE * rise / (2 * u)
        return (self._scale * bend / (self.bandwidth * spread**2))[:, None, None]

    def statistics(self, y: Array) -> Array:
        return y.reshape(len(y), -1)[:, :1]

    def start(self, means: Array) -> Array:
        return means

    @property
    def link(self) -> Link:
        return _Identity()

    @property
    def predictive(self) -> Predictive:
        return _Predictive(self)


def _with_spreads(scatter: Scatter, rows: Rows) -> Rows:
    if rows.y.ndim > 1:
        return rows
    return replace(rows, y=np.column_stack([rows.y, scatter.spreads(rows.X)]))


class _Identity(Link):
    def mean(self, eta: Array) -> Array:
        return eta[:, 0]

    def step_size(self, eta: Array) -> Array:
        return super().step_size(eta) * (np.ptp(eta) or abs(eta).max() or 1.0)


class _Passes(Passes):
    def trace_gradient(self, coefficients: Array, matrix: Array, curvature: Curvature) -> Array:
        """The information does not depend on the fit."""
        return np.zeros(len(coefficients))


class _Fit(IterativeFit):
    solver: _Solver

    @cached_property
    def expected(self) -> NormalEquations:
        quadratic = replace(self.equations.quadratic, gram=self.solver.gram)
        return normal_equations(quadratic, self.solver.penalties, self.log_alpha)


class _Solver(GuidedSolver):
    fit_type = _Fit
    loss: Quantile

    def __init__(self, problem: Problem, loss: Quantile) -> None:
        super().__init__(problem, loss)
        scatter = loss.scatter
        assert scatter is not None
        self._starts_at_null = False
        self._start_at(
            lambda rows: (scatter.centres(rows.X) + scatter.centre * rows.y[:, 1])[:, None]
        )

    def _passes(self) -> Passes:
        return _Passes(self.data, self.coordinates, self.loss)

    def _first_quadratic(self, start: Array, eta: Array) -> Quadratic:
        return self.passes.quadratic(start, self.loss.information)

    def _hints(self) -> SearchHints:
        return replace(super()._hints(), effect_information=np.inf)

    @cached_property
    def saturated_deviance(self) -> float:
        return 0.0

    @cached_property
    def gram(self) -> Array:
        """The information. An unweighted fit has the sandwich's instead."""
        loss, gram = self.loss, self.first.gram
        if not loss.is_textbook or self.penalties.have_contrasts or self.problem.sparse_columns:
            return gram
        meat = self.coordinates.constant_gram(
            np.array([[loss._scale * loss.slope / loss.unit**2]]), self._plain_gram
        )
        return gram @ np.linalg.solve(meat, gram)

    def _minimise(self, log_alpha: Array) -> IterativeFit:
        """Far from a sharp corner Newton's method crawls. It is then sharpened by stages."""
        if (fit := self._iterate(log_alpha, DIRECT_STEPS)).step_is_tiny:
            return fit
        sharp = self.loss
        ratio = max(self._latest.loss / (self.n_rows * sharp._scale * sharp.bandwidth), 1)
        for stage in range(int(np.ceil(np.log(ratio) / np.log(SHARPENING))), -1, -1):
            self.loss = self.passes.loss = replace(
                sharp, bandwidth=sharp.bandwidth * SHARPENING**stage
            )
            self._latest_curvature = self.loss.curvature
            self._latest = self.passes.quadratic(self._latest.base, self._latest_curvature)
            fit = self._iterate(log_alpha, MAX_STEPS, STAGE_GAIN if stage else CLOSE_GAIN)
        return fit


@dataclass(frozen=True)
class _Predictive(Predictive):
    loss: Quantile

    @property
    def facts(self) -> dict[str, str]:
        return {"Quantile": f"{self.loss.quantile:g}", "Link": "identity"}

    def saturated(self, y: Array, dispersion: Array) -> Array:
        return np.full(len(y), np.nan)

    def concerns(self, fit: Fit) -> list[str]:
        tau = self.loss.quantile
        count = fit.solver.n_rows * min(tau, 1 - tau)
        if min(tau, 1 - tau) > 0.25 or count >= max(FEWEST_BEYOND, fit.edf / 2):
            return []
        return [
            f"Only {count:.2g} rows are expected past quantile={tau:g}, for {fit.edf:.1f} "
            "degrees of freedom. The fit follows those few, and its intervals are too narrow. "
            "Use a milder quantile, or the distribution of LocationScaleRegressor."
        ]

    def probabilities(self, y: Array, eta: Array, dispersion: Array) -> tuple[Array, Array]:
        """All that the model says is on which side of the quantile a response lies."""
        tau = self.loss.quantile
        return tau * (y > eta[:, 0]), np.where(y < eta[:, 0], tau, 1.0)

    def sample(self, eta: Array, dispersion: Array, rng: np.random.Generator) -> Array:
        raise ValueError("One quantile is no distribution to draw new responses from.")

    def interval(
        self, eta: Array, variance: Array, dispersion: Array, level: float, width: float
    ) -> Array:
        raise ValueError(
            'One quantile has no kind="prediction". Fit the two ends instead, with '
            f"quantile=[{(1 - level) / 2:g}, {(1 + level) / 2:g}]."
        )

    def standardized_scores(self, y: Array, eta: Array) -> Array:
        return self.pearson_residuals(y, eta)[:, None]

    def working_residuals(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta)[:, 0] / self.loss.information(y, eta)[:, 0, 0]

    def pearson_residuals(self, y: Array, eta: Array) -> Array:
        return self.loss.score(y, eta)[:, 0] / np.sqrt(self.loss.information(y, eta)[:, 0, 0])
