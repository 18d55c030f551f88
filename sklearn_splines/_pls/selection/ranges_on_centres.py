"""The ranges of a squared-exponential covariance on a few centres, by GML on many rows.

The exact likelihood costs the cube of the rows, so it sees too few of a long table to find
what is faint. This one is that of the basis which the centres span, and is linear in the rows.
"""

from __future__ import annotations

import numpy as np

from ..._support import check_time
from ..._typing import Array
from ..jets import Jet
from .forward import Candidate, ForwardSelection
from .hyperparameters import minimise_hyperparameters
from .ranges import rbf_kernel
from .tuning import (
    CENTRE_RANGE_REACH,
    CENTRE_RANGE_SPREAD,
    CENTRE_RANGE_STEPS,
    OVERLAP_DIRECTIONS,
    RANGE_TOL,
)

# The products over the rows are in single precision, which halves their time. This share of
# each diagonal outweighs their rounding.
_JITTER = 1e-5


class _Likelihood:
    """Minus the restricted deviance that the basis gains, in log alpha and the log scales."""

    def __init__(
        self,
        fit: ForwardSelection,
        pilot: Candidate,
        rows: Array,
        points: Array,
        centres: Array,
    ) -> None:
        self.sizes, self.centres = fit.sizes, centres
        # The other terms are projected out, along the directions in which they imitate the
        # pilot.
        overlap = fit.smoothed(pilot, rows)
        values, vectors = np.linalg.eigh(overlap.T @ overlap)
        keep = np.flatnonzero(values > 1e-10 * values[-1])[-OVERLAP_DIRECTIONS:]
        others = overlap @ (vectors[:, keep] / np.sqrt(values[keep]))
        residuals = fit.residuals[rows] / np.sqrt(fit.dispersion)
        residuals -= others @ (others.T @ residuals)
        self.unit = np.mean(fit.root_weight[rows] ** 2)
        self.root_weight = (fit.root_weight[rows, None] / np.sqrt(self.unit)).astype(np.float32)
        self.both = np.hstack([residuals, others], dtype=np.float32)
        self.points = points.astype(np.float32)
        self.squares = self.points**2

    def __call__(self, log_alpha: float, scales: Array) -> tuple[float, float, Array]:
        check_time()
        sizes, alpha, centres = self.sizes, np.exp(log_alpha) / self.unit, self.centres * scales
        identity, q = np.eye(len(centres)), len(sizes)
        kernel = rbf_kernel(centres, centres) + _JITTER * identity
        design = self.points @ (centres * scales).T.astype(np.float32)
        design -= self.squares @ (scales[:, None] ** 2 / 2).astype(np.float32)
        design -= (np.square(centres).sum(axis=1) / 2).astype(np.float32)
        # Products of numbers that are nearly too small to hold would be very slow.
        np.exp(design.clip(-25, out=design), out=design)
        design *= self.root_weight
        scores, overlap = np.split((self.both.T @ design).astype(float), [q])
        gram = (design.T @ design) * (1 + _JITTER * identity) - overlap.T @ overlap

        covariances = np.linalg.inv(sizes[:, None, None] * gram + alpha * kernel)
        estimates = np.einsum("kab,kb->ka", covariances, scores)
        gain = np.vdot(estimates, scores) + np.linalg.slogdet(covariances)[1].sum()
        gain += q * np.linalg.slogdet(alpha * kernel)[1]

        # The slopes in the log of each entry of the design and of the centres' kernel
        moments = covariances + estimates[:, :, None] * estimates[:, None]
        on_gram = np.tensordot(sizes, moments, 1)
        on_design = self.both @ np.vstack([estimates, overlap @ on_gram], dtype=np.float32)
        on_design -= design @ on_gram.astype(np.float32)
        on_design *= 2 * design
        on_kernel = (q * np.linalg.inv(kernel) - alpha * moments.sum(axis=0)) * kernel
        on_scales = _against_squares(on_design, self.points, self.centres)
        on_scales += _against_squares(on_kernel, self.centres, self.centres)
        return -gain, -on_kernel.sum(), on_scales * scales**2


def _against_squares(weights: Array, x: Array, y: Array) -> Array:
    """Sum the weighted squared differences between all points, for each coordinate."""
    cross = np.einsum("ij,ij->j", weights.T @ x, y)
    return weights.sum(axis=0) @ y**2 - 2 * cross + weights.sum(axis=1) @ x**2


def ranges_on_centres(
    fit: ForwardSelection,
    pilot: Candidate,
    rows: Array,
    points: Array,
    centres: Array,
    members: Array,
) -> Array:
    """Return multipliers of the coordinates, which are those of the ``pilot`` so far.

    Each row of ``members`` marks coordinates that share a factor, whose log has a normal prior.
    """
    likelihood = _Likelihood(fit, pilot, rows, points, centres)

    def objective(logs: Array) -> Jet:
        value, on_alpha, on_scales = likelihood(logs[0], np.exp(logs[1:] @ members))
        pull = logs[1:] / CENTRE_RANGE_SPREAD**2
        slopes = np.r_[on_alpha, members @ on_scales + 2 * pull]
        return Jet(value + float(pull @ logs[1:]), slopes)

    start = np.r_[np.log(pilot.alphas[0]), np.zeros(len(members))]
    bounds = start - CENTRE_RANGE_REACH, start + CENTRE_RANGE_REACH
    found = minimise_hyperparameters(
        objective, start, bounds, CENTRE_RANGE_STEPS, least_gain=RANGE_TOL
    )[0]
    return np.exp(found[1:] @ members)
