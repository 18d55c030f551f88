"""Figures, axes and labels."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._typing import Array

# More points than this only blacken a panel.
_MAX_POINTS = 2000
# Names are users' text, so a dollar sign in one must not start a formula.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def shown_rows(n_rows: int) -> Array:
    """Choose the rows to draw. A fixed stride could fall in step with a season."""
    return np.sort(np.random.default_rng(0).permutation(n_rows)[:_MAX_POINTS])


def pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it with: pip install matplotlib"
        ) from error
    return pyplot


def make_axes(ax: Any, count: int, n_cols: int, size: tuple[float, float]) -> tuple[Any, Array]:
    """Return a figure and ``count`` axes: new ones, those given, or a split of one."""
    plt = pyplot()
    n_cols = min(n_cols, count)
    n_rows = -(-count // n_cols)
    if ax is None:
        figure = plt.figure(figsize=(size[0] * n_cols, size[1] * n_rows), layout="constrained")
        grid = figure.add_gridspec(n_rows, n_cols)
    elif np.size(ax) == count:
        return np.ravel(ax)[0].figure, np.ravel(ax)
    elif np.ndim(ax) == 0:
        figure, grid = ax.figure, ax.get_subplotspec().subgridspec(n_rows, n_cols)
        ax.set_axis_off()
    else:
        raise ValueError(f"ax must be one axes or {count} of them, got {np.size(ax)}.")
    return figure, np.array([figure.add_subplot(grid[k]) for k in range(count)])


def legend(ax: Any, handles: list[Any], labels: list[str], title: str | None = None) -> None:
    """Put a legend beside the axes, where it hides nothing."""
    # The labels are set afterwards, since matplotlib hides any that starts with "_".
    box = ax.legend(
        handles,
        ["-"] * len(handles),
        title=title,
        frameon=False,
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        borderaxespad=0.2,
        handlelength=1.2,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)
    box.get_title().set(fontsize="small", **PLAIN)
