"""Take an array or any library's data frame, and read its columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from .._typing import Array
from .sparse_rows import SparseRows, densified
from .values import Column, read_values, unmasked


def as_table(X: Any) -> Any:
    """Return a data frame as it is, and anything else as a two-dimensional array."""
    if type(X) in (np.ndarray, np.memmap) and X.ndim == 2 and X.size and X.dtype.kind in "fiub":
        return X
    if issparse(X):
        return as_table(densified(X))
    # narwhals takes Arrow's tables, but not the batches that they are made of.
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(X, arrow.RecordBatch):
        X = arrow.Table.from_batches([X])
    if arrow and isinstance(X, arrow.Table):  # These hold the row labels of a pandas frame.
        X = X.drop_columns(
            [name for name in X.column_names if name.startswith("__index_level_")]
        )
    if nw.dependencies.is_polars_lazyframe(X):
        raise ValueError("X is a polars LazyFrame. Pass X.collect(), and take y from that.")
    if nw.dependencies.is_into_dataframe(X):
        if 0 in X.shape:  # type: ignore[union-attr]
            raise ValueError(f"X needs at least 1 sample and 1 feature, got shape {X.shape}.")  # type: ignore[union-attr]
        return X
    if isinstance(X, (list, tuple)) and any(map(np.ma.isMaskedArray, X)):
        X = np.ma.array(X)
    if isinstance(X, np.ma.MaskedArray):
        X = unmasked(X)
    elif isinstance(X, (list, tuple)) and np.asarray(X).dtype.kind in "US":
        X = np.array(X, dtype=object)  # NumPy would turn the numbers into text too.
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def as_sparse_rows(table: Any) -> SparseRows:
    """Take a sparse matrix, or what `as_table` returned."""
    if issparse(table):
        if table.ndim != 2 or table.dtype.kind not in "fiub" or 0 in table.shape:
            raise ValueError(f"X must be a matrix of real numbers, got {table!r}.")
        return SparseRows.of(table)
    columns = list(read_columns(table))
    if any(column.text_label() is not None for column in columns):
        raise ValueError("A Ridge term needs numbers, but X holds text. One-hot encode it.")
    return SparseRows.of(np.column_stack([column.as_numbers() for column in columns]))


def is_numeric_array(table: Any) -> bool:
    return isinstance(table, np.ndarray) and table.dtype.kind in "fiub"


def plain_numbers(table: Any) -> Array | None:
    """Return a table of NumPy's own numbers as an array, without reading each column."""
    if is_numeric_array(table):
        return table
    if nw.dependencies.is_pandas_dataframe(table):
        if all(isinstance(dtype, np.dtype) and dtype.kind in "fiub" for dtype in table.dtypes):
            return table.to_numpy(np.float64)
    return None


def read_columns(table: Any) -> Iterator[Column]:
    """Read the columns of what `as_table` returned, one at a time."""
    if isinstance(table, np.ndarray):
        return map(read_values, table.T)
    return (_read_named(*column) for column in _native_columns(table))


def _native_columns(table: Any) -> Iterator[tuple[Any, Callable[[Any], Column], Any]]:
    # Names may repeat in pandas and Arrow, and narwhals refuses that in a whole frame.
    if nw.dependencies.is_pandas_like_dataframe(table):
        return ((name, _read_pandas, series) for name, series in table.items())
    if nw.dependencies.is_pyarrow_table(table):
        return ((name, _read_arrow, table[k]) for k, name in enumerate(table.column_names))
    columns = nw.from_native(table, eager_only=True).iter_columns()
    return ((series.name, _read_series, series) for series in columns)


def boolean_columns(table: Any) -> set[int]:
    """Return those whose type is boolean, with or without gaps."""
    if isinstance(table, np.ndarray):
        return set(range(table.shape[1] * (table.dtype.kind == "b")))
    types = (
        values.type if read is _read_arrow else values.dtype
        for _, read, values in _native_columns(table)
    )
    return {k for k, each in enumerate(types) if str(each).lower().startswith("bool")}


def _read_named(name: Any, read: Callable[[Any], Column], values: Any) -> Column:
    try:
        return read(values)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise ValueError(
            f"Column {name!r} cannot be read as numbers, dates or text. Convert or drop it. "
            f"{error}"
        ) from error


def column_names(frame: Any) -> list[str]:
    if nw.dependencies.is_pyarrow_table(frame):
        return list(frame.column_names)
    return list(nw.from_native(frame).columns)


def _categories(categories: Column, positions: Array, is_ordered: bool) -> Column:
    """Read each category once, which is far faster than reading every row's label."""
    labels, codes = categories.as_labels()
    # The labels of numbers come sorted, so they are put back in the categories' order.
    order = list(dict.fromkeys(codes[codes >= 0].tolist()))
    rank = np.full(len(labels) + 1, -1)
    rank[order] = np.arange(len(order))
    values = np.append(rank[codes], -1)[positions]
    column = Column("category", values, [labels[k] for k in order], None, is_ordered)
    return replace(
        column, utc_offsets=categories.utc_offsets, exact_below=categories.exact_below
    )


def _read_objects(series: nw.Series[Any]) -> Column:
    return read_values(np.fromiter(series.to_list(), object, len(series)))


def _read_series(series: nw.Series[Any]) -> Column:
    dtype = series.dtype
    if isinstance(dtype, nw.Enum):
        position = {label: k for k, label in enumerate(dtype.categories)}
        codes = np.array([position.get(label, -1) for label in series.to_list()], int)
        return Column("category", codes, list(position), None, True)
    if dtype.is_nested() or dtype in (nw.Int128, nw.UInt128):  # NumPy has no such types.
        return _read_objects(series)
    # Floats would merge large integers.
    if dtype.is_integer() and series.null_count():
        gaps = series.is_null().to_numpy().astype(bool)
        return read_values(unmasked(np.ma.MaskedArray(series.fill_null(0).to_numpy(), gaps)))
    values = series.to_numpy()
    column = read_values(values) if values.ndim == 1 else _read_objects(series)
    if getattr(dtype, "time_zone", None):
        clock = read_values(series.dt.replace_time_zone(None).to_numpy()).values
        hours = np.unique((1440 * (clock - column.values)).round() / 60)
        return replace(column, utc_offsets=frozenset(hours[~np.isnan(hours)].tolist()))
    if dtype == nw.Categorical:
        return Column("category", *column.as_labels()[::-1])
    return column


def _read_arrow(values: Any) -> Column:
    arrow = nw.dependencies.get_pyarrow()
    if not arrow.types.is_dictionary(values.type):
        return _read_series(nw.from_native(values, series_only=True))
    # A dictionary's own conversion to NumPy fills its nulls with a level.
    whole = values.unify_dictionaries().combine_chunks()
    positions = whole.indices.cast(arrow.int64()).fill_null(-1).to_numpy()
    categories = _read_arrow(arrow.chunked_array([whole.dictionary]))
    return _categories(categories, positions, values.type.ordered)


def _read_pandas(series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiub":
        return read_values(series.to_numpy())
    if series.dtype.name == "category":
        categories = _read_pandas(series.cat.categories.to_series())
        return _categories(categories, series.cat.codes.to_numpy(), bool(series.cat.ordered))
    if series.dtype.name.startswith("period"):  # narwhals has no type for these.
        return read_values(series.dt.to_timestamp().to_numpy())
    if series.dtype.name.startswith(("dictionary", "string_view")):  # Nor can it convert these.
        return _read_arrow(series.array.__arrow_array__())
    return _read_series(nw.from_native(series, series_only=True))
