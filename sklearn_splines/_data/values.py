"""Read one column of a NumPy array, whatever it holds, as numbers, days or labels."""

from __future__ import annotations

import datetime
import numbers
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from .._typing import Array

ColumnKind = Literal["number", "date", "duration", "category", "text", "empty"]
Label = int | float | str

EXACT_INTEGERS = 2**53
_DAY = datetime.timedelta(days=1)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)


@dataclass(frozen=True)
class Column:
    """Numbers with NaN for missing ones, or indices into ``labels`` with -1 for those.

    ``integers`` has whole numbers as they were, since a float cannot tell large ones apart.
    ``utc_offsets`` has the hours by which the dates' clocks are ahead, and None for no zone.
    """

    kind: ColumnKind
    values: Array
    labels: list[Label] | None = None
    integers: Array | None = None
    is_ordered: bool = False  # Whether the order of the labels means something.
    utc_offsets: frozenset[float | None] = frozenset()
    exact_below: int = EXACT_INTEGERS  # Larger integers were rounded, if they came as floats.

    def as_labels(self) -> tuple[list[Label], Array]:
        if self.labels is not None:
            return self.labels, self.values
        present = ~np.isnan(self.values)
        codes = np.full(len(present), -1)
        values = self.values if self.integers is None else self.integers
        labels, codes[present] = np.unique(values[present], return_inverse=True)
        return labels.tolist(), codes

    def text_label(self) -> str | None:
        """Return one of the labels that is not a number."""
        return next((label for label in self.labels or [] if isinstance(label, str)), None)

    def as_numbers(self) -> Array:
        if self.labels is None:
            return self.values
        return np.array([*self.labels, np.nan], np.float64)[self.values]


def unmasked(values: Any) -> Array:
    """Return a plain array, with masked entries as NaN, NaT or None."""
    if not np.ma.is_masked(values):
        return np.asarray(values)
    kind, data = values.dtype.kind, values.data
    if kind in "Mm":
        return values.filled(np.array("NaT", values.dtype))
    is_exact = kind in "fb" or (kind in "iu" and abs(data.astype(float)).max() < EXACT_INTEGERS)
    filled = data.astype(np.float64 if is_exact else object)
    filled[values.mask] = np.nan if is_exact else None
    return filled


def read_values(values: Array) -> Column:
    kind = values.dtype.kind
    if kind == "f":
        exact_below = min(2 << np.finfo(values.dtype).nmant, EXACT_INTEGERS)
        return Column("number", values.astype(np.float64), exact_below=exact_below)
    if kind in "iub":
        return Column(
            "number", values.astype(np.float64), None, values if kind in "iu" else None
        )
    if kind in "Mm":
        if np.datetime_data(values.dtype)[0] in ("Y", "M", "generic"):
            values = values.astype(f"{kind}8[D]")
        if kind == "m":
            return Column("duration", values / np.timedelta64(1, "D"))
        days = (values - np.datetime64(0, "D")) / np.timedelta64(1, "D")
        return Column(
            "date", days, utc_offsets=frozenset([] if np.isnan(days).all() else [None])
        )
    if kind == "c":
        raise ValueError("Complex data not supported. Pass real and imaginary parts apart.")
    return _from_objects(values.tolist())


def _from_objects(values: list[Any]) -> Column:
    distinct: dict[Any, int] = {}
    try:
        codes = np.array([distinct.setdefault(value, len(distinct)) for value in values], int)
    except TypeError:  # Lists, dicts and the like can only be told apart as text.
        return _from_objects(list(map(_hashable, values)))
    parsed = [_parse(value) for value in distinct]
    kinds = {kind for kind, _ in parsed} - {"empty"}
    if len(kinds) <= 1 and "text" not in kinds:
        numbers = np.array([value for _, value in parsed], np.float64)
        integers = None
        if (abs(numbers) >= EXACT_INTEGERS).any():
            integers = np.array([value for _, value in parsed], object)[codes]
        dates = (
            each for each, (kind, _) in zip(distinct, parsed, strict=True) if kind == "date"
        )
        offsets = frozenset(map(_utc_offset, dates))
        return Column(
            kinds.pop() if kinds else "empty", numbers[codes], None, integers, False, offsets
        )
    position: dict[Label, int] = {}
    recode = [
        -1 if kind == "empty" else position.setdefault(value, len(position))
        for kind, value in parsed
    ]
    return Column("text", np.array(recode)[codes], list(position))


def _utc_offset(date: Any) -> float | None:
    offset = date.utcoffset() if isinstance(date, datetime.datetime) else None
    return None if offset is None else 24 * (offset / _DAY)


def _hashable(value: Any) -> Any:
    try:
        hash(value)
    except TypeError:
        return repr(value.tolist() if isinstance(value, np.ndarray) else value)
    return value


def _parse(value: Any) -> tuple[ColumnKind, Label]:
    if isinstance(value, str):
        return "text", str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return "empty", np.nan
    if isinstance(value, numbers.Integral) and not isinstance(value, np.timedelta64):
        return "number", int(value)
    kind: ColumnKind
    if isinstance(value, (np.datetime64, np.timedelta64)):
        column = read_values(np.array([value]))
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
    elif isinstance(value, bytes):
        return "text", value.decode(errors="replace")
    else:
        return "text", str(value)
    return ("empty" if np.isnan(number) else kind), number
