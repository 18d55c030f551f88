"""A prior on the lambdas, for data that cannot support choosing each one freely."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array
from .report import Jet, Solver

# The standard deviation of ``log(alpha)`` within a pool, with few and with many rows for
# each member. 3 is a factor of about two in a cubic spline's bandwidth.
_SPREAD = 0.7, 3.0
# The mean of an exponential prior on the size of a penalty's effects on the link scale.
_EFFECT_SIZE = 10.0


@dataclass(frozen=True)
class Pooling:
    """Draws each pool of ``log(alpha)`` towards its own mean, and keeps effects finite.

    Among very many penalties some always fit the noise. Pooled, each needs real evidence
    to stray from the rest. They are compared at ``reference``, where each leaves about
    one degree of freedom.

    When classes separate, every criterion is flat or falling all the way to a lambda of
    zero. A link has a natural scale, so there a prior on the effects' size ends that.
    """

    precision: Array
    reference: Array
    size_cost: Array

    @classmethod
    def of(cls, pools: Sequence[Sequence[int]], solver: Solver, free: Array) -> Pooling | None:
        if not pools:
            return None
        precision = np.zeros((len(free), len(free)))
        for pool in pools:
            if members := [k for k in pool if free[k]]:
                variance = np.clip(solver.n_rows / len(members), *np.square(_SPREAD))
                centring = np.eye(len(members)) - 1 / len(members)
                precision[np.ix_(members, members)] = centring / variance
        cost = 2 / _EFFECT_SIZE / np.sqrt(solver.link_information)
        return cls(precision, solver.range.reference, cost * free)

    def added_to(self, objective: Any, log_alpha: Array) -> Any:
        offset = log_alpha - self.reference
        pull, sizes = self.precision @ offset, self.size_cost * np.exp(-offset / 2)
        prior = Jet(
            float(offset @ pull + sizes.sum()),
            2 * pull - sizes / 2,
            2 * self.precision + np.diag(sizes / 4),
        )
        return objective + (prior if isinstance(objective, Jet) else prior.value)
