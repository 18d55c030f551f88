"""Diagnostics, tests and further intervals for fitted estimators."""

from ._calibration import calibrate
from ._diagnostics import anova_diagnostics, criterion_curve, difference_variance, influence
from ._linearity import linearity_test
from ._resampling import bootstrap_interval

__all__ = [
    "anova_diagnostics",
    "bootstrap_interval",
    "calibrate",
    "criterion_curve",
    "difference_variance",
    "influence",
    "linearity_test",
]
