"""The unknowns of the basis solver, and how they map to the design's columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from ...._data import distinct_rows
from ...._typing import Array
from ...algebra.constraints import Constraints
from ...algebra.dense import independent_columns
from ...algebra.normal_equations import NormalEquations
from ...algebra.penalties import MatrixPenalties, Penalties
from ...interface import SearchHints
from ...problem import FREE, INTERCEPT, Need, PredictorTerms, Problem
from ...solution import Query, Solution, evaluate_all
from ...tuning import BOUNDED_SITES
from .design import Design
from .solution import BasisSolution, WorkingProblem


def predictor_pairs(n_predictors: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(n_predictors), 2))


class Coordinates:
    """A problem's columns for each linear predictor, less those that others determine."""

    def __init__(
        self, problem: Problem, design: Design, gram: Array, n_predictors: int = 1
    ) -> None:
        self.design, self.n_predictors = design, n_predictors
        self.size = design.size * n_predictors
        predictors = problem.predictors or [PredictorTerms(np.arange(problem.n_penalties))]
        kept = [_independent(problem, design, gram, predictor) for predictor in predictors]
        self.kept = np.union1d(
            np.flatnonzero(np.resize(kept, self.size)), 1 + np.arange(problem.n_nuisance)
        )
        self.penalties = self._penalties(
            problem, list(predictors) * (n_predictors // len(predictors))
        )
        self.terms = np.tile(design.terms, n_predictors)[self.kept]
        has_means = design.terms[0] == INTERCEPT and not problem.data.is_mixed
        self.means = gram[0] / gram[0, 0] if has_means else None
        self._gram = gram

    def _penalties(self, problem: Problem, predictors: Sequence[PredictorTerms]) -> Penalties:
        own = np.concatenate([part.penalties for part in problem.columns])
        index = np.concatenate([predictor.renumbered(own) for predictor in predictors])
        count, constraints = problem.n_penalties, self._constraints(problem)
        if Need.PENALTY_MATRICES not in problem.needs:
            n_copies = 1 if problem.predictors else self.n_predictors
            return Penalties(index[self.kept], count, constraints, n_copies)
        roots = [
            eye_array(part.span.size) if part.root is None else part.root
            for part in problem.columns
        ]
        root = csr_array(block_diag(roots * self.n_predictors))[:, self.kept]
        return MatrixPenalties(root[index != FREE], index[index != FREE], count, constraints)

    def _constraints(self, problem: Problem) -> Constraints | None:
        blocks = []
        for position, matrix in problem.constraints:
            block = np.zeros((len(matrix), self.size))
            block[:, self.design.slices[position]] = matrix
            blocks.append(block[:, self.kept])
        floors = [np.zeros(len(block)) for block in blocks]
        if problem.bounds is not None:
            values = evaluate_all(self.design.parts, _bounded_points(problem), Query())[
                :, self.kept
            ]
            for sign, bound in zip((1, -1), problem.bounds, strict=True):
                if np.isfinite(bound):
                    blocks.append(sign * values)
                    floors.append(np.full(len(values), sign * bound))
        return Constraints(np.vstack(blocks), np.concatenate(floors)) if blocks else None

    def reduce_matrix(self, matrix: Array) -> Array:
        return matrix if len(self.kept) == self.size else matrix[np.ix_(self.kept, self.kept)]

    def expand_matrix(self, matrix: Array) -> Array:
        if len(self.kept) == self.size:
            return matrix
        full = np.zeros((self.size, self.size))
        full[np.ix_(self.kept, self.kept)] = matrix
        return full

    @property
    def known_mean(self) -> float | None:
        """The mean over the rows of the columns whose coefficients are given."""
        return (
            None if self.means is None else float(self.means @ np.nan_to_num(self.design.known))
        )

    def adapted(self, hints: SearchHints) -> SearchHints:
        """Return a solver's hints, with what these unknowns add to them."""
        return hints

    def constant_gram(self, information: Array, gram: Any) -> Any:
        """Return the unknowns' Gram matrix if all rows have the same information."""
        return self.reduce_matrix(np.kron(information, gram))

    def finish_grams(self, grams: Array) -> Any:
        """Return it from the blocks' sums for each of `predictor_pairs`."""
        design, q = self.design, self.n_predictors
        if q == 1:
            return self.reduce_matrix(design.finish_gram(grams[0]))
        full = np.empty((q, design.size, q, design.size))
        for (a, b), upper in zip(predictor_pairs(q), grams, strict=True):
            full[a, :, b] = full[b, :, a] = design.finish_gram(upper)
        return self.reduce_matrix(full.reshape(q * design.size, -1))

    def set_columns(self, gram: Any, index: Array, columns: Array) -> None:
        """Overwrite the rows and columns of some dense unknowns in a Gram matrix."""
        gram[:, index], gram[index] = columns, columns.T

    def columns_of(self, matrix: Any, index: Array) -> Array:
        """Return the columns of some dense unknowns in a covariance, or the like."""
        return matrix[:, index]

    def raw_matrices(self, matrix: Any) -> list[Any]:
        """Prepare each pair's block of a matrix for `DesignBlock.quadratic_forms`."""
        design, q = self.design, self.n_predictors
        full = self.expand_matrix(matrix).reshape(q, design.size, q, design.size)
        return [
            design.raw_matrix((full[a, :, b] + full[b, :, a]) / 2)
            for a, b in predictor_pairs(q)
        ]

    @cached_property
    def _given(self) -> Array:
        return np.tile(np.nan_to_num(self.design.known), self.n_predictors)

    def expand(self, coefficients: Array) -> Array:
        """Return shape (columns, predictors)."""
        full = self._given.copy()
        full[self.kept] = coefficients
        return full.reshape(self.n_predictors, -1).T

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

    def term_covariances(self, coefficients: Array, n_terms: int) -> Array | None:
        if (means := self.term_means(coefficients, n_terms)) is None:
            return None
        full, squares = self.expand(coefficients), []
        for term in range(n_terms):
            found = np.flatnonzero(is_own := self.design.terms == term)
            # A slice of the Gram matrix needs no copy.
            run = slice(found[0], found[-1] + 1) if len(found) else slice(0)
            own = full[run] * is_own[run, None]
            squares.append(own.T @ self._gram[run, run] @ own)
        return np.array(squares) / self._gram[0, 0] - means[:, :, None] * means[:, None, :]

    def solution(self, coefficients: Array, equations: NormalEquations) -> Solution:
        covariance = self.expand_matrix(equations.inverse)
        gram, penalties, alphas = self.penalties.diagonal_form(
            equations.quadratic.gram, equations.weights
        )
        working = WorkingProblem(self.kept, gram, penalties, alphas, equations.refined())
        return BasisSolution(
            list(self.design.parts), self.expand(coefficients), covariance, working
        )


def _bounded_points(problem: Problem) -> Array:
    """Return where bounds are enforced: at the sites, and for a curve between them too."""
    data, features = problem.data, list(problem.features)
    is_whole = data.is_mixed or (data.is_in_memory and data.n_rows <= BOUNDED_SITES)
    X = data.rows.X if is_whole else data.sample(BOUNDED_SITES).X
    X = X[distinct_rows(X[:, features])[0]]
    if (
        len(features) > 1
        or len(x := np.unique(X[~np.isnan(X[:, features[0]]), features[0]])) < 2
    ):
        return X
    steps = max(BOUNDED_SITES // len(x), 1)
    grid = np.interp(np.arange((len(x) - 1) * steps + 1) / steps, np.arange(len(x)), x)
    return np.vstack([np.tile(grid[:, None], X.shape[1]), X[np.isnan(X[:, features[0]])]])


def _independent(
    problem: Problem, design: Design, gram: Array, predictor: PredictorTerms
) -> Array:
    """Mark a predictor's columns, but for unpenalized ones that earlier ones determine."""
    is_free = [
        part.is_free if part.root is not None else predictor.renumbered(part.penalties) == FREE
        for part in problem.columns
    ]
    keep = predictor.has(design.terms) & np.isnan(design.known)
    free = np.flatnonzero(np.concatenate(is_free) & keep)
    keep[free] = independent_columns(gram[np.ix_(free, free)])
    return keep
