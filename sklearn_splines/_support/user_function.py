"""Calls of the functions that users pass in, and their derivatives by differences."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Array


class NotFinite(ValueError):
    """A user's function gave NaN or infinity. A trial step that does so is merely too long."""


def checked_call(
    name: str, function: Callable[..., Any], shape: tuple[int, ...], *arguments: Array
) -> Array:
    """Call a function on copies of its arguments, and name it in whatever goes wrong."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*(each.copy() for each in arguments)), float)
    except TimeoutError:  # A caller's alarm is no fault of the function.
        raise
    except Exception as error:
        shapes = " and ".join(str(each.shape) for each in arguments)
        raise ValueError(f"{name} raised {error!r}, for arrays of shape {shapes}.") from error
    if values.shape not in (shape, (*shape, 1)):
        raise ValueError(
            f"{name} must return an array of shape {shape} for {shape[0]} rows, but gave "
            f"{values.shape}."
        )
    if len(bad := np.argwhere(~np.isfinite(values))):
        with np.printoptions(precision=4, threshold=8):
            given = " and ".join(map(str, [arguments[0][bad[0, 0]], *arguments[1:2]]))
            raise NotFinite(f"{name} gave NaN or infinity for the row {given}.")
    return values.reshape(shape)


def difference(function: Callable[[float], Array], order: int, unit: float) -> Array:
    """Return a derivative at zero, of a function that changes over about ``unit``."""
    if not order:
        return function(0.0)
    step = unit * 1e-15 ** (1 / (order + 2))
    signs = np.diff(np.eye(order + 1), order, axis=0)[0]
    values = [sign * function((k - order / 2) * step) for k, sign in enumerate(signs)]
    return np.sum(values, axis=0) / step**order
