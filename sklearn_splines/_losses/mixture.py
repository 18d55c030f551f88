"""Quantiles of a new response whose linear predictor is uncertain."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import softmax

from .._data import in_blocks
from .._typing import Array
from .standard import Standard
from .tuning import FEW_NODES, HALVINGS, MANY_NODES, NARROW_POSTERIOR, SCALE_NODES

# Beyond this many standard deviations a normal has 7e-6 of its mass.
_REACH = 4.5


class Distribution(Protocol):
    """What the quantiles need of a family."""

    @property
    def is_discrete(self) -> bool: ...

    @property
    def mean_range(self) -> tuple[float, float]: ...

    def valid_mean(self, eta: Array) -> Array: ...

    def variance(self, mean: Array) -> Array: ...

    def cdf(self, y: Array, mean: Array, dispersion: Array) -> Array: ...


def mixture_quantiles(
    family: Distribution, eta: Array, variance: Array, dispersion: Array, tail: float
) -> Array:
    """Return the values that leave ``tail`` below and above, for a normal predictor."""
    rows = np.column_stack([eta, np.sqrt(variance), dispersion])
    bounds = np.empty((len(eta), 2))
    with np.errstate(over="ignore", invalid="ignore"):
        low, middle, high = family.valid_mean(rows[:, :1] + rows[:, 1:2] * [-1, 0, 1]).T
        is_narrow = ((high - low) / 2) ** 2 < NARROW_POSTERIOR * dispersion * family.variance(
            middle
        )
    rules = (is_narrow, hermegauss(FEW_NODES)), (~is_narrow, even_rule())
    for chosen, (nodes, weights) in rules:
        if chosen.any():
            solve = partial(
                _quantiles, family, nodes, weights / weights.sum(), max(tail, 1e-12)
            )
            bounds[chosen] = in_blocks(solve, rows[chosen], MANY_NODES**2)
    return bounds


def _quantiles(
    family: Distribution, nodes: Array, weights: Array, tail: float, rows: Array
) -> Array:
    means = family.valid_mean(rows[:, :1] + rows[:, 1:2] * nodes)
    dispersion, (least, most) = rows[:, 2:], family.mean_range
    target = np.array([tail, 1 - tail])

    def reaches(y: Array) -> Array:
        chances = family.cdf(y[:, :, None], means[:, None], dispersion[:, :, None])
        return chances @ weights >= target

    # By Chebyshev's inequality, no node's own quantiles lie beyond these.
    with np.errstate(over="ignore"):
        reach = np.sqrt(dispersion * family.variance(means) / tail)
    low = np.maximum((means - reach).min(axis=1, keepdims=True), least).repeat(2, axis=1)
    high = np.minimum((means + reach).max(axis=1, keepdims=True), most).repeat(2, axis=1)
    high = np.where(reaches(low), low, np.minimum(high, 1e300))
    # A wide posterior spreads the nodes' means over many orders of magnitude.
    unit = np.sqrt(dispersion * family.variance(means[:, [len(nodes) // 2]])) + 1e-300
    centre = np.clip(means[:, [len(nodes) // 2]] if np.isinf(least) else least, least, most)
    below, above = bisect(reaches, low, high, centre, unit)
    if family.is_discrete:
        whole = np.floor(below / dispersion + 1e-9) * dispersion
        return np.where(reaches(whole), whole, whole + dispersion).clip(least, most)
    return above.clip(least, most)


def location_scale_quantiles(standard: Standard, tail: float, rows: Array) -> Array:
    """Return the same for a location and a log scale that are jointly normal.

    Each row holds their two means, and the four entries of their covariance.
    """
    location, log_scale, own, shared, _, scale_variance = rows.T[:, :, None, None]
    across, weights = even_rule()
    nodes, scale_weights = hermegauss(SCALE_NODES)
    # The location moves partly along with the scale, and partly apart from it.
    scale_std = np.sqrt(scale_variance) + 1e-150
    along = shared / scale_std
    apart = np.sqrt(np.maximum(own - along**2, 0))
    centres = (location + along * nodes[:, None] + apart * across).reshape(len(rows), 1, -1)
    log_scales = log_scale + scale_std * nodes[:, None] + 0 * across
    scales = np.exp(log_scales.clip(-200, 200)).reshape(centres.shape)
    weights = np.outer(scale_weights / scale_weights.sum(), weights).ravel()
    target = np.array([tail, 1 - tail])
    ends = centres + scales * standard.quantile(target)[:, None]

    def reaches(y: Array) -> Array:
        return np.exp(standard.log_cdf((y[:, :, None] - centres) / scales)) @ weights >= target

    unit = np.exp(log_scale[:, 0].clip(-200, 200))
    return bisect(reaches, ends.min(axis=2), ends.max(axis=2), location[:, 0], unit)[1]


def bisect(
    reaches: Callable[[Array], Array], low: Array, high: Array, centre: Array, unit: Array
) -> tuple[Array, Array]:
    """Close in on where ``reaches`` turns true, in relative steps far from ``centre``."""
    lower, upper = (np.arcsinh((end - centre) / unit) for end in (low, high))
    for _ in range(HALVINGS):
        middle = (lower + upper) / 2
        is_above = reaches(centre + unit * np.sinh(middle))
        lower, upper = np.where(is_above, lower, middle), np.where(is_above, middle, upper)
    return centre + unit * np.sinh(lower), centre + unit * np.sinh(upper)


def even_rule() -> tuple[Array, Array]:
    """Return evenly spaced nodes and their weights, for the mean over a standard normal."""
    nodes = np.linspace(-_REACH, _REACH, MANY_NODES)
    return nodes, softmax(-(nodes**2) / 2)
