"""The mean of a GLM: a link function, held to its family's range."""

from __future__ import annotations

import numpy as np

from ..._typing import Array
from ..link import STEP, Link
from .family import Family
from .links import LINKS


class GLMLink(Link):
    """Under some links, as the identity for counts, a predictor can leave the range."""

    def __init__(self, family: Family, name: str) -> None:
        self.name, self.default, self.function = name, family.links[0], LINKS[name]
        self.mean_range, self.is_unbounded = family.mean_range, family.mean_range[1] == np.inf
        self.limits = self.function.limits(*family.mean_range)
        self.can_leave_range = bool(np.isfinite(self.limits).any())

    def mean(self, eta: Array) -> Array:
        return self.function.mean(eta[:, 0])

    def valid_mean(self, eta: Array) -> Array:
        return self.function.mean(eta).clip(self.mean_range[0] + 1e-100, self.mean_range[1])

    def is_valid(self, eta: Array) -> Array:
        return (self.limits[0] < eta[:, 0]) & (eta[:, 0] < self.limits[1])

    def from_interval_scale(self, values: Array) -> Array:
        means = self.function.mean(values)
        return means.clip(*self.mean_range) if self.can_leave_range else means

    def impossible_means(self, eta: Array) -> str | None:
        if not self.can_leave_range or (is_valid := self.is_valid(eta)).all():
            return None
        return (
            f"Under link={self.name!r}, {np.sum(~is_valid)} row(s) have no mean that the "
            "family allows, and get the limit of its range instead. "
            + f"link={self.default!r} has no such rows; " * (self.name != self.default)
            + 'extrapolation="constant" has few.'
        )

    def step_size(self, eta: Array) -> Array:
        steps = self.function.step_size(eta)
        if not self.can_leave_range:
            return steps
        room = np.minimum(abs(eta - self.limits[0]), abs(self.limits[1] - eta))
        return np.minimum(steps, STEP * room + 1e-300)

    def moved_inside(self, means: Array, typical: float, share: float) -> Array:
        """Move values off each edge that the link reaches, by a share of a typical one."""
        low, high = self.mean_range
        with np.errstate(divide="ignore"):
            edges = self.function(np.array([max(low, 0), high]))
        is_reached = np.isfinite(edges) & np.isfinite([low, high])
        margin = share * min(typical - low, high - typical)
        return means.clip(
            *np.where(is_reached, [low + margin, high - margin], [-np.inf, np.inf])
        )
