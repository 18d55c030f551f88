"""What a fit leaves behind: all that prediction needs, and nothing of the solvers."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from .._glm.likelihood import Likelihood, share_explained
from .._input.encoder import Encoder
from .._input.warp import Warp
from .._pls.curve_solution import CurveSolution
from .._pls.problem import INTERCEPT, Query, Solution
from .._pls.rows import Rows
from .._pls.threads import one_blas_thread
from .._spaces.blocks import Effect, FunctionalEffect, MainEffect, VaryingEffect
from .._spaces.margins import SphereKind
from .._spaces.survey import MAX_SITES
from .._state import saved_as
from .._typing import Array
from .effects import check_latitudes
from .fitting import Outcome


@saved_as("term")
@dataclass(frozen=True)
class FittedTerm:
    """One term. A curve or line has a ``degree``, and ``breaks`` unless it is empty."""

    name: str
    features: tuple[int, ...]
    kind: str  # curve, line, factor, surface, functional, varying or product.
    mean: Array  # Over the training rows. It is counted with the intercept.
    degree: int | None = None
    period: float | None = None
    breaks: Array | None = None


@saved_as("diagnostics")
@dataclass(frozen=True)
class Diagnostics:
    """What a summary reports beyond the estimator's attributes."""

    criterion: str
    n_rows: float
    deviance_explained: float
    penalty_terms: list[int | None]
    notes: list[str]


@saved_as("model")
@dataclass(frozen=True)
class FittedModel:
    """The fitted function of encoded rows, with its posterior."""

    encoder: Encoder
    warp: Warp | None
    solution: Solution
    likelihood: Likelihood | None
    terms: list[FittedTerm]
    dispersion: float
    dispersion_df: float  # The degrees of freedom of its estimate; infinite if known.
    weight_unit: float
    # Warped columns are clipped to these, which are infinite under natural extrapolation.
    limits: Array
    latitudes: list[int]
    diagnostics: Diagnostics

    def _inside(self, X: Array, query: Query) -> tuple[Array, Array | None]:
        """Return the rows as the solution takes them, and the chain rule's factor."""
        for feature in self.latitudes:
            check_latitudes(X[:, feature], self.encoder.names[feature])
        if self.warp is None and np.isinf(self.limits).all():
            return X, None
        warped = self.warp(X) if self.warp else X
        inside = np.clip(warped, *self.limits)
        if query.derivative is None:
            return inside, None
        feature = query.derivative.feature
        factor = 1.0 * (inside[:, feature] == warped[:, feature])
        if self.warp and feature in self.warp.features:
            if query.derivative.order > 1:
                raise ValueError(
                    f"Column {self.encoder.names[feature]!r} was warped, so only its first "
                    "derivative is available. Refit with warp=None."
                )
            factor *= self.warp.slope(X, feature)
        return inside, factor[:, None]

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        X, factor = self._inside(X, query)
        with one_blas_thread() if len(X) > 1000 else nullcontext():
            mean = self.solution.mean(X, query, n_jobs)
        if query.derivative is None and query.term == INTERCEPT:
            mean += sum(term.mean for term in self.terms)
        elif query.derivative is None and query.term is not None:
            mean -= self.terms[query.term].mean
        return mean if factor is None else mean * factor

    def variance(self, X: Array, query: Query) -> Array:
        X, factor = self._inside(X, query)
        variance = self.dispersion * self.solution.variance(X, query)
        return variance if factor is None else variance * factor[:, None] ** 2

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        inside = self._inside(X, Query())[0]
        return np.sqrt(self.dispersion) * self.solution.deviations(inside, n_draws, rng)


def fitted_model(
    outcome: Outcome,
    encoder: Encoder,
    warp: Warp | None,
    known_variance: float | None,
    weight_unit: float,
    extrapolation: str,
    criterion: str,
) -> FittedModel:
    effects = outcome.stage.model.effects
    breaks, means = outcome.stage.layout.breaks, _term_means(outcome)
    smooth = getattr(outcome.solution, "smooth", outcome.solution)
    if isinstance(smooth, CurveSolution):  # Its knots are all the rows, not the survey's.
        breaks = list(breaks)
        breaks[smooth.curve.term] = smooth.knots * smooth.curve.unit
    kinds = [kind for effect in effects for kind in effect.kinds]
    diagnostics = Diagnostics(
        criterion,
        float(outcome.stage.solver.n_rows),
        _deviance_explained(outcome),
        [penalty.term for penalty in outcome.stage.penalties],
        _notes(outcome),
    )
    return FittedModel(
        encoder,
        warp,
        outcome.solution,
        outcome.task.likelihood,
        [_term(*each) for each in zip(effects, means, breaks, strict=True)],
        known_variance or outcome.noise_variance,
        np.inf if known_variance else outcome.residual_df,
        weight_unit,
        _limits(outcome, len(encoder.names), extrapolation),
        [kind.features[0] for kind in kinds if isinstance(kind, SphereKind)],
        diagnostics,
    )


