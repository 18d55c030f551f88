"""The kinds of picture that a term can have. Each holds its numbers and draws itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array
from ._canvas import PLAIN, legend

_MAX_LABELS = 30


@dataclass(frozen=True)
class Axis:
    """A column as it is shown: numbers, dates, or named levels."""

    name: str
    kind: str = "number"
    levels: list[str] | None = None

    def shown(self, values: Array) -> Array:
        if self.kind == "date" and self.levels is None:
            return np.round(values * 86_400e3).astype("datetime64[ms]")
        return values

    def label(self, axis: Any) -> None:
        is_duration = self.kind == "duration" and self.levels is None
        axis.set_label_text(self.name + " (days)" * is_duration, **PLAIN)
        if self.levels is not None:
            ticks = range(0, len(self.levels), -(-len(self.levels) // _MAX_LABELS))
            labels = [self.levels[k] for k in ticks]
            slant: dict[str, Any] = {}
            if axis.axis_name == "x" and sum(map(len, labels)) > 30:
                slant = {
                    "rotation": 45,
                    "ha": "right",
                    "rotation_mode": "anchor",
                    "size": "small",
                }
            axis.set_ticks(ticks, labels, **slant, **PLAIN)
        elif self.kind == "date":
            from matplotlib import dates

            locator = dates.AutoDateLocator(maxticks=7)
            axis.set_major_locator(locator)
            axis.set_major_formatter(dates.ConciseDateFormatter(locator))


@dataclass(frozen=True)
class Series:
    """An effect with its interval."""

    effect: Array
    margin: Array
    label: str | None = None


@dataclass(frozen=True)
class LinePanel:
    """Effects along one column: curves with bands, or for a factor points with bars."""

    x_axis: Axis
    x: Array
    series: list[Series]
    y_label: str
    rug: Array = field(default_factory=lambda: np.zeros(0))
    residuals: Array | None = None  # At the rug.
    legend_title: str | None = None

    def draw(self, ax: Any) -> None:
        is_factor, rug = self.x_axis.levels is not None, self.x_axis.shown(self.rug)
        if self.residuals is not None:
            if is_factor:
                # Multiples of the golden ratio spread the points evenly, with no randomness.
                rug = rug + (np.arange(len(rug)) * 0.618034 % 1 - 0.5) * 0.4
            alpha = np.clip(12 / np.sqrt(len(rug) + 1), 0.2, 0.7)
            ax.scatter(rug, self.residuals, s=7, color="0.55", alpha=alpha, linewidths=0)
        elif not is_factor:
            on_edge = {"transform": ax.get_xaxis_transform(), "color": "0.25", "alpha": 0.4}
            ax.plot(rug, np.full(len(rug), 0.015), "|", markersize=6, mew=0.6, **on_edge)
        handles = [
            self._bars(ax, k, series) if is_factor else self._band(ax, series)
            for k, series in enumerate(self.series)
        ]
        ax.axhline(0, color="0.8", linewidth=0.7, zorder=0)
        if is_factor:
            ax.set_xlim(-0.5, len(self.x) - 0.5)
        if 1 < len(handles) <= 12:
            legend(
                ax, handles, [series.label or "" for series in self.series], self.legend_title
            )
        self.x_axis.label(ax.xaxis)
        ax.set_ylabel(self.y_label, **PLAIN)
        ax.spines[["top", "right"]].set_visible(False)

    def _band(self, ax: Any, series: Series) -> Any:
        x = self.x_axis.shown(self.x)
        (line,) = ax.plot(x, series.effect)
        bounds = series.effect - series.margin, series.effect + series.margin
        ax.fill_between(x, *bounds, color=line.get_color(), alpha=0.22, linewidth=0)
        return line

    def _bars(self, ax: Any, position: int, series: Series) -> Any:
        dodge = 0.5 * ((position + 0.5) / len(self.series) - 0.5)
        size = 5 if len(self.x) <= _MAX_LABELS else 2
        return ax.errorbar(
            self.x + dodge, series.effect, series.margin, fmt="o", markersize=size
        )


@dataclass(frozen=True)
class MapPanel:
    """An effect over two columns: contours, or for two factors a table of colours."""

    x_axis: Axis
    y_axis: Axis
    x: Array
    y: Array
    effect: Array  # Shape (len(y), len(x)).
    is_far: Array  # From the data, and so hidden.
    sites: Array
    label: str
    title: str = ""

    def draw(self, ax: Any) -> None:
        from matplotlib.ticker import MaxNLocator

        x, y = self.x_axis.shown(self.x), self.y_axis.shown(self.y)
        effect = np.ma.masked_array(self.effect, self.is_far)
        reach = float(abs(effect).max()) or 1.0
        if self.x_axis.levels is not None:
            image = ax.pcolormesh(x, y, effect, cmap="RdBu_r", vmin=-reach, vmax=reach)
        else:
            levels = MaxNLocator(12, symmetric=True).tick_values(-reach, reach)
            image = ax.contourf(x, y, effect, levels, cmap="RdBu_r")
            ax.contour(x, y, effect, levels, colors="0.3", linewidths=0.4)
            sites = self.x_axis.shown(self.sites[:, 0]), self.y_axis.shown(self.sites[:, 1])
            size = np.clip(600 / len(self.sites), 0.6, 6)
            ax.scatter(*sites, s=size, color="0.1", alpha=0.7, linewidths=0)
        ax.figure.colorbar(image, ax=ax).set_label(self.label, **PLAIN)
        self.x_axis.label(ax.xaxis)
        self.y_axis.label(ax.yaxis)
        ax.set_title(self.title, size="small", **PLAIN)
