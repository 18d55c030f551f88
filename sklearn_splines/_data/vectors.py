"""Validate what comes with the table: responses, labels, weights and offsets."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from .._typing import Array
from .values import read_values, unmasked

# The cube of a larger number would overflow.
MAX_MAGNITUDE = 1e100


def as_vector(values: Any) -> Array:
    """Return an array in which what was masked or NaN is still missing."""
    array = unmasked(values)
    if isinstance(values, (list, tuple)) and array.dtype.kind in "US":
        if not all(isinstance(value, (str, bytes)) for value in np.array(values, object).flat):
            return np.array(values, object)  # NumPy would turn a NaN into text.
    return array


def one_for_each_row(values: Any, name: str, n_rows: int, weight: Array | None = None) -> Array:
    """Check the shape. A row of weight zero is absent, so it gets another row's value."""
    array = values if type(values) in (np.ndarray, np.memmap) else as_vector(values)
    if name == "y" and array.ndim != 1:
        array = column_or_1d(array, warn=True)
    if array.shape != (n_rows,):
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_rows} "
            f"rows, but {name} has shape {array.shape}."
        )
    if weight is None or array.dtype.kind not in "fO" or weight.all():
        return array
    if array.dtype.kind == "f":
        is_gap = ~np.isfinite(array)
    else:
        is_gap = read_values(array).as_labels()[1] < 0
    if not (is_gap := is_gap & (weight == 0)).any():
        return array
    return np.where(is_gap, array[weight.argmax()] if weight.any() else 1, array)


def _row_of_text(array: Array) -> int:
    """Find the value to blame: one that is no number even as text, or else any text."""
    is_text = [isinstance(value, str) for value in array.tolist()]
    for row in np.flatnonzero(is_text):
        try:
            float(array[row])
        except ValueError:
            return int(row)
    return int(np.argmax(is_text))


def read_numbers(values: Any, name: str, n_rows: int, weight: Array | None = None) -> Array:
    """Return one finite number for each row. Numeric arrays are not copied."""
    if name != "y" and np.isscalar(values):
        values = np.full(n_rows, values)
    array = one_for_each_row(values, name, n_rows, weight)
    if array.dtype.kind not in "fiub":
        column = read_values(array)
        if column.kind not in ("number", "empty"):
            row = _row_of_text(array)
            raise ValueError(
                f"{name} must hold numbers, but row {row} holds {array[[row]].tolist()[0]!r}. "
                "Mend such values, and convert it with pandas.to_numeric."
            )
        array = column.values
    if not len(array):
        return array
    largest = max(-float(array.min()), float(array.max()))
    if not largest <= MAX_MAGNITUDE:
        row = int(np.argmin(abs(array.astype(float)) <= MAX_MAGNITUDE))
        if np.isfinite(array[row]):
            raise ValueError(
                f"Input {name} contains a value too large in row {row}: {array[row]:g} is "
                f"beyond {MAX_MAGNITUDE:g}. Rescale {name}, or drop such rows."
            )
        what = "NaN" if np.isnan(array[row]) else "infinity"
        raise ValueError(
            f"Input {name} contains {what} in row {row}. Drop or fill in such rows"
            + ", or in fit give them a sample_weight of zero" * (weight is not None)
            + ". A masked value counts as NaN."
        )
    if name == "y" and 0 < largest < 1 / MAX_MAGNITUDE:
        raise ValueError(f"All values of y are below {1 / MAX_MAGNITUDE:g}. Rescale them.")
    return array


def read_weights(sample_weight: Any, n_rows: int) -> Array:
    if sample_weight is None:
        # This is ``broadcast_to``, in a tenth of the time.
        return np.ndarray(n_rows, np.float64, np.float64(1).tobytes(), strides=(0,))
    weight = np.asarray(read_numbers(sample_weight, "sample_weight", n_rows), np.float64)
    if n_rows and weight.min() < 0:
        raise ValueError(
            f"sample_weight must not be negative, but row {weight.argmin()} has "
            f"{weight.min():g}."
        )
    return weight


def read_labels(y: Any, weight: Array) -> Array:
    n_rows = len(weight)
    labels = one_for_each_row(y, "y", n_rows, weight)
    if labels.dtype.kind in "fc":
        read_numbers(labels, "y", n_rows)
    elif labels.dtype.kind == "O":
        column = read_values(labels)
        if (missing := column.as_labels()[1] < 0).any():
            raise ValueError(f"Input y contains NaN in row {missing.argmax()}. Drop such rows.")
        # Nullable and categorical dtypes give their numbers as Python objects.
        if column.kind == "number":
            labels = np.array(labels.tolist())
        elif not all(isinstance(label, str) for label in set(labels.tolist())):
            raise ValueError("Unknown label type: y must be all text or all numbers.")
    if n_rows:
        check_classification_targets(labels)
    return labels


def read_positions(values: Any, name: str, n_rows: int, kind: str) -> Array:
    """Return places along a column of the given kind: one for all rows, or one for each."""
    given = np.atleast_1d(as_vector(values))
    if kind == "date" and all(isinstance(each, str) for each in given):
        with suppress(ValueError):  # Dates may be written in ISO form.
            given = given.astype(str).astype("datetime64[us]")
    column = read_values(given)
    if column.kind not in ("number", "empty", kind):
        wanted = "numbers" if kind == "number" else f"{kind}s, or numbers of days"
        raise ValueError(f"{name} must hold {wanted}; got {values!r}.")
    positions = column.as_numbers()
    return read_numbers(positions if np.ndim(values) else positions[0], name, n_rows)


def has_several_targets(y: Any) -> bool:
    shape = as_vector(y).shape if isinstance(y, list | tuple) else getattr(y, "shape", ())
    return len(shape) == 2 and shape[1] > 1


def is_dask(X: Any) -> bool:
    return hasattr(X, "__dask_graph__")


def read_targets(y: Any) -> Any:
    """Return a matrix of floats, in which NaN is a gap. A lazy one stays lazy."""
    if is_dask(y):
        return y.to_dask_array(lengths=True) if hasattr(y, "to_dask_array") else y
    matrix = as_vector(y)
    if matrix.dtype.kind not in "fiub":
        columns = list(map(read_values, matrix.T))
        if wrong := [
            k for k, column in enumerate(columns) if column.kind not in ("number", "empty")
        ]:
            raise ValueError(f"y must hold numbers, but its column {wrong[0]} does not.")
        matrix = np.column_stack([column.as_numbers() for column in columns])
    matrix = np.asarray(matrix, np.float64)
    if (is_large := (matrix > MAX_MAGNITUDE) | (matrix < -MAX_MAGNITUDE)).any():
        large = np.argwhere(is_large)
        raise ValueError(
            f"Input y contains infinity or a value too large, in row {large[0, 0]} of column "
            f"{large[0, 1]}."
        )
    if (is_empty := np.isnan(matrix).all(axis=0)).any() and len(matrix):
        raise ValueError(f"Column {is_empty.argmax()} of y has only NaN. Drop it.")
    return matrix
