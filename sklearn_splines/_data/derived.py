"""Columns that are worked out from the caller's, and follow them in the encoded table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array


class Scale(NamedTuple):
    function: Callable[[Array], Array]
    inverse: Callable[[Array], Array]
    slope: Callable[[Array], Array]
    domain: str


SCALES = {
    "log": Scale(np.log, np.exp, lambda x: 1 / x, "positive"),
    "sqrt": Scale(np.sqrt, lambda u: u * abs(u), lambda x: 0.5 / np.sqrt(x), "0 or more"),
}


@dataclass(frozen=True)
class Derived:
    """A column on one of the `SCALES`, the "sum" of some, or a "combination" of their levels.

    A combination's levels are those ``cells`` of its sources' table that have rows, in order.
    """

    operation: str
    sources: tuple[int, ...]
    cells: tuple[int, ...] = ()

    def values(self, X: Array, names: Sequence[str], levels: Sequence[Any]) -> Array:
        columns = X[..., list(self.sources)]
        if self.operation == "sum":
            return columns.sum(axis=-1)
        if self.operation == "combination":
            cells, known = self.cells_of(X, levels), np.array([*self.cells, -2])
            position = known[:-1].searchsorted(cells)
            return np.where(known[position] == cells, position, np.nan)
        x, (function, _, _, domain) = columns[..., 0], SCALES[self.operation]
        with np.errstate(divide="ignore", invalid="ignore"):
            values = function(x)
        if (is_outside := ~np.isfinite(values) & ~np.isnan(x)).any():
            name = names[self.sources[0]]
            raise ValueError(
                f"{self.operation}({name}) needs values that are {domain}, but column {name!r} "
                f"holds {x[is_outside][0]:g}. Drop such rows, or use another scale."
            )
        return values

    def shape(self, levels: Sequence[Any]) -> list[int]:
        return [len(levels[source]) for source in self.sources]

    def cells_of(self, X: Array, levels: Sequence[Any]) -> Array:
        """Return each row's cell, or -1 if one of its levels is new."""
        codes = np.moveaxis(X[..., list(self.sources)], -1, 0)
        cells = np.ravel_multi_index(
            tuple(np.nan_to_num(codes).astype(int)), self.shape(levels)
        )
        return np.where(np.isnan(codes).any(axis=0), -1, cells)
