"""A rough location and spread of y, by which the check loss is scaled.

They are least-squares fits: of y with its outliers drawn in, and of the log of the residuals'
size. They set only the rows' weights and the loss's constants, so they need not be right.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._data import Dataset, Rows
from ..._pls import Fit, Query, Solution
from ..._typing import Array
from ..loss import Pilot
from ..tuning import (
    CALIBRATION_ROWS,
    FAR_RESPONSE,
    LEAST_SPREAD,
    PILOT_ROUNDS,
    SIZE_FLOOR,
    WILD_RESIDUAL,
)


def weighted_quantiles(values: Array, weight: Array, shares: Array | list[float]) -> Array:
    order = np.argsort(values)
    ends = weight[order].cumsum()
    return np.interp(np.multiply(shares, ends[-1]), ends - weight[order] / 2, values[order])


def some_rows(data: Dataset) -> Rows:
    rows = data.on_sample(lambda rows: rows, CALIBRATION_ROWS)
    if len(rows.y) < min(CALIBRATION_ROWS, data.n_rows) / 2:  # There are only a few sites.
        rows = data.sample(CALIBRATION_ROWS)
    return rows


@dataclass(frozen=True)
class Scatter:
    """Where a fit is None, ``centre`` or ``size`` stands for it."""

    centre: float
    size: float
    location: Solution | None = None
    log_spread: Solution | None = None
    edf: float = 1.0
    is_penalized: bool = False

    @classmethod
    def of(cls, data: Dataset, pilot: Pilot) -> Scatter:
        sample = some_rows(data)
        y = _less_offset(sample)
        low, centre, high = weighted_quantiles(y, sample.weight, [0.05, 0.5, 0.95])
        size = high - low or np.ptp(y) or abs(centre) or 1.0
        least = LEAST_SPREAD * size + 1e-13 * abs(centre)
        found = cls(centre, size)
        for turn in range(PILOT_ROUNDS):
            reach = WILD_RESIDUAL if turn else FAR_RESPONSE
            fit = pilot.location(data.mapped(partial(found._drawn_in, reach)))
            fit = _not_through_the_noise(fit)
            # The penalty of a term that others span has nothing to act on.
            solver = fit.solver
            is_penalized = solver.fit(solver.range.start).edf > solver.null_dim + 1e-6
            found = replace(
                found, location=fit.solution(), edf=fit.edf, is_penalized=is_penalized
            )
            if not turn:
                sizes = abs(found.residuals(sample))
                typical = weighted_quantiles(sizes, sample.weight, [0.75])[0]
                found = replace(found, size=max(typical, least))
            logs = data.mapped(partial(found._log_sizes, least))
            found = replace(found, log_spread=pilot.spread(logs).solution())
        return found

    def centres(self, X: Array) -> Array:
        if self.location is None:
            return np.full(len(X), self.centre)
        return self.location.mean(X, Query())[:, 0]

    def spreads(self, X: Array) -> Array:
        if self.log_spread is None:
            return np.full(len(X), self.size)
        return np.exp(self.log_spread.mean(X, Query())[:, 0])

    def residuals(self, rows: Rows) -> Array:
        return _less_offset(rows) - self.centres(rows.X)

    def _drawn_in(self, reach: float, rows: Rows) -> Rows:
        limit = reach * self.spreads(rows.X)
        y = self.centres(rows.X) + self.residuals(rows).clip(-limit, limit)
        return replace(rows, y=y, offset=None)

    def _log_sizes(self, least: float, rows: Rows) -> Rows:
        sizes = abs(self.residuals(rows)) + SIZE_FLOOR * self.spreads(rows.X) + least
        return replace(rows, y=np.log(sizes), offset=None)


def _not_through_the_noise(fit: Fit) -> Fit:
    """A fit that nearly interpolates shows no spread. It stands only if y is nearly exact."""
    if fit.edf < fit.solver.n_rows / 2:
        return fit
    smooth = fit.solver.fit(fit.solver.range.reference)
    return fit if 100 * fit.holdout < smooth.holdout else smooth


def _less_offset(rows: Rows) -> Array:
    return rows.responses[:, 0] - (0 if rows.offset is None else rows.offset)
