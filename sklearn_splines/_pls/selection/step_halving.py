"""The one rule by which every iteration shortens a step that fails."""

from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


def halve_step(
    attempt: Callable[[float], _Result | None], max_halvings: int = 30
) -> _Result | None:
    """Try the lengths 1, 1/2, 1/4 and so on, and return the first result that is not None.

    By default the last is 2e-9 of the step, beyond which only rounding would be gained.
    """
    attempts = (attempt(0.5**halvings) for halvings in range(max_halvings))
    return next((result for result in attempts if result is not None), None)
