"""The kinds of picture that a fit can have. Each holds its numbers and draws itself."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array
from ._axis import MAX_LABELS, Axis
from ._canvas import PLAIN, legend

# More curves than there are colours are drawn thin and alike, with no bands and no legend.
MOST_NAMED = 10


def run_means(x: Array, values: Array, weight: Array, count: int) -> tuple[Array, Array]:
    """Average x and some values over about ``count`` runs of x. Ties stay together."""
    edges = np.quantile(x, np.arange(count) / count, method="lower")
    run = np.unique(edges.searchsorted(x, "right"), return_inverse=True)[1]
    totals = np.bincount(run, weight)
    return np.bincount(run, weight * x) / totals, np.bincount(run, weight * values) / totals


@dataclass(frozen=True)
class Series:
    """A curve, or a value for each level, with any interval and any points of its own."""

    x: Array
    effect: Array
    bounds: Array | None = None
    label: str | None = None
    points: tuple[Array, Array] | None = None


@dataclass(frozen=True)
class LinePanel:
    """Values along one column: curves with bands, or for a factor points with bars."""

    x_axis: Axis
    series: list[Series]
    y_label: str
    rug: Array = field(default_factory=lambda: np.zeros(0))
    residuals: Array | None = None  # At the rug.
    legend_title: str | None = None
    title: str = ""
    is_centred: bool = True
    censored: tuple[Array, Array] | None = None  # Points that are only bounds on a response.

    def draw(self, ax: Any) -> None:
        is_factor, is_crowd = self.x_axis.levels is not None, len(self.series) > MOST_NAMED
        handles = []
        for k, series in enumerate(self.series):
            colour = "C0" if is_crowd else f"C{k}"
            if is_factor:
                handles.append(self._bars(ax, k, series, colour))
            else:
                handles.append(self._band(ax, series, colour, is_crowd))
            if series.points is not None:
                self._scatter(ax, *series.points, colour, k)
        if self.residuals is not None and self.is_centred and len(self.residuals):
            self._partial_residuals(ax, self.residuals)
        elif self.residuals is not None:
            self._scatter(ax, self.rug, self.residuals, "0.45")
        elif not is_factor:
            on_edge = {"transform": ax.get_xaxis_transform(), "color": "0.25", "alpha": 0.4}
            rug = self.x_axis.shown(self.rug)
            ax.plot(rug, np.full(len(rug), 0.015), "|", markersize=6, mew=0.6, **on_edge)
        if self.censored is not None:
            x, y = self.censored
            ax.plot(
                self.x_axis.shown(x), y, "+", color="0.45", markersize=4, mew=0.6, zorder=0.5
            )
        if self.is_centred:
            ax.axhline(0, color="0.8", linewidth=0.7, zorder=0)
        if is_factor:
            ax.set_xlim(-0.5, len(self.x_axis.levels or ()) - 0.5)
        if len(handles) > 1 and not is_crowd:
            legend(
                ax, handles, [series.label or "" for series in self.series], self.legend_title
            )
        self.x_axis.label(ax.xaxis)
        ax.set_ylabel(self.y_label, **PLAIN)
        ax.set_title(self.title, size="small", **PLAIN)
        ax.spines[["top", "right"]].set_visible(False)

    def _partial_residuals(self, ax: Any, values: Array) -> None:
        """A wild one would flatten the curve, so it is shown as an arrowhead at the edge."""
        bulk = np.quantile(values, [0.15, 0.85], method="nearest")
        shown = np.concatenate([bulk, np.ravel(np.asarray(self.series[0].bounds))])
        low, high = np.nanmin(shown), np.nanmax(shown)
        edges = low - 1.5 * (high - low), high + 1.5 * (high - low)
        is_inside = values.clip(*edges) == values
        self._scatter(ax, self.rug[is_inside], values[is_inside], "0.45")
        ends = np.r_[low, high, values[is_inside]]
        for side, marker in (-1, "v"), (1, "^"):
            if len(
                x := self.x_axis.shown(self.rug[np.sign(values - values.clip(*edges)) == side])
            ):
                edge = side * ((side * ends).max() + 0.05 * np.ptp(ends))
                ax.plot(x, np.full(len(x), edge), marker, color="0.25", markersize=5)

    def _scatter(
        self, ax: Any, x: Array, y: Array, colour: str, position: int | None = None
    ) -> None:
        if self.x_axis.levels is not None:
            # Multiples of the golden ratio spread the points evenly, with no randomness.
            jitter = (np.arange(len(x)) * 0.618034 % 1 - 0.5) * 0.4
            x = x + (
                jitter
                if position is None
                else self._dodge(position) + jitter / len(self.series)
            )
        alpha = np.clip(9 / np.sqrt(len(x) * len(self.series) + 1), 0.2, 0.7)
        ax.scatter(
            self.x_axis.shown(x),
            y,
            s=14 if len(x) < 100 else 7,
            color=colour,
            alpha=alpha,
            linewidths=0,
            zorder=0.5,
        )

    def _band(self, ax: Any, series: Series, colour: str, is_thin: bool) -> Any:
        x = self.x_axis.shown(series.x)
        style = {"linewidth": 0.7, "alpha": 0.6} if is_thin else {}
        (line,) = ax.plot(x, series.effect, color=colour, **style)
        if series.bounds is not None and not is_thin:
            ax.fill_between(x, *series.bounds.T, color=colour, alpha=0.22, linewidth=0)
        return line

    def _dodge(self, position: int) -> float:
        return 0.6 * ((position + 0.5) / len(self.series) - 0.5)

    def _bars(self, ax: Any, position: int, series: Series, colour: str) -> Any:
        is_few = len(series.x) <= MAX_LABELS
        reach = None if series.bounds is None else abs(series.bounds.T - series.effect)
        style = {"markersize": 5} if is_few else {"markersize": 2, "linewidth": 0.7}
        return ax.errorbar(
            series.x + self._dodge(position),
            series.effect,
            reach,
            fmt="o",
            color=colour,
            **style,
        )


@dataclass(frozen=True)
class MapPanel:
    """Values over two columns: contours, or for two factors a table of colours."""

    x_axis: Axis
    y_axis: Axis
    x: Array
    y: Array
    effect: Array  # Shape (len(y), len(x)).
    is_far: Array  # From the data, and so hidden.
    sites: Array
    label: str
    title: str = ""
    std: Array | None = None

    def draw(self, ax: Any) -> None:
        reach = float(abs(self._at_sites(self.effect)).max()) or 1.0
        self._draw(ax, self.effect, -reach, reach, "RdBu_r", self.label)

    def draw_std(self, ax: Any) -> None:
        assert self.std is not None
        low, high = np.quantile(self.std[~self.is_far | self.is_far.all()], [0, 0.9])
        self._draw(ax, self.std, low, max(high, 1.5 * low) or 1.0, "YlOrBr", "Standard error")

    def _at_sites(self, values: Array) -> Array:
        """The data set the colours, since a surface can run wild at its edges."""
        if not len(self.sites):
            return values.ravel()
        columns, rows = (
            np.interp(site, axis, np.arange(len(axis))).round().astype(int)
            for site, axis in zip(self.sites.T, (self.x, self.y), strict=True)
        )
        return values[rows, columns]

    def _draw(
        self, ax: Any, values: Array, low: float, high: float, colours: str, label: str
    ) -> None:
        from matplotlib.ticker import MaxNLocator

        x, y = self.x_axis.shown(self.x), self.y_axis.shown(self.y)
        values = np.ma.masked_array(values, self.is_far)
        if self.x_axis.levels is not None or self.y_axis.levels is not None:
            image = ax.pcolormesh(x, y, values, cmap=colours, vmin=low, vmax=high)
        else:
            levels = MaxNLocator(12, symmetric=low == -high).tick_values(low, high)
            extend = "both" if low < 0 else "max"
            image = ax.contourf(
                x,
                y,
                np.maximum(values, -np.inf if low < 0 else low),
                levels,
                cmap=colours,
                extend=extend,
            )
            ax.contour(x, y, values, levels, colors="0.3", linewidths=0.3)
            sites = self.x_axis.shown(self.sites[:, 0]), self.y_axis.shown(self.sites[:, 1])
            size = np.clip(600 / max(len(self.sites), 1), 0.6, 6)
            ax.scatter(*sites, s=size, color="0.1", alpha=0.7, linewidths=0)
        ax.figure.colorbar(image, ax=ax).set_label(label, **PLAIN)
        self.x_axis.label(ax.xaxis)
        self.y_axis.label(ax.yaxis)
        ax.set_title(self.title, size="small", **PLAIN)
