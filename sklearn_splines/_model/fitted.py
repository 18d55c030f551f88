"""The fitted function of encoded rows, on the link scale."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data import SCALES, Encoder, Rows, Warp, check_latitudes
from .._inference import Inference, OmittedError
from .._losses import Loss
from .._pls import (
    INTERCEPT,
    CompactSolution,
    Derivative,
    NoiseModel,
    Process,
    Query,
    Solution,
    combine,
    distinct_sums,
    flat_rows,
)
from .._spaces import TermDescription
from .._support import one_blas_thread
from .._typing import Array
from .estimability import NullFunction

# On fewer rows, limiting BLAS's threads takes longer than the prediction does.
_LIMIT_BLAS_FROM = 1000


@dataclass(frozen=True)
class Diagnostics:
    """What a summary reports beyond the estimator's attributes."""

    criterion: str
    n_rows: float
    deviance_explained: float
    penalty_terms: list[int | None]
    notes: list[str]
    n_concerns: int  # How many of the first notes are grave enough for a warning.
    edf: float
    # A model from format 1 has only the defaults of the rest.
    n_given: int | None = None  # The caller's rows of positive weight, before any were merged.
    total_weight: float = np.nan
    deviance: float = np.nan
    responses: tuple[float, float] = (np.nan, np.nan)  # Their weighted mean and mean square.
    log_likelihood: float = np.nan
    n_nuisance: int = 0  # The parameters that were estimated besides coefficients and lambdas.
    offset_moments: tuple[float, float] = (np.nan, np.nan)  # See `Responses`. From format 3.
    was_cut_short: bool = False  # By the limit on its time.


@dataclass(frozen=True)
class Seen:
    """The lowest and the highest training response, and each warped column's.

    Least-squares models from format 2 have no columns. With an offset, the responses say little
    of what a prediction should be.
    """

    response: tuple[float, float]
    columns: Array | None
    has_offset: bool


@dataclass(frozen=True)
class Sums:
    """Sums ``sum_k weights[i, k] * f(X[i, k])``: values, differences or integrals."""

    X: Array
    weights: Array
    query: Query

    @classmethod
    def of_rows(cls, X: Array, query: Query) -> Sums:
        return cls(X[:, None], np.ones((len(X), 1)), query)

    @classmethod
    def of_differences(cls, X: Array, reference: Array, query: Query) -> Sums:
        pairs = np.stack(np.broadcast_arrays(X, reference), axis=1)
        return cls(pairs, np.tile([1.0, -1.0], (len(pairs), 1)), query)

    def __getitem__(self, index: Array | slice) -> Sums:
        return Sums(self.X[index], self.weights[index], self.query)

    def distinct(self) -> tuple[Array, Array]:
        return distinct_sums(self.X, self.weights)


