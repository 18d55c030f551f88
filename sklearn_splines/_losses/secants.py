"""The limited-memory correction of a factorization by pairs of steps and changes of slope."""

from collections.abc import Callable, Sequence

from .._typing import Array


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
