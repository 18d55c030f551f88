"""When GML overrules another criterion. Every search for lambda asks here.

The lowest minimum of GCV or of leave-one-out is sometimes a near-interpolant of pure noise
(Wahba 1990, section 4.9), which the likelihood rejects.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..interface import Evaluation, Landscape
from .criteria import Criterion
from .tuning import (
    CLEARLY_BETTER,
    INTERPOLATING,
    NO_GAIN,
    RESIDUAL_DF_KEPT,
    RUN_OFF,
    SMOOTH,
    WIDE_MARGIN,
)


@dataclass(frozen=True)
class Arbiter:
    """Judges the minima of ``criterion`` by ``likelihood``, the form of GML for the problem."""

    criterion: Criterion
    likelihood: Criterion
    landscape: Landscape

    def overrules(self, found: Evaluation, likely: Evaluation) -> bool:
        """Tell whether GML prefers a smoother fit to the criterion's by a wide margin.

        Folds are exempt, since they are chosen to judge what the likelihood cannot.
        """
        if not self.criterion.has_false_minima or self.landscape.hints.has_folds:
            return False
        rough, smooth = (
            self.likelihood.objective(fit, self.landscape) for fit in (found, likely)
        )
        is_rejected = rough - smooth > WIDE_MARGIN and found.edf > likely.edf
        return bool(is_rejected and not _predicts_far_better(found, likely))

    def overrules_descent(self, found: Evaluation, likely: Evaluation) -> bool:
        """Also reject a descent from GML's minimum that has run on towards interpolation."""
        n = self.landscape.n_rows
        has_run_on = found.edf > SMOOTH * n and n - found.edf < RESIDUAL_DF_KEPT * (
            n - likely.edf
        )
        return (self.criterion.has_false_minima and has_run_on) or self.overrules(found, likely)

    def off_zero(self, found: Array, likely: Array) -> Array:
        """Give GML's value to lambdas that ran off towards zero for next to no gain.

        Prediction cannot tell a large variance of a few groups from an infinite one.
        """
        landscape = self.landscape
        has_run_off = found < np.minimum(likely, landscape.range.reference) - RUN_OFF
        if not has_run_off.any():
            return found
        moved = np.where(has_run_off, likely, found)
        before, after = (
            self.criterion.objective(landscape.fit(each), landscape) for each in (found, moved)
        )
        return moved if after < before + NO_GAIN else found

    def choose_on_grid(
        self,
        values: Array,
        gml: Array,
        edf: Array,
        best: int,
        fit_at: Callable[[int], Evaluation],
    ) -> int | None:
        """Return the grid point to refine in place of a rough ``best``. None stands for GML's.

        GML chooses among the criterion's rough local minima and its best smooth one, and so
        tells truly rough or noise-free data from noise.
        """
        is_rough, likeliest = edf > SMOOTH * self.landscape.n_rows, int(gml.argmin())
        if not is_rough[best]:
            return best
        minima = local_minima(values)
        candidates, smooth = list(minima[is_rough[minima]]), minima[~is_rough[minima]]
        candidates += [smooth[values[smooth].argmin()]] if len(smooth) else []
        chosen = min(candidates, key=gml.__getitem__, default=None)
        if (
            chosen is not None
            and edf[chosen] > INTERPOLATING * self.landscape.n_rows >= edf[likeliest]
        ):
            chosen = None
        other = likeliest if chosen is None else chosen
        return (
            best
            if other == best or _predicts_far_better(fit_at(best), fit_at(other))
            else chosen
        )


def may_be_overruled(gml: Array, best: Array | int) -> Array:
    """Tell from grids, smooth to rough along the last axis, where a wide margin is possible.

    The criterion's minimum is no rougher than the point after its best.
    """
    if not np.count_nonzero(is_smoother := gml.argmin(axis=-1) < best):
        return is_smoother
    rougher = np.minimum(np.asarray(best) + 1, gml.shape[-1] - 1)[..., None]
    margin = np.take_along_axis(gml, rougher, axis=-1)[..., 0] - gml.min(axis=-1)
    return is_smoother & (margin > WIDE_MARGIN)


def may_be_overruled_at(gml: Array, there: float) -> bool:
    """Tell it more sharply, from one grid and GML's value at the criterion's minimum."""
    lowest = int(gml.argmin())
    # Between grid points a parabola dips by at most an eighth of its second difference.
    near = gml[max(lowest - 1, 0) : lowest + 2]
    dip = (near - gml[lowest]).sum() / 4  # Twice that, since GML is no parabola.
    return not there - gml[lowest] + dip <= WIDE_MARGIN


def _predicts_far_better(rough: Evaluation, smooth: Evaluation) -> bool:
    """The likelihood can mistake one fast oscillation for noise, but leave-one-out cannot."""
    bound = CLEARLY_BETTER * smooth.holdout
    return rough.rss < bound and rough.holdout < bound  # The first spares a pass over the rows.


def local_minima(values: Array) -> Array:
    padded = np.concatenate([[np.inf], values, [np.inf]])
    return np.flatnonzero((values <= padded[:-2]) & (values < padded[2:]))
