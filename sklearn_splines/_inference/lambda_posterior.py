"""The posterior of one lambda with the others held, and what it adds to that of the fit.

In the right coordinates, a change of one lambda shrinks each coordinate by itself. So the
restricted likelihood and the fit are known at every lambda without another factorization.
This holds at an infinite lambda too, where the expansion of Wood, Pya and Säfken (2016)
finds no uncertainty at all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._pls import WorkingProblem
from .._typing import Array
from .tuning import BASIN_DEPTH, GRID_REACH, GRID_STEP, PRIOR_POWER


@dataclass(frozen=True)
class LambdaDirections:
    """The independent directions in which some penalties act, when they move together.

    The fit keeps the share ``kept`` of each, and the penalties take the share ``lost``. Those
    sum to one, but each is known to its own precision. ``estimate`` is in posterior standard
    deviations, and ``loadings`` say how all coefficients follow a move of one of those.
    ``coordinates`` takes the members' coefficients to those units.
    """

    members: Array  # The positions of the coefficients.
    kept: Array
    lost: Array
    estimate: Array
    loadings: Array
    coordinates: Array
    is_smooth: bool
    most_added_df: float = np.inf  # How much rougher a fit the working problem can speak for.

    @classmethod
    def of(
        cls,
        working: WorkingProblem,
        covariance: Array,
        members: Array,
        is_smooth: bool,
        most_added_df: float = np.inf,
    ) -> LambdaDirections:
        root = np.sqrt(working.alphas[members])
        side = covariance[:, members] * root
        lost = side[members] * root[:, None]
        kept = (side.T @ working.gram[:, members]) / root
        kept = (kept + kept.T) / 2
        # The two have the same eigenvectors, and the smaller one has more of their digits.
        vectors = np.linalg.eigh(min(kept, lost, key=np.trace))[1]
        kept, lost = (np.einsum("ij,ij->j", m @ vectors, vectors) for m in (kept, lost))
        vectors = vectors[:, lost > 0] / np.sqrt(lost[lost > 0])
        kept, lost = kept[lost > 0].clip(0), lost[lost > 0]
        kept, lost = kept / (kept + lost), lost / (kept + lost)
        # The data do not see some directions, such as the mean of the random effects. The
        # estimate of those is zero, but their variance follows lambda.
        # Rounding leaves them a tiny share of what they would keep if they were alone.
        alone = working.gram.diagonal()[members] / working.alphas[members]
        is_seen = kept > 1e-12 * np.maximum(alone @ (vectors * lost) ** 2, min(alone.max(), 1))
        estimate = working.estimate[members] * root @ vectors
        return cls(
            members,
            kept * is_seen,
            lost,
            estimate * is_seen,
            side @ vectors,
            vectors.T * root,
            is_smooth,
            most_added_df,
        )

    @property
    def unspent_df(self) -> float:
        """``trace(A - A @ A)``: the part of the edf that takes nothing out of the residuals."""
        return float(self.kept @ self.lost)

    def added_root(self, dispersion: float) -> Array:
        """Return ``R`` such that the uncertainty of lambda adds ``R @ R.T`` to the covariance.

        That is the posterior mean of the squared error of this fit, less its variance at its
        own lambda. Where it would take something away, it adds nothing.
        """
        if not self.kept.any():
            return self.loadings[:, :0]
        z = self.estimate / np.sqrt(dispersion)
        ratios, probability = self._posterior(z)
        moves = (ratios - 1) * z * np.sqrt(probability)[:, None]
        values, vectors = np.linalg.eigh(np.diag(probability @ ratios - 1) + moves.T @ moves)
        return self.loadings @ (vectors[:, values > 0] * np.sqrt(values[values > 0]))

    def moved_draws(
        self, draws: Array, dispersion: float, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Give each draw of the coefficients a lambda of its own, from its posterior.

        Return how each moves, and the factor on the variance of its roughest direction.
        """
        if not self.kept.any():
            return np.zeros_like(draws), np.ones(draws.shape[1])
        z = self.estimate / np.sqrt(dispersion)
        ratios, probability = self._posterior(z)
        ratios = ratios[rng.choice(len(ratios), draws.shape[1], p=probability)].T
        errors = self.coordinates @ draws[self.members]
        moves = (np.sqrt(ratios) - 1) * errors + (ratios - 1) * z[:, None]
        return self.loadings @ moves, ratios[self.kept.argmin()]

    def _posterior(self, z: Array) -> tuple[Array, Array]:
        """Return each direction's relative variance on a grid, and the grid's weights."""
        log_odds = np.log((self.kept / self.lost)[self.kept > 0])
        first = min(np.log(GRID_REACH) - log_odds.max(), 0) // GRID_STEP
        last = max(-np.log(GRID_REACH) - log_odds.min(), 0) // GRID_STEP
        signal = np.exp(np.arange(first, last + 1) * GRID_STEP)[:, None]
        spread = self.lost + self.kept * signal
        ratios = signal / spread
        deviance = (1 - ratios) @ z**2 + np.log(spread).sum(axis=1)
        basins = np.cumsum(deviance > BASIN_DEPTH)
        inside = (basins == basins[-int(first)]) & ~(deviance > BASIN_DEPTH)
        shares = ratios * self.kept
        inside &= shares.sum(axis=1) < self.kept.sum() + self.most_added_df
        if self.is_smooth:
            slope = (shares / spread) @ self.lost
            prior = slope * shares.sum(axis=1) ** (PRIOR_POWER - 1)
        else:  # Jeffreys's prior, under which a few groups give Student's variance.
            prior = np.linalg.norm(shares, axis=1)
        log_weight = np.log(prior) - deviance / 2
        weight = np.exp(log_weight[inside] - log_weight[inside].max())
        return ratios[inside], weight / weight.sum()
