"""The basis solver: one pass over the rows for cross-products, then free of n."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...._data import ArrayDataset, Dataset, Rows
from ...._typing import Array
from ...algebra.choice import derivatives, normal_equations
from ...algebra.normal_equations import NormalEquations, Quadratic
from ...interface import LinearFit, LinearSolver, Objective, SearchHints
from ...jets import Jet
from ...problem import INTERCEPT, Columns, Need, Problem
from ...reports import MIN_RESIDUAL_SHARE, BasisUse, Spectrum, rounding_floor
from ...selection.separable import is_separable, separable_guess
from ...solution import Solution
from ...tuning import GRID_BELOW
from ..choice import register
from .block import DesignBlock
from .design import Design
from .large import dense_coordinates
from .solution import BasisSolution
from .spectrum import spectrum

# A fit that leaves less than this share of the loss has lost six digits of its rss.
_NEARLY_EXACT = 1e-6


@register(cost=1)
class BasisSolver(LinearSolver):
    """Least squares on finitely many columns."""

    component_types: ClassVar[tuple[type, ...]] = (Columns,)
    # Its design and normal equations serve the iteration that reweights them.
    supports = (
        Need.REWEIGHTING
        | Need.MIXED_ROWS
        | Need.CONSTRAINTS
        | Need.PENALTY_MATRICES
        | Need.KNOWN_COEFFICIENTS
        | Need.COUPLED_ROWS
    )

    _design_for: ClassVar[Any] = staticmethod(Design.of)
    _coordinates_for: ClassVar[Any] = staticmethod(dense_coordinates)
    _latest: tuple[Array, NormalEquations] | None = None

    def __init__(self, problem: Problem) -> None:
        self.data, self.n_rows = problem.data, problem.data.n_rows
        self.design = design = self._design_for(problem)
        # Cross-products of a response far from zero would cancel, so start at its level.
        base, is_given = np.nan_to_num(design.known), not np.isnan(design.known).all()
        starts_at_level = design.terms[0] == INTERCEPT and not (self.data.is_mixed or is_given)
        if starts_at_level:
            base[0] = self.data.level()
        raw = design.to_raw(base[:, None])

        def accumulate(block: DesignBlock, rows: Rows) -> tuple[Array, Array, float, float]:
            return block.gram(rows.weight), *_residual_products(block, rows, raw)

        upper, products, loss, self.floor = design.reduce(self.data, accumulate)
        gram = design.finish_gram(upper)
        del upper  # It is as large, and the next steps need copies of their own.
        self.coordinates = coordinates = self._coordinates_for(problem, design, gram)
        self.penalties = coordinates.penalties
        gram = coordinates.reduce_matrix(gram)
        score = coordinates.from_raw(products)
        self.quadratic = Quadratic(gram, score, float(loss), base[coordinates.kept])
        self.initial_loss = float(loss) if starts_at_level else 0.0
        self.range = self.penalties.range(gram)
        self.null_dim = len(self.penalties.free)
        hints = SearchHints(
            grid_step=2.0,
            scans_cheaply=len(score) < GRID_BELOW,
            takes_short_cuts=is_separable(self.penalties),
            # An active constraint takes away one degree of freedom, which costs two.
            jump=2.0 * bool(problem.is_constrained),
        )
        self.hints = coordinates.adapted(hints)

    @cached_property
    def null_log_det(self) -> float:
        return self.penalties.free_log_determinant(self.quadratic.gram)

    def fit(self, log_alpha: Array) -> BasisFit:
        log_alpha = self.range.clip(log_alpha)
        # A search ends on a point that it has just tried, and each takes a factorization.
        if self._latest is None or abs(self._latest[0] - log_alpha).max(initial=0) > 1e-11:
            self._latest = None
            self._latest = log_alpha, self._equations(log_alpha)
        return BasisFit(self, self._latest[1], log_alpha)

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        if not self.hints.takes_short_cuts:
            return start
        lower, upper = (
            np.where(free, end, start) for end in (self.range.lower, self.range.upper)
        )
        return separable_guess(
            lambda at: self.fit(at).equations, objective, start, lower, upper
        )

    def _equations(self, log_alpha: Array) -> NormalEquations:
        equations = normal_equations(self.quadratic, self.penalties, log_alpha, self.floor)
        if equations.pss < _NEARLY_EXACT * self.quadratic.loss > self.floor:
            # The data are nearly free of noise, so the loss is measured afresh from this fit.
            base = equations.coefficients
            self.quadratic = self.quadratic_for(self.data, base)
            equations = normal_equations(self.quadratic, self.penalties, log_alpha, self.floor)
        return equations

    def quadratic_for(self, data: Dataset, base: Array) -> Quadratic:
        raw = self.coordinates.to_raw(base)
        products, loss, _ = self.design.reduce(
            data, lambda block, rows: _residual_products(block, rows, raw)
        )
        score = self.coordinates.from_raw(products)
        return replace(self.quadratic, score=score, loss=float(loss), base=base)

    def null_spectrum(self, tested: Array) -> Spectrum:
        return spectrum(self.quadratic, self.penalties, tested, self.n_rows, self.floor)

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

    solver: BasisSolver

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
            gradient += equations.slope_through_response(gram)
        return Jet(float(loss) + self.solver.floor, gradient)

    def loss_on(self, weight: Array) -> float:
        return self.loss_jet_on(weight).value

    def loss_jet_on(self, weight: Array) -> Jet:
        self.design.remembers = True
        solver, equations = self.solver, self.equations
        there = solver.quadratic_for(solver.replacing(weight=weight), equations.coefficients)
        gradient = equations.slope_through_coefficients(-2 * there.score)
        return Jet(there.loss + solver.floor, gradient)

    def _coefficients_for(self, response: Array) -> Array:
        solver = self.solver
        base = np.zeros(len(self.equations.step))
        score = solver.quadratic_for(solver.replacing(y=response), base).score
        return self.equations.respond(score)

    def residuals(self, responses: Array) -> Array:
        raw = np.hstack(
            [self.coordinates.to_raw(self._coefficients_for(y)) for y in responses.T]
        )
        return responses - self.design.stacked(
            self.solver.data, lambda block, _: block.times(raw)
        )

    def residual_share(self) -> Array:
        matrix = self._raw_response
        return self.design.stacked(
            self.solver.data,
            lambda block, rows: 1 - rows.weight * block.quadratic_forms(matrix),
        )

    def term_edf(self, n_terms: int) -> Array:
        return self.coordinates.term_edf(self.equations, n_terms)

    def term_means(self, n_terms: int) -> Array | None:
        return self.coordinates.term_means(self.equations.coefficients, n_terms)

    def term_covariances(self, n_terms: int) -> Array | None:
        return self.coordinates.term_covariances(self.equations.coefficients, n_terms)

    def basis_use(self) -> BasisUse:
        return self.equations.basis_use()

    def solution(self) -> Solution:
        return self.coordinates.solution(self.equations.coefficients, self.equations)

    def solution_for(self, response: Array) -> BasisSolution:
        coefficients = self._coefficients_for(response)
        return replace(self.coordinates.solution(coefficients, self.equations), working=None)


class _Jets:
    def __init__(self, fit: BasisFit) -> None:
        self._derivatives = derivatives(fit.equations, fit.solver.null_log_det)
        self._leave_one_out = fit.leave_one_out

    def __getattr__(self, name: str) -> Jet:
        return getattr(self._derivatives, name)

    @property
    def holdout(self) -> Jet:
        return self._leave_one_out(with_gradient=True)
