"""The ranges of a squared-exponential covariance, one for each group of coordinates, by GML.

The other terms enter as a known covariance, of which only the size is chosen again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..algebra.factorization import DenseCholesky
from ..jets import Jet
from .hyperparameters import minimise_hyperparameters
from .tuning import (
    RANGE_SPREAD,
    RANGE_STEPS,
    RANGE_TAILS,
    RANGE_TOL,
    ROUGHNESS_SPREAD,
    SIZE_SPREAD,
)


def rbf_kernel(x: Array, y: Array) -> Array:
    """Return ``exp(-r ** 2 / 2)``, for the distance r between each pair of points."""
    exponent = x @ y.T
    exponent -= np.einsum("ij,ij->i", x, x)[:, None] / 2
    exponent -= np.einsum("ij,ij->i", y, y) / 2
    return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class Residuals:
    """Values whose covariance is the identity plus ``others``, if the new term is zero.

    Both have been multiplied by ``root_weight``. ``others`` is all but infinite along
    ``n_free`` directions.
    """

    values: Array
    others: Array
    root_weight: Array
    n_free: int


@dataclass(frozen=True)
class Ranges:
    """Multipliers of the coordinates, the prior variance, and the deviance that it gains."""

    scales: Array
    signal: float
    gain: float


class _Likelihood:
    def __init__(
        self, sets: Sequence[Residuals], points: Array, members: Array, dispersion: float | None
    ) -> None:
        self.sets = sets
        self.points = points
        self.members = members
        self.dispersion = dispersion
        self.unit = 1 / np.mean([np.square(each.root_weight) for each in sets])

    def __call__(self, logs: Array) -> tuple[float, Array]:
        """Take the logs of the others' size, of the signal, and of each group's scale."""
        points = self.points * np.exp(logs[2:] @ self.members)
        kernel = rbf_kernel(points, points)
        size, signal = np.exp(logs[0]), np.exp(logs[1]) * self.unit
        value, on_size, on_kernel = 0.0, 0.0, np.zeros_like(kernel)
        for each in self.sets:
            weights = np.outer(each.root_weight, signal * each.root_weight)
            covariance = kernel * weights + size * each.others
            covariance.flat[:: len(kernel) + 1] += 1
            factor = DenseCholesky(covariance, overwrite=True)
            dual = factor.solve(each.values)
            squares = max(float(dual @ each.values), 1e-300)
            count = max(len(dual) - each.n_free, 1)
            dispersion = self.dispersion or squares / count
            value += (
                factor.log_determinant
                + squares / dispersion
                + count * np.log(dispersion)
                - each.n_free * logs[0]
            )
            pull = factor.new_inverse()
            pull -= np.outer(dual, dual / dispersion)
            on_size += size * np.vdot(pull, each.others) - each.n_free
            on_kernel += np.multiply(pull, weights, out=pull)
        slope = on_kernel * kernel
        on_points = 2 * np.einsum(
            "ij,ij->j", points, slope @ points - slope.sum(axis=1)[:, None] * points
        )
        return value, np.r_[on_size, np.vdot(on_kernel, kernel), self.members @ on_points]


def likeliest_ranges(
    sets: Sequence[Residuals],
    points: Array,
    groups: Array,
    is_rough: Array,
    guess: Array,
    dispersion: float | None,
) -> Ranges:
    """Each group has a scale, and the rough coordinates of all groups have one more.

    A Student prior draws the groups' log scales towards a common multiple of their ``guess``.
    Its tails let one column's scale go far, if the evidence is strong.
    """
    members = np.vstack([is_rough, groups == np.arange(len(guess))[:, None]]) * 1.0
    likelihood, centre = _Likelihood(sets, points, members, dispersion), np.log(guess)
    precision = np.array([SIZE_SPREAD, np.inf, ROUGHNESS_SPREAD]) ** -2

    def objective(logs: Array) -> Jet:
        value, gradient = likelihood(logs)
        offset = logs[3:] - centre
        common = offset.mean()
        apart, width = offset - common, RANGE_TAILS * RANGE_SPREAD**2
        pull = (RANGE_TAILS + 1) * apart / (width + apart**2)
        prior = (
            precision @ logs[:3] ** 2
            + common**2
            + (RANGE_TAILS + 1) * np.log1p(apart**2 / width).sum()
        )
        slopes = np.r_[precision * logs[:3], pull - pull.mean() + common / len(offset)]
        return Jet(value + prior, gradient + 2 * slopes)

    without = likelihood(np.r_[0, -50, 0, centre])[0]
    bounds = np.r_[-6, -8, -5, centre - 5], np.r_[6, 14, 4, centre + 4]
    # Columns with no main effects have a poor guess, from which the signal would die out first.
    start = np.log((guess**2 + np.mean(guess**2)) / 2) / 2
    logs, value = minimise_hyperparameters(
        objective, np.r_[0, -1, 0, start], bounds, RANGE_STEPS, least_gain=RANGE_TOL
    )
    signal = float(np.exp(logs[1]) * likelihood.unit)
    return Ranges(np.exp(logs[2:] @ members), signal, without - value)
