"""The kernel solver: any components, exactly, with one unknown for each distinct site.

With ``K = sum_j K_j / alpha_j`` scaled by the root weights and ``Q`` spanning the
unpenalized columns, everything follows from ``P``, the inverse of ``I + K`` on the
complement of ``Q`` (Wahba 1990, section 1.3). ``P`` is ``I - A``.
"""

from __future__ import annotations

import weakref
from functools import cached_property

import numpy as np
from scipy.linalg import eigh, lapack, solve_triangular

from .._typing import Array
from . import linalg
from .band_reduction import reduce_to_band
from .kernel_solution import KernelSolution, NullSpace
from .problem import (
    FREE,
    INTERCEPT,
    Columns,
    Kernel,
    Problem,
    Query,
    evaluate_all,
    keep_columns,
)
from .report import (
    MIN_RESIDUAL_SHARE,
    Jet,
    LinearFit,
    Range,
    Report,
    Solver,
    neighbours,
    rounding_floor,
)
from .threads import blas_threads_for

_BANDED_FROM = 400  # Sites. With fewer, an eigendecomposition is as fast.


class KernelSolver(Solver):
    """Rows at one site are merged, and the spread between them is carried along."""

    def __init__(self, problem: Problem) -> None:
        rows = problem.data.rows
        self.y, self.weight = rows.y, rows.weight
        self.n_rows = problem.data.n_rows
        self.sites, self.site_of_row = problem.sites()
        self.site_weight = np.bincount(self.site_of_row, rows.weight)
        self.root_weight = np.sqrt(self.site_weight)
        self.row_share = rows.weight / np.maximum(self.site_weight, 1e-300)[self.site_of_row]
        self.floor = rounding_floor(rows.y, problem.data.total_weight)
        self.level = float(rows.weight @ rows.y) / problem.data.total_weight
        self.site_y, self.within = self.split(rows.y - self.level)
        self.within_ss = float(rows.weight @ self.within**2) + self.floor

        free, self.kernels = _separate(problem)
        columns = evaluate_all(free, self.sites, Query())
        keep = linalg.independent_columns(columns.T * self.site_weight @ columns)
        self.free, self.free_columns = keep_columns(free, keep), columns[:, keep]
        self.null = NullSpace(self.free_columns * self.root_weight[:, None])
        self.null_dim = int(keep.sum())

        self.matrices = [
            kernel.covariance.between(self.sites, self.sites, None) for kernel in self.kernels
        ]
        self.projected: dict[int, Array] = {}
        size = np.zeros(problem.n_penalties)
        for kernel, matrix in zip(self.kernels, self.matrices, strict=True):
            size[kernel.penalty] += self.site_weight @ abs(matrix.diagonal())
            part = self.null.project_both_sides(matrix, self.root_weight)
            if kernel.penalty in self.projected:
                part += self.projected[kernel.penalty]
            self.projected[kernel.penalty] = part
        self.spare: list[Array] = []  # Fresh memory this large is slow to touch.
        self.n_penalties = problem.n_penalties
        trace = np.zeros(problem.n_penalties)
        for penalty, matrix in self.projected.items():
            trace[penalty] = matrix.trace()
        size[size == 0] = 1
        for penalty, matrix in self.projected.items():
            # Where the free columns absorb a kernel, rounding error is all that is left.
            # Any excess of its norm over its trace is such error.
            error = max(np.linalg.norm(matrix) - trace[penalty], 0)
            size[penalty] = max(size[penalty], 1e16 * error * (error > 1e-12 * size[penalty]))
            if trace[penalty] < 1e-12 * size[penalty]:
                matrix.fill(0)
                trace[penalty] = size[penalty]
        self.trace = np.where(trace > 0, trace, size)
        reference, rounding = np.log(self.trace), np.log(size) - 35
        rough = reference - 3 * np.log(len(self.sites) / 2)
        self.grid_step = 1.0 if len(self.sites) <= _BANDED_FROM else 2.0
        self.range = Range(
            reference - 4, rough, np.maximum(reference - 30, rounding + 2), reference, rounding
        )

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return the sites' weighted means, and each row's distance from its site's."""
        means = np.bincount(self.site_of_row, self.row_share * values)
        return means, values - means[self.site_of_row]

    def fit(self, log_alpha: Array) -> KernelFit:
        return KernelFit(self, np.exp(-self.range.clip(log_alpha)))

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        if len(self.projected) != 1 or len(self.sites) < self.null_dim + 3:
            return super().scan(log_alphas, holdout)
        (penalty,) = self.projected
        signal = np.exp(-log_alphas[:, penalty])
        return self._spectrum.report(signal, holdout)

    @cached_property
    def _spectrum(self) -> _Spectrum:
        return _Spectrum(self)

    def leave_one_out(self, residual: Array, share: Array) -> tuple[Array, Array]:
        """Return the rows' deleted residuals and divisors from ``P y`` and ``diag(P)``."""
        at_sites = residual / np.maximum(self.root_weight, 1e-150)
        divisor = np.maximum(self.row_shares(share), MIN_RESIDUAL_SHARE)
        return (self.within + at_sites[self.site_of_row]) / divisor, divisor

    def row_shares(self, share: Array) -> Array:
        return 1 - self.row_share + self.row_share * share[self.site_of_row]


