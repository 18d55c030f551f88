"""Limits on memory and on the size of a model."""

import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.feature_selection import SelectKBest, r_regression
from sklearn.pipeline import make_pipeline

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines._spaces import Survey


@pytest.mark.slow
def test_many_sites_never_make_a_square_array(rng):
    X = rng.random((100_000, 2))
    y = np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1]) + rng.normal(0, 0.3, len(X))
    new = rng.random((1_000_000, 2))
    tracemalloc.start()
    model = ThinPlateSplineRegressor().fit(X, y)
    few, many = model.predict(new[:5]), model.predict(new)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(many[:5], few)
    assert peak < 200e6 and len(pickle.dumps(model)) < 10e6


@pytest.mark.parametrize(
    "estimator",
    [
        ThinPlateSplineRegressor,
        SmoothingSplineRegressor,
        PenalizedGLMRegressor,
        PenalizedGLMClassifier,
    ],
)
def test_a_model_too_large_is_refused_before_allocating(estimator, rng):
    X, y = rng.random((1_000_000, 2)), rng.integers(0, 2, 1_000_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match=r'limit.*n_knots="auto"'):
        estimator(n_knots="all").fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6


def test_a_very_wide_table_is_refused_before_its_columns_are_surveyed(rng, monkeypatch):
    X = rng.random((50, 20_000))
    with monkeypatch.context() as patch:
        patch.delattr(Survey, "collect")
        with pytest.raises(ValueError, match=r"20,000 terms.*SelectKBest.*FunctionalSpline"):
            SmoothingSplineRegressor().fit(X, X[:, 0])
    narrowed = make_pipeline(SelectKBest(r_regression, k=3), SmoothingSplineRegressor())
    assert narrowed.fit(X, X[:, 0]).score(X, X[:, 0]) > 0.99
