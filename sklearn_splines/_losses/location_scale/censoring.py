"""How a likelihood holds responses that are known only to lie between two bounds.

A response is held as a pair: a finite bound, and the signed distance from that to the other
bound. The distance is zero for an exact value, and infinite for an open side. Under left
truncation the entry time follows, on the same scale.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._data import Dataset, Rows, read_bounds, read_entries
from ..._typing import Array
from ..response import Response
from ..tuning import REMOTE_BOUND
from .quantiles import Median

_ROUNDING = 1e-10


@dataclass(frozen=True)
class CensoredResponse(Response):
    distribution: str = field(kw_only=True)
    link: Median = field(kw_only=True)

    def read(self, y: Any, weight: Array, entry: Array | None = None) -> tuple[Array, Array]:
        lower, upper = _without_rounding(*read_bounds(y, weight))
        if (
            entry is not None
        ):  # An event that is known only to be before a time is after the entry.
            entry = read_entries(entry, np.where(lower > -np.inf, lower, upper), weight)
            lower = np.maximum(lower, entry)
        if self.link.is_on_logs:
            if (outside := upper <= 0).any():
                raise ValueError(
                    f"distribution={self.distribution!r} needs y > 0, but y holds "
                    f"{upper[outside][0]:g} in row {outside.argmax()}. Give a value below a "
                    "detection limit as the bounds (0, limit)."
                )
            lower, upper = self.link.transformed(lower), np.log(upper)
        pairs, weight = _as_pairs(lower, upper, weight)
        if entry is None:
            return pairs, weight
        return np.column_stack([pairs, self.link.transformed(entry)]), weight

    def values(self, y: Array) -> tuple[Array, Array | None]:
        middle = y[:, 0] + np.where(np.isinf(y[:, 1]), 0, y[:, 1]) / 2
        return self.link.from_interval_scale(middle), y[:, 1] != 0


def _without_rounding(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Take bounds for an exact value where the chance between them would have no digits."""
    with np.errstate(invalid="ignore"):
        return lower, np.where(upper - lower < _ROUNDING * abs(lower), lower, upper)


def _as_pairs(lower: Array, upper: Array, weight: Array) -> tuple[Array, Array]:
    """Return the pairs, and weights that are zero where neither bound is finite."""
    is_known = np.isfinite(lower) | np.isfinite(upper)
    lower, upper = np.where(is_known, lower, 0), np.where(is_known, upper, 0)
    # The bound nearer to zero is held, so that a remote one cannot take its digits.
    is_lower = abs(lower) <= abs(upper)
    pairs = np.where(is_lower, lower, upper), np.where(is_lower, upper - lower, lower - upper)
    return np.column_stack(pairs), weight * is_known


def bounds_of(y: Array) -> Array:
    """Return the lower ones and the upper ones."""
    return np.sort([y[:, 0], y[:, 0] + y[:, 1]], axis=0)


def open_side(y: Array, centre: float, spread: float) -> Array:
    """Return 1 where a row is censored on the right, -1 on the left, and otherwise 0.

    A remote bound, such as a start of 1e-300 on the log scale, leaves its side open too.
    """
    lower, upper = bounds_of(y) - centre
    reach = REMOTE_BOUND * spread
    return (y[:, 1] != 0) * (1.0 * (upper > reach) - (lower < -reach))


def checked_censoring(data: Dataset) -> bool:
    """Tell whether any row is censored or enters late. Refuse bounds that place nothing."""

    def sides(rows: Rows) -> tuple[Any, ...]:
        extent, is_late = rows.y[:, 1], np.isfinite(rows.y[:, 2:]).any(axis=1)
        return tuple(
            rows.weight @ is_so
            for is_so in (extent < np.inf, extent > -np.inf, extent != 0, is_late)
        )

    has_upper, has_lower, n_censored, n_late = data.reduce(sides)
    if not (has_upper and has_lower):
        raise ValueError(
            f"All rows are censored on the {'left' if has_upper else 'right'}, so nothing "
            "holds the location in place. Some must be exact, or bounded on the other side. In "
            "a structured y, the first field is True where the event was seen."
        )

    def common_range(rows: Rows) -> Array:
        ends = bounds_of(rows.y)[:, rows.weight > 0]
        return np.array([ends[0].max(initial=-np.inf), -ends[1].min(initial=np.inf)])

    if n_censored and data.reduce(common_range, np.maximum).sum() < 0:
        raise ValueError(
            "All rows' bounds overlap, so one value with no spread would fit them all. The "
            'columns of y are a lower and an upper bound, unless one is named "event".'
        )

    def bounds_range(rows: Rows) -> Array:
        ends = bounds_of(rows.y)[:, rows.weight > 0]
        ends = ends[np.isfinite(ends)]
        return np.array([ends.max(initial=-np.inf), -ends.min(initial=np.inf)])

    if n_censored and data.reduce(bounds_range, np.maximum).sum() == 0:
        raise ValueError(
            "All rows have the same bound, so nothing tells of the scale. Give a classifier "
            "the side of that bound on which each row lies."
        )
    return bool(n_censored or n_late)
