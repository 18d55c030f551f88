"""Many curves on the same x, each with its own weights and lambda."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._typing import Array
from ...jets import log
from ...reports import Report, neighbours
from .smoother import NO_DATA, Smoother, compiled_loops, increment


@dataclass(frozen=True)
class ManySmooths:
    """A row for each curve. ``pieces`` has the axes (site, power, curve)."""

    pieces: Array
    report: Report


class ManyCurves:
    """A landscape to the criteria, whose quantities have a row for each curve.

    ``y`` and ``weight`` have the shape (curves, sites), and ``y`` is centred.
    """

    def __init__(self, x: Array, y: Array, weight: Array, order: int, floor: Array) -> None:
        self.x, self.y, self.order, self.floor = (
            x,
            np.ascontiguousarray(y),
            order,
            floor[:, None],
        )
        self.weight, self.noise = (
            weight,
            np.ascontiguousarray(1 / np.maximum(weight, 1 / NO_DATA)),
        )
        self.n_rows = np.count_nonzero(weight, axis=1)[:, None]
        self.residual_dim = np.maximum(self.n_rows - order, 1)
        self._null_log_det = self._sums(np.zeros((len(y), 1)))[1]

    def profile(self, pss: Any) -> Any:
        return self.residual_dim * log(pss)

    def _sums(self, signal: Array) -> tuple[Array, Array]:
        """Each pair of a curve and a signal variance is one lane of the filter."""
        curves = np.repeat(np.arange(len(self.y)), signal.shape[1])
        prior = 1e70 + 1e30 * signal.ravel()
        lanes = np.column_stack([signal.ravel(), prior])
        compiled_loops().run_many(
            increment(self.order), self.x, self.y, self.noise, curves, lanes
        )
        log_det = lanes[:, 1] - self.order * np.log(prior)
        return np.maximum(lanes[:, 0], 1e-300).reshape(signal.shape), log_det.reshape(
            signal.shape
        )

    def scan(self, log_alphas: Array) -> Report:
        """Report on each curve at its own row of values."""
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
        pieces, sums = (
            np.empty((len(self.x), 2 * self.order, len(self.y))),
            np.empty((4, len(self.y), 1)),
        )
        for k, signal in enumerate(np.exp(-log_alpha).tolist()):
            fit = Smoother(self.x, self.noise[k], self.order).smooth(self.y[k], signal)
            pieces[:, :, k], residual = fit.pieces, fit.residual
            sums[:, k, 0] = (
                (residual * self.weight[k]) @ residual,
                fit.pss,
                len(self.x) - fit.residual_share.sum(),
                fit.log_det,
            )
        rss, pss, edf, log_det = sums
        return ManySmooths(
            pieces,
            Report(rss + self.floor, pss + self.floor, edf, log_det - self._null_log_det),
        )
