"""Tests that allow for a variance between groups which few groups fix only roughly.

The p-value is averaged over the joint posterior of that variance and of the noise, under
Jeffreys's prior. In a balanced design this is exactly the nested F test. Satterthwaite's
degrees of freedom are so too, but with four unequal groups their 5% test rejected from 0.1%
to 10% of true nulls, by which groups were the small ones.

The F test lets the groups' means vary less than the noise explains, and without that a test
hardly ever rejects where the groups are alike. So the posterior goes on below a variance of
zero, where it shrinks the variance of every comparison between groups by one factor.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._pls import DenseCholesky, WorkingProblem
from .._typing import Array
from .lambda_posterior import LambdaDirections
from .tuning import GROUP_GRID_DEPTH, GROUP_GRID_STEP

# A prior with this share of the data's precision is flat. A direction that only such a prior
# sets apart has less than the second share of a group's information.
_FLAT, _CONFOUNDED = 1e-8, 1e-5
# A variance this many times that of a group's mean is infinite.
_INFINITE = 1e9
# If the groups could leave less than this share of the residuals, the noise level is taken as
# known. It cannot be told from them, or a likelihood's working problem is far from quadratic.
_LEAST_WITHIN = 0.25


@dataclass(frozen=True)
class GroupVariance:
    """The posterior on a grid, of which the first axis of most fields has the points.

    ``changes`` are those of the directions' variances, as shares. Below zero they stay as at
    zero, and the variance between groups loses the share ``shortfalls``.
    """

    directions: LambdaDirections
    changes: Array
    unbounded_changes: Array  # Those at an infinite variance.
    shortfalls: Array
    dispersions: Array
    probabilities: Array
    df: float  # Of each dispersion.

    @classmethod
    def of(
        cls, working: WorkingProblem, own: LambdaDirections, rss: float, df: float
    ) -> GroupVariance | None:
        """Return None if the other terms leave no comparison between groups."""
        members, odds = own.members, own.kept / own.lost
        is_seen = (
            odds
            > _CONFOUNDED * (working.gram.diagonal()[members] / working.alphas[members]).max()
        )
        if not (count := is_seen.sum()):
            return None
        own = replace(own, kept=own.kept * is_seen, estimate=own.estimate * is_seen)

        # Above zero, the grid is even in the log of the variance of the best known comparison.
        step = GROUP_GRID_STEP / np.sqrt(np.maximum(count, 2))
        logs = (
            np.arange(-GROUP_GRID_DEPTH // (count * step), 2 * GROUP_GRID_DEPTH / step) * step
        )
        signal = np.append(np.expm1(logs.clip(0)), _INFINITE)[:, None] / odds.max()
        spread = own.lost + own.kept * signal
        ratios, remaining = signal / spread, np.exp(logs.clip(None, 0))
        squares = own.estimate**2
        penalty = squares @ own.lost + (1 - ratios[:-1]) @ squares
        penalty += (1 / remaining - 1) * (squares[is_seen] @ (1 / own.kept[is_seen]))
        if rss + penalty.min() < _LEAST_WITHIN * rss:
            rss, df = rss * _INFINITE / df, _INFINITE
        pss, df = rss + penalty, df + own.kept.sum()
        deviance = df * np.log(pss / pss.min()) + np.log(spread[:-1]).sum(axis=1)
        deviance += count * np.log(remaining)
        slopes = np.linalg.norm(own.kept / spread[:-1], axis=1) * np.exp(logs) / odds.max()
        deviance -= 2 * np.log(np.where(logs < 0, np.sqrt(count), slopes))
        inside = deviance < deviance.min() + 2 * GROUP_GRID_DEPTH
        weights = np.exp((deviance.min() - deviance[inside]) / 2)
        return cls(
            own,
            ratios[:-1][inside] - 1,
            ratios[-1] - 1,
            1 - remaining[inside],
            pss[inside] / df,
            weights / weights.sum(),
            df,
        )

    def standardized(self, z: Array, loadings: Array) -> Array:
        """Return some contrasts in units of their errors, with a first axis for the grid.

        At the fit they are independent, with the variance of the noise. ``loadings`` have one
        more axis than ``z``, and say how they follow each direction.
        """
        # No more contrasts than there are directions can follow those.
        axes, loadings = np.linalg.qr(loadings)
        along = np.einsum("...ab,...a->...b", axes, z)
        moves = np.einsum("...ar,gr->g...a", loadings, self.changes * self.directions.estimate)
        every = [*self.changes, self.unbounded_changes]
        matrices = np.array([loadings * each @ loadings.swapaxes(-1, -2) for each in every])
        matrices += np.eye(along.shape[-1])
        # Below zero, a contrast keeps the variance that it has from within the groups.
        between = matrices[0] - matrices[0] @ np.linalg.solve(matrices[-1], matrices[0])
        values, vectors = np.linalg.eigh(
            matrices[:-1] - np.multiply.outer(self.shortfalls, between)
        )
        # A symmetric root does not depend on how a factor's levels are coded.
        rotated = np.einsum("...ab,...a->...b", vectors, along + moves) / np.sqrt(
            values.clip(1e-14)
        )
        changed = np.einsum("...ab,...b->...a", vectors, rotated) - along
        found = z + np.einsum("...ab,...b->...a", axes, changed)
        return (found.T / np.sqrt(self.dispersions)).T


def with_flat_prior(
    working: WorkingProblem, covariance: Array, members: Array, rss: float, df: float
) -> tuple[WorkingProblem, Array, float, float]:
    """Return all but ``members`` for the fit in which those coefficients are unpenalized.

    A factor under test must not pass for more groups, as it would if it were shrunk.
    """
    alphas = working.alphas.copy()
    alphas[members] = alphas[members].clip(
        None, _FLAT * working.gram.diagonal()[members].max(initial=0)
    )
    if (alphas == working.alphas).all():
        return working, covariance, rss, df
    freed = DenseCholesky(working.gram + np.diag(alphas)).inverse
    step = freed @ ((working.alphas - alphas) * working.estimate)
    rss += step @ (working.gram @ step - 2 * working.alphas * working.estimate)
    df += alphas @ freed.diagonal() - working.alphas @ covariance.diagonal()
    return replace(working, alphas=alphas, estimate=working.estimate + step), freed, rss, df
