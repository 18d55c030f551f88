"""Calls of the functions that users pass in, and their derivatives by differences."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .._typing import Array


class NotFinite(ValueError):
    """A user's function gave NaN or infinity. A trial step that does so is merely too long."""


def checked_call(
    name: str, function: Callable[..., Any], shape: tuple[int, ...], *arguments: Array
) -> Array:
    """Call a function on copies of its arguments, and name it in whatever goes wrong.

    The last length in ``shape`` may be -1, for any.
    """
    try:
        with np.errstate(all="ignore"):
            values = function(*(each.copy() for each in arguments))
            values = np.asarray(values.toarray() if issparse(values) else values, float)
    except TimeoutError:  # A caller's alarm is no fault of the function.
        raise
    except Exception as error:
        shapes = " and ".join(str(each.shape) for each in arguments)
        raise ValueError(f"{name} raised {error!r}, for arrays of shape {shapes}.") from error
    if shape[-1] == -1:
        shape = (*shape[:-1], max(values.shape[-1], 1) if values.ndim > 1 else 1)
    if values.shape not in (shape, (*shape, 1)) and (*values.shape, 1) != shape:
        raise ValueError(
            f"{name} must return an array of shape {shape} for {shape[0]} rows, but gave "
            f"{values.shape}."
        )
    if len(bad := np.argwhere(~np.isfinite(values))):
        with np.printoptions(precision=4, threshold=8):
            given = " and ".join(map(str, [arguments[0][bad[0, 0]], *arguments[1:2]]))
            raise NotFinite(f"{name} gave NaN or infinity for the row {given}.")
    return values.reshape(shape)


def check_rows_are_apart(name: str, function: Callable[[Array], Array], values: Array) -> None:
    """Refuse a function that reads other rows, or arrays of its own with one for each."""
    whole = function(values)
    # Half of the rows differ from all in their range and their quantiles too.
    some = np.argsort(values[:, 0])[len(values) // 2 :][::-1]
    with suppress(ValueError):
        if (abs(function(values[some]) - whole[some]) <= 1e-3 * abs(whole).max(axis=0)).all():
            return
    if len(values) > 1:
        raise ValueError(
            f"{name} must find each row's value from that row alone, since it gets the rows in "
            "any order and number. Put all that it needs to know of a row into X, and fix "
            "any knots or scales beforehand."
        )


def difference(function: Callable[[float], Array], order: int, unit: float) -> Array:
    """Return a derivative at zero, of a function that changes over about ``unit``."""
    if not order:
        return function(0.0)
    step = unit * 1e-15 ** (1 / (order + 2))
    signs = np.diff(np.eye(order + 1), order, axis=0)[0]
    values = [sign * function((k - order / 2) * step) for k, sign in enumerate(signs)]
    return np.sum(values, axis=0) / step**order
