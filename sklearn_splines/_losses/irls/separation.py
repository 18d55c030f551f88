"""Separation under a likelihood whose responses can lie on an edge of their range."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._data import ArrayDataset
from ..._pls import Problem
from ..._typing import Array
from ..separation import Separation
from ..tuning import SEPARATION_ROWS
from .fit import IterativeFit
from .likelihood import Likelihood


@dataclass(frozen=True)
class EdgeSeparation(Separation):
    loss: Likelihood

    has_edge_responses = True

    def kinds(self, y: Array) -> Array:
        return 1.0 * (y > 0)

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        return self._holds(IterativeFit.diverges, unpenalized())

    def _holds(self, is_separated: Callable[[IterativeFit], bool], problem: Problem) -> bool:
        """More rows cannot separate a fit, so a sample that fixes every column may decide."""
        data = problem.data
        if data.is_in_memory and (step := data.n_rows // SEPARATION_ROWS) > 3:
            sample = replace(problem, data=ArrayDataset(data.rows[::step]))
            with suppress(ValueError):  # Such as a sample with no valid mean.
                fit = unpenalized_fit(self.loss, sample)
                if len(fit.coefficients) == fit.solver.coordinates.size and not is_separated(
                    fit
                ):
                    return False
        return is_separated(unpenalized_fit(self.loss, problem))


def unpenalized_fit(loss: Likelihood, problem: Problem) -> IterativeFit:
    fit = loss.solver(problem).fit(np.zeros(0))
    assert isinstance(fit, IterativeFit)
    return fit
