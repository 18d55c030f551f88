"""A solution's wider posterior, and its noise level for intervals and tests."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._pls import (
    INTERCEPT,
    BasisSolution,
    Process,
    Query,
    Solution,
    SparseSolution,
    WorkingProblem,
)
from .._support import one_blas_thread
from .._typing import Array
from .bases import InBasis, in_basis
from .errors import OmittedError, WithError
from .lambda_posterior import LambdaDirections
from .noise_limit import LimitedByNoise, largest_variance
from .tuning import (
    EARLIER_FEWEST_KNOTS,
    FEWEST_KNOTS,
    KNOTS_PER_DF,
    SPREAD_ADDED_DF,
)

# A fit that is a tenth of a standard error from the free one has been moved.
_MOVED = 0.01


@dataclass(frozen=True)
class Inference:
    """``chosen`` has the groups of penalties whose lambda the data chose, each as one.

    The priors of ``smooth_terms`` are only a means of smoothing, unlike a random effect's.
    Those of ``group_terms`` say how the levels of a factor vary.
    """

    solution: Solution
    edf: float
    chosen: Sequence[Sequence[int]]
    smooth_terms: Collection[int]
    group_terms: Collection[int]
    textbook_dispersion: float
    textbook_df: float
    omitted: Sequence[Process]
    has_scale: bool  # Whether the second predictor is the log of a scale.
    has_earlier_intervals: bool
    outer_sites: Array | None
    n_rows: float

    @property
    def n_knots(self) -> int:
        """Those of the basis that stands for an exact curve."""
        fewest = EARLIER_FEWEST_KNOTS if self.has_earlier_intervals else FEWEST_KNOTS
        return int(max(KNOTS_PER_DF * self.edf, fewest))

    @cached_property
    def _in_basis(self) -> InBasis:
        with one_blas_thread():
            basis, omitted = in_basis(self.solution, self.n_knots)
        return basis, [] if self.has_earlier_intervals else omitted

    @property
    def basis(self) -> BasisSolution:
        return self._in_basis[0]

    @property
    def _beyond_basis(self) -> list[Process]:
        return [*self.omitted, *self._in_basis[1]]

    @property
    def working(self) -> WorkingProblem:
        assert self.basis.working is not None
        return self.basis.working

    @cached_property
    def covariance(self) -> Array:
        kept, covariance = self.working.kept, self.basis.covariance
        return covariance if len(kept) == len(covariance) else covariance[np.ix_(kept, kept)]

    @cached_property
    def terms(self) -> Array:
        """The term of each of the working problem's unknowns."""
        return self.basis.terms[self.working.kept % len(self.basis.coefficients)]

    @property
    def predictors(self) -> Array:
        return self.working.kept // len(self.basis.coefficients)

    @property
    def is_on_spread(self) -> Array:
        """Mark the unknowns of a scale or a skewness."""
        return self.has_scale & (self.predictors > 0)

    @property
    def n_coefficients(self) -> int:
        basis = self.basis
        return len(self.working.kept) + (
            len(basis.sparse.means) if isinstance(basis, SparseSolution) else 0
        )

    @property
    def is_constrained(self) -> bool:
        """Whether a shape constraint has moved the fit."""
        basis = self.solution
        if not isinstance(basis, BasisSolution) or basis.working is None:
            return False
        moved = basis.coefficients.T.ravel()[basis.working.kept] - basis.working.estimate
        return bool(moved @ basis.working.gram @ moved > _MOVED * self.noise[0])

    def term_edf(self, predictor: int, n_terms: int) -> Array:
        """Return the terms' edf in one predictor; NaN for those that it does not have."""
        if self.basis.working is None:
            return np.full(n_terms, np.nan)
        is_own = self.predictors == predictor
        edf = (1 - self.working.alphas * self.covariance.diagonal())[is_own]
        counts, sums = (
            np.bincount(self.terms[is_own] + 1, each, n_terms + 1) for each in (None, edf)
        )
        return np.where(counts > 0, sums.clip(0), np.nan)[1:]

    @cached_property
    def directions(self) -> list[LambdaDirections]:
        groups = (np.flatnonzero(np.isin(self.working.penalties, g)) for g in self.chosen)
        with one_blas_thread():
            return [
                LambdaDirections.of(
                    self.working,
                    self.covariance,
                    members,
                    bool(np.isin(self.terms[members], list(self.smooth_terms)).any()),
                    SPREAD_ADDED_DF if self.predictors[members[0]] else np.inf,
                )
                for members in groups
                if len(members)
            ]

    @cached_property
    def noise(self) -> tuple[float, float]:
        """The dispersion for intervals and tests, and its degrees of freedom.

        ``RSS / (n - edf)`` is unbiased for a function as rough as the prior. For a smoother
        one, the residuals have only ``trace((I - A) @ (I - A))`` degrees of freedom (Buckley,
        Eagleson and Silverman 1988). The two differ much when a fit spends half of the rows.
        """
        dispersion, df = self.textbook_dispersion, self.textbook_df
        if not 0 < df < np.inf:
            return dispersion, df
        unspent = sum(each.unspent_df for each in self.directions if each.is_smooth)
        # The trace is at least this, which it would be if all rows were shrunk alike.
        share = max(1 - unspent / df, df / (df + self.edf))
        return dispersion / share, df

    @cached_property
    def student_df(self) -> float:
        """Those of the noise level. A penalized fit's scale has as many as fix its average."""
        df = self.noise[1]
        if self.has_scale and self.chosen and not self.has_earlier_intervals:
            is_level = (self.predictors == 1) & (self.terms == INTERCEPT)
            df = 1 / (2 * self.covariance.diagonal()[is_level].sum() + 1e-300)
        return float(np.clip(df, 1, 1e9))

    @property
    def _dispersion(self) -> float:
        """The unit of the estimates' squares. Noise-free data say nothing of lambda."""
        return self.noise[0] if self.noise[0] > 0 else np.inf

    @cached_property
    def roots(self) -> list[Array]:
        with one_blas_thread():
            return [each.added_root(self._dispersion) for each in self.directions]

    def _covariance_from(self, roots: Sequence[Array]) -> Array:
        """Return what the uncertainty of some lambdas adds to the basis's covariance."""
        root = np.zeros((len(self.basis.covariance), sum(each.shape[1] for each in roots)))
        root[self.working.kept] = np.hstack(roots)
        return root @ root.T

    def own_lambda_error(self, term: int, predictor: int) -> Solution | None:
        """Return the error that the uncertainty of a term's own lambdas adds, if it has any."""
        if not self.directions:
            return None
        is_own = (self.terms == term) & (self.predictors == predictor)
        pairs = zip(self.directions, self.roots, strict=True)
        if roots := [root for each, root in pairs if is_own[each.members].any()]:
            return self.basis.error_with(self._covariance_from(roots))
        return None

    def _omitted_error(self, omitted: Sequence[Process], covariance: Array) -> OmittedError:
        """Scale what a basis omits, given the covariance of the coefficients that it has.

        The omitted functions are rougher than those, so the data say even less of them. Each
        gets the largest variance under its penalty. That is the prior's, unless the data fix
        the whole basis, and it stays finite as lambda goes to zero.
        """
        signals = np.zeros((len(omitted), self.basis.coefficients.shape[1]))
        for own, process in zip(signals, omitted, strict=True):
            is_own = (self.terms == process.term) & (self.working.penalties == process.penalty)
            variances = covariance.diagonal()[self.working.kept]
            np.maximum.at(own, self.predictors[is_own], variances[is_own])
        if self.outer_sites is None or not omitted:
            return OmittedError(omitted, signals)
        limited = []
        for process, over_noise in zip(omitted, signals * self._row_information, strict=True):
            noise = max(np.count_nonzero(over_noise), 1) / (over_noise.sum() + 1e-300)
            if (peak := largest_variance(process.covariance, self.outer_sites)) > noise:
                cut = LimitedByNoise(process.covariance, noise, peak)
                process = replace(process, covariance=cut)
            limited.append(process)
        return OmittedError(limited, signals)

    @cached_property
    def _row_information(self) -> Array:
        """An average row's, in each predictor: the intercept's share, or without that one."""
        information = np.full(self.basis.coefficients.shape[1], self.n_rows)
        is_level = self.working.kept % len(self.basis.coefficients) == self.basis.terms.argmin()
        is_level &= self.terms == INTERCEPT
        information[self.predictors[is_level]] = self.working.gram.diagonal()[is_level]
        if isinstance(self.basis, SparseSolution):  # Add what the sparse columns took of it.
            own, slopes = self.basis.sparse, self.basis.sparse.slopes[:, 0]
            information += slopes @ (own.pattern.matrix(own.gram + own.penalty) @ slopes)
        return information.clip(0) / self.n_rows

    @cached_property
    def omitted_error(self) -> Solution:
        """What the solution's bases leave out, at the chosen lambda."""
        return self._omitted_error(self.omitted, self.basis.covariance)

    @property
    def with_omitted(self) -> Solution:
        return WithError(self.solution, self.omitted_error) if self.omitted else self.solution

    @cached_property
    def widened_basis(self) -> WithError:
        """The same with the uncertainty of lambda, in a basis."""
        basis = self.basis
        if self.directions:
            added = self._covariance_from(self.roots)
            basis = replace(basis, covariance=basis.covariance + added)
        omitted = self._omitted_error(self._beyond_basis, basis.covariance)
        return WithError(basis, omitted)

    @cached_property
    def widened(self) -> Solution:
        """The same, with all that an exact solution counts beyond the basis."""
        if isinstance(self.solution, BasisSolution):
            return self.widened_basis
        solution = self.with_omitted  # Speckman's slopes may stand beside a basis.
        if not self.chosen or not self.directions:
            return solution
        added = self._covariance_from(self.roots)
        beyond = self._omitted_error(self._beyond_basis, added)
        return WithError(solution, WithError(replace(self.basis, covariance=added), beyond))

    def draws(
        self, X: Array, weights: Array, query: Query, n_draws: int, rng: np.random.Generator
    ) -> Array:
        """Draw the errors of some sums jointly, each time with other lambdas.

        A lambda that is too large makes the errors too small at all rows at once. That hardly
        matters to one interval, but the largest of many errors gets a longer tail.
        """
        basis, held = self.basis, self.basis.coefficient_draws(n_draws, rng)
        omitted = self._omitted_error(self._beyond_basis, basis.covariance)
        coefficients, factors = held.copy(), np.ones((*omitted.signals.shape, n_draws))
        for each in self.directions:
            moves, factor = each.moved_draws(held[self.working.kept], self._dispersion, rng)
            coefficients[self.working.kept] += moves
            for k, process in enumerate(omitted.processes):
                own = each.members[self.working.penalties[each.members] == process.penalty]
                factors[k, np.unique(self.predictors[own])] = factor
        draws = basis.deviations_from(coefficients, X, weights, query, rng)
        return draws + omitted.scaled_deviations(factors, X, weights, query, rng)

    @cached_property
    def added_df(self) -> float:
        """What the choice of lambda adds to the edf in the AIC (Wood, Pya and Säfken 2016).

        As there, it is at most what takes the edf to ``trace(2 A - A @ A)``.
        """
        total = 0.0
        for each, root in zip(self.directions, self.roots, strict=True):
            total += min(float(np.vdot(self.working.gram @ root, root)), each.unspent_df)
        return total

    @property
    def unspent_df(self) -> float:
        """``trace(A - A @ A)``, over the chosen lambdas."""
        return sum(each.unspent_df for each in self.directions)
