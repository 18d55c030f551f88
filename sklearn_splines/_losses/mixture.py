"""Tools for the quantiles of a new response, mixed over the posterior of its predictors."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from .._typing import Array
from .tuning import HALVINGS, MANY_NODES

# Beyond this many standard deviations a normal has 7e-6 of its mass.
_REACH = 4.5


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
