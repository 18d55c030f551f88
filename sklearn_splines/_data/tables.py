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
    if nw.dependencies.is_pandas_like_dataframe(table):
        # Only pandas lets names repeat, which narwhals refuses in a whole frame.
        return (_read_series(nw.from_native(s, series_only=True)) for _, s in table.items())
    return map(_read_series, nw.from_native(table, eager_only=True).iter_columns())


def _read_series(series: nw.Series[Any]) -> Column:
    dtype, native = series.dtype, series.to_native()
    is_pandas = series.implementation.is_pandas_like()
    if dtype not in (nw.Categorical, nw.Enum):
        # narwhals has no type for periods, which are read as their first instants.
        if is_pandas and dtype == nw.Unknown and native.dtype.name.startswith("period"):
            return read_values(native.dt.to_timestamp().to_numpy())
        return read_values(series.to_numpy())
    if is_pandas and native.dtype.name == "category":
        # Reading each category once is far faster than reading every row's label.
        categories = nw.from_native(native.cat.categories.to_series(), series_only=True)
        labels, codes = _read_series(categories).as_labels()
        return Column("category", np.append(codes, -1)[native.cat.codes.to_numpy()], labels)
    labels, codes = read_values(series.to_numpy()).as_labels()
    # Arrow fills a dictionary's nulls with a real level when it converts to NumPy.
    return Column("category", np.where(series.is_null().to_numpy(), -1, codes), labels)
