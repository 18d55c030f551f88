"""Sample weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import QuantileSplineRegressor, SmoothingSplineRegressor
from tests.support import textbook
from tests.support.generators import sine
from tests.support.routes import every_solver
from tests.support.zoo import every_estimator, output, target


@every_solver
def test_weights_are_relative_precisions(n_columns, n_knots, rng):
    X, y = sine(80, n_columns)
    weight = rng.uniform(0.5, 2, 80)
    model = SmoothingSplineRegressor(n_knots=n_knots)
    expected = model.fit(X, y, sample_weight=weight).predict(X, return_std=True)
    for factor in 1 / weight.sum(), 1e6:
        model.fit(X, y, sample_weight=weight * factor)
        assert_allclose(model.predict(X, return_std=True), expected, atol=1e-6)


@pytest.mark.parametrize("n_knots", ["auto", 60])
def test_weights_that_span_twelve_decades(n_knots, rng):
    X, y = sine(60)
    weight = 10 ** rng.uniform(-6, 6, 60)
    model = SmoothingSplineRegressor(lam=1e-6, n_knots=n_knots).fit(X, y, sample_weight=weight)
    x, n = X[:, 0], len(y)
    K = textbook.spline_kernel(x, x, 2) / 1e-6
    expected, _ = textbook.curve(x, y, 1e-6, 2, weight).posterior(np.c_[x**0, x], K, np.eye(n))
    assert_allclose(model.predict(X), expected, atol=1e-6)


@every_estimator
def test_weight_zero_is_absence_and_weight_k_is_k_copies(estimator, rng):
    X, signal = sine(150, 2, noise=0)
    X, y, weight = X.round(1), target(estimator, signal), rng.integers(0, 4, 150)
    if estimator is QuantileSplineRegressor:  # Its pilot's criterion counts rows, as GML does.
        weight = weight.clip(0, 1)
    X[weight == 0] *= 50
    weighted = estimator(lam=1e-3).fit(X, y, sample_weight=weight)
    copied = estimator(lam=1e-3).fit(X.repeat(weight, axis=0), y.repeat(weight))
    assert_allclose(output(weighted, X / 50), output(copied, X / 50), rtol=1e-6)


def test_many_leading_rows_without_weight(rng):
    X = rng.random((3000, 1))
    y, model = rng.normal(np.sin(6 * X[:, 0]), 0.3), SmoothingSplineRegressor()
    expected = model.fit(X[2000:], y[2000:]).predict(X)
    model.fit(X, y, sample_weight=np.arange(3000) >= 2000)
    assert_allclose(model.predict(X), expected, atol=1e-6)