def _separate(problem: Problem) -> tuple[list[Columns], list[Kernel]]:
    """Return the unpenalized columns, and a kernel for everything else."""
    free, kernels = [], []
    for part in problem.components:
        if isinstance(part, Kernel):
            kernels.append(part)
        elif isinstance(part, Columns):
            free += keep_columns([part], part.penalties == FREE)
            kernels += [
                Kernel(part.term, part.span.select(part.penalties == penalty), penalty)
                for penalty in sorted(set(part.penalties.tolist()) - {FREE})
            ]
    return free, kernels


class _Spectrum:
    """One reduction of a single kernel that serves every lambda (Wahba 1990, 11.2)."""

    def __init__(self, solver: KernelSolver) -> None:
        self.solver: KernelSolver = weakref.proxy(solver)  # Which refers to this object.
        ((penalty, self.matrix),) = solver.projected.items()
        # Lifts the unpenalized directions above all others, where they are easy to drop.
        self.lift = 2 * solver.trace[penalty]
        self.y = solver.null.project(solver.site_y * solver.root_weight)

    def _lifted(self) -> Array:
        return self.solver.null.lifted(self.matrix.copy(), self.lift)

    @cached_property
    def _band(self) -> tuple[Array, Array]:
        work = self._lifted()
        band = reduce_to_band(work, self.y)
        self.solver.spare.append(work)
        return band

    def _sums(self, signal: float) -> tuple[float, float]:
        band, y = self._band
        shifted = band * signal
        shifted[0] += 1
        factor, failed = lapack.dpbtrf(shifted, lower=True, overwrite_ab=True)
        if failed:  # The noise is lost in the kernel's rounding.
            return np.nan, np.nan
        lifted = self.solver.null_dim * np.log1p(signal * self.lift)
        pss = y @ lapack.dpbtrs(factor, y, lower=True)[0]
        return max(pss, 1e-300), 2 * np.log(factor[0]).sum() - lifted

    def report(self, signal: Array, holdout: bool) -> Report:
        solver = self.solver
        if not holdout and len(self.y) > _BANDED_FROM:  # Leverages need the eigenvectors.
            points = np.exp(-neighbours(-np.log(signal)))
            pss, log_det = np.array([self._sums(point) for point in points]).T
            return Report.from_slopes(pss, log_det, solver.null_dim, solver.within_ss)
        values, vectors = self._eigen
        scaled = np.outer(signal, values)
        shrink = 1 / (1 + scaled)
        rotated = self.y @ vectors
        errors = None
        if holdout:
            pairs = zip(
                (shrink * rotated) @ vectors.T, shrink @ np.square(vectors).T, strict=True
            )
            deleted = [solver.leave_one_out(*pair)[0] for pair in pairs]
            errors = np.square(deleted) @ solver.weight + solver.floor
        return Report(
            rss=shrink**2 @ rotated**2 + solver.within_ss,
            pss=shrink @ rotated**2 + solver.within_ss,
            edf=(scaled * shrink).sum(axis=1) + solver.null_dim,
            log_det=np.log1p(scaled).sum(axis=1),
            holdout=errors,
        )

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        with blas_threads_for(len(self.y)):
            values, vectors = eigh(self._lifted().T, overwrite_a=True, driver="evd")
        rank = len(values) - self.solver.null_dim
        return np.maximum(values[:rank], 0), vectors[:, :rank]


