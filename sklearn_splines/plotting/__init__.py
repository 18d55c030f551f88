"""Pictures of a fit, in the manner of scikit-learn's displays. They need matplotlib."""

from ._diagnostics import CriterionDisplay, ResidualDisplay
from ._terms import TermDisplay

__all__ = ["CriterionDisplay", "ResidualDisplay", "TermDisplay"]
