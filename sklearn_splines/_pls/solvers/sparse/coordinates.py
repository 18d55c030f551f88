"""The unknowns of a sparse design, which has one linear predictor."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_diag, coo_array

from ...._data import Rows
from ...._typing import Array
from ...algebra.normal_equations import NormalEquations
from ...algebra.sparse.bordered import Bordered, SelectedEntries
from ...algebra.sparse.equations import SparseEquations
from ...algebra.sparse.penalties import SparsePenalties
from ...interface import SearchHints
from ...problem import FREE, Part, Problem
from ...solution import Query
from ...tuning import SEPARABLE_ROWS
from ..basis.coordinates import Coordinates
from ..basis.design import Design
from ..basis.solution import WorkingProblem
from .design import SparseDesign, evaluate_sparse, local_functions
from .posterior import SparsePosterior
from .solution import SparseSolution


class SparseCoordinates(Coordinates):
    """Those of the dense columns, and then all the sparse ones."""

    design: SparseDesign
    penalties: SparsePenalties

    def __init__(self, problem: Problem, design: SparseDesign, gram: Bordered) -> None:
        self.dense = Coordinates(problem, Design(design.dense_parts, sparse=False), gram.corner)
        self.design = design
        self.n_predictors = 1
        self.size = design.size
        self._data = problem.data
        self.kept = np.append(self.dense.kept, np.arange(design.n_dense, design.size))
        self.terms = design.terms[self.kept]
        self.penalties = SparsePenalties(
            self.dense.penalties, design.sparse_parts, self.reduce_matrix(gram)
        )

    @property
    def known_mean(self) -> float | None:
        return self.dense.known_mean

    def adapted(self, hints: SearchHints) -> SearchHints:
        has_spare_rows = self._data.n_rows >= SEPARABLE_ROWS * len(self.penalties.pattern)
        return replace(
            hints,
            scans_cheaply=False,
            is_costly=True,
            takes_short_cuts=hints.takes_short_cuts and has_spare_rows,
        )

    def reduce_matrix(self, matrix: Any) -> Any:
        if len(self.kept) == self.size:
            return matrix
        return replace(
            matrix,
            corner=self.dense.reduce_matrix(matrix.corner),
            side=matrix.side[:, self.dense.kept],
        )

    def expand_matrix(self, matrix: Any) -> Any:
        if len(self.kept) == self.size:
            return matrix
        left, right = np.zeros((2, self.size, matrix.left.shape[1]))
        left[self.kept], right[self.kept] = matrix.left, matrix.right
        return SelectedEntries(matrix.values, left, right)

    def constant_gram(self, information: Array, gram: Any) -> Any:
        return self.reduce_matrix(gram * information.item())

    def set_columns(self, gram: Any, index: Array, columns: Array) -> None:
        dense, gram.side[:, index] = np.split(columns, [len(gram.corner)])
        super().set_columns(gram.corner, index, dense)

    def columns_of(self, matrix: Any, index: Array) -> Array:
        return (matrix.left @ matrix.right[index].T + matrix.right @ matrix.left[index].T) / 2

    def raw_matrices(self, matrix: Any) -> list[Any]:
        return [self.expand_matrix(matrix)]

    def term_means(self, coefficients: Array, n_terms: int) -> Array | None:
        """The solution centres the sparse parts itself."""
        return self.dense.term_means(coefficients[: len(self.dense.kept)], n_terms)

    def term_covariances(self, coefficients: Array, n_terms: int) -> None:
        return None

    def _averages(self) -> tuple[Array, Array]:
        """Return the sparse columns' means, and for each part whether no row lacks it."""
        parts = self.design.sparse_parts

        def sums(rows: Rows) -> tuple[Array, Array, float]:
            absent = [
                rows.site_weight @ local_functions(part).are_absent(rows.X) for part in parts
            ]
            return (
                rows.site_weight @ evaluate_sparse(parts, rows.X, Query()),
                np.array(absent),
                rows.site_weight.sum(),
            )

        totals, absent, weight = self._data.reduce(sums, block_rows=self.design.block_rows)
        is_centred = np.repeat([p.is_centred for p in parts], [p.span.size for p in parts])
        return is_centred * totals / weight, absent == 0

    def solution(self, coefficients: Array, equations: NormalEquations) -> SparseSolution:
        assert isinstance(equations, SparseEquations)
        dense = self.dense
        factor = equations.factor
        gram = equations.quadratic.gram
        k = len(self.dense.kept)
        slopes = np.zeros((len(gram.side), dense.size))
        slopes[:, dense.kept] = factor.sparse.solve(gram.side)
        parts = [Part(part.term, part.span) for part in self.design.sparse_parts]
        means, is_complete = self._averages()
        own_means = block_diag(
            [
                coo_array(each[:, None])
                for each in np.split(means, np.cumsum([p.span.size for p in parts])[:-1])
            ]
        )
        posterior = SparsePosterior(
            parts,
            gram.pattern,
            coefficients[k:],
            means,
            is_complete,
            slopes,
            gram.values,
            self.penalties.sparse_values(equations.weights),
            np.array([part.penalties != (FREE,) for part in self.design.sparse_parts]),
            factor.sparse.inverse,
            factor.sparse.solve(own_means.toarray()),
        )
        # The dense columns' problem is what is left when the sparse ones are integrated out.
        working = WorkingProblem(
            dense.kept,
            gram.corner - factor.explained,
            dense.penalties.index,
            equations.weights[:k],
            equations.unconstrained[:k],
        )
        covariance = dense.expand_matrix(factor.dense.inverse)
        return SparseSolution(
            self.design.dense_parts,
            dense.expand(coefficients[:k]),
            covariance,
            working,
            sparse=posterior,
        )
