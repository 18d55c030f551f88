"""What a fit leaves behind: all that prediction needs, and nothing of the solvers."""

from .fitted import Diagnostics, FittedModel, Seen
from .piecewise import piecewise_polynomial
from .prediction import Predictor

__all__ = ["Diagnostics", "FittedModel", "Predictor", "Seen", "piecewise_polynomial"]
