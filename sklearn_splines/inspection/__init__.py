"""Diagnostics, tests and further intervals for fitted estimators."""

from ._average import average_prediction
from ._calibration import calibrate
from ._comparison import compare
from ._contrast import contrast
from ._design import suggest_sites
from ._diagnostics import anova_diagnostics, criterion_curve, difference_variance, influence
from ._linear_form import linear_form
from ._linearity import linearity_test
from ._resampling import bootstrap_interval
from ._residuals import quantile_residuals

__all__ = [
    "anova_diagnostics",
    "average_prediction",
    "bootstrap_interval",
    "calibrate",
    "compare",
    "contrast",
    "criterion_curve",
    "difference_variance",
    "influence",
    "linear_form",
    "linearity_test",
    "quantile_residuals",
    "suggest_sites",
]
