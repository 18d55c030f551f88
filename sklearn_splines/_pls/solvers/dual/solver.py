"""The dual solver: any components, exactly, with one unknown for each distinct site.

With ``K = sum_j K_j / alpha_j`` scaled by the root weights and ``Q`` spanning the
unpenalized columns, everything follows from ``P``, the inverse of ``I + K`` on the
complement of ``Q`` (Wahba 1990, section 1.3). ``P`` is ``I - A``.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ...._support import blas_threads_for
from ...._typing import Array
from ...algebra.dense import add_multiple, independent_columns
from ...algebra.factorization import DenseCholesky
from ...interface import LinearFit, LinearSolver, SearchHints
from ...jets import Jet
from ...problem import FREE, INTERCEPT, Columns, Problem, Process, keep_columns
from ...reports import MIN_RESIDUAL_SHARE, Range, Report
from ...solution import Query, evaluate_all
from ...tuning import BAND_REDUCTION_FROM, DUAL_REACH, DUAL_ROUNDING, START_BELOW_REFERENCE
from ..choice import register
from .null_space import NullSpace
from .scan import Reduction
from .sites import MergedRows
from .solution import DualSolution, Prior

# The reduction spares a fit its inverse, and a band also its factorization, but only while the
# noise is not lost beside a signal this many times as large.
_STRONGEST_REDUCED_SIGNAL = 1e9


@register(cost=2)
class DualSolver(LinearSolver):
    """Holds each penalty's covariance at the sites, less the unpenalized columns' span."""

    component_types = (Columns, Process)

    def __init__(self, problem: Problem) -> None:
        self.data, self.n_rows = problem.data, problem.data.n_rows
        self.sites = sites = MergedRows(problem)
        self.floor, self.n_penalties = sites.floor, problem.n_penalties

        free, self.processes = _separate(problem)
        columns = evaluate_all(free, sites.X, Query())
        keep = independent_columns(columns.T * sites.weight @ columns)
        self.free, self.free_columns = keep_columns(free, keep), columns[:, keep]
        self.null = NullSpace(self.free_columns * sites.root_weight[:, None])
        self.null_dim = int(keep.sum())

        self.projected: dict[int, Array] = {}
        self.along_span = np.zeros((self.n_penalties, *self.null.q.shape))
        size = np.zeros(self.n_penalties)
        for process in self.processes:
            matrix = self.covariance(process)
            size[process.penalty] += sites.weight @ abs(matrix.diagonal())
            part, along = self.null.project_both_sides(matrix, sites.root_weight)
            self.along_span[process.penalty] += along
            if process.penalty in self.projected:
                part += self.projected[process.penalty]
            self.projected[process.penalty] = part
        self.trace, size = self._clear_absorbed(size)
        self._reduction: Reduction | None = None

        reference, rounding = np.log(self.trace), np.log(size) - DUAL_ROUNDING
        self.range = Range(
            start=reference - START_BELOW_REFERENCE,
            # The k-th eigenvalue is taken to fall as k ** -3, and half of them are in use.
            rough=reference - 3 * np.log(len(sites.X) / 2),
            lower=np.maximum(reference - DUAL_REACH, rounding + 2),
            reference=reference,
            zero=rounding,
        )
        self.hints = SearchHints(grid_step=1.0 if len(sites.X) <= BAND_REDUCTION_FROM else 2.0)

    def covariance(self, process: Process) -> Array:
        return process.covariance.between(self.sites.X, self.sites.X, None)

    @cached_property
    def matrices(self) -> list[Array]:
        """The covariances as they are. Only folds need them, for the sites of weight zero."""
        return [self.covariance(process) for process in self.processes]

    def _clear_absorbed(self, size: Array) -> tuple[Array, Array]:
        """Zero each matrix of which the projection left only rounding error.

        Takes the traces before projection. Returns those after, and the magnitudes at
        which the matrices were rounded.
        """
        trace, size = np.zeros(self.n_penalties), np.where(size == 0, 1, size)
        for penalty, matrix in self.projected.items():
            trace[penalty] = matrix.trace()
            # A semidefinite matrix's norm is at most its trace, so any excess is error.
            error = max(np.linalg.norm(matrix) - trace[penalty], 0)
            size[penalty] = max(size[penalty], 1e16 * error * (error > 1e-12 * size[penalty]))
            if trace[penalty] < 1e-12 * size[penalty]:
                matrix.fill(0)
                trace[penalty] = size[penalty]
        return np.where(trace > 0, trace, size), size

    @property
    def null_log_det(self) -> float:
        return 2 * float(np.log(abs(self.null.r.diagonal())).sum())

    def reduction_at(self, signal: Array) -> Reduction | None:
        """Return the reduction, if a scan has made one and it is precise at that signal."""
        is_precise = (signal * self.trace).max(initial=0) < _STRONGEST_REDUCED_SIGNAL
        return self._reduction if is_precise else None

    def fit(self, log_alpha: Array) -> DualFit:
        return DualFit(self, np.exp(-self.range.clip(log_alpha)))

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        if len(self.projected) != 1 or len(self.sites.X) < self.null_dim + 3:
            return super().scan(log_alphas, holdout)
        ((penalty, matrix),) = self.projected.items()
        if self._reduction is None:
            self._reduction = Reduction(matrix, self.trace[penalty], self.sites, self.null)
        return self._reduction.report(np.exp(-log_alphas[:, penalty]), holdout)


def _separate(problem: Problem) -> tuple[list[Columns], list[Process]]:
    """Return the unpenalized columns, and a process for everything else."""
    free, processes = [], []
    for part in problem.components:
        if isinstance(part, Process):
            processes.append(part)
        elif isinstance(part, Columns):
            free += keep_columns([part], part.is_free)
            processes += [
                Process(part.term, part.span.select(part.penalties == penalty), penalty)
                for penalty in sorted(set(part.penalties.tolist()) - {FREE})
            ]
    return free, processes


class DualFit(LinearFit):
    """The dual solver's fit. ``signal`` is one over each alpha."""

    solver: DualSolver

    def __init__(self, solver: DualSolver, signal: Array) -> None:
        self.solver, self.signal = solver, signal
        self.y = solver.sites.y * solver.sites.root_weight
        trace = sum(signal[k] * matrix.trace() for k, matrix in solver.projected.items())
        self.lift = max(float(trace) / len(self.y), 0.0)
        reduction = solver.reduction_at(signal)
        self._banded = reduction if reduction and reduction.has_band else None
        self.dual = self.apply_p(self.y)

    @cached_property
    def factor(self) -> DenseCholesky:
        total = np.zeros((len(self.y),) * 2)
        for penalty, matrix in self.solver.projected.items():
            add_multiple(total, self.signal[penalty], matrix)
        return self.solver.null.factorize(total, self.lift)

    @property
    def _only_signal(self) -> float:
        (penalty,) = self.solver.projected
        return float(self.signal[penalty])

    def apply_p(self, vector: Array) -> Array:
        project = self.solver.null.project
        if self._banded:
            return project(self._banded.solve(self._only_signal, project(vector)))
        return project(self.factor.solve(project(vector)))

    @cached_property
    def p(self) -> Array:
        return self.solver.null.lifted(self.factor.new_inverse(), -1 / (1 + self.lift))

    @cached_property
    def _share(self) -> Array:
        if self.solver.n_penalties > 1:
            return np.maximum(self.p.diagonal(), 0)
        share = self.factor.inverse_diagonal()
        return np.maximum(share - (self.solver.null.q**2).sum(1) / (1 + self.lift), 0)

    @property
    def rss(self) -> float:
        return float(self.dual @ self.dual) + self.solver.sites.within_ss

    @property
    def pss(self) -> float:
        return max(float(self.dual @ self.y), 0) + self.solver.sites.within_ss

    @cached_property
    def edf(self) -> float:
        if self.solver.reduction_at(self.signal):
            return float(self.solver.scan(-np.log(self.signal)[None], False).edf[0])
        return float((1 - self._share).sum())

    @property
    def log_det(self) -> float:
        if self._banded:
            return float(self._banded.sums(self._only_signal)[1])
        lifted = self.solver.null_dim * np.log1p(self.lift)
        return self.factor.log_determinant - float(lifted)

    @property
    def holdout(self) -> float:
        deleted, _ = self.solver.sites.leave_one_out(self.dual, self._share)
        return float(self.solver.sites.row_weight @ deleted**2) + self.solver.floor

    @property
    def jets(self) -> _Jets:
        return _Jets(self)

    def _coefficients(self, site_y: Array) -> tuple[Array, Array]:
        """Return the free and the dual coefficients."""
        solver, y = self.solver, site_y * self.solver.sites.root_weight
        dual = self.apply_p(y)
        rest = y @ solver.null.q - self.signal @ (dual @ solver.along_span)
        return solve_triangular(solver.null.r, rest), dual * solver.sites.root_weight

    def _smooth(self, site_y: Array) -> tuple[Array, list[Array]]:
        """Return the fit at every site, those of weight zero included, and each process's."""
        solver, (free, dual) = self.solver, self._coefficients(site_y)
        pairs = zip(solver.processes, solver.matrices, strict=True)
        parts = [self.signal[process.penalty] * (matrix @ dual) for process, matrix in pairs]
        return sum(parts, solver.free_columns @ free), parts

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight, with_gradient=False).value

    def loss_jet_on(self, weight: Array, with_gradient: bool = True) -> Jet:
        solver = self.solver
        fitted, parts = self._smooth(solver.sites.y)
        residual = solver.sites.row_y - solver.sites.level - fitted[solver.sites.site_of_row]
        gradient = np.zeros(solver.n_penalties)
        if with_gradient:
            pull = np.bincount(solver.sites.site_of_row, 2 * weight * residual)
            for process, part in zip(solver.processes, parts, strict=True):
                gradient[process.penalty] += pull @ (part - self._smooth(part)[0])
        return Jet(float(weight @ residual**2) + solver.floor, gradient)

    def residuals(self, responses: Array) -> Array:
        sites, result = self.solver.sites, np.empty_like(responses)
        for k, response in enumerate(responses.T):
            means, within = sites.split(response)
            result[:, k] = within + self._at_rows(self.apply_p(means * sites.root_weight))
        return result

    def own_residuals(self) -> Array:
        return self.solver.sites.within + self._at_rows(self.dual)

    def _at_rows(self, dual: Array) -> Array:
        """Return the residual of each row's site."""
        return (dual / self.solver.sites.root_weight)[self.solver.sites.site_of_row]

    def residual_share(self) -> Array:
        return self.solver.sites.row_shares(self._share)

    def term_edf(self, n_terms: int) -> Array:
        solver = self.solver
        edf = np.zeros(n_terms)
        for part in solver.free:
            if part.term != INTERCEPT:
                edf[part.term] += part.span.size
        shares = np.ones(len(solver.processes))
        if len(shares) > 1:
            weighted = self.p * np.outer(solver.sites.root_weight, solver.sites.root_weight)
            for k, process in enumerate(solver.processes):
                trace = np.vdot(weighted, solver.covariance(process))
                shares[k] = max(self.signal[process.penalty] * trace, 1e-300)
        terms = np.array([process.term for process in solver.processes], int)
        np.add.at(edf, terms, shares / shares.sum() * (self.edf - solver.null_dim))
        return edf

    def solution(self) -> DualSolution:
        return self.solution_for(self.solver.sites.row_y)

    def solution_for(self, response: Array) -> DualSolution:
        solver = self.solver
        level = float(np.average(response, weights=solver.sites.row_weight))
        free, dual = self._coefficients(solver.sites.split(response - level)[0])
        free[0] += level
        priors = [
            Prior(p.term, p.covariance, self.signal[p.penalty], p.penalty)
            for p in solver.processes
        ]
        return DualSolution(
            solver.sites.X, solver.sites.weight, solver.free, free, priors, dual
        )


