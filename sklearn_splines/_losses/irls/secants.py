"""The limited-memory correction of a factorization by pairs of steps and changes of slope."""

from collections.abc import Callable, Sequence

import numpy as np

from ..._pls import NormalEquations, Quadratic
from ..._typing import Array
from .passes import Passes


def secant_solve(
    solve: Callable[[Array], Array], pairs: Sequence[tuple[Array, Array]], right: Array
) -> Array:
    """Solve with a matrix that is updated to take each step to its change."""
    if not pairs:
        return solve(right)
    step, change = pairs[-1]
    if not (bend := step @ change) > 0:
        return secant_solve(solve, pairs[:-1], right)
    share = step @ right / bend
    inner = secant_solve(solve, pairs[:-1], right - share * change)
    return inner + (share - change @ inner / bend) * step


def extended_step(
    equations: NormalEquations, passes: Passes, count: int, least_gain: float
) -> Array:
    """Add up to ``count`` steps on one factor, for which only the scores are found again."""
    penalties, weights = equations.penalties, equations.weights

    def objective(at: Quadratic) -> float:
        return at.loss + penalties.value(weights, at.base)

    def pull(at: Quadratic) -> Array:
        return at.score - penalties.times(weights, at.base)

    here, step = equations.quadratic, equations.step
    pairs: list[tuple[Array, Array]] = []
    for _ in range(count):
        there = passes.quadratic(here.base + step, None)
        if not np.isfinite(there.loss):
            break
        # A step that fails has still shown the curvature along it, so the next is shorter.
        pairs.append((step, pull(here) - pull(there)))
        here = min(here, there, key=objective)
        step = secant_solve(equations.factor.solve, pairs, pull(here))
        if step @ pull(here) < least_gain:
            break
    is_moved = here is not equations.quadratic
    return here.base - equations.quadratic.base if is_moved else equations.step
