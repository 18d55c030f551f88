"""Separation under a likelihood whose responses can lie on an edge of their range."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._pls import Problem
from ..separation import Separation
from .fit import IterativeFit
from .likelihood import Likelihood


@dataclass(frozen=True)
class EdgeSeparation(Separation):
    loss: Likelihood

    has_edge_responses = True

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        return unpenalized_fit(self.loss, unpenalized()).diverges()


def unpenalized_fit(loss: Likelihood, problem: Problem) -> IterativeFit:
    fit = loss.solver(problem).fit(np.zeros(0))
    assert isinstance(fit, IterativeFit)
    return fit