@dataclass(frozen=True)
class FittedModel:
    """The solution, with all that stands between it and the user's table."""

    encoder: Encoder
    warp: Warp | None
    # Warped columns are clipped to these, which are infinite under natural extrapolation.
    limits: Array
    solution: Solution
    loss: Loss
    noise: NoiseModel
    terms: list[TermDescription]
    # Each term's mean over the training rows, which is counted with the intercept.
    term_means: Array
    dispersion: float
    dispersion_df: float  # The degrees of freedom of its estimate; infinite if known.
    weight_unit: float
    seen: Seen | None  # None if predictions are bounded, and in models from format 1.
    diagnostics: Diagnostics
    # The groups of penalties whose lambda the data chose, each as one.
    chosen: list[list[int]]
    # Rows of evenly spaced quantiles of the numeric columns. They stand in for a missing value.
    stand_ins: Array | None
    was_given_offset: bool = False  # As an argument of fit, so that new rows need one too.
    null_functions: Sequence[NullFunction] = ()
    absent_terms: Sequence[int] = ()  # Those that add nothing to the others.
    response_name: str | None = None
    omitted: Sequence[Process] = ()  # What the solution's bases leave out of their priors.
    has_earlier_intervals: bool = False  # A model from format 1 or 2 keeps those that it had.
    recent: Rows | None = None  # The rows that a forecast needs, with their residuals as y.
    outer_sites: Array | None = None  # Some sites of each column, mostly from its tails.
    predictor: int = 0  # Which of several with names is on the link scale. It is never saved.

    @property
    def readout(self) -> Array:
        return (
            np.eye(self.loss.n_predictors)[self.predictor]
            if self.predictor
            else self.loss.link.readout
        )

    def has_term(self, term: int) -> bool:
        """Tell whether the predictor on the link scale has a term."""
        if not self.loss.predictor_names:
            return True
        edf = self.inference.term_edf(self.predictor, len(self.terms))
        return not np.isnan(edf[term]) or self.diagnostics.n_given is None

    def of_predictor(self, predictor: int) -> FittedModel:
        view = replace(self, predictor=predictor)
        vars(view)["inference"] = self.inference  # It is costly, and the same for all.
        return view

    @cached_property
    def latitudes(self) -> list[int]:
        return [feature for term in self.terms for feature in term.latitudes]

    @cached_property
    def _takes_rows_as_given(self) -> bool:
        return not (self.warp or self.encoder.derived) and bool(np.isinf(self.limits).all())

    @property
    def is_approximate(self) -> bool:
        """Whether its information leaves out the terms between classes."""
        return isinstance(self.solution, CompactSolution) and self.solution.is_by_class

    @cached_property
    def inference(self) -> Inference:
        smooth = [k for k, term in enumerate(self.terms) if term.is_smooth]
        groups = [
            k
            for k, term in enumerate(self.terms)
            if term.is_random or all(self.encoder.levels[f] for f in term.features)
        ]
        noise = self.dispersion, self.dispersion_df
        solution, chosen, omitted = self.solution, self.chosen, self.omitted
        if isinstance(solution, CompactSolution):
            if not solution.has_working_problem:
                chosen, omitted = [], ()
            solution = solution.expanded
        return Inference(
            solution,
            self.diagnostics.edf,
            chosen,
            smooth,
            groups,
            *noise,
            omitted,
            self.loss.link.has_scale,
            self.has_earlier_intervals,
            self.outer_sites,
            self.diagnostics.n_rows,
        )

    def with_omitted(self) -> FittedModel:
        """Return the model whose variances also count what its bases leave out."""
        return replace(self, solution=self.inference.with_omitted)

    def widened(self, in_basis: bool = False) -> FittedModel:
        """Return the model whose variances count that, and the uncertainty of lambda.

        Only in a basis can any part of it be drawn, and then it is a little smoother.
        """
        inference = self.inference
        solution = inference.widened_basis if in_basis else inference.widened
        return replace(self, solution=solution, dispersion=inference.noise[0])

    def _inside(self, X: Array, query: Query) -> tuple[Array, Array | None, Query]:
        """Return the solution's own rows, the chain rule's factor, and its own query."""
        for feature in self.latitudes:
            check_latitudes(X[:, feature], self.encoder.names[feature])
        if self._takes_rows_as_given:
            return X, None, query
        warped = self.warp(X) if self.warp else X
        inside = np.clip(warped, *self.limits)
        if query.derivative is None:
            return inside, None, query
        feature, order = query.derivative.feature, query.derivative.order
        used, slope = self._as_used(feature, query), None
        if used != feature:
            with np.errstate(divide="ignore"):
                slope = np.nan_to_num(
                    SCALES[str(self.encoder.scale(used))].slope(X[:, feature])
                )
        elif self.warp and feature in self.warp.features:
            slope = self.warp.slope(X, feature)
        if slope is not None and order > 1:
            raise ValueError(
                f"Column {self.encoder.names[feature]!r} was warped or put on another scale, "
                "so only its first derivative is available. Refit without that."
            )
        factor = (inside[:, used] == warped[:, used]) * (1.0 if slope is None else slope)
        return inside, factor[:, None], replace(query, derivative=Derivative(used, order))

    def _as_used(self, feature: int, query: Query) -> int:
        """Return the column by which some terms read one of the caller's."""
        read = {
            f for k, term in enumerate(self.terms) if query.includes(k) for f in term.features
        }
        used = [k for k in read if k == feature or self.encoder.sources(k) == {feature}]
        if len(used) > 1:
            raise ValueError(
                f"Column {self.encoder.names[feature]!r} is in the model on several scales. "
                "Ask for the derivative of one term, or use inspection.contrast."
            )
        return used[0] if used else feature

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        X, factor, query = self._inside(X, query)
        with one_blas_thread() if len(X) > _LIMIT_BLAS_FROM else nullcontext():
            mean = self.solution.mean(X, query, n_jobs)
        if query.derivative is None and query.term is not None:
            shares = [
                query.includes(INTERCEPT) - query.includes(k) for k in range(len(self.terms))
            ]
            mean += shares @ self.term_means
        return mean if factor is None else mean * factor

    def variance(self, X: Array, query: Query) -> Array:
        X, factor, query = self._inside(X, query)
        variance = self.solution.variance(X, query)
        return self._scaled(variance if factor is None else variance * factor[:, None] ** 2)

    def _scaled(self, variance: Array) -> Array:
        if self.dispersion_df > 0:
            return self.dispersion * variance
        return np.where(variance > 0, np.inf, 0)

    def sums_inside(self, sums: Sums) -> tuple[Array, Array, Query]:
        """Return the arguments by which the solution takes some sums."""
        X, factor, query = self._inside(flat_rows(sums.X), sums.query)
        weights = (
            sums.weights
            if factor is None
            else sums.weights * factor.reshape(sums.weights.shape)
        )
        return X.reshape(sums.X.shape), weights, query

    def not_estimable(self, sums: Sums) -> Array:
        """Mark the sums that the training rows do not determine."""
        marks = np.zeros(len(sums.X), bool)
        if self.null_functions:
            terms = [k for k in range(len(self.terms)) if sums.query.includes(k)]
            features = [feature for k in terms for feature in self.terms[k].features]
            X, weights, query = self.sums_inside(sums)
            for null in self.null_functions:
                if null.is_within(terms, features):
                    marks |= null.shows_in(X, weights, query.derivative)
        return marks

    def sum_mean(self, sums: Sums) -> Array:
        return combine(self.mean(flat_rows(sums.X), sums.query), sums.weights)

    def sum_variance(self, sums: Sums) -> Array:
        if sums.X.shape[1] == 1:
            return self.variance(sums.X[:, 0], sums.query) * sums.weights[:, :, None] ** 2
        return self._scaled(self.solution.combined_variance(*self.sums_inside(sums)))

    def omitted_variance(self, X: Array, weights: Array, query: Query) -> Array:
        """Return what bases leave out of sums, given (row, sum, predictor) weights."""
        X, factor, query = self._inside(X, query)
        error = self.inference.widened_basis.error
        assert isinstance(error, OmittedError)
        weights = weights if factor is None else weights * factor[:, None]
        return self.inference.noise[0] * error.weighted_variance(X, weights, query)

    def joint_covariance(self, X: Array) -> Array:
        """Return that of the rows' values, for a dispersion of one."""
        return self.solution.joint_covariance(self._inside(X, Query())[0])

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        inside = self._inside(X, Query())[0]
        return np.sqrt(self.dispersion) * self.solution.deviations(inside, n_draws, rng)

    def on_link_scale(
        self, X: Array, query: Query, return_std: bool = False, n_jobs: int | None = 1
    ) -> Any:
        """Return part of the model as users see it, with an axis for the classes if need be."""
        mean = self.mean(X, query, n_jobs) @ self.readout
        if not return_std:
            return mean
        std = self.link_std(self.variance(X, query))
        std[self.not_estimable(Sums.of_rows(X, query))] = np.nan
        return mean, std

    def link_std(self, variance: Array) -> Array:
        readout = self.readout
        return np.sqrt(
            np.maximum(np.einsum("a...,iab,b...->i...", readout, variance, readout), 0)
        )

    def line_slopes(self) -> tuple[list[str], Array, Array]:
        """Return the linear terms' names, their slopes, and the slopes' standard errors."""
        lines = [(k, term) for k, term in enumerate(self.terms) if term.is_line]
        inside = np.clip(np.zeros((1, len(self.encoder.names))), *self.limits)
        slopes = [
            self.on_link_scale(inside, Query(k, Derivative(term.features[0], 1)), True)
            for k, term in lines
        ]
        values, stds = (np.array([pair[part][0] for pair in slopes]) for part in (0, 1))
        return [term.name for _, term in lines], values, np.where(stds > 0, stds, np.nan)

    def term_estimates(self, term: int) -> tuple[Array, Array]:
        """Return the parameters that a term reports, and their standard errors."""
        found = self.terms[term].estimates
        assert found is not None
        return found["values"] @ self.readout, self.link_std(self._scaled(found["variances"]))

    def recovered_function(self, term: int) -> tuple[Array, Array]:
        """Return the values on its grid of a term's function, and their standard errors."""
        if self.terms[term].estimates is not None:
            return self.term_estimates(term)
        unit_rows = np.eye(len(self.encoder.names))[list(self.terms[term].features)]
        return self.on_link_scale(unit_rows, Query(term), return_std=True)
