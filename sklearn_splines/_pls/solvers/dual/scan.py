"""One reduction of a single covariance that serves every lambda (Wahba 1990, 11.2)."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.linalg import eigh, lapack

from ...._support import blas_threads_for
from ...._typing import Array
from ...reports import Report, neighbours
from ...tuning import BAND_REDUCTION_FROM
from .band_reduction import BandForm, reduce_to_band
from .null_space import NullSpace
from .sites import MergedRows


class Reduction:
    """Reports on many lambdas from a band or an eigendecomposition of a projected matrix."""

    def __init__(self, matrix: Array, trace: float, sites: MergedRows, null: NullSpace) -> None:
        self.matrix, self.sites, self.null = matrix, sites, null
        self.null_dim = null.q.shape[1]
        # The unpenalized directions are lifted above all others, where they are easy to drop.
        self.lift = 2 * trace
        self.y = null.project(sites.y * sites.root_weight)

    def _lifted(self) -> Array:
        return self.null.lifted(self.matrix.copy(), self.lift)

    @cached_property
    def _band(self) -> tuple[BandForm, Array]:
        form = reduce_to_band(self._lifted())
        return form, form.rotated(self.y)

    @property
    def has_band(self) -> bool:
        return "_band" in vars(self)

    def _factor(self, signal: float) -> Array | None:
        """Return None if the noise is lost in the covariance's rounding."""
        shifted = self._band[0].band * signal
        shifted[0] += 1
        factor, failed = lapack.dpbtrf(shifted, lower=True, overwrite_ab=True)
        return None if failed else factor

    def sums(self, signal: float) -> tuple[float, float]:
        """Return ``pss`` and ``log_det`` from the band."""
        if (factor := self._factor(signal)) is None:
            return np.nan, np.nan
        y, lifted = self._band[1], self.null_dim * np.log1p(signal * self.lift)
        pss = y @ lapack.dpbtrs(factor, y, lower=True)[0]
        return max(pss, 1e-300), 2 * np.log(factor[0]).sum() - lifted

    def solve(self, signal: float, vector: Array) -> Array:
        """Solve with the covariance plus the noise, by the band."""
        form = self._band[0]
        solved = lapack.dpbtrs(self._factor(signal), form.rotated(vector), lower=True)[0]
        return form.rotated(solved, back=True)

    def report(self, signal: Array, holdout: bool) -> Report:
        sites = self.sites
        # A band gives no leverages, so leave-one-out always takes the eigenvectors.
        if not holdout and len(self.y) > BAND_REDUCTION_FROM:
            points = np.exp(-neighbours(-np.log(signal)))
            pss, log_det = np.array([self.sums(point) for point in points]).T
            return Report.from_slopes(pss, log_det, self.null_dim, sites.within_ss)
        values, vectors = self._eigen
        scaled = np.outer(signal, values)
        shrink = 1 / (1 + scaled)
        rotated = self.y @ vectors
        errors = None
        if holdout:
            pairs = zip(
                (shrink * rotated) @ vectors.T, shrink @ np.square(vectors).T, strict=True
            )
            deleted = [sites.leave_one_out(*pair)[0] for pair in pairs]
            errors = np.square(deleted) @ sites.row_weight + sites.floor
        return Report(
            rss=shrink**2 @ rotated**2 + sites.within_ss,
            pss=shrink @ rotated**2 + sites.within_ss,
            edf=(scaled * shrink).sum(axis=1) + self.null_dim,
            log_det=np.log1p(scaled).sum(axis=1),
            holdout=errors,
        )

    @cached_property
    def _eigen(self) -> tuple[Array, Array]:
        with blas_threads_for(len(self.y)):
            values, vectors = eigh(self._lifted().T, overwrite_a=True, driver="evd")
        rank = len(values) - self.null_dim
        return np.maximum(values[:rank], 0), vectors[:, :rank]
