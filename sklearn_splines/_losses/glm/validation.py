"""Check that a user's family is consistent, since otherwise its fit is silently wrong."""

from __future__ import annotations

from itertools import compress

import numpy as np

from ..._support import NotFinite, checked_call, rules
from ..._typing import Array
from .family import Family, typical_means
from .links import LINKS
from .response import allowed_ends

# The checks compare formulas with finite differences, and with SciPy's moments.
_TOLERANCE = 1e-4


def check_family(family: Family) -> None:
    name = type(family).__name__
    rules.Rule(
        lambda v: rules.PAIR.accepts(v) and None not in v and v[0] < v[1],
        "(lower, upper), with lower < upper and inf for an open side",
    ).check(f"mean_range of {name}", family.mean_range)
    (rules.NONE | rules.POSITIVE).check(f"dispersion of {name}", family.dispersion)
    names = rules.sequence_of(rules.one_of(*LINKS), f"a tuple of some of {list(LINKS)}")
    names.check(f"links of {name}", family.links or None)
    if hasattr(family, "link"):
        raise ValueError(f'{name}.link would be ignored. Set links, as in links = ("sqrt",).')

    mean = typical_means(family)
    variance = checked_call(f"{name}.variance", family.variance, (3,), mean)
    if (variance <= 0).any():
        raise ValueError(f"{name}.variance must be positive within mean_range.")
    _check_deviance(family, np.roll(mean, 1), mean, variance)
    for end in compress(family.mean_range, allowed_ends(family)):
        _check_deviance(family, np.full(3, float(end)), mean, variance)
    if family._likelihood != "quasi":
        _check_distribution(family)


def _check_deviance(family: Family, y: Array, mean: Array, variance: Array) -> None:
    name, step = type(family).__name__, 3e-4 * np.ptp(mean)
    try:
        at_mean, below, above = (
            checked_call(f"{name}.unit_deviance", family.unit_deviance, (3,), *pair)
            for pair in ((mean, mean), (y, mean - step), (y, mean + step))
        )
    except NotFinite as error:
        raise ValueError(f"{error} Is its mean_range, {family.mean_range}, right?") from None
    ratio = (below - above) / (2 * step) / (2 * (y - mean) / variance)
    if abs(ratio - 1).max() > _TOLERANCE:
        raise ValueError(
            f"{name}.unit_deviance does not agree with its variance. Its slope in the mean "
            f"must be -2 * (y - mean) / variance(mean), but it is {ratio.round(3)} times that "
            f"at the means {mean}, for y = {y}."
        )
    if abs(at_mean).max() > _TOLERANCE * abs(above).max():
        raise ValueError(f"{name}.unit_deviance must be zero where the mean equals y.")


def _check_distribution(family: Family) -> None:
    name, mean = type(family).__name__, typical_means(family)
    if not hasattr(frozen := family._example(), "dist"):
        raise ValueError(f"{name}.distribution must return a frozen one of scipy.stats.")
    if family._is_discrete and family.dispersion != 1:
        raise ValueError(f"{name}.distribution is discrete, so set dispersion = 1.")
    # The moments can agree while the rest does not, so the log density is compared too.
    dispersion, y = np.array(family.dispersion or 0.1), frozen.median()[1].repeat(3)
    log_density = frozen.logpmf(y) if family._is_discrete else frozen.logpdf(y)
    saturated = log_density + family.unit_deviance(y, mean) / (2 * dispersion)
    moments = [mean, dispersion * family.variance(mean)]
    if not np.allclose(frozen.stats("mv"), moments, rtol=_TOLERANCE):
        raise ValueError(
            f"{name}.distribution must have the given mean, and the variance "
            "dispersion * variance(mean)."
        )
    if not np.ptp(saturated) < _TOLERANCE:
        raise ValueError(
            f"{name}.distribution does not agree with its unit_deviance. The log density must "
            "depend on the mean only through -unit_deviance / (2 * dispersion)."
        )
