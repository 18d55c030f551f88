"""Intervals that count the uncertainty of the fit, lambda, the noise and unknown effects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from .._data import rows_per_block
from .._inference import sum_p_values
from .._pls import BasisSolution
from .._support import SEE_CHECKS, one_blas_thread, warn
from .._typing import Array
from ..exceptions import FitWarning
from .fitted import FittedModel, Sums
from .unknowns import unknown_variance

# A simultaneous band is set from this many draws, which fix its level to 0.35 points, at
# no more than this many rows.
_BAND_DRAWS, _BAND_ROWS = 4000, 1000


def along(slopes: Array, variance: Array) -> Array:
    """Return the standard deviation of functions with the given slopes in the predictors."""
    return np.sqrt(np.maximum(np.einsum("i...a,iab,i...b->i...", slopes, variance, slopes), 0))


@dataclass(frozen=True)
class Spread:
    """How far some sums may lie from their estimates.

    With ``is_average``, NaN asks for a column's average effect, and not for an unknown one.
    """

    model: FittedModel
    sums: Sums
    is_average: bool = False

    @cached_property
    def _unknown(self) -> Array:
        if self.is_average:
            return np.zeros((len(self.sums.X), *[self.model.loss.n_predictors] * 2))
        return unknown_variance(self.model, self.sums)

    @cached_property
    def variance(self) -> Array:
        return self.model.widened().sum_variance(self.sums) + self._unknown

    def beside(self, combinations: Array) -> tuple[Array, Array]:
        """Return the sums' covariances with some combinations of the coefficients, and theirs.

        That is for a model with one predictor, in a basis, whose dispersion is one.
        """
        basis = self.model.inference.widened_basis.solution
        assert isinstance(basis, BasisSolution)
        side, (X, weights, query) = (
            basis.covariance @ combinations.T,
            self.model.sums_inside(self.sums),
        )
        blocks = np.array_split(np.arange(len(X)), len(X) // rows_per_block(len(side)) + 1)
        shared = [basis.combined_design(X[b], weights[b], query) @ side for b in blocks]
        return np.vstack(shared), combinations @ side

    def is_unbounded(self) -> bool:
        """Tell, with a warning, whether the noise level is wholly unknown."""
        if self.model.dispersion_df > 0:
            return False
        warn(
            "The model has as many unpenalized coefficients as rows, so the intervals are "
            f"infinite. Use fewer terms.{SEE_CHECKS}",
            FitWarning,
        )
        return True

    def width(self, level: float, kind: str) -> float:
        """Return Student's quantile, which allows for an estimated noise level.

        A new response's distribution is itself mixed over any scale that is a predictor.
        """
        inference = self.model.inference
        df = (
            np.clip(inference.noise[1], 1, 1e9)
            if kind == "prediction"
            else inference.student_df
        )
        return float(stdtrit(df, (1 + level) / 2))

    def margin(self, slopes: Array, level: float, kind: str) -> Array:
        """Return half the width of intervals, for functions with the given slopes."""
        return self.multiple(slopes, level, kind) * along(slopes, self.variance)

    def multiple(self, slopes: Array, level: float, kind: str) -> Array | float:
        """Return that in standard deviations."""
        if self.model.is_approximate:
            warn(
                "So large a model of several classes has only approximate intervals. They can "
                "be far too narrow where classes separate, or two are often confused. For "
                "exact ones use fewer terms, or shrinkage=True.",
                FitWarning,
            )
        width = self.width(level, kind)
        return (
            np.maximum(width, self._band_width(slopes, level))
            if kind == "simultaneous"
            else width
        )

    def on_link_scale(self, level: float, kind: str) -> tuple[Array, Array]:
        """Return the estimates, and the bounds along a new second axis."""
        readout = self.model.readout
        estimate = self.model.sum_mean(self.sums) @ readout
        if self.is_unbounded():
            margin = np.full(estimate.shape, np.inf)
        else:
            slopes = np.broadcast_to(readout.T, (len(estimate), *readout.T.shape))
            margin = self.margin(slopes, level, kind)
        estimate[self.model.not_estimable(self.sums)] = np.nan
        return estimate, np.stack([estimate - margin, estimate + margin], axis=1)

    def p_values(self, term: int) -> Array:
        """Test that each of a term's sums is zero on the link scale.

        The uncertainty of the term's own lambda is mostly that it might be zero, so it is left
        out.
        """
        model, variance = self.model, self.variance
        if (own := model.inference.own_lambda_error(term, model.predictor)) is not None:
            variance = variance - replace(model.widened(), solution=own).sum_variance(self.sums)
        estimate, std = model.sum_mean(self.sums) @ model.readout, model.link_std(variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            z = np.where(std < np.inf, estimate / std, np.nan)
        sums = model.sums_inside(self.sums)
        with np.errstate(over="ignore", invalid="ignore"), one_blas_thread():
            return sum_p_values(model.inference, term, sums, model.readout, z, std)

    def _band_width(self, slopes: Array, level: float) -> Array:
        """Return how many standard deviations hold a posterior draw at all the rows."""
        rows = self.sums.distinct()[0]
        if (n_distinct := len(rows)) > _BAND_ROWS:
            rows = rows[np.linspace(0, len(rows) - 1, _BAND_ROWS).astype(int)]
        rng, slopes, unknown = np.random.default_rng(0), slopes[rows], self._unknown[rows]
        wide, sums = self.model.widened(in_basis=True), self.sums[rows]
        draws = self.model.inference.draws(*wide.sums_inside(sums), _BAND_DRAWS, rng)
        draws, variance = draws * np.sqrt(wide.dispersion), wide.sum_variance(sums)
        df = self.model.inference.student_df
        chi = np.sqrt(rng.chisquare(df, _BAND_DRAWS) / df)
        deviations = np.einsum("i...a,ias->si...", slopes, draws / chi)
        if unknown.any():  # Each row may be of another new subject.
            deviations += along(slopes, unknown) * rng.standard_normal(deviations.shape)
        std = np.maximum(along(slopes, variance + unknown), 1e-300)
        errors = abs(deviations) / std
        width = np.quantile(errors.max(axis=1), level, axis=0)
        if n_distinct <= _BAND_ROWS:
            return width
        # Twice the rows miss twice as often if they are independent, as a factor's levels are,
        # and no more often if they move together. Half of those drawn show which it is.
        halves = [(errors[:, k::2].max(axis=1) > width).mean(axis=0) for k in (0, 1)]
        growth = np.clip((1 - level) / (np.mean(halves, axis=0) + 1e-300), 1, 2)
        return -stdtrit(df, stdtr(df, -width) / growth ** np.log2(n_distinct / _BAND_ROWS))
