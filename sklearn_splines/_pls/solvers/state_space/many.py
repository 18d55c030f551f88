"""Many curves on the same x, each with its own weights and lambda."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._data import distinct_rows
from ...._typing import Array
from ...jets import log
from ...reports import Report, neighbours
from .layout import LANES, NO_DATA, in_vectors
from .smoother import Smoother


@dataclass(frozen=True)
class ManySmooths:
    """A row for each curve. ``pieces`` has the axes (site, power, curve)."""

    pieces: Array
    report: Report


class ManyCurves:
    """A landscape to the criteria, whose quantities have a row for each curve.

    ``y`` and ``weight`` have the shape (sites, curves), and ``y`` is centred. The weights may
    be one column for all.
    """

    def __init__(self, x: Array, y: Array, weight: Array, order: int, floor: Array) -> None:
        self.count, self.order, self.floor = y.shape[1], order, floor[:, None]
        self.columns, self.y = y, in_vectors(y)
        self.shares_weights = weight.shape[1] == 1
        self.noise = 1 / np.maximum(in_vectors(weight), 1 / NO_DATA)
        self.smoother = Smoother(x, self.noise[0, :, 0].copy(), order)
        self.n_rows = np.broadcast_to(
            np.count_nonzero(weight, axis=0)[:, None], (self.count, 1)
        )
        self.residual_dim = np.maximum(self.n_rows - order, 1)
        # It depends on the weights alone, of which there may be just one vector.
        none = np.zeros((len(self.noise), LANES))
        null = self.smoother.sums(self.y[: len(none)], self.noise, none)[1]
        self._null_log_det = np.resize(null, (self.count, 1))

    def profile(self, pss: Any) -> Any:
        return self.residual_dim * log(pss)

    def _sums(self, signal: Array) -> tuple[Array, Array]:
        """Each pair of a curve and a signal variance is one lane of the filter."""
        if self.shares_weights:
            return self._shared_sums(signal)
        lanes = in_vectors(signal.T)
        pss, log_det = (
            each.reshape(lanes.shape).swapaxes(1, 2).reshape(-1, signal.shape[1])[: self.count]
            for each in self.smoother.sums(self.y, self.noise, lanes.reshape(-1, LANES))
        )
        return np.maximum(pss, 1e-300), log_det

    def _shared_sums(self, signal: Array) -> tuple[Array, Array]:
        """Curves with the same weights and the same row of signals share the filter's gains."""
        pss, log_det = np.empty((2, *signal.shape))
        first, group = distinct_rows(signal[:, [0, -1]])
        for k, row in enumerate(first):
            own = np.flatnonzero(group == k)
            y = self.y if len(first) == 1 else in_vectors(self.columns.take(own, axis=1))
            squares, log_det[own] = self.smoother.shared_sums(y, signal[row])
            pss[own] = squares[: len(own)]
        return np.maximum(pss, 1e-300), log_det

    def scan(self, log_alphas: Array) -> Report:
        """Report on each curve at its own row of values, which its two ends must identify."""
        signal = np.exp(-neighbours(log_alphas.ravel())).reshape(len(log_alphas), -1)
        pss, log_det = self._sums(signal)
        flat = Report.from_slopes(
            pss.ravel(), (log_det - self._null_log_det).ravel(), self.order, 0.0
        )
        rss, pss, edf, log_det = (
            each.reshape(log_alphas.shape)
            for each in (flat.rss, flat.pss, flat.edf, flat.log_det)
        )
        return Report(rss + self.floor, pss + self.floor, edf, log_det)

    def smooth(self, log_alpha: Array) -> ManySmooths:
        signal = in_vectors(np.exp(-log_alpha)[None])[:, 0]
        pieces, own = self.smoother.smooth_lanes(self.y, self.noise, signal, self.count)
        rss, pss, log_det = own.rss + self.floor, own.pss + self.floor, own.log_det
        report = replace(own, rss=rss, pss=pss, log_det=log_det - self._null_log_det)
        return ManySmooths(pieces, report)
