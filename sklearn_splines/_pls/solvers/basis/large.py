"""The unknowns of a large problem, in which one Gram matrix serves all predictors."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...._typing import Array
from ...algebra.kronecker import Kronecker, KroneckerInverse, KroneckerPenalties
from ...algebra.normal_equations import NormalEquations
from ...problem import Problem
from .compact import CompactSolution, gram_root
from .coordinates import Coordinates, predictor_pairs
from .design import Design


class CompactCoordinates(Coordinates):
    """Those of one predictor differ from any others only in the solution that they give."""

    def _factors(self, gram: Any) -> tuple[Array, Array]:
        return np.ones((1, 1)), gram

    def solution(self, coefficients: Array, equations: NormalEquations) -> CompactSolution:
        information, gram = self._factors(equations.quadratic.gram)
        first = slice(len(gram))  # The first predictor's unknowns.
        return CompactSolution(
            list(self.design.parts),
            self.expand(coefficients),
            information,
            gram_root(gram),
            self.kept[first],
            self.penalties.index[first],
            equations.weights[first],
            equations.refined(),
        )


class KroneckerCoordinates(CompactCoordinates):
    def __init__(
        self, problem: Problem, design: Design, gram: Array, n_predictors: int
    ) -> None:
        super().__init__(problem, design, gram, n_predictors)
        own = self.penalties
        self.penalties = KroneckerPenalties(own.index, own.count, None, n_predictors)
        columns = self.kept[self.kept < design.size]
        self._block = np.ix_(columns, columns)

    def _factors(self, gram: Kronecker) -> tuple[Array, Array]:
        return gram.information, gram.gram

    def constant_gram(self, information: Array, gram: Array) -> Kronecker:
        return Kronecker(information, gram[self._block])

    def raw_matrices(self, matrix: KroneckerInverse) -> list[Any]:
        blocks = np.zeros((self.n_predictors, self.design.size, self.design.size))
        blocks[(slice(None), *self._block)] = matrix.blocks
        raw = replace(matrix, blocks=np.array(list(map(self.design.raw_matrix, blocks))))
        return [raw.between(*pair) for pair in predictor_pairs(self.n_predictors)]


def dense_coordinates(
    problem: Problem, design: Design, gram: Array, n_predictors: int = 1
) -> Coordinates:
    if not problem.is_large or problem.needs:
        return Coordinates(problem, design, gram, n_predictors)
    kind = CompactCoordinates if n_predictors == 1 else KroneckerCoordinates
    return kind(problem, design, gram, n_predictors)
