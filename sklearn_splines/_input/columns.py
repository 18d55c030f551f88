"""Read any table as columns of numbers, days or labels, without importing its library."""

from __future__ import annotations

import datetime
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from .._typing import Array

Kind = Literal["number", "date", "duration", "category", "text", "empty"]
Label = float | str

_DAY = datetime.timedelta(days=1)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)


class SparseInputError(TypeError, ValueError):
    """scikit-learn refuses sparse input with a TypeError, other bad input otherwise."""


@dataclass(frozen=True)
class Column:
    """Numbers with NaN for missing ones, or indices into ``labels`` with -1 for those."""

    kind: Kind
    values: Array
    labels: list[Label] | None = None

    def as_labels(self) -> tuple[list[Label], Array]:
        if self.labels is not None:
            return self.labels, self.values
        present = ~np.isnan(self.values)
        codes = np.full(len(present), -1)
        labels, codes[present] = np.unique(self.values[present], return_inverse=True)
        return labels.tolist(), codes

    def text_label(self) -> str | None:
        """Return one of the labels that is not a number."""
        return next((label for label in self.labels or [] if isinstance(label, str)), None)

    def as_numbers(self) -> Array:
        if self.labels is None:
            return self.values
        return np.array([*self.labels, np.nan])[self.values]


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns") and hasattr(X, "shape")


def as_table(X: Any) -> Any:
    """Return a data frame as it is, and anything else as a two-dimensional array."""
    if type(X) in (np.ndarray, np.memmap) and X.ndim == 2 and X.size and X.dtype.kind in "fiub":
        return X
    if issparse(X):
        raise SparseInputError(
            "Sparse input is not supported. Convert X with X.toarray(), or better, pass "
            "categorical columns as they are instead of one-hot encoding them."
        )
    if is_frame(X):
        if 0 in X.shape:
            raise ValueError(f"X needs at least 1 sample and 1 feature, got shape {X.shape}.")
        return X
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(X.mask, np.nan if X.dtype.kind in "fiub" else None, X.data)  # type: ignore[arg-type]
    elif isinstance(X, (list, tuple)) and np.asarray(X).dtype.kind in "US":
        X = np.array(X, dtype=object)  # NumPy would turn the numbers into text too.
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def is_numeric_array(table: Any) -> bool:
    return isinstance(table, np.ndarray) and table.dtype.kind in "fiub"


def read_column(table: Any, index: int) -> Column:
    if isinstance(table, np.ndarray):
        return _from_array(table[:, index])
    if hasattr(table, "iloc"):
        return _from_pandas(table.iloc[:, index])
    series = table.to_series(index) if hasattr(table, "to_series") else table.column(index)
    column = _from_array(np.asarray(series.to_numpy()))
    if str(getattr(series, "dtype", "")).startswith(("Categorical", "Enum")):
        return Column("category", *column.as_labels()[::-1])
    return column


def _from_pandas(series: Any) -> Column:
    dtype = series.dtype
    if dtype.name == "category":
        labels, codes = _from_pandas(series.cat.categories.to_series()).as_labels()
        return Column("category", np.append(codes, -1)[series.cat.codes.to_numpy()], labels)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _from_array(series.to_numpy())
    if dtype.kind in "fiub":
        return Column("number", series.to_numpy(dtype=np.float64, na_value=np.nan))
    if getattr(dtype, "tz", None) is not None:
        return _from_array(series.dt.tz_convert(None).to_numpy())
    if dtype.name.startswith("period"):
        return _from_array(series.dt.to_timestamp().to_numpy())
    return _from_array(series.to_numpy(dtype=object, na_value=None))


def _from_array(values: Array) -> Column:
    kind = values.dtype.kind
    if kind in "fiub":
        return Column("number", values.astype(np.float64))
    if kind in "Mm":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic"):
            values = values.astype(f"{kind}8[D]")
        if kind == "M":
            values = values - np.datetime64(0, "D")
        return Column("date" if kind == "M" else "duration", values / np.timedelta64(1, "D"))
    if kind == "c":
        raise ValueError("Complex data not supported. Pass real and imaginary parts apart.")
    return _from_objects(values.tolist())


def _from_objects(values: list[Any]) -> Column:
    distinct: dict[Any, int] = {}
    try:
        codes = np.array([distinct.setdefault(value, len(distinct)) for value in values], int)
    except TypeError:  # Lists, dicts and the like can only be told apart as text.
        return _from_objects([v if v.__hash__ else repr(v) for v in values])
    parsed = [_parse(value) for value in distinct]
    kinds = {kind for kind, _ in parsed} - {"empty"}
    if len(kinds) <= 1 and "text" not in kinds:
        numbers = np.array([value for _, value in parsed], np.float64)
        return Column(kinds.pop() if kinds else "empty", numbers[codes])
    position: dict[Label, int] = {}
    recode = [
        -1 if kind == "empty" else position.setdefault(value, len(position))
        for kind, value in parsed
    ]
    return Column("text", np.array(recode)[codes], list(position))


def _parse(value: Any) -> tuple[Kind, Label]:
    if isinstance(value, str):
        return "text", str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return "empty", np.nan
    kind: Kind
    if isinstance(value, (np.datetime64, np.timedelta64)):
        column = _from_array(np.array([value]))
        kind, number = column.kind, float(column.values[0])
    elif isinstance(value, (numbers.Real, Decimal, np.bool_)):
        kind, number = "number", float(value)
    elif isinstance(value, datetime.datetime):
        aware = value if value.tzinfo else value.replace(tzinfo=datetime.timezone.utc)
        kind, number = "date", (aware - _EPOCH) / _DAY
    elif isinstance(value, datetime.date):
        kind, number = "date", float((value - _EPOCH.date()).days)
    elif isinstance(value, datetime.timedelta):
        kind, number = "duration", value / _DAY
    elif isinstance(value, datetime.time):
        seconds = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
        kind, number = "duration", seconds / 86400
    else:
        return "text", value.decode(errors="replace") if isinstance(value, bytes) else str(
            value
        )
    return ("empty" if np.isnan(number) else kind), number
