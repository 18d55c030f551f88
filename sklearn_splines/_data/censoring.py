"""Read responses that may be known only to lie between two bounds."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._support import warn
from .._typing import Array
from .tables import as_table, read_columns
from .values import read_values
from .vectors import MAX_MAGNITUDE, as_vector, is_dask, one_for_each_row, read_numbers

_EVENT_NAMES = "event", "status"
_HOW_TO_GIVE_EVENTS = (
    'Give events and times as a data frame with the columns "event" and "time", or as a '
    "structured array."
)
# A few rows of bounds such as (0, 1), (1, 2) and (1, 3) also have a column of zeros and ones.
_FEWEST_TIMES = 4


def is_censored(y: Any) -> bool:
    """Tell whether y has the form of bounds, or of events and times."""
    if not hasattr(y := as_events(y), "shape"):
        y = as_vector(y)
    return bool(getattr(getattr(y, "dtype", None), "names", None)) or y.shape[1:] == (2,)


def as_events(y: Any) -> Any:
    """Return a data frame that names its events as a structured array, or else y itself."""
    names = _column_names(y)
    if len(names) != 2 or names[0] == names[1] or not set(names) & set(_EVENT_NAMES):
        return y
    columns = list(read_columns(as_table(y)))
    for name, column in zip(names, columns, strict=True):
        if column.kind == "date" or column.text_label() is not None:
            raise ValueError(
                f"The column {name!r} of y must hold numbers or booleans, or for the time "
                "durations."
            )
    return np.rec.fromarrays([column.as_numbers() for column in columns], names=names)


def _column_names(y: Any) -> list[str]:
    """Return those of a data frame in memory, in lower case."""
    arrow = nw.dependencies.get_pyarrow()
    is_frame = nw.dependencies.is_into_dataframe(y) or (
        arrow and isinstance(y, arrow.RecordBatch)
    )
    if is_dask(y) or not is_frame or not len(y):
        return []
    table = as_table(y)
    names = table.column_names if nw.dependencies.is_pyarrow_table(table) else table.columns
    return [str(name).lower() for name in names]


def read_bounds(y: Any, weight: Array) -> tuple[Array, Array]:
    """Return each row's lower and upper bound. Those of a row of weight zero are one."""
    array, n = as_vector(as_events(y)), len(weight)
    if array.dtype.names:
        lower, upper = _from_events(array, weight)
    elif array.ndim == 2 and array.shape[1] > 1:
        if array.shape != (n, 2):
            raise ValueError(
                f"y must be a vector, or a lower and an upper bound for each of the {n} rows "
                f"of X, but has shape {array.shape}."
            )
        lower, upper = map(_as_numbers, array.T)
        if _column_names(y) != ["lower", "upper"]:
            _refuse_unnamed_events(lower[weight > 0], upper[weight > 0])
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
        f"The lower bound comes first. {_HOW_TO_GIVE_EVENTS}",
    )
    _check(
        (lower > MAX_MAGNITUDE) | (upper < -MAX_MAGNITUDE), lower, upper, "No value lies there."
    )
    # The largest float often stands for an open side, and its square would overflow.
    lower = np.where(lower < -MAX_MAGNITUDE, -np.inf, lower)
    return lower, np.where(upper > MAX_MAGNITUDE, np.inf, upper)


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
    # The events come first, unless the other field is named for them.
    names = sorted(array.dtype.names or (), key=lambda name: name.lower() not in _EVENT_NAMES)
    if len(names) != 2:
        raise ValueError(
            "A structured y needs two fields: whether the event was seen, as a boolean, and "
            f"then the time. Got {array.dtype}."
        )
    if names[0].lower() == "censored":
        warn(
            "The first field of y is read as True where the event was seen, but it is named "
            f'{names[0]!r}. Negate it if need be, and name it "event".'
        )
    time = read_numbers(array[names[1]], "y", len(weight), weight)
    event = array[names[0]]
    if (is_wrong := ~np.isin(event, (0, 1)) & (weight > 0)).any():
        row = is_wrong.argmax()
        raise ValueError(
            f"The events of y must be 1 or True where one was seen, and otherwise 0 or False, "
            f"but {names[0]!r} is {event[row]} in row {row}."
            + " For R's coding, give status == 2."
            * bool(event[row] == 2)
        )
    return time, np.where(event, time, np.inf)


def _refuse_unnamed_events(first: Array, second: Array) -> None:
    for event, time in (first, second), (second, first):
        is_flag = np.isin(event, (0, 1)).all() and 0 < event.sum() < len(event)
        if is_flag and np.isfinite(time).all() and len(np.unique(time)) >= _FEWEST_TIMES:
            overlap = "All rows' bounds overlap. " * bool(first.max() < second.min())
            raise ValueError(
                f"{overlap}A column of y holds only 0 and 1, and its name does not say whether "
                f"it marks events. {_HOW_TO_GIVE_EVENTS} If the columns are bounds, name them "
                '"lower" and "upper".'
            )


def _check(is_wrong: Array, lower: Array, upper: Array, advice: str) -> None:
    if is_wrong.any():
        row = is_wrong.argmax()
        raise ValueError(
            f"In row {row}, y runs from {lower[row]:g} to {upper[row]:g}. {advice}"
        )


def read_entries(entry: Array | None, exit: Array, weight: Array) -> Array:
    """Return the times from which the rows were watched. None is later than its exit."""
    if entry is None:
        return np.full(len(exit), -np.inf)
    entry = np.where(weight > 0, entry, -np.inf)
    if (is_wrong := ~(entry <= exit)).any():
        row = is_wrong.argmax()
        what = (
            "no entry time"
            if np.isnan(entry[row])
            else f"its entry, {entry[row]:g}, after its exit, {exit[row]:g}"
        )
        raise ValueError(
            f"Row {row} has {what}. entry_feature and y must share a clock, such as age, "
            "and a row that was watched from the start enters at 0."
        )
    return entry
