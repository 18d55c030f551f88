"""The limited-memory correction of a factorization by pairs of steps and changes of slope."""

from collections.abc import Callable, Sequence

from ..._pls import NormalEquations, Quadratic
from ..._typing import Array
from ..tuning import FAILED_CHORD_SHARE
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

    here, step, failures = equations.quadratic, equations.step, 0
    pairs: list[tuple[Array, Array]] = []
    for _ in range(count):
        there = passes.quadratic(here.base + step, None)
        if not objective(there) < objective(here):
            # Steps that fail so often call for a new Gram matrix.
            if (failures := failures + 1) > count * FAILED_CHORD_SHARE:
                break
            step = step / 4
            continue
        pairs.append((step, pull(here) - pull(there)))
        here, step = there, secant_solve(equations.factor.solve, pairs, pull(there))
        if step @ pull(here) < least_gain:
            return here.base + step - equations.quadratic.base
    return here.base - equations.quadratic.base if pairs else equations.step
