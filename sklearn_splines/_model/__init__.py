"""What a fit leaves behind: all that prediction needs, and nothing of the solvers."""

from .averages import Average
from .coefficients import Coefficients, coefficients, terms_behind
from .curve_bank import CurveBank
from .estimability import NullFunction, warn_if_not_estimable
from .extrapolation import FAR
from .fitted import Diagnostics, FittedModel, Seen, Sums
from .forecast import Forecast
from .integral import integral
from .intervals import Spread
from .linear_form import LinearForm
from .piecewise import piecewise_polynomial
from .prediction import Predictor
from .survival import parametric_curves, survival_curves
from .thresholds import OrdinalPredictor, threshold_coefficients
from .unknowns import N_STAND_INS, shuffled
