"""A spline whose penalty has a weight for each piece, and whose knots follow its detail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._pls import Derivative, Span
from .._spaces import AdaptiveSpace, Survey, tuning
from .._typing import Array
from ._spline_space import SplineSpace


@dataclass(frozen=True)
class AdaptiveSplineSpace(SplineSpace, AdaptiveSpace):
    most_knots: int = 0  # How many there may be once they have moved. With 0 they stay.

    def _ends(self, knots: Array | tuple[float, ...] | None) -> Array:
        """Return the ends of the pieces."""
        ends = np.asarray(knots)
        return np.append(ends, ends[0] + self.period) if self.period else ends

    def pilot(self, survey: Survey, n_knots: int | str, most: int) -> AdaptiveSpace | None:
        x, knots = self.sites(survey).values, self.knots
        if len(x) <= 2 * self.order:
            return None
        if knots is not None:
            most = 0
        elif n_knots == "all":
            knots, most = tuple(x.tolist()), 0
        else:
            count = min(int(np.clip(len(x) * tuning.PILOT_SHARE, *tuning.PILOT_KNOTS)), most)
            if n_knots != "auto":
                count = most = int(n_knots)
            knots = tuple(self.chosen_knots(x, count).tolist())
        if len(knots) > tuning.MOST_CURVE_KNOTS:
            raise ValueError(
                f"An adaptive spline can have {tuning.MOST_CURVE_KNOTS:,} knots, not "
                f'{len(knots):,}. With n_knots="auto" it puts them where they are needed.'
            )
        if len(knots) <= 2 * self.order:
            return None
        equal = (0.0,) * (len(self._ends(knots)) - 1)
        return replace(self, knots=knots, log_weights=equal, most_knots=most)

    def penalty_root(self, span: Span) -> Array:
        ends = self._ends(self.knots)
        nodes, weights = np.polynomial.legendre.leggauss(self.order)
        widths = np.diff(ends)[:, None]
        points = (ends[:-1, None] + widths * (nodes + 1) / 2).reshape(-1, 1)
        rows = np.tile(points, max((self.feature, *span.features)) + 1)
        values = span.evaluate(rows, Derivative(self.feature, self.order))
        scales = np.sqrt(widths * weights * np.exp(self.log_weights)[:, None])
        return values.reshape(*scales.shape, -1) * scales[..., None]

    def reweighted(self, log_weights: Array) -> AdaptiveSpace:
        return replace(self, log_weights=tuple((log_weights - log_weights.mean()).tolist()))

    def refined(self, survey: Survey, edf: Array, missed: Array) -> AdaptiveSpace | None:
        sites = self.sites(survey).values
        x, ends = self._ends(self.chosen_knots(sites, len(sites))), self._ends(self.knots)
        ranks = x.searchsorted(ends)
        even = self.chosen_knots(sites, tuning.EVEN_KNOTS)
        is_full = (edf > tuning.FULL_PIECE) & (np.diff(ranks) > 1)
        missed = np.setdiff1d(x[x.searchsorted(missed).clip(1, len(x) - 2)], ends)
        if not (is_full.any() or len(missed)) or self.most_knots < 2 * len(even):
            return None
        wanted = np.minimum(tuning.KNOTS_PER_DF * edf, np.diff(ranks))
        totals, room = np.append(0, np.cumsum(wanted)), self.most_knots - len(even)
        count = min(math.ceil(totals[-1]), room)
        places = np.interp((np.arange(count) + 0.5) * totals[-1] / count, totals, ranks)
        knots = np.union1d(even, x[places.round().astype(int).clip(1, len(x) - 2)])
        missed = missed[:: math.ceil(len(missed) / (room - count + 1e-9)) or 1]
        knots = np.union1d(knots, missed if count < room else [])

        new = self._ends(knots)
        log_weights = np.interp(new[1:] + new[:-1], ends[1:] + ends[:-1], self.log_weights)
        # A piece with missed detail starts as free, for its width, as the freest one was.
        freedom = 2 * self.order * np.log(np.diff(ends)) - self.log_weights
        freed = 2 * self.order * np.log(np.diff(new)) - freedom[np.argmax(edf)]
        is_missed = np.isin(new[1:], missed) & np.isin(new[:-1], missed)
        log_weights = np.where(is_missed, np.minimum(freed, log_weights), log_weights)
        return replace(self, knots=tuple(knots.tolist())).reweighted(log_weights)