class KernelFit(LinearFit):
    """The kernel solver's fit."""

    def __init__(self, solver: KernelSolver, signal: Array) -> None:
        self.solver, self.signal = solver, signal
        n = len(solver.sites)
        total = solver.spare.pop() if solver.spare else np.empty((n, n))
        total.fill(0)
        for penalty, matrix in solver.projected.items():
            linalg.add_multiple(total, signal[penalty], matrix)
        self.lift = max(float(total.trace()) / n, 0.0)
        self.factor = solver.null.factorize(total, self.lift)
        self.y = solver.site_y * solver.root_weight
        self.dual = self.apply_p(self.y)

    def apply_p(self, values: Array) -> Array:
        project = self.solver.null.project
        return project(linalg.solve(self.factor, project(values)))

    @cached_property
    def p(self) -> Array:
        return self.solver.null.lifted(linalg.inverse(self.factor), -1 / (1 + self.lift))

    @cached_property
    def _share(self) -> Array:
        if self.solver.n_penalties > 1:
            return np.maximum(self.p.diagonal(), 0)
        with blas_threads_for(len(self.factor)):
            inverse_root = lapack.dtrtri(self.factor, lower=True)[0]
        share = np.einsum("ij,ij->j", inverse_root, inverse_root)
        return np.maximum(share - (self.solver.null.q**2).sum(1) / (1 + self.lift), 0)

    @property
    def rss(self) -> float:
        return float(self.dual @ self.dual) + self.solver.within_ss

    @property
    def pss(self) -> float:
        return max(float(self.dual @ self.y), 0) + self.solver.within_ss

    @cached_property
    def edf(self) -> float:
        solver = self.solver
        if "_spectrum" in vars(solver) and (self.signal * solver.trace).max() < 1e9:
            return float(solver.scan(-np.log(self.signal)[None], False).edf[0])
        return float((1 - self._share).sum())

    @property
    def log_det(self) -> float:
        lifted = self.solver.null_dim * np.log1p(self.lift)
        return linalg.log_determinant(self.factor) - float(lifted)

    @property
    def holdout(self) -> float:
        deleted, _ = self.solver.leave_one_out(self.dual, self._share)
        return float(self.solver.weight @ deleted**2) + self.solver.floor

    @property
    def jets(self) -> _Jets:
        return _Jets(self)

    def _coefficients(self, site_y: Array) -> tuple[Array, Array, Array]:
        """Return the free and dual coefficients, and each kernel's fit at the sites."""
        solver = self.solver
        dual = self.apply_p(site_y * solver.root_weight) * solver.root_weight
        parts = np.zeros((len(solver.kernels), len(dual)))
        for k, kernel in enumerate(solver.kernels):
            parts[k] = self.signal[kernel.penalty] * (solver.matrices[k] @ dual)
        rest = (site_y - parts.sum(axis=0)) * solver.root_weight
        return solve_triangular(solver.null.r, rest @ solver.null.q), dual, parts

    def _smooth(self, site_y: Array) -> Array:
        """Return the fit at every site, those of weight zero included."""
        free, _, parts = self._coefficients(site_y)
        return self.solver.free_columns @ free + parts.sum(axis=0)

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight, with_gradient=False).value

    def loss_jet_on(self, weight: Array, with_gradient: bool = True) -> Jet:
        solver = self.solver
        fitted = self._smooth(solver.site_y)[solver.site_of_row]
        residual = solver.y - solver.level - fitted
        gradient = np.zeros(solver.n_penalties)
        if with_gradient:
            pull = np.bincount(solver.site_of_row, 2 * weight * residual)
            parts = self._coefficients(solver.site_y)[2]
            for kernel, part in zip(solver.kernels, parts, strict=True):
                gradient[kernel.penalty] += pull @ (part - self._smooth(part))
        return Jet(float(weight @ residual**2) + solver.floor, gradient)

    def residuals(self, responses: Array) -> Array:
        solver = self.solver
        result = np.empty_like(responses)
        for k, response in enumerate(responses.T):
            means, within = solver.split(response)
            at_sites = self.apply_p(means * solver.root_weight) / solver.root_weight
            result[:, k] = within + at_sites[solver.site_of_row]
        return result

    def residual_share(self) -> Array:
        return self.solver.row_shares(self._share)

    def term_edf(self, n_terms: int) -> Array:
        solver = self.solver
        edf = np.zeros(n_terms)
        for part in solver.free:
            if part.term != INTERCEPT:
                edf[part.term] += part.span.size
        shares = np.ones(len(solver.kernels))
        if len(shares) > 1:
            weighted = self.p * np.outer(solver.root_weight, solver.root_weight)
            for k, kernel in enumerate(solver.kernels):
                trace = np.vdot(weighted, solver.matrices[k])
                shares[k] = max(self.signal[kernel.penalty] * trace, 1e-300)
        terms = np.array([kernel.term for kernel in solver.kernels], int)
        np.add.at(edf, terms, shares / shares.sum() * (self.edf - solver.null_dim))
        return edf

    def solution(self) -> KernelSolution:
        return self.solution_for(self.solver.y)

    def solution_for(self, response: Array) -> KernelSolution:
        solver = self.solver
        level = float(np.average(response, weights=solver.weight))
        free, dual, _ = self._coefficients(solver.split(response - level)[0])
        free[0] += level
        signal = self.signal[[kernel.penalty for kernel in solver.kernels]]
        return KernelSolution(
            solver.sites, solver.site_weight, solver.free, free, solver.kernels, signal, dual
        )


