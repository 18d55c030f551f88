"""Check that a user's family is consistent, since otherwise its fit is silently wrong."""

from __future__ import annotations

import numpy as np

from ..._support import checked_call, rules
from .family import Family, typical_means
from .links import LINKS

# The checks compare formulas with finite differences, and with SciPy's moments.
_TOLERANCE = 1e-4


def check_family(family: Family) -> None:
    name = type(family).__name__
    rules.Rule(
        lambda v: rules.PAIR.accepts(v) and v[0] < v[1], "(lower, upper), with lower < upper"
    ).check(f"mean_range of {name}", family.mean_range)
    (rules.NONE | rules.POSITIVE).check(f"dispersion of {name}", family.dispersion)
    names = rules.sequence_of(rules.one_of(*LINKS), f"a tuple of some of {list(LINKS)}")
    names.check(f"links of {name}", family.links or None)

    mean = typical_means(family)
    y, step = np.roll(mean, 1), 1e-6 * np.ptp(mean)
    variance = checked_call(f"{name}.variance", family.variance, (3,), mean)
    at_y, below, above = (
        checked_call(f"{name}.unit_deviance", family.unit_deviance, (3,), y, each)
        for each in (y, mean - step, mean + step)
    )
    if (variance <= 0).any():
        raise ValueError(f"{name}.variance must be positive within mean_range.")
    ratio = (below - above) / (2 * step) / (2 * (y - mean) / variance)
    if abs(ratio - 1).max() > _TOLERANCE:
        raise ValueError(
            f"{name}.unit_deviance does not agree with its variance. Its slope in the mean "
            f"must be -2 * (y - mean) / variance(mean), but it is {ratio.round(3)} times that "
            f"at the means {mean}."
        )
    if abs(at_y).max() > _TOLERANCE * abs(above).max():
        raise ValueError(f"{name}.unit_deviance must be zero where the mean equals y.")
    if family._likelihood != "quasi":
        _check_distribution(family)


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
