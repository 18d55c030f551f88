"""The records in which a solver reports to the search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._typing import Array

# Below this, one minus a leverage is rounding error or a lone, far-away row.
MIN_RESIDUAL_SHARE = 1e-10
# A central difference of this half-width has a truncation error near 4e-8, and
# magnifies rounding only a thousandfold.
_HALF_STEP = 5e-4
_EITHER_SIDE = np.array([-_HALF_STEP, _HALF_STEP])
# The degrees of freedom that a penalty leaves are about exp(reference - log_alpha). The
# search ends where that is 2e-8, and at 3e-20 the fit is its limit to rounding.
_TO_UPPER, _TO_INFINITY = 18, 45


@dataclass(frozen=True)
class Report:
    """The quantities of a `Fit` at several values of ``log(alpha)``, as arrays."""

    rss: Array
    pss: Array
    edf: Array
    log_det: Array
    holdout: Array | None = None

    @classmethod
    def from_slopes(cls, pss: Array, log_det: Array, null_dim: int, extra_ss: float) -> Report:
        """Complete a report from ``pss`` and ``log_det`` at the `neighbours`.

        ``rss`` and ``edf`` are their slopes in ``log(alpha)``, so a solver needs no
        inverse for them. ``extra_ss`` is a part of both sums that lambda does not change.
        """
        middle = np.sqrt(pss[::2]) * np.sqrt(pss[1::2])
        penalty_share = np.log(pss[1::2] / pss[::2]) / (2 * _HALF_STEP)
        return cls(
            rss=middle * np.maximum(1 - penalty_share, 0) + extra_ss,
            pss=middle + extra_ss,
            edf=null_dim + (log_det[::2] - log_det[1::2]) / (2 * _HALF_STEP),
            log_det=(log_det[::2] + log_det[1::2]) / 2,
        )


def neighbours(log_alpha: Array) -> Array:
    """Return a point just below and one just above each of the given ones."""
    return (log_alpha[:, None] + _EITHER_SIDE).ravel()


@dataclass(frozen=True)
class BasisUse:
    """How hard each penalty's basis is working."""

    share: Array  # Degrees of freedom for each function.
    # The mean squared z-score of the roughest functions, for a noise variance of one.
    roughest: Array
    n_roughest: Array


@dataclass(frozen=True)
class Spectrum:
    """Independent ``z``, of variance ``b * eigenvalues + noise``, and what is left over.

    If the noise is known, it is one, and ``other_df`` is infinite.
    """

    eigenvalues: Array
    squared_z: Array
    other_ss: float
    other_df: float


@dataclass(frozen=True)
class Range:
    """Landmarks of each ``log(alpha)``.

    The search starts at ``start``, or at ``rough`` to look for fine detail, and stays
    between ``lower`` and ``upper``. A penalty leaves under one degree of freedom above
    ``reference``. At ``zero`` and ``infinity`` the fit equals its limit to rounding.
    """

    start: Array
    rough: Array
    lower: Array
    reference: Array
    zero: Array

    @property
    def upper(self) -> Array:
        return self.reference + _TO_UPPER

    @property
    def infinity(self) -> Array:
        return self.reference + _TO_INFINITY

    def clip(self, log_alpha: Array) -> Array:
        return np.minimum(np.maximum(log_alpha, self.zero), self.infinity)


def rounding_floor(y: Array, total_weight: float) -> float:
    """Return the sum of squares that rounding alone leaves in an exact fit.

    Added to ``rss`` and ``pss``, it makes the smoothest of several exact fits the best.
    """
    largest = max(-float(y.min()), float(y.max())) or 1.0
    return total_weight * (64 * np.finfo(float).eps * largest) ** 2
