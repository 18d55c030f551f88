"""Separation under a likelihood whose responses can lie on an edge of their range."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..._data import ArrayDataset
from ..._pls import Problem
from ..separation import Separation
from ..tuning import SEPARATION_ROWS
from .fit import IterativeFit
from .likelihood import Likelihood


@dataclass(frozen=True)
class EdgeSeparation(Separation):
    loss: Likelihood

    has_edge_responses = True

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        return self._is_separated(unpenalized(), IterativeFit.diverges)

    def _is_separated(self, problem: Problem, test: Callable[[IterativeFit], bool]) -> bool:
        """Apply a test to the problem's fit.

        More rows cannot separate a fit. So a long table passes if a sample of it does, and
        that sample determines every coefficient.
        """
        data = problem.data
        if data.is_in_memory and data.n_rows > 4 * SEPARATION_ROWS:
            rows = data.on_sample(lambda rows: rows, SEPARATION_ROWS)
            with suppress(ValueError, np.linalg.LinAlgError):
                if len(rows.y):
                    fit = unpenalized_fit(self.loss, replace(problem, data=ArrayDataset(rows)))
                    if len(fit.coefficients) == fit.solver.coordinates.size and not test(fit):
                        return False
        return test(unpenalized_fit(self.loss, problem))


def unpenalized_fit(loss: Likelihood, problem: Problem) -> IterativeFit:
    fit = loss.solver(problem).fit(np.zeros(0))
    assert isinstance(fit, IterativeFit)
    return fit
