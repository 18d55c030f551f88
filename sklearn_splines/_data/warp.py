"""A monotone change of scale that draws in a skewed column's long tail."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .rows import Rows

# Evenness is a column's correlation with its own ranks. It is 0.98 for a normal column,
# which is left alone, and 0.87 for an exponential one, which is warped.
_EVEN_ENOUGH = 0.91
# The mildest warp is taken whose evenness is within this of the best.
_NEARLY_AS_EVEN = 0.01
# A column is a score if its range is under this many of its smallest steps.
_MOST_SCORES = 10.5
# The widths tried are the range and its halves, down to 1e-12 of it.
_HALVINGS = 40


@dataclass(frozen=True)
class Warp:
    """``arcsinh((x - centre) / width)``: linear near the centre, logarithmic far out."""

    features: list[int]
    centre: Array
    width: Array

    @classmethod
    def learn(cls, columns: Mapping[int, tuple[Array, Array]]) -> Warp | None:
        """Choose from each column's sorted values and their shares; None if none is skewed."""
        found = {k: shape for k, column in columns.items() if (shape := _evening(*column))}
        if not found:
            return None
        return cls(list(found), *np.array(list(found.values())).T)

    def __call__(self, X: Array) -> Array:
        X = np.array(X, np.float64)
        X[:, self.features] = np.arcsinh((X[:, self.features] - self.centre) / self.width)
        return X

    def of_rows(self, rows: Rows) -> Rows:
        return replace(rows, X=self(rows.X))

    def undo(self, warped: Array) -> Array:
        X = warped.copy()
        X[:, self.features] = self.centre + self.width * np.sinh(warped[:, self.features])
        return X

    def slope(self, X: Array, feature: int) -> Array:
        k = self.features.index(feature)
        return np.nan_to_num(1 / np.hypot(self.width[k], X[:, feature] - self.centre[k]))


def _evening(x: Array, share: Array) -> tuple[float, float] | None:
    """Return the centre and width of the mildest warp that spreads the values evenly."""
    # A score or a small count has no gaps to close, however its rows are shared out.
    if len(x) < 3 or x[-1] - x[0] <= _MOST_SCORES * np.diff(x).min():
        return None
    cumulative = np.cumsum(share)
    rank = cumulative - share / 2 - 0.5

    def evenness(values: Array) -> Array:
        values = values - (values @ share)[..., None]
        return values @ (share * rank) / np.sqrt((values**2 @ share) * (rank**2 @ share))

    if evenness((x - x[0]) / (x[-1] - x[0])) > _EVEN_ENOUGH:
        return None
    centres = np.array([x[0], x[np.searchsorted(cumulative, 0.5)], x[-1]])
    widths = (x[-1] - x[0]) * 0.5 ** np.arange(_HALVINGS)
    scores = np.array([evenness(np.arcsinh((x - c) / widths[:, None])) for c in centres])
    width = int((scores.max(axis=0) >= scores.max() - _NEARLY_AS_EVEN).argmax())
    return float(centres[scores[:, width].argmax()]), float(widths[width])
