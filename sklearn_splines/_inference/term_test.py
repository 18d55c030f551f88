"""The test that a term is zero, whether or not it is penalized.

At a fixed lambda, the fall in penalized deviance that a term brings is a weighted sum of
squares, whose null distribution is known (Wood 2013, Biometrika 100, 1005-1010). At the
term's own fitted lambda that is not so, least of all under GCV, because lambda follows the
noise. So the term is tested on a fixed ladder of lambdas, and the p-values are combined by
the Cauchy rule of Liu and Xie (2020), which holds however they depend on each other.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import fdtrc, ndtr

from .._pls import FREE, DenseCholesky, WorkingProblem
from .._typing import Array
from .tuning import LADDER_RATIO, LADDER_WEIGHT

# The other terms have left nothing of a direction once this share of its information remains.
_ABSORBED = 1e-9


@dataclass(frozen=True)
class TermTest:
    """Independent contrasts of some coefficients: first unpenalized ones, then penalized ones.

    ``z`` has their values, whose null variance is the noise's, and ``sizes`` the prior
    variances of the penalized ones.
    """

    members: Array
    combinations: Array  # Of the scores.
    z: Array
    sizes: Array

    @classmethod
    def of(cls, working: WorkingProblem, covariance: Array, members: Array) -> TermTest:
        factor = DenseCholesky(covariance[np.ix_(members, members)])
        # This is what the data say of the term once the other terms have taken their share.
        information = factor.solve(covariance[members] @ working.gram[:, members])
        own = working.gram.diagonal()[members]
        combinations, sizes = _contrasts(
            (information + information.T) / 2, own, working.penalties[members]
        )
        z = factor.solve(working.estimate[members]) @ combinations
        return cls(members, combinations, z, sizes)

    def following(self, covariance: Array, moves: Array) -> Array:
        """Return how the contrasts follow some moves of a posterior's coefficients."""
        factor = DenseCholesky(covariance[np.ix_(self.members, self.members)])
        return factor.solve(self.combinations).T @ moves[self.members]

    def p_value(self, z: Array, probabilities: Array, df: float) -> float:
        """Average over the rows of ``z``, which has the contrasts in units of their errors."""
        n_free = len(self.z) - len(self.sizes)
        ladder = [np.r_[np.ones(n_free), shares] for shares in _ladder(self.sizes, n_free > 0)]
        tails = [
            [upper_tail(shares, value, df) for value in z**2 @ shares] for shares in ladder
        ]
        p, weights = np.array(tails) @ probabilities, LADDER_WEIGHT ** np.arange(len(ladder))
        cauchy = weights @ (1 / np.tan(np.pi * p.clip(1e-300, 1 - 1e-12))) / weights.sum()
        return float(np.arctan2(1, cauchy) / np.pi)


def without_added(error: Array, values: Array) -> Array:
    """Make contrasts independent again, whose covariance has gained ``error @ error.T``.

    The symmetric root does that in the same way however a factor's levels are coded.
    """
    axes, added, _ = np.linalg.svd(error, False)
    return values - axes * (1 - 1 / np.hypot(1, added)) @ (axes.T @ values)


def _whitened(information: Array, scale: Array, floor: float) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(information * np.outer(scale, scale))
    keep = values > floor
    return scale[:, None] * vectors[:, keep] / np.sqrt(values[keep]), values[keep]


def _contrasts(information: Array, own: Array, penalties: Array) -> tuple[Array, Array]:
    """Return combinations of the scores that are independent, with a variance of one.

    The unpenalized ones come first. Also returns the others' prior variances.
    """
    is_free = penalties == FREE
    free = _whitened(information, is_free / np.sqrt(own + 1e-300), _ABSORBED)[0]
    residual = np.eye(len(own)) - free @ (free.T @ information)
    information = information @ residual
    # Several penalties are given equal weight, whatever lambdas the data chose for them.
    scale = np.zeros(len(own))
    for penalty in np.unique(penalties[~is_free]):
        inside = penalties == penalty
        if (trace := information.diagonal()[inside].sum()) > _ABSORBED * own[inside].sum():
            scale[inside] = trace**-0.5
    penalized, sizes = _whitened(information, scale, _ABSORBED)
    return np.hstack([free, residual @ penalized]), sizes


def _ladder(sizes: Array, has_free: bool) -> list[Array]:
    """Return the share that a fit would keep of each penalized direction, at each lambda."""
    ladder = [0 * sizes] * has_free
    if not len(sizes):
        return ladder

    def shares(log_signal: float) -> Array:
        return 1 / (1 + np.exp(-log_signal) / sizes)

    edf = min(1.0, len(sizes) / 2)
    while edf < len(sizes):
        ladder.append(shares(brentq(lambda t, edf=edf: shares(t).sum() - edf, -50, 50)))
        edf *= LADDER_RATIO
    return ladder


def upper_tail(weights: Array, value: float, df: float) -> float:
    """Return the chance that a weighted sum of squared normals exceeds ``value``.

    The sum is divided by an estimate of the normals' variance, on ``df`` degrees of freedom.
    Unequal weights take the saddlepoint approximation (Kuonen 1999), which is good to a few
    percent of the result however small that is.
    """
    weights, value = weights[weights > 0] / weights.max(), value / weights.max()
    if weights.min() > 1 - 1e-6:
        return float(fdtrc(len(weights), df, value / len(weights)))
    if not 1e-9 < value < 1e100:
        return float(value < 1)
    weights, counts = np.append(weights, -value / df), np.append(np.ones(len(weights)), df)

    def slope(s: float) -> float:
        return float(counts @ (weights / (1 - 2 * s * weights)))

    s = brentq(
        slope,
        max(-df / value, -1e30) / 2 * (1 - 1e-13),
        (1 - 1e-13) / 2,
        xtol=1e-14,
        maxiter=500,
    )
    w = np.sign(s) * np.sqrt(max(counts @ np.log1p(-2 * s * weights), 0))
    v = s * np.sqrt(2 * counts @ (weights / (1 - 2 * s * weights)) ** 2)
    if abs(w) < 1e-3:  # At the mean the formula is 0 / 0, and this is its limit.
        return float(ndtr(-8 * counts @ weights**3 / 6 / (2 * counts @ weights**2) ** 1.5))
    return float(ndtr(-w - np.log(v / w) / w))