class _Jets:
    """Derivatives in ``log(alpha)``, all from ``dP = P K_j P``."""

    def __init__(self, fit: KernelFit) -> None:
        self.fit = fit
        solver = fit.solver
        n = len(fit.dual)
        self.p_k = np.zeros((solver.n_penalties, n, n))
        self.k_dual = np.zeros((solver.n_penalties, n))
        for j, matrix in solver.projected.items():
            with blas_threads_for(n):
                np.matmul(fit.p, matrix, out=self.p_k[j])
            self.p_k[j] *= fit.signal[j]
            self.k_dual[j] = fit.signal[j] * (matrix @ fit.dual)
        self.dual_slope = self.k_dual @ fit.p

    def _traces_with(self, others: Array) -> Array:
        """Return ``trace(P K_j others_k)`` for all j and k."""
        flat = self.p_k.reshape(len(others), -1)
        return np.array([flat @ other.T.ravel() for other in others])

    @property
    def pss(self) -> Jet:
        gradient = self.k_dual @ self.fit.dual
        hessian = 2 * self.k_dual @ self.dual_slope.T - np.diag(gradient)
        return Jet(self.fit.pss, gradient, hessian)

    @property
    def log_det(self) -> Jet:
        traces = np.einsum("jii->j", self.p_k)
        hessian = np.diag(traces) - self._traces_with(self.p_k)
        return Jet(self.fit.log_det, -traces, hessian)

    @property
    def rss(self) -> Jet:
        slope = self.dual_slope
        gradient = 2 * slope @ self.fit.dual
        mixed = (self.fit.dual @ self.p_k) @ slope.T
        hessian = 2 * (slope @ slope.T + mixed + mixed.T) - np.diag(gradient)
        return Jet(self.fit.rss, gradient, hessian)

    @property
    def edf(self) -> Jet:
        p_slope = self.p_k @ self.fit.p
        gradient = -np.einsum("jii->j", p_slope)
        hessian = -2 * self._traces_with(p_slope) - np.diag(gradient)
        return Jet(self.fit.edf, gradient, hessian)

    @property
    def holdout(self) -> Jet:
        fit, solver = self.fit, self.fit.solver
        deleted, divisor = solver.leave_one_out(fit.dual, fit.p.diagonal())
        pull = 2 * solver.weight * deleted / divisor
        moving = solver.row_share * (divisor > MIN_RESIDUAL_SHARE)
        on_residual = np.bincount(solver.site_of_row, pull) / solver.root_weight
        on_share = np.bincount(solver.site_of_row, pull * deleted * moving)
        share_slope = np.einsum("jab,ab->ja", self.p_k, fit.p)
        return Jet(fit.holdout, self.dual_slope @ on_residual - share_slope @ on_share)