def _term(effect: Effect, mean: Array, breaks: Array | None) -> FittedTerm:
    if type(effect) is not MainEffect:
        name = {FunctionalEffect: "functional", VaryingEffect: "varying"}.get(
            type(effect), "product"
        )
        return FittedTerm(effect.name, effect.features, name, mean)
    kind = effect.kind
    degree = {"curve": 2 * getattr(kind, "order", 0) - 1, "line": 1}.get(kind.shape)
    period = getattr(kind, "period", None)
    return FittedTerm(effect.name, effect.features, kind.shape, mean, degree, period, breaks)


def _term_means(outcome: Outcome) -> Array:
    task, effects = outcome.task, outcome.stage.model.effects
    means = np.zeros((len(effects), task.likelihood.n_outputs if task.likelihood else 1))
    # A main effect is built centred, unless that was done on a sample of the sites.
    off_centre = [
        k
        for k, effect in enumerate(effects)
        if not isinstance(effect, FunctionalEffect)
        and (type(effect) is not MainEffect or task.survey[effect.features].count > MAX_SITES)
    ]
    if not off_centre:
        return means
    if (known := outcome.whole_fit.term_means(len(effects))) is not None:
        means[off_centre] = known[off_centre]
        return means
    solution = outcome.solution

    def sums(rows: Rows) -> tuple[Array, ...]:
        return tuple(rows.weight @ solution.mean(rows.X, Query(k)) for k in off_centre)

    means[off_centre] = np.array(task.data.reduce(sums)) / task.data.total_weight
    return means


def _limits(outcome: Outcome, n_features: int, extrapolation: str) -> Array:
    limits = np.repeat([[-np.inf], [np.inf]], n_features, axis=1)
    if extrapolation == "constant":
        survey = outcome.task.survey
        features = {
            feature
            for effect in outcome.stage.model.effects
            for kind in effect.kinds
            if kind.is_smooth and not kind.wraps_around
            for feature in kind.features
        }
        survey.collect((feature,) for feature in features)
        for feature in features:
            if len(points := survey[(feature,)].points):
                limits[:, feature] = points[[0, -1], 0]
    return limits


def _deviance_explained(outcome: Outcome) -> float:
    task, fit = outcome.task, outcome.whole_fit
    if task.likelihood is not None:
        null = fit.solver.null_deviance()
        return task.likelihood.explained(fit.rss, null, task.data.total_weight)
    level = task.data.on_sample(lambda rows: rows.y[0], 1)

    def sums(rows: Rows) -> tuple[float, ...]:
        constant = np.ones(len(rows.y)) if rows.mix is None else rows.mix.sum(axis=1)
        y = rows.y - level * constant
        pairs = (y, y), (y, constant), (constant, constant)
        return tuple(np.einsum("i,i,i", rows.weight, a, b) for a, b in pairs)

    squares, cross, weight = (fit.solver.data if task.autocorrelation else task.data).reduce(
        sums
    )
    return share_explained(fit.rss, squares - cross**2 / weight)


def _notes(outcome: Outcome) -> list[str]:
    stage, notes = outcome.stage, []
    limits, log_alpha = stage.solver.range, outcome.minimum.log_alpha
    for k in np.flatnonzero(outcome.was_chosen):
        name = stage.penalties[k].name
        if log_alpha[k] >= limits.upper[k] - 6:
            notes.append(
                f"Lambda of {name} is at its upper bound: the penalized part vanished."
            )
        elif log_alpha[k] <= limits.lower[k] + 1e-6:
            notes.append(
                f"Lambda of {name} is at its lower bound: the data look free of noise."
            )
    notes += [
        f"The basis of {stage.model.effects[term].name} limits the fit. Raise n_knots."
        for term in outcome.limited_terms()
    ]
    if stage.model.shrinkage == "shared":
        notes.append("The linear parts share a penalty, and the lambdas are pooled.")
    return notes
