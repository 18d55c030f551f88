"""Pictures of a fit, in the manner of scikit-learn's displays. They need matplotlib."""

from ._criterion import CriterionDisplay
from ._curve import CurveDisplay
from ._residuals import ResidualDisplay
from ._survival import SurvivalDisplay
from ._terms import TermDisplay

__all__ = [
    "CriterionDisplay",
    "CurveDisplay",
    "ResidualDisplay",
    "SurvivalDisplay",
    "TermDisplay",
]
