"""What a fitted model keeps of its responses, all from one pass over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._data import Dataset, Rows
from .._fitting import SelectedFit
from .._typing import Array


@dataclass(frozen=True)
class Responses:
    """``moments`` are the weighted mean and mean square, which tell two data sets apart.

    ``offset_moments`` do so for offsets: they are their variance, and their covariance with y.
    """

    range: tuple[float, float]
    has_offset: bool
    moments: tuple[float, float]
    log_likelihood: float
    offset_moments: tuple[float, float]

    @classmethod
    def of(cls, selected: SelectedFit, unmerged: Dataset | None) -> Responses:
        """Count every copy, so that two models compare whichever of them merged some."""
        plan, fit = selected.plan, selected.fit
        data = unmerged or plan.data
        response = plan.loss.response
        predictive = selected.loss.predictive
        dispersion = np.float64(
            plan.loss.known_dispersion
            or predictive.likeliest_dispersion(fit) * (plan.data.n_rows / data.n_rows)
        )

        def describe(rows: Rows) -> tuple[Array, Array]:
            rows = rows if rows.weight.all() else rows[rows.weight > 0]
            y = response.values(rows.y)[0]
            weighted = y * rows.weight
            copies, precision = response.copies_and_precision(rows.y, rows.weight)
            with np.errstate(all="ignore"):  # An exact fit has no finite density.
                saturated = copies @ predictive.saturated(rows.y, dispersion / precision)
            sums = [weighted.sum(), weighted @ y, saturated, 0.0, 0.0, 0.0]
            if (offset := rows.offset) is not None:
                sums[3:] = rows.weight @ offset, rows.weight @ offset**2, weighted @ offset
            peaks = [-y.min(initial=np.inf), y.max(initial=-np.inf), rows.offset is not None]
            return np.array(sums), np.array(peaks)

        sums, peaks = data.reduce(describe, lambda a, b: (a[0] + b[0], np.maximum(a[1], b[1])))
        mean, mean_square = (sums[:2] / plan.data.total_weight).tolist()
        level, square, product = (sums[3:] / plan.data.total_weight).tolist()
        with np.errstate(all="ignore"):
            deviance = fit.rss / dispersion + plan.noise._log_determinant(data)
        minus_low, high, has_offset = peaks.tolist()
        return cls(
            (-minus_low, high),
            bool(has_offset),
            (mean, mean_square),
            float(sums[2] - deviance / 2),
            (square - level**2, product - level * mean),
        )
