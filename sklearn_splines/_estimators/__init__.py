"""The estimators: parameters in, a plan out, and then fitted attributes and methods.

Each public class is one thin file that turns its parameters into a `Recipe`. `base` fits
any recipe, and `methods` has the predictions that all classes share.
"""

from .anova import SplineANOVARegressor
from .base import SplineEstimator
from .cox import CoxSplineRegressor
from .density import SplineDensity
from .functional import FunctionalSplineRegressor
from .glm_classifier import PenalizedGLMClassifier
from .glm_regressor import PenalizedGLMRegressor
from .lms import LMSQuantileRegressor
from .location_scale import LocationScaleRegressor
from .methods import generator
from .ordinal import OrdinalSplineClassifier
from .partial_spline import PartialSplineRegressor
from .quantile import QuantileSplineRegressor
from .refit import (
    check_estimator,
    quantile_residuals,
    refitted_profile,
    row_fit,
    smooth_spectrum,
)
from .smoother import SplineSmoother
from .smoothing_spline import SmoothingSplineRegressor
from .tables import Section, cell, p_cell
from .thin_plate import ThinPlateSplineRegressor
from .vector import VectorSplineRegressor