class _Jets:
    """Derivatives in ``log(alpha)``, all from ``dP = P K_j P``."""

    def __init__(self, fit: DualFit) -> None:
        self.fit = fit
        self.k_dual = self._times(fit.dual)
        self.dual_slope = self.k_dual @ fit.p

    def _times(self, right: Array) -> Array:
        """Return each ``K_j @ right``."""
        fit = self.fit
        products = np.zeros((fit.solver.n_penalties, *right.shape))
        for j, matrix in fit.solver.projected.items():
            np.matmul(matrix, right * fit.signal[j], out=products[j])
        return products

    @cached_property
    def _k_p(self) -> Array:
        with blas_threads_for(len(self.fit.p)):
            return self._times(self.fit.p)

    def _traces_with(self, transposed: Iterable[Array]) -> Array:
        """Return ``trace(K_j P B_k)`` for all j and k, given the transposes of the ``B_k``."""
        flat = self._k_p.reshape(len(self._k_p), -1)
        return np.array([flat @ each.ravel() for each in transposed])

    @property
    def pss(self) -> Jet:
        gradient = self.k_dual @ self.fit.dual
        hessian = 2 * self.k_dual @ self.dual_slope.T - np.diag(gradient)
        return Jet(self.fit.pss, gradient, hessian)

    @property
    def log_det(self) -> Jet:
        traces = np.einsum("jii->j", self._k_p)
        hessian = np.diag(traces) - self._traces_with(each.T for each in self._k_p)
        return Jet(self.fit.log_det, -traces, hessian)

    @property
    def rss(self) -> Jet:
        slope = self.dual_slope
        gradient = 2 * slope @ self.fit.dual
        mixed = self._times(self.fit.p @ self.fit.dual) @ slope.T
        hessian = 2 * (slope @ slope.T + mixed + mixed.T) - np.diag(gradient)
        return Jet(self.fit.rss, gradient, hessian)

    @property
    def edf(self) -> Jet:
        p = self.fit.p
        gradient = -self._traces_with([p])[0]
        hessian = -2 * self._traces_with(p @ each for each in self._k_p) - np.diag(gradient)
        return Jet(self.fit.edf, gradient, hessian)

    @property
    def holdout(self) -> Jet:
        fit, solver = self.fit, self.fit.solver
        deleted, divisor = solver.sites.leave_one_out(fit.dual, fit.p.diagonal())
        pull = 2 * solver.sites.row_weight * deleted / divisor
        moving = solver.sites.row_share * (divisor > MIN_RESIDUAL_SHARE)
        on_residual = np.bincount(solver.sites.site_of_row, pull) / solver.sites.root_weight
        on_share = np.bincount(solver.sites.site_of_row, pull * deleted * moving)
        with blas_threads_for(len(on_share)):
            on_covariance = (fit.p * on_share) @ fit.p
        gradient = self.dual_slope @ on_residual
        for j, matrix in solver.projected.items():
            gradient[j] -= fit.signal[j] * np.vdot(matrix, on_covariance)
        return Jet(fit.holdout, gradient)
