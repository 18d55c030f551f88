"""Differences and integrals, against the dense posterior."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from sklearn.datasets import load_iris

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.inspection import contrast
from sklearn_splines.terms import Linear, Spline
from tests.support import textbook
from tests.support.comparisons import inside
from tests.support.generators import sine, surface


@pytest.mark.parametrize("solver", ["curve", "dual"])
def test_differences_and_integrals_are_those_of_the_dense_posterior(solver):
    X, y = sine(40, 2)
    terms = [Spline(0), Linear(1)] + [Spline(1, lam=np.inf)] * (solver == "dual")
    model = SplineANOVARegressor(terms=terms, lam=1e-4, n_knots="all").fit(X, y)
    new = np.c_[np.linspace(0.1, 1.3, 201), np.full(201, 0.4)]
    kernels = (textbook.spline_kernel(new[:, 0], each[:, 0], 2) / 1e-4 for each in (X, new))
    dense = textbook.curve(X[:, 0], y, 1e-4, columns=X[:, 1])
    mean, covariance = dense.posterior(np.c_[np.ones(201), new], *kernels)
    covariance *= dense.noise_variance

    found = contrast(model, new, new[[70]])
    assert_allclose(found.estimate, mean - mean[70], atol=1e-7)
    variance = covariance.diagonal() - 2 * covariance[70] + covariance[70, 70]
    assert_allclose(found.std**2, variance, rtol=1e-5, atol=1e-10)
    assert_allclose(contrast(model, new, new[::-1]).std[130], found.std[130], rtol=1e-6)

    rule = simpson(np.eye(201), x=new[:, 0])
    expected = [[rule @ mean], [(rule @ covariance @ rule) ** 0.5]]
    assert_allclose(
        model.predict_integral(new[:1], 0.1, 1.3, return_std=True), expected, rtol=1e-4
    )


@pytest.mark.parametrize(
    "model",
    [
        ThinPlateSplineRegressor(),
        SmoothingSplineRegressor(interactions=[(0, 1)], n_knots=8, extrapolation="constant"),
        PartialSplineRegressor(spline_features=[1], method="speckman"),
    ],
    ids=repr,
)
def test_integrals_agree_with_draws(model):
    X, y = surface(120)[:2]
    model.fit(X, y)
    grid = np.c_[np.full(101, 0.3), np.linspace(-0.1, 0.8, 101)]
    total, std = model.predict_integral(grid[:2], [-0.1, 0.8], [0.8, -0.1], 1, return_std=True)
    assert_allclose(
        total, simpson(model.predict(grid), x=grid[:, 1]) * np.array([1, -1]), atol=1e-4
    )
    draws = model.sample_y(grid, 4000, random_state=0)
    assert_allclose(std, simpson(draws, x=grid[:, 1], axis=0).std(), rtol=0.04)
    assert_allclose(
        contrast(model, grid[:1], grid[50:51]).std, np.std(draws[0] - draws[50]), rtol=0.04
    )


def test_limits_may_be_dates():
    X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=50)})
    model = SmoothingSplineRegressor().fit(X, np.arange(50.0))
    assert_allclose(model.predict_integral(X[:1], X.day[0], X.day[10], "day"), 50)
    with pytest.raises(ValueError, match="upper must hold dates"):
        model.predict_integral(X, X.day[0], "March")


def test_a_contrast_leaves_out_the_offset_and_has_an_axis_for_classes(rng):
    X = rng.random((200, 2))
    model = PenalizedGLMRegressor(offset_feature=1).fit(
        X, rng.poisson(np.exp(1 + X.sum(axis=1)))
    )
    found = contrast(model, X, X[:1], kind="simultaneous")
    assert_allclose(
        found.estimate,
        np.log(model.predict(X) / model.predict(X[:1])) - X[:, 1] + X[0, 1],
        atol=1e-9,
    )
    assert inside(np.add(found.interval, [-1e-9, 1e-9]), X[:, 0] - X[0, 0]).all()
    X, y = load_iris(return_X_y=True)
    model = PenalizedGLMClassifier().fit(X, y)
    assert contrast(model, X[:5], X[:1], kind="simultaneous").interval.shape == (5, 2, 3)
    assert model.predict_integral(X[:5], 1, 2, 2, return_std=True)[1].shape == (5, 3)
    with pytest.raises(ValueError, match="X_reference needs one row"):
        contrast(model, X, X[:2])
