"""Options that cannot be combined."""

import numpy as np
import pytest

from sklearn_splines import (
    LMSQuantileRegressor,
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.terms import Spline


@pytest.mark.parametrize(
    "model, message",
    [
        (SmoothingSplineRegressor(monotonic_cst=[1, 0], period=1), "with a period"),
        (SmoothingSplineRegressor(monotonic_cst=[1, 0], interactions=[(0, 1)]), "interaction"),
        (
            SmoothingSplineRegressor(monotonic_cst=[1, 0], categorical_features=[0]),
            "no curve of its own",
        ),
        (
            SmoothingSplineRegressor(autocorrelation=0.5, lambda_selection="cv", cv=3),
            "fold-wise",
        ),
        (
            PartialSplineRegressor(spline_features=[0, 1], monotonic_cst=[1, 0]),
            "no curve of its own",
        ),
        (PartialSplineRegressor(method="speckman", autocorrelation=0.5), "autocorrelation"),
        (PartialSplineRegressor(method="speckman", monotonic_cst=[1, 0]), "monotonic_cst"),
        (PenalizedGLMClassifier(monotonic_cst=[1, 0]), "multiclass"),
        (PenalizedGLMClassifier(link="probit"), "two classes"),
        (PenalizedGLMRegressor(power=1.5), "tweedie"),
        (PenalizedGLMRegressor(terms=[Spline(0, lam=1)], warp="auto"), "with terms"),
        (LMSQuantileRegressor(terms=[Spline(0, constraint="convex")]), "LMS"),
        (SplineANOVARegressor(terms=[Spline(0, by=1, constraint="convex")]), "with by"),
        (SplineANOVARegressor(terms=[Spline(0, order=1, constraint="convex")]), "order=2"),
        (SplineANOVARegressor(terms=[Spline(0, constraint=("convex", "concave"))]), "opposite"),
        (
            SplineANOVARegressor(
                terms=[Spline(0, constraint="convex")], extrapolation="constant"
            ),
            "constant",
        ),
    ],
    ids=str,
)
def test_unsupported_combinations_are_refused_by_name(model, message, rng):
    with pytest.raises(ValueError, match=message):
        model.fit(rng.random((30, 2)).round(1), 1 + np.arange(30) % 3)
