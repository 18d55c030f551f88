"""Rows merged by site, with the spread between the rows of a site carried along."""

from __future__ import annotations

import numpy as np

from ...._typing import Array
from ...problem import Problem
from ...reports import MIN_RESIDUAL_SHARE, rounding_floor


class MergedRows:
    """A problem's distinct sites, their total weights and their mean responses."""

    def __init__(self, problem: Problem) -> None:
        rows, total_weight = problem.data.rows, problem.data.total_weight
        self.row_y, self.row_weight = rows.y, rows.weight
        self.X, self.site_of_row = problem.sites()
        self.weight = np.bincount(self.site_of_row, rows.weight)
        self.root_weight = np.sqrt(self.weight)
        self.row_share = rows.weight / np.maximum(self.weight, 1e-300)[self.site_of_row]
        self.floor = rounding_floor(rows.y, total_weight)
        self.level = float(rows.weight @ rows.y) / total_weight
        self.y, self.within = self.split(rows.y - self.level)
        self.within_ss = float(rows.weight @ self.within**2) + self.floor

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return the sites' weighted means, and each row's distance from its site's."""
        means = np.bincount(self.site_of_row, self.row_share * values)
        return means, values - means[self.site_of_row]

    def leave_one_out(self, residual: Array, share: Array) -> tuple[Array, Array]:
        """Return the rows' deleted residuals and divisors from ``P y`` and ``diag(P)``."""
        at_sites = residual / np.maximum(self.root_weight, 1e-150)
        divisor = np.maximum(self.row_shares(share), MIN_RESIDUAL_SHARE)
        return (self.within + at_sites[self.site_of_row]) / divisor, divisor

    def row_shares(self, share: Array) -> Array:
        """Return one minus each row's leverage, given that of each site."""
        return 1 - self.row_share + self.row_share * share[self.site_of_row]
