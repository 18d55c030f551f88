"""Take an array or any library's data frame, and read its columns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from .values import Column, read_values


class SparseInputError(TypeError, ValueError):
    """scikit-learn refuses sparse input with a TypeError, other bad input otherwise."""


def as_table(X: Any) -> Any:
    """Return a data frame as it is, and anything else as a two-dimensional array."""
    if type(X) in (np.ndarray, np.memmap) and X.ndim == 2 and X.size and X.dtype.kind in "fiub":
        return X
    if issparse(X):
        raise SparseInputError(
            "Sparse input is not supported. Convert X with X.toarray(), or better, pass "
            "categorical columns as they are instead of one-hot encoding them."
        )
    # narwhals takes Arrow's tables, but not the batches that they are made of.
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(X, arrow.RecordBatch):
        X = arrow.Table.from_batches([X])
    if nw.dependencies.is_into_dataframe(X):
        if 0 in X.shape:  # type: ignore[union-attr]
            raise ValueError(f"X needs at least 1 sample and 1 feature, got shape {X.shape}.")  # type: ignore[union-attr]
        return X
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(X.mask, np.nan if X.dtype.kind in "fiub" else None, X.data)  # type: ignore[arg-type]
    elif isinstance(X, (list, tuple)) and np.asarray(X).dtype.kind in "US":
        X = np.array(X, dtype=object)  # NumPy would turn the numbers into text too.
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def is_numeric_array(table: Any) -> bool:
    return isinstance(table, np.ndarray) and table.dtype.kind in "fiub"


def read_columns(table: Any) -> Iterator[Column]:
    """Read the columns of what `as_table` returned, one at a time."""
    if isinstance(table, np.ndarray):
        return map(read_values, table.T)
    # Names may repeat in pandas and Arrow, and narwhals refuses that in a whole frame.
    if nw.dependencies.is_pandas_like_dataframe(table):
        return (_read_pandas(series) for _, series in table.items())
    if nw.dependencies.is_pyarrow_table(table):
        return map(_read_arrow, table.columns)
    return map(_read_series, nw.from_native(table, eager_only=True).iter_columns())


def column_names(frame: Any) -> list[str]:
    if nw.dependencies.is_pyarrow_table(frame):
        return list(frame.column_names)
    return list(nw.from_native(frame).columns)


def _read_series(series: nw.Series[Any]) -> Column:
    column = read_values(series.to_numpy())
    if series.dtype in (nw.Categorical, nw.Enum):
        return Column("category", *column.as_labels()[::-1])
    return column


def _read_arrow(values: Any) -> Column:
    if not nw.dependencies.get_pyarrow().types.is_dictionary(values.type):
        return _read_series(nw.from_native(values, series_only=True))
    # A dictionary is decoded first, since its conversion to NumPy fills nulls with a level.
    return Column(
        "category", *_read_arrow(values.cast(values.type.value_type)).as_labels()[::-1]
    )


def _read_pandas(series: Any) -> Column:
    if series.dtype.name == "category":
        # Reading each category once is far faster than reading every row's label.
        labels, codes = _read_pandas(series.cat.categories.to_series()).as_labels()
        return Column("category", np.append(codes, -1)[series.cat.codes.to_numpy()], labels)
    if series.dtype.name.startswith("period"):  # narwhals has no type for these.
        return read_values(series.dt.to_timestamp().to_numpy())
    if series.dtype.name.startswith(("dictionary", "string_view")):  # Nor can it convert these.
        return _read_arrow(series.array.__arrow_array__())
    return _read_series(nw.from_native(series, series_only=True))
