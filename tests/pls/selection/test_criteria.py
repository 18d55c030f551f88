"""The criteria's formulas, and the smoothness that they choose."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from sklearn_splines import SmoothingSplineRegressor
from tests.support import textbook
from tests.support.generators import sine, waves
from tests.support.routes import every_solver


def test_ubre_and_df_cost_follow_their_formulas():
    X, y = waves(50, 1)

    def risk(log_lam):
        dense = textbook.curve(X[:, 0], y, np.exp(log_lam))
        return (dense.rss + 2 * 1.4 * 0.09 * dense.edf) / 50 - 0.09

    best = minimize_scalar(risk, bounds=(-12, -4))
    model = SmoothingSplineRegressor(lambda_selection="ubre", noise_variance=0.09, df_cost=1.4)
    assert_allclose(
        [model.fit(X, y).lambda_, model.criterion_value_], [np.exp(best.x), best.fun], rtol=1e-3
    )
    assert model.noise_variance_ == 0.09


@pytest.mark.slow
@pytest.mark.parametrize("n", [30, 100])
def test_gcv_rarely_interpolates_noise(n):
    edfs = [SmoothingSplineRegressor().fit(*waves(n, 1, seed)).edf_ for seed in range(1000)]
    assert np.mean(np.array(edfs) > 0.8 * n) < 0.01


@pytest.mark.may_warn
def test_truly_rough_data_keep_their_small_lambda(rng):
    x = np.linspace(0, 1, 100)
    truth = np.sin(150 * x)
    model = SmoothingSplineRegressor().fit(x[:, None], truth + rng.normal(0, 0.02, 100))
    assert model.edf_ > 60 and np.std(model.predict(x[:, None]) - truth) < 0.03


@pytest.mark.may_warn
@every_solver
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("slope, level", [(0, 0), (0, 3.3), (2.5, 1), (2.5, 1e6)])
def test_a_constant_or_a_line_is_reproduced(n_columns, n_knots, criterion, slope, level):
    X, _ = sine(60, n_columns)
    model = SmoothingSplineRegressor(n_knots=n_knots, lambda_selection=criterion)
    model.fit(X, level + slope * X[:, 0])
    assert_allclose(model.predict(3 * X), level + slope * 3 * X[:, 0], atol=1e-8)
    assert model.edf_ < n_columns + 1.01


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("n, n_columns", [(50, 1), (100, 2), (1000, 2)])
def test_a_noise_free_sine_is_reproduced(criterion, n, n_columns):
    X, y = sine(n, n_columns, noise=0)
    model = SmoothingSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert abs(model.predict(X) - y).max() < 1e-3
