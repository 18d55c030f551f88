"""A prior on the lambdas, for data that cannot support choosing each one freely."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._typing import Array
from ..interface import Landscape
from ..jets import Jet, log
from .tuning import EFFECT_SIZE, POOL_SPREAD


@dataclass(frozen=True)
class Pooling:
    """Draws each pool of ``log(alpha)`` towards its own mean, and keeps effects finite.

    Among very many penalties some always fit the noise. Pooled, each needs real evidence
    to stray from the rest. They are compared at ``reference``, where each leaves about
    one degree of freedom.

    When classes separate, every criterion is flat or keeps falling as lambda goes to
    zero. A link such as the logit gives effects a natural size, so a prior on that size
    can stop the fall.

    With about as many columns as rows, noise and signal look alike, and every criterion is
    flat as the fit comes to interpolate. A prior that the share of noise is not zero, with
    a density proportional to that share, then decides.
    """

    precision: Array
    reference: Array
    size_cost: Array
    signal_share: Array

    @classmethod
    def of(
        cls,
        pools: Sequence[Sequence[int]],
        landscape: Landscape,
        free: Array,
        is_wide: bool,
        sizes: Any,
    ) -> Pooling | None:
        if not (pools or landscape.hints.bounds_effects):
            return None
        precision = np.zeros((len(free), len(free)))
        for pool in pools:
            if members := [k for k in pool if free[k]]:
                variance = np.clip(landscape.n_rows / len(members), *np.square(POOL_SPREAD))
                centring = np.eye(len(members)) - 1 / len(members)
                precision[np.ix_(members, members)] = centring / variance
        cost = 2 / (EFFECT_SIZE * sizes) / np.sqrt(landscape.hints.effect_information)
        return cls(
            precision, landscape.range.reference, cost * free, is_wide * free / landscape.n_rows
        )

    def added_to(self, objective: Any, log_alpha: Array) -> Any:
        offset = log_alpha - self.reference
        pull, sizes = self.precision @ offset, self.size_cost * np.exp(-offset / 2)
        prior = Jet(
            float(offset @ pull + sizes.sum()),
            2 * pull - sizes / 2,
            2 * self.precision + np.diag(sizes / 4),
        )
        if self.signal_share.any():
            signal = self.signal_share * np.exp(-offset)
            prior += 2 * log(Jet(1 + float(signal.sum()), -signal, np.diag(signal)))
        return objective + (prior if isinstance(objective, Jet) else prior.value)
