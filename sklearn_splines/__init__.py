"""Smoothing splines as scikit-learn estimators."""

from . import automl, datasets, inspection, plotting, terms
from ._estimators.anova import SplineANOVARegressor
from ._estimators.functional import FunctionalSplineRegressor
from ._estimators.glm_classifier import PenalizedGLMClassifier
from ._estimators.glm_regressor import PenalizedGLMRegressor
from ._estimators.lms import LMSQuantileRegressor
from ._estimators.partial_spline import PartialSplineRegressor
from ._estimators.smoothing_spline import SmoothingSplineRegressor
from ._estimators.thin_plate import ThinPlateSplineRegressor

__version__ = "0.1.0"

__all__ = [
    "FunctionalSplineRegressor",
    "LMSQuantileRegressor",
    "PartialSplineRegressor",
    "PenalizedGLMClassifier",
    "PenalizedGLMRegressor",
    "SmoothingSplineRegressor",
    "SplineANOVARegressor",
    "ThinPlateSplineRegressor",
    "automl",
    "datasets",
    "inspection",
    "plotting",
    "terms",
]

# Pickles name a class by its module, and only this one is permanent.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
