"""Smoothing splines as scikit-learn estimators."""

from . import automl, datasets, exceptions, export, families, inspection, noise, plotting, terms
from ._estimators import (
    CoxSplineRegressor,
    FunctionalSplineRegressor,
    LMSQuantileRegressor,
    LocationScaleRegressor,
    OrdinalSplineClassifier,
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    QuantileSplineRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    SplineDensity,
    SplineSmoother,
    ThinPlateSplineRegressor,
    VectorSplineRegressor,
)
from ._support import publish as _publish

__version__ = "0.3.0"

__all__ = [
    "CoxSplineRegressor",
    "FunctionalSplineRegressor",
    "LMSQuantileRegressor",
    "LocationScaleRegressor",
    "OrdinalSplineClassifier",
    "PartialSplineRegressor",
    "PenalizedGLMClassifier",
    "PenalizedGLMRegressor",
    "QuantileSplineRegressor",
    "SmoothingSplineRegressor",
    "SplineANOVARegressor",
    "SplineDensity",
    "SplineSmoother",
    "ThinPlateSplineRegressor",
    "VectorSplineRegressor",
    "automl",
    "datasets",
    "exceptions",
    "export",
    "families",
    "inspection",
    "noise",
    "plotting",
    "terms",
]

_publish(__name__, [globals()[name] for name in __all__])
