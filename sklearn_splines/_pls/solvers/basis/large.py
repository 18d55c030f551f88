"""The unknowns of a large problem."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...._typing import Array
from ...algebra.by_class import ClassFactors, ClassGrams, ClassPenalties
from ...algebra.normal_equations import NormalEquations
from ...problem import Problem
from ...tuning import EXACT_PREDICTORS, EXACT_UNKNOWNS
from .compact import CompactSolution, compact_part, gram_roots
from .coordinates import Coordinates, predictor_pairs
from .design import Design


class CompactCoordinates(Coordinates):
    """Those of one predictor differ from any others only in the solution that they give."""

    def _by_class(self, gram: Any) -> ClassGrams:
        return ClassGrams(np.ones((1, 1)), gram[None])

    def solution(self, coefficients: Array, equations: NormalEquations) -> CompactSolution:
        gram = self._by_class(equations.quadratic.gram)
        first = slice(gram.grams.shape[1])  # The first predictor's unknowns.
        return CompactSolution(
            list(map(compact_part, self.design.parts)),
            self.expand(coefficients),
            gram.contrasts,
            gram_roots(gram.grams),
            self.kept[first],
            self.penalties.index[first],
            equations.weights[first],
            equations.refined(),
        )


class PairCoordinates(CompactCoordinates):
    """Those of several classes with their exact information, a sum over their pairs."""

    def __init__(self, problem: Problem, design: Design, gram: Array, contrasts: Array) -> None:
        super().__init__(problem, design, gram, len(contrasts))
        self.contrasts = contrasts

    def _by_class(self, gram: Array) -> ClassGrams:
        q, (first, second) = self.n_predictors, np.triu_indices(self.n_predictors + 1, 1)
        a, b = self.contrasts[:, first], self.contrasts[:, second]
        blocks = gram.reshape(q, len(gram) // q, q, -1)
        grams = -np.tensordot(a[:, None] * b, blocks, ([0, 1], [0, 2]))
        # Two classes that are never confused have only the others' rounding.
        floor = 1e-12 * np.einsum("kjj->j", grams)
        return ClassGrams(a - b, grams + np.diag(floor))


class ClassCoordinates(CompactCoordinates):
    """Those of several classes, which have a Gram matrix each."""

    def __init__(self, problem: Problem, design: Design, gram: Array, contrasts: Array) -> None:
        super().__init__(problem, design, gram, len(contrasts))
        own, self.contrasts = self.penalties, contrasts
        self.penalties = ClassPenalties(own.index, own.count, None, len(contrasts))
        columns = self.kept[self.kept < design.size]
        self._block = np.ix_(columns, columns)
        # This makes up for the terms between classes, exactly so if those are equally likely.
        self._gain = 1 + 1 / len(contrasts)

    def _by_class(self, gram: ClassGrams) -> ClassGrams:
        return gram

    def constant_gram(self, information: Array, gram: Array) -> ClassGrams:
        weights = self._gain * (information @ self.contrasts * self.contrasts).sum(axis=0)
        return ClassGrams(self.contrasts, np.multiply.outer(weights, gram[self._block]))

    def finish_grams(self, grams: Array) -> ClassGrams:
        finished = [self.design.finish_gram(upper)[self._block] for upper in grams]
        return ClassGrams(self.contrasts, self._gain * np.array(finished))

    def raw_matrices(self, matrix: ClassFactors) -> list[Any]:
        def raw(pair: tuple[int, int]) -> Array:
            full = np.zeros((self.design.size,) * 2)
            full[self._block] = matrix.between(*pair)
            return self.design.raw_matrix((full + full.T) / 2)

        return list(map(raw, predictor_pairs(self.n_predictors)))


def dense_coordinates(
    problem: Problem, design: Design, gram: Array, n_predictors: int = 1
) -> Coordinates:
    if not problem.is_large or problem.needs:
        return Coordinates(problem, design, gram, n_predictors)
    if problem.contrasts is None:
        return CompactCoordinates(problem, design, gram)
    if n_predictors <= EXACT_PREDICTORS and n_predictors * design.size <= EXACT_UNKNOWNS:
        return PairCoordinates(problem, design, gram, problem.contrasts)
    return ClassCoordinates(problem, design, gram, problem.contrasts)
