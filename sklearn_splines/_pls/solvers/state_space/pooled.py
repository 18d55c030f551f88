"""Many curves on the same x that share one lambda and one noise level."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...._typing import Array
from ...interface import Evaluation, Landscape, SearchHints
from ...reports import Report, rounding_floor
from ...tuning import POOLED_NUMBERS
from .many import ManyCurves
from .solver import curve_range


def curve_blocks(x: Array, Y: Array, order: int) -> Iterator[tuple[Array, Array, ManyCurves]]:
    """Yield some rows of Y, their means, and their curves. NaN is a gap.

    Rows with fewer values than ``order`` determine no curve, and are left out.
    """
    counts, step = np.count_nonzero(Y == Y, axis=1), max(POOLED_NUMBERS // len(x), 1)
    for has_gaps in False, True:
        own = np.flatnonzero((counts >= order) & ((counts < len(x)) == has_gaps))
        for rows in (own[k : k + step] for k in range(0, len(own), step)):
            y, weight = Y[rows].T, np.ones((len(x), 1))
            if has_gaps:
                y, weight = np.nan_to_num(y), (y == y) * 1.0
            levels = y.sum(axis=0) / counts[rows]
            y = np.subtract(y, levels, order="C")
            yield rows, levels, ManyCurves(x, y, weight, order, np.zeros(len(rows)))


class PooledCurves(Landscape):
    """The sum of their problems."""

    def __init__(self, x: Array, Y: Array, order: int) -> None:
        self.blocks = [curves for _, _, curves in curve_blocks(x, Y, order)]
        self.n_rows = float(sum(curves.n_rows.sum() for curves in self.blocks))
        self.null_dim = order * sum(curves.count for curves in self.blocks)
        self.range = curve_range(x, np.ones(1), len(x), order)
        self.hints = SearchHints(has_derivatives=False)
        self.floor = rounding_floor(np.array([np.nanmin(Y), np.nanmax(Y)]), self.n_rows)

    def _total(self, reports: Iterator[Report], names: list[str]) -> Report:
        sums = sum(np.array([getattr(each, name) for name in names]).sum(1) for each in reports)
        return Report(*(sums + self.floor * np.isin(names, ["rss", "pss", "holdout"])[:, None]))

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        if holdout:
            return super().scan(log_alphas, holdout)
        reports = (each.scan(np.tile(log_alphas.T, (each.count, 1))) for each in self.blocks)
        return self._total(reports, ["rss", "pss", "edf", "log_det"])

    def report(self, log_alpha: float) -> Report:
        reports = (each.smooth(np.full(each.count, log_alpha)).report for each in self.blocks)
        return self._total(reports, ["rss", "pss", "edf", "log_det", "holdout"])

    def fit(self, log_alpha: Array) -> Evaluation:
        return _Reported(self.report(float(log_alpha[0])))


def _entry(name: str) -> cached_property[float]:
    return cached_property(lambda self: float(getattr(self.report, name)[0]))


@dataclass
class _Reported(Evaluation):
    report: Report

    rss, pss, edf, log_det, holdout = (  # type: ignore[assignment]
        _entry(name) for name in ("rss", "pss", "edf", "log_det", "holdout")
    )
