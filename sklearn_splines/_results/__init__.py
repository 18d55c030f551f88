"""From a selected fit to what is kept of it: checks, notes and the fitted model."""

from .diagnostics import criterion_profile, smooth_spectrum
from .importances import feature_importances, term_variances
from .model import fitted_model
