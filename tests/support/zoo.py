"""All estimators, and helpers to treat them alike."""

import numpy as np
import pytest
from sklearn.base import is_classifier

from sklearn_splines import (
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
    ThinPlateSplineRegressor,
)

CURVE_FITTERS = [
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
    PartialSplineRegressor,
    SplineANOVARegressor,
]
LIKELIHOODS = [PenalizedGLMRegressor, PenalizedGLMClassifier, LMSQuantileRegressor]
ESTIMATORS = [*CURVE_FITTERS, *LIKELIHOODS, FunctionalSplineRegressor, LocationScaleRegressor]
ESTIMATORS += [CoxSplineRegressor, OrdinalSplineClassifier, QuantileSplineRegressor]

every_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)
every_sum_over_rows = pytest.mark.parametrize(
    "estimator", [each for each in ESTIMATORS if each is not CoxSplineRegressor]
)
# These cannot draw a new response.
NO_DISTRIBUTION = [CoxSplineRegressor, QuantileSplineRegressor]
every_curve_fitter = pytest.mark.parametrize("estimator", CURVE_FITTERS)
every_smoother = pytest.mark.parametrize("estimator", CURVE_FITTERS + LIKELIHOODS)


def target(estimator, signal, seed=0):
    """Return a noisy target that the class accepts, and that rises with the signal."""
    rng = np.random.default_rng(seed)
    if estimator is CoxSplineRegressor:
        return rng.exponential(np.exp(-2 * signal))
    if is_classifier(estimator()):
        return rng.logistic(3 * signal) > 0
    if estimator is PenalizedGLMRegressor:
        return rng.poisson(10 * np.exp(signal / 2)) * 1.0
    return 10 * np.exp(signal / 2 + rng.normal(0, 0.1, len(signal)))


def output(model, X):
    """Return one number for each row."""
    return model.predict_proba(X)[:, -1] if is_classifier(model) else model.predict(X)
