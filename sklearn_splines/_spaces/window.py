"""The region in which a thin plate's roughness counts (Green and Silverman, section 7.7)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array

# A site this share of the window's size outside it is on its edge, but for rounding.
_ON_EDGE = 1e-9


@dataclass(frozen=True)
class Window:
    """A lower and an upper bound for each column, or the corners of a polygon."""

    pairs: tuple[tuple[float, float], ...]

    @property
    def is_polygon(self) -> bool:
        return len(self.pairs) > 2

    @property
    def bounds(self) -> Array:
        """A row for each column."""
        pairs = np.array(self.pairs, float)
        return np.array([pairs.min(axis=0), pairs.max(axis=0)]).T if self.is_polygon else pairs

    def check(self, n_columns: int) -> None:
        if len(self.bounds) != n_columns:
            raise ValueError(
                f"window needs a (lower, upper) for each of the surface's {n_columns} "
                "column(s), or for two columns the corners of a polygon."
            )
        if not (np.diff(self.bounds) > 0).all():
            raise ValueError(
                f"window has no area: its columns run over {self.bounds.tolist()}."
            )
        if self.is_polygon:
            shares = self._signed_shares(
                [np.linspace(low, high, 65) for low, high in self.bounds]
            )
            if (
                not 1e-6 < abs(shares).max() < 1 + 1e-6
                or min(-shares.min(), shares.max()) > 1e-6
            ):
                raise ValueError(
                    "The polygon in window crosses itself or has no area. List its corners "
                    "in order around it."
                )

    def _edges(self) -> Iterator[tuple[Array, Array]]:
        corners = np.array(self.pairs, float)
        return zip(corners, np.roll(corners, -1, axis=0), strict=True)

    def excludes(self, points: Array) -> Array:
        """Mark the points that lie outside. One with a NaN does not."""
        low, high = self.bounds.T
        size = high - low
        if not self.is_polygon:
            return np.asarray(
                (abs(points - (low + high) / 2) > size * (0.5 + _ON_EDGE)).any(axis=1)
            )
        order = np.argsort(points[:, 0])
        x, y = ((points[order] - low) / size).T
        is_inside, is_on_edge = np.zeros(len(x), bool), np.isnan(x + y)
        for ends in self._edges():
            (x0, y0), (x1, y1) = sorted(((np.array(ends) - low) / size).tolist())
            near = slice(*x.searchsorted([x0 - _ON_EDGE, x1 + _ON_EDGE]))
            above = (y[near] - y0) * (x1 - x0) - (x[near] - x0) * (y1 - y0)
            is_inside[near] ^= (above > 0) & (x0 <= x[near]) & (x[near] < x1)
            is_beside = abs(y[near] - (y0 + y1) / 2) <= abs(y1 - y0) / 2 + _ON_EDGE
            is_on_edge[near] |= is_beside & (
                abs(above) <= _ON_EDGE * np.hypot(x1 - x0, y1 - y0)
            )
        return ~(is_inside | is_on_edge)[np.argsort(order)]

    def shares(self, breaks: Sequence[Array]) -> Array:
        """Return the share of each cell of a mesh that is inside the polygon."""
        return abs(self._signed_shares(breaks)).clip(0, 1)

    def _signed_shares(self, breaks: Sequence[Array]) -> Array:
        """By Green's theorem, each edge adds or takes away the area below it."""
        xs, ys = breaks
        below = np.zeros((len(xs) - 1, len(ys)))
        for start, end in self._edges():
            (x0, y0), (x1, y1) = sorted([start.tolist(), end.tolist()])
            first, last = max(xs.searchsorted(x0, "right") - 1, 0), xs.searchsorted(x1)
            cuts = xs[first : last + 1].clip(x0, x1)
            heights = np.interp(cuts, [x0, x1], [y0, y1])[:, None]
            low = np.minimum(heights[:-1], heights[1:])
            high = np.maximum(heights[:-1], heights[1:])
            # This is the mean over a strip of the lower of the edge and a line of the mesh.
            cut = ys.clip(low, high) - low
            means = np.minimum(ys, low) - ys[0] + cut - cut**2 / (2 * (high - low) + 1e-300)
            below[first:last] += np.sign(start[0] - end[0]) * np.diff(cuts)[:, None] * means
        return np.diff(below) / np.outer(np.diff(xs), np.diff(ys))
