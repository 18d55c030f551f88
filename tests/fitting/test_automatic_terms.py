"""The automatic choice of interactions and of curved columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
)


@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, PenalizedGLMClassifier])
def test_automatic_interactions(estimator, rng):
    X = rng.uniform(-1, 1, (1500, 6))
    additive = np.sin(3 * X[:, 0]) + X[:, 1]
    for signal, found in (
        (additive, []),
        (additive + 3 * X[:, 2] * np.abs(X[:, 4]), ["x2 x x4"]),
    ):
        y = rng.logistic(2 * signal)
        y = y > 0 if estimator is PenalizedGLMClassifier else y
        model = estimator(interactions="auto").fit(X, y)
        assert model.term_names_[6:] == found
        again = estimator(interactions="auto", lam=model.lambda_).fit(X, y)
        assert_allclose(again.predict_terms(X), model.predict_terms(X), atol=1e-5)


@pytest.mark.parametrize("d", [4, 40])
@pytest.mark.parametrize("criterion", ["gcv", "gml"])
def test_the_curved_column_is_found(d, criterion, rng):
    X = rng.random((300, d))
    y = X @ np.arange(d) + np.cos(7 * X[:, 2]) + rng.normal(0, 0.2, 300)
    model = PartialSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert model.spline_features_ == [2]
    assert_allclose(model.coef_, np.delete(np.arange(d), 2), atol=0.2)
