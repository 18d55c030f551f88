"""The basis solver: one pass over the rows for cross-products, then free of n."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._state import saved_as
from .._typing import Array
from . import linalg
from .constraints import Constraints
from .design import Design, DesignBlock
from .normal_equations import Derivatives, NormalEquations, Penalties, Quadratic
from .problem import FREE, INTERCEPT, Columns, Problem, Query, evaluate_all
from .report import MIN_RESIDUAL_SHARE, BasisUse, Jet, LinearFit, Solver, rounding_floor
from .rows import ArrayDataset, Dataset, Rows, in_blocks


class Coordinates:
    """The unknowns of a problem: its columns for each linear predictor, less the aliased.

    With ``shift``, each predictor after the first has penalties of its own, that much
    further along. Otherwise all predictors share them.
    """

    def __init__(
        self, problem: Problem, design: Design, gram: Array, n_outputs: int = 1, shift: int = 0
    ) -> None:
        self.design, self.n_outputs = design, n_outputs
        free = np.flatnonzero(design.penalties == FREE)
        keep = np.ones(design.size, bool)
        keep[free] = linalg.independent_columns(gram[np.ix_(free, free)])
        self.kept = np.flatnonzero(np.tile(keep, n_outputs))
        index = np.concatenate(
            [
                np.where(design.penalties == FREE, FREE, design.penalties + shift * output)
                for output in range(n_outputs)
            ]
        )
        constraints = None
        if problem.constraints:
            blocks = []
            for position, matrix in problem.constraints:
                block = np.zeros((len(matrix), len(index)))
                block[:, design.slices[position]] = matrix
                blocks.append(block[:, self.kept])
            constraints = Constraints(np.vstack(blocks))
        self.penalties = Penalties(index[self.kept], problem.n_penalties, constraints)
        self.terms = np.tile(design.terms, n_outputs)[self.kept]
        self.size = design.size * n_outputs
        has_means = design.terms[0] == INTERCEPT and not problem.data.is_mixed
        self.means = gram[0] / gram[0, 0] if has_means else None

    def reduce_matrix(self, matrix: Array) -> Array:
        return matrix if len(self.kept) == self.size else matrix[np.ix_(self.kept, self.kept)]

    def expand_matrix(self, matrix: Array) -> Array:
        if len(self.kept) == self.size:
            return matrix
        full = np.zeros((self.size, self.size))
        full[np.ix_(self.kept, self.kept)] = matrix
        return full

    def expand(self, coefficients: Array) -> Array:
        """Return shape (columns, predictors)."""
        full = np.zeros(self.size)
        full[self.kept] = coefficients
        return full.reshape(self.n_outputs, -1).T

    def to_raw(self, coefficients: Array) -> Array:
        return self.design.to_raw(self.expand(coefficients))

    def from_raw(self, products: Array) -> Array:
        return self.design.from_raw(products).T.ravel()[self.kept]

    def term_edf(self, equations: NormalEquations, n_terms: int) -> Array:
        return np.bincount(self.terms + 1, equations.coefficient_edf, n_terms + 1)[1:]

    def term_means(self, coefficients: Array, n_terms: int) -> Array | None:
        if self.means is None:
            return None
        in_term = self.design.terms == np.arange(n_terms)[:, None]
        return (in_term * self.means) @ self.expand(coefficients)

    def solution(self, coefficients: Array, covariance: Array) -> BasisSolution:
        parts = list(self.design.parts)
        return BasisSolution(parts, self.expand(coefficients), self.expand_matrix(covariance))


def design_for(problem: Problem) -> Design:
    parts = [part for part in problem.components if isinstance(part, Columns)]
    return Design(parts, sparse=not problem.data.is_mixed)


class BasisSolver(Solver):
    """Least squares on finitely many columns."""

    def __init__(self, problem: Problem, design: Design | None = None) -> None:
        self.data, self.n_rows = problem.data, problem.data.n_rows
        self.design = design = design or design_for(problem)
        # Cross-products of a response far from zero would cancel, so start at its level.
        base = np.zeros(design.size)
        if not self.data.is_mixed and design.terms[0] == INTERCEPT:
            base[0] = self.data.on_sample(lambda rows: np.median(rows.y), 1001)
        raw = design.to_raw(base[:, None])

        def accumulate(block: DesignBlock, rows: Rows) -> tuple[Array, Array, float, float]:
            return block.gram(rows.weight), *_residual_products(block, rows, raw)

        upper, products, loss, self.floor = design.reduce(self.data, accumulate)
        gram = design.finish_gram(upper)
        self.coordinates = coordinates = Coordinates(problem, design, gram)
        self.penalties = coordinates.penalties
        gram = coordinates.reduce_matrix(gram)
        score = coordinates.from_raw(products)
        self.quadratic = Quadratic(gram, score, float(loss), base[coordinates.kept])
        self.initial_loss = (
            float(loss) if design.terms[0] == INTERCEPT and not self.data.is_mixed else 0.0
        )
        self.range = self.penalties.range(gram)
        free = self.penalties.free
        self.null_dim = len(free)
        self.null_log_det = linalg.log_determinant(linalg.cholesky(gram[np.ix_(free, free)]))
        self.jump = 2.0 * bool(problem.constraints)
        self.scans_cheaply = len(gram) < 600
        self.grid_step = 1.0 if len(gram) < 100 and not problem.constraints else 2.0

    def fit(self, log_alpha: Array) -> BasisFit:
        log_alpha = self.range.clip(log_alpha)
        equations = NormalEquations(self.quadratic, self.penalties, log_alpha, self.floor)
        if equations.pss < 1e-6 * self.quadratic.loss > self.floor:
            # Nearly noise-free data: measure the loss afresh from a closer start.
            base = equations.coefficients
            self.quadratic = self.quadratic_for(self.data, base)
            equations = NormalEquations(self.quadratic, self.penalties, log_alpha, self.floor)
        return BasisFit(self, equations, log_alpha)

    def quadratic_for(self, data: Dataset, base: Array) -> Quadratic:
        raw = self.coordinates.to_raw(base)
        products, loss, _ = self.design.reduce(
            data, lambda block, rows: _residual_products(block, rows, raw)
        )
        score = self.coordinates.from_raw(products)
        return replace(self.quadratic, score=score, loss=float(loss), base=base)

    def replacing(self, **arrays: Array) -> ArrayDataset:
        assert isinstance(self.data, ArrayDataset)
        return self.data.replacing(**arrays)


def _residual_products(
    block: DesignBlock, rows: Rows, raw: Array
) -> tuple[Array, float, float]:
    residual = rows.y - block.times(raw)[:, 0]
    weighted = rows.weight * residual
    floor = rounding_floor(rows.y, float(rows.weight.sum()))
    loss = np.einsum("i,i", weighted, residual)
    return block.transposed_times(weighted[:, None]), loss, floor


class BasisFit(LinearFit):
    """The basis solver's fit."""

    def __init__(
        self, solver: BasisSolver, equations: NormalEquations, log_alpha: Array
    ) -> None:
        self.solver, self.equations, self.log_alpha = solver, equations, log_alpha
        self.design, self.coordinates = solver.design, solver.coordinates

    @property
    def rss(self) -> float:
        return self.equations.rss

    @property
    def pss(self) -> float:
        return self.equations.pss

    @property
    def edf(self) -> float:
        return self.equations.edf

    @property
    def log_det(self) -> float:
        return self.equations.penalized_log_det - self.solver.null_log_det

    @property
    def holdout(self) -> float:
        return self.leave_one_out(with_gradient=False).value

    @property
    def jets(self) -> _Jets:
        return _Jets(self)

    @cached_property
    def _raw_response(self) -> Array:
        return self.design.raw_matrix(self.coordinates.expand_matrix(self.equations.response))

    def leave_one_out(self, with_gradient: bool) -> Jet:
        equations, coordinates = self.equations, self.coordinates
        raw, raw_response = coordinates.to_raw(equations.coefficients), self._raw_response
        self.design.remembers = True

        def accumulate(block: DesignBlock, rows: Rows) -> tuple[Array, ...]:
            share = 1 - rows.weight * block.quadratic_forms(raw_response)
            divisor = np.maximum(share, MIN_RESIDUAL_SHARE)
            deleted = (rows.y - block.times(raw)[:, 0]) / divisor
            loss = np.einsum("i,i,i", rows.weight, deleted, deleted)
            if not with_gradient:
                return (loss,)
            pull = 2 * rows.weight * deleted / divisor
            on_leverage = pull * deleted * rows.weight * (share > MIN_RESIDUAL_SHARE)
            return loss, block.transposed_times(-pull[:, None]), block.gram(on_leverage)

        loss, *pulls = self.design.reduce(self.solver.data, accumulate)
        gradient = np.zeros(equations.penalties.count)
        if with_gradient:
            gradient = equations.slope_through_coefficients(coordinates.from_raw(pulls[0]))
            gram = coordinates.reduce_matrix(self.design.finish_gram(pulls[1]))
            sandwich = np.einsum("ij,ij->i", equations.response @ gram, equations.response)
            gradient -= equations.penalties.sums(equations.alpha * sandwich)
        return Jet(float(loss) + self.solver.floor, gradient)

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight).value

    def loss_jet_on(self, weight: Array) -> Jet:
        self.design.remembers = True
        solver, equations = self.solver, self.equations
        there = solver.quadratic_for(solver.replacing(weight=weight), equations.coefficients)
        gradient = equations.slope_through_coefficients(-2 * there.score)
        return Jet(there.loss + solver.floor, gradient)

    def _rowwise(self, function: Callable[[DesignBlock, Rows], Array]) -> Array:
        self.design.remembers = True
        blocks = self.design.reduce(
            self.solver.data, lambda *args: [function(*args)], combine=list.__add__
        )
        return np.concatenate(blocks)

    def _coefficients_for(self, response: Array) -> Array:
        solver = self.solver
        base = np.zeros(len(self.equations.step))
        score = solver.quadratic_for(solver.replacing(y=response), base).score
        return self.equations.respond(score)

    def residuals(self, responses: Array) -> Array:
        raw = np.hstack(
            [self.coordinates.to_raw(self._coefficients_for(y)) for y in responses.T]
        )
        return responses - self._rowwise(lambda block, _: block.times(raw))

    def residual_share(self) -> Array:
        matrix = self._raw_response
        return self._rowwise(
            lambda block, rows: 1 - rows.weight * block.quadratic_forms(matrix)
        )

    def term_edf(self, n_terms: int) -> Array:
        return self.coordinates.term_edf(self.equations, n_terms)

    def term_means(self, n_terms: int) -> Array | None:
        return self.coordinates.term_means(self.equations.coefficients, n_terms)

    def basis_use(self) -> BasisUse:
        return self.equations.basis_use()

    def solution(self) -> BasisSolution:
        return self.coordinates.solution(self.equations.coefficients, self.equations.inverse)

    def solution_for(self, response: Array) -> BasisSolution:
        coefficients = self._coefficients_for(response)
        return self.coordinates.solution(coefficients, self.equations.inverse)


