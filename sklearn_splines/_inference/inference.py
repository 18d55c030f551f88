"""A solution's wider posterior, its noise level for intervals, and its tests."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._pls import BasisSolution, Process, Solution, SparseSolution, WorkingProblem
from .._support import one_blas_thread
from .._typing import Array
from .bases import InBasis, in_basis
from .errors import OmittedError, WithError
from .lambda_posterior import LambdaDirections
from .sparse_test import sparse_p_value
from .term_test import term_p_value
from .tuning import EARLIER_FEWEST_KNOTS, FEWEST_KNOTS, KNOTS_PER_DF, SPREAD_ADDED_DF

# A fit that is a tenth of a standard error from the free one has been moved.
_MOVED = 0.01


@dataclass(frozen=True)
class Inference:
    """``chosen`` has the groups of penalties whose lambda the data chose, each as one.

    The priors of ``smooth_terms`` are only a means of smoothing, unlike a random effect's.
    """

    solution: Solution
    edf: float
    chosen: Sequence[Sequence[int]]
    smooth_terms: Collection[int]
    textbook_dispersion: float
    textbook_df: float
    omitted: Sequence[Process]
    has_earlier_intervals: bool

    @cached_property
    def _in_basis(self) -> InBasis:
        fewest = EARLIER_FEWEST_KNOTS if self.has_earlier_intervals else FEWEST_KNOTS
        with one_blas_thread():
            basis, omitted = in_basis(self.solution, int(max(KNOTS_PER_DF * self.edf, fewest)))
        return basis, [] if self.has_earlier_intervals else omitted

    @property
    def _basis(self) -> BasisSolution:
        return self._in_basis[0]

    @property
    def _working(self) -> WorkingProblem:
        assert self._basis.working is not None
        return self._basis.working

    @cached_property
    def _covariance(self) -> Array:
        kept, covariance = self._working.kept, self._basis.covariance
        return covariance if len(kept) == len(covariance) else covariance[np.ix_(kept, kept)]

    @cached_property
    def _terms(self) -> Array:
        """The term of each of the working problem's unknowns."""
        return self._basis.terms[self._working.kept % len(self._basis.coefficients)]

    @property
    def _predictors(self) -> Array:
        return self._working.kept // len(self._basis.coefficients)

    @property
    def n_coefficients(self) -> int:
        basis = self._basis
        return len(self._working.kept) + (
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
        if self._basis.working is None:
            return np.full(n_terms, np.nan)
        is_own = self._predictors == predictor
        edf = (1 - self._working.alphas * self._covariance.diagonal())[is_own]
        counts, sums = (
            np.bincount(self._terms[is_own] + 1, each, n_terms + 1) for each in (None, edf)
        )
        return np.where(counts > 0, sums.clip(0), np.nan)[1:]

    @cached_property
    def _directions(self) -> list[LambdaDirections]:
        groups = (np.flatnonzero(np.isin(self._working.penalties, g)) for g in self.chosen)
        with one_blas_thread():
            return [
                LambdaDirections.of(
                    self._working,
                    self._covariance,
                    members,
                    bool(np.isin(self._terms[members], list(self.smooth_terms)).any()),
                    SPREAD_ADDED_DF if self._predictors[members[0]] else np.inf,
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
        unspent = sum(each.unspent_df for each in self._directions if each.is_smooth)
        # The trace is at least this, which it would be if all rows were shrunk alike.
        share = max(1 - unspent / df, df / (df + self.edf))
        return dispersion / share, df

    @cached_property
    def _roots(self) -> list[Array]:
        dispersion = self.noise[0] if self.noise[0] > 0 else np.inf
        with one_blas_thread():
            return [each.added_root(dispersion) for each in self._directions]

    def _covariance_from(self, roots: Sequence[Array]) -> Array:
        """Return what the uncertainty of some lambdas adds to the basis's covariance."""
        root = np.zeros((len(self._basis.covariance), sum(each.shape[1] for each in roots)))
        root[self._working.kept] = np.hstack(roots)
        return root @ root.T

    def own_lambda_error(self, term: int) -> Solution | None:
        """Return the error that the uncertainty of a term's own lambdas adds, if it has any."""
        pairs = zip(self._directions, self._roots, strict=True)
        if roots := [root for each, root in pairs if term in self._terms[each.members]]:
            return self._basis.error_with(self._covariance_from(roots))
        return None

    def _omitted_error(self, omitted: Sequence[Process], variances: Array) -> OmittedError:
        """Scale what a basis omits, given the variances of the coefficients that it has.

        The omitted functions are rougher than those, so the data say even less of them. Each
        gets the largest variance under its penalty. That is the prior's, unless the data fix
        the whole basis, and it stays finite as lambda goes to zero.
        """
        signals = np.zeros((len(omitted), self._basis.coefficients.shape[1]))
        for own, process in zip(signals, omitted, strict=True):
            is_own = (self._terms == process.term) & (
                self._working.penalties == process.penalty
            )
            np.maximum.at(own, self._predictors[is_own], variances[self._working.kept][is_own])
        return OmittedError(omitted, signals)

    @cached_property
    def with_omitted(self) -> Solution:
        """The posterior at the chosen lambda, with what the solution's bases leave out."""
        variances = self._basis.covariance.diagonal()
        return WithError(self.solution, self._omitted_error(self.omitted, variances))

    @cached_property
    def widened_basis(self) -> WithError:
        """The same with the uncertainty of lambda, in a basis."""
        basis = self._basis
        if self._directions:
            added = self._covariance_from(self._roots)
            basis = replace(basis, covariance=basis.covariance + added)
        omitted = [*self.omitted, *self._in_basis[1]]
        return WithError(basis, self._omitted_error(omitted, basis.covariance.diagonal()))

    @cached_property
    def widened(self) -> Solution:
        """The same, with all that an exact solution counts beyond the basis."""
        if isinstance(self.solution, BasisSolution):
            return self.widened_basis
        # Speckman's slopes may stand beside a basis.
        solution = self.with_omitted if self.omitted else self.solution
        if not self.chosen or not self._directions:
            return solution
        added = self._covariance_from(self._roots)
        beyond = self._omitted_error([*self.omitted, *self._in_basis[1]], added.diagonal())
        return WithError(solution, WithError(replace(self._basis, covariance=added), beyond))

    @cached_property
    def added_df(self) -> float:
        """What the choice of lambda adds to the edf in the AIC (Wood, Pya and Säfken 2016).

        As there, it is at most what takes the edf to ``trace(2 A - A @ A)``.
        """
        total = 0.0
        for each, root in zip(self._directions, self._roots, strict=True):
            total += min(float(np.vdot(self._working.gram @ root, root)), each.unspent_df)
        return total

    @property
    def unspent_df(self) -> float:
        """``trace(A - A @ A)``, over the chosen lambdas."""
        return sum(each.unspent_df for each in self._directions)

    def p_value(
        self,
        terms: Collection[int],
        penalties: Collection[int] = (),
        places: Collection[tuple[int, int]] = (),
    ) -> float:
        """Test that some terms are zero, and all that some penalties act on.

        ``places`` adds terms of single predictors, each as the two numbers. The result is NaN
        if the data cannot tell, or a model from format 1 has not kept them.
        """
        dispersion, df = self.noise
        if self._basis.working is None or not (df > 0 and dispersion > 0):
            return np.nan
        found, basis = [self._dense_p_value(terms, penalties, places)], self._basis
        if isinstance(basis, SparseSolution):
            parts = np.flatnonzero([part.term in terms for part in basis.sparse.parts])
            if not basis.sparse.is_penalized[parts].all():
                return np.nan
            if len(parts):
                with one_blas_thread():
                    found.append(sparse_p_value(basis, parts, dispersion, min(df, 1e9)))
        # Dense and sparse coefficients are tested apart, and joined by Bonferroni's rule.
        known = [p for p in found if not np.isnan(p)]
        return min(len(known) * min(known), 1.0) if known else np.nan

    def _dense_p_value(
        self,
        terms: Collection[int],
        penalties: Collection[int],
        places: Collection[tuple[int, int]],
    ) -> float:
        dispersion, df = self.noise
        is_tested = np.isin(self._terms, list(terms)) | np.isin(
            self._working.penalties, list(penalties)
        )
        for predictor, term in places:
            is_tested |= (self._predictors == predictor) & (self._terms == term)
        if not is_tested.any():
            return np.nan
        others = [
            root
            for each, root in zip(self._directions, self._roots, strict=True)
            if not is_tested[each.members].any()
        ]
        with one_blas_thread():
            return term_p_value(
                self._working,
                self._covariance,
                np.flatnonzero(is_tested),
                np.hstack([np.zeros((len(is_tested), 0)), *others]),
                dispersion,
                min(df, 1e9),
            )
