"""How a column is laid along an axis."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._data import SCALES, level_name
from .._typing import Array
from ._canvas import PLAIN

MAX_LABELS = 30
_YEAR, _FIRST_MONDAY = 365.25, 4  # In days since 1970.


@dataclass(frozen=True)
class Axis:
    """A column as it is shown: numbers, dates, or named levels at 0, 1, 2 and so on.

    ``values`` are what the model reads for each level. With a ``period``, only the cycle from
    ``start`` is shown. A column that the model reads on another ``scale`` is shown on its own.
    """

    name: str
    kind: str = "number"
    levels: list[str] | None = None
    values: Array | None = field(default=None, compare=False)
    period: float | None = None
    start: float = 0.0
    scale: str | None = None

    @classmethod
    def of(cls, encoder: Any, feature: int, column: Array, period: float | None = None) -> Axis:
        name, kind, levels = (
            each[feature] for each in (encoder.names, encoder.kinds, encoder.levels)
        )
        if levels is not None:
            return cls(name, kind, encoder.level_names(feature), np.arange(len(levels)) * 1.0)
        if scale := encoder.scale(feature):
            return cls(encoder.names[encoder.sources(feature).pop()], scale=scale)
        distinct = np.unique(column[~np.isnan(column)])
        if len(distinct) == 2 and kind == "number":
            return cls(name, kind, list(map(level_name, distinct.tolist())), distinct)
        if period is None or not len(distinct) or distinct[-1] - distinct[0] <= period:
            return cls(name, kind)
        origin = _FIRST_MONDAY * (kind == "date" and period == 7)
        return cls(
            name, kind, period=period, start=distinct[0] - (distinct[0] - origin) % period
        )

    def grid(self, column: Array, count: int, pad: float = 0.0) -> Array:
        """Return where to evaluate the model, to show the range of some values."""
        if self.values is not None:
            return self.values
        if self.period:
            return np.linspace(self.start, self.start + self.period * (1 - 1e-9), count)
        low, high = (0, 0) if np.isnan(column).all() else (np.nanmin(column), np.nanmax(column))
        reach = pad * (high - low) if high > low else 0.5
        return np.linspace(low - reach, high + reach, count)

    def position(self, values: Array) -> Array:
        """Return where values of the column go, as numbers."""
        if self.scale:
            return SCALES[self.scale].inverse(values)
        if self.values is not None:
            order = np.argsort(self.values)
            return np.interp(values, self.values[order], order)
        return self.start + (values - self.start) % self.period if self.period else values

    def shown(self, positions: Array) -> Array:
        if self.kind == "date" and self.levels is None:
            return np.round(positions * 86_400e3).astype("datetime64[ms]")
        return positions

    def text(self, value: float) -> str:
        if self.levels is not None:
            return self.levels[int(self.position(np.array([value]))[0])]
        if self.kind == "date":
            return str(self.shown(np.array([value]))[0].astype("datetime64[D]"))
        value = float(self.position(np.array(value))) if self.scale else value
        return np.format_float_positional(value, 4, fractional=False, trim="-")

    def label(self, axis: Any) -> None:
        from matplotlib import ticker

        is_duration = self.kind == "duration" and self.levels is None
        axis.set_label_text(self.name + " (days)" * is_duration, **PLAIN)
        if self.levels is not None:
            self._label_levels(axis, self.levels)
        elif self.kind == "date":
            self._label_dates(axis)
        else:
            # Years and map references have long labels, which need room and no common offset.
            is_long = abs(axis.get_view_interval()).max() >= 1000
            steps = [1, 2, 5, 10]
            axis.set_major_locator(ticker.MaxNLocator(5 if is_long else "auto", steps=steps))
            axis.get_major_formatter().set_useOffset(False)

    def _label_levels(self, axis: Any, levels: list[str]) -> None:
        ticks = range(0, len(levels), -(-len(levels) // MAX_LABELS))
        labels = [levels[k] for k in ticks]
        style: dict[str, Any] = {}
        if axis.axis_name == "x" and len(labels) * max(map(len, labels)) > 30:
            style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor", "size": "small"}
            if len(labels) > MAX_LABELS / 2:
                style = {"rotation": 90, "size": "x-small"}
        axis.set_ticks(ticks, labels, **style, **PLAIN)

    def _label_dates(self, axis: Any) -> None:
        from matplotlib import dates

        locator: Any = dates.AutoDateLocator(minticks=2, maxticks=6)
        formatter: Any = dates.ConciseDateFormatter(locator, show_offset=self.period is None)
        if self.period == 7:
            locator, formatter = dates.DayLocator(), dates.DateFormatter("%a")
        elif self.period == 1:
            formatter = dates.DateFormatter("%H:%M")
        elif self.period and abs(self.period - _YEAR) < 1:
            locator, formatter = dates.MonthLocator(range(1, 13, 2)), dates.DateFormatter("%b")
        axis.set_major_locator(locator)
        axis.set_major_formatter(formatter)


def held_title(held: dict[str, str]) -> str:
    """Say at what values the columns that are not shown were held."""
    if len(held) > 3:
        return f"with {len(held)} other columns held fixed"
    return "at " * bool(held) + ", ".join(f"{name} = {text}" for name, text in held.items())