class _Jets(Derivatives):
    def __init__(self, fit: BasisFit) -> None:
        super().__init__(fit.equations, fit.solver.null_log_det)
        self._leave_one_out = fit.leave_one_out

    @property
    def holdout(self) -> Jet:
        return self._leave_one_out(with_gradient=True)


@saved_as("basis solution")
@dataclass(frozen=True)
class BasisSolution:
    """Coefficients of shape (columns, predictors), and their covariance by predictor."""

    parts: list[Columns]
    coefficients: Array
    covariance: Array

    def _selected(self, query: Query) -> tuple[list[Columns], Array]:
        """Return the queried parts, and their columns' positions."""
        terms = np.repeat([p.term for p in self.parts], [p.span.size for p in self.parts])
        wanted = np.full(len(terms), True) if query.term is None else terms == query.term
        return [p for p in self.parts if query.includes(p.term)], np.flatnonzero(wanted)

    def mean(self, X: Array, query: Query, n_jobs: int | None = 1) -> Array:
        parts, columns = self._selected(query)
        ends = np.cumsum([part.span.size for part in parts])
        pieces = np.split(self.coefficients[columns], ends[:-1].astype(int))
        spans = [p.span.combined(c) for p, c in zip(parts, pieces, strict=False)]

        def block(X: Array) -> Array:
            total = np.zeros((len(X), self.coefficients.shape[1]))
            for span in spans:
                total += span.evaluate(X, query.derivative)
            return total

        return in_blocks(block, X, max((span.width for span in spans), default=1), n_jobs)

    def variance(self, X: Array, query: Query) -> Array:
        parts, columns = self._selected(query)
        size, n_outputs = self.coefficients.shape
        index = (columns + size * np.arange(n_outputs)[:, None]).ravel()
        k = len(columns)
        if n_outputs == 1 and query.derivative is None and len(X) > 5000 and k:
            # As in a fit, most columns are zero in any one row.
            design = Design(parts)
            matrix = design.raw_matrix(self.covariance[np.ix_(index, index)])
            forms = in_blocks(
                lambda X: DesignBlock(design, X).quadratic_forms(matrix), X, design.row_size
            )
            return np.maximum(forms, 0)[:, None, None]
        covariance = self.covariance[np.ix_(index, index)].reshape(n_outputs, k, n_outputs * k)

        def block(X: Array) -> Array:
            design = evaluate_all(parts, X, query)
            result = np.empty((len(X), n_outputs, n_outputs))
            for a in range(n_outputs):
                side = (design @ covariance[a]).reshape(len(X), n_outputs, k)
                result[:, a] = np.einsum("ibk,ik->ib", side, design)
                np.maximum(result[:, a, a], 0, out=result[:, a, a])
            return result

        return in_blocks(block, X, len(index))

    def deviations(self, X: Array, n_draws: int, rng: np.random.Generator) -> Array:
        size, n_outputs = self.coefficients.shape
        normal = rng.standard_normal((len(self.covariance), n_draws))
        draws = (linalg.root(self.covariance) @ normal).reshape(n_outputs, size, n_draws)
        return in_blocks(
            lambda X: (evaluate_all(self.parts, X, Query()) @ draws).transpose(1, 0, 2),
            X,
            size,
        )
