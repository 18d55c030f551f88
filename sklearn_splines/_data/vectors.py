"""Validate what comes with the table: responses, labels, weights and offsets."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.utils import column_or_1d
from sklearn.utils.multiclass import check_classification_targets

from .._typing import Array
from .encoder import MAX_MAGNITUDE
from .values import read_values


def _one_for_each_row(values: Any, name: str, n_rows: int) -> Array:
    if not (isinstance(values, np.ndarray) and values.ndim == 1):
        values = np.asarray(values)
        if name == "y":
            values = column_or_1d(values, warn=True)
    if values.shape != (n_rows,):
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: X has {n_rows} "
            f"rows, but {name} has shape {values.shape}."
        )
    return values


def read_numbers(values: Any, name: str, n_rows: int) -> Array:
    """Return one finite number for each row. Numeric arrays are not copied."""
    array = _one_for_each_row(values, name, n_rows)
    if array.dtype.kind not in "fiub":
        column = read_values(array)
        if column.kind not in ("number", "empty"):
            raise ValueError(
                f"{name} must hold numbers, but it holds values like {array[0]!r}."
            )
        array = column.values
    if np.ma.is_masked(array):
        raise ValueError(f"Input {name} contains masked values. Drop those rows.")
    if not len(array):
        return array
    largest = max(-float(array.min()), float(array.max()))
    if not largest <= MAX_MAGNITUDE:
        row = int(np.argmin(abs(array.astype(float)) <= MAX_MAGNITUDE))
        what = "NaN" if np.isnan(array[row]) else "infinity or a value too large"
        raise ValueError(
            f"Input {name} contains {what} in row {row}. Drop or fill in such rows."
        )
    if name == "y" and 0 < largest < 1 / MAX_MAGNITUDE:
        raise ValueError(f"All values of y are below {1 / MAX_MAGNITUDE:g}. Rescale them.")
    return array


def read_weights(sample_weight: Any, n_rows: int) -> Array:
    if sample_weight is None:
        return np.broadcast_to(1.0, n_rows)
    if np.isscalar(sample_weight):
        sample_weight = np.full(n_rows, sample_weight)
    weight = np.asarray(read_numbers(sample_weight, "sample_weight", n_rows), np.float64)
    if n_rows and weight.min() < 0:
        raise ValueError(
            f"sample_weight must not be negative, but row {weight.argmin()} has "
            f"{weight.min():g}."
        )
    return weight


def read_labels(y: Any, n_rows: int) -> Array:
    labels = _one_for_each_row(y, "y", n_rows)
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
