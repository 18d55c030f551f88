"""Read responses that may be known only to lie between two bounds."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._typing import Array
from .values import read_values
from .vectors import MAX_MAGNITUDE, as_vector, one_for_each_row, read_numbers


def is_censored(y: Any) -> bool:
    """Tell whether y has the form of bounds, or of events and times."""
    if not hasattr(y, "shape"):
        y = as_vector(y)
    return bool(getattr(getattr(y, "dtype", None), "names", None)) or y.shape[1:] == (2,)


def read_bounds(y: Any, weight: Array) -> tuple[Array, Array]:
    """Return each row's lower and upper bound. Those of a row of weight zero are one."""
    array, n = as_vector(y), len(weight)
    if array.dtype.names:
        lower, upper = _from_events(array, weight)
    elif array.ndim == 2 and array.shape[1] > 1:
        if array.shape != (n, 2):
            raise ValueError(
                f"y must be a vector, or a lower and an upper bound for each of the {n} rows "
                f"of X, but has shape {array.shape}."
            )
        lower, upper = map(_as_numbers, array.T)
    else:
        lower = upper = read_numbers(y, "y", n, weight)
    lower, upper = (np.where(weight > 0, each, 1.0) for each in (lower, upper))
    _check(
        np.isnan(lower) | np.isnan(upper), lower, upper, "Write an open side as inf or -inf."
    )
    _check(
        lower > upper,
        lower,
        upper,
        "The lower bound comes first. Events and times must be a structured array.",
    )
    _check(
        (lower > MAX_MAGNITUDE) | (upper < -MAX_MAGNITUDE), lower, upper, "No value lies there."
    )
    return lower, upper


def read_limits(y: Any, n_rows: int) -> Array:
    """Return one value for each row, which may be infinite."""
    values = _as_numbers(
        np.full(n_rows, y) if np.isscalar(y) else one_for_each_row(y, "y", n_rows)
    )
    if np.isnan(values).any():
        raise ValueError(f"Input y contains NaN in row {np.isnan(values).argmax()}.")
    return values


def _as_numbers(values: Array) -> Array:
    column = read_values(values)
    if column.kind not in ("number", "empty"):
        raise ValueError(f"y must hold numbers, but there is {values[0]!r}.")
    return column.values


def _from_events(array: Array, weight: Array) -> tuple[Array, Array]:
    names = array.dtype.names or ()
    if len(names) != 2 or not np.isin(array[names[0]], (0, 1)).all():
        raise ValueError(
            "A structured y needs two fields: whether the event was seen, as a boolean, and "
            f"then the time. Got {array.dtype}."
        )
    time = read_numbers(array[names[1]], "y", len(weight), weight)
    return time, np.where(array[names[0]], time, np.inf)


def _check(is_wrong: Array, lower: Array, upper: Array, advice: str) -> None:
    if is_wrong.any():
        row = is_wrong.argmax()
        raise ValueError(
            f"In row {row}, y runs from {lower[row]:g} to {upper[row]:g}. {advice}"
        )
