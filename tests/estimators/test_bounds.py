"""Bounds on the prediction, against an independent quadratic program."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize import LinearConstraint, lsq_linear, minimize

from sklearn_splines import SmoothingSplineRegressor, ThinPlateSplineRegressor
from tests.support.contracts import reopened


def hat_matrix(model, X):
    return np.column_stack(
        [
            model.fit(X, each).predict_terms(X).sum(axis=1) + model.intercept_
            for each in np.eye(len(X))
        ]
    )


@pytest.mark.parametrize("bounds", [(0, None), (None, 0.7), (0.1, 0.8)])
def test_a_curve_is_the_best_one_that_stays_inside_everywhere(bounds, rng):
    x = np.linspace(0, 1, 15)
    y = np.sin(7 * x).clip(0) + rng.normal(0, 0.1, 15)
    # The penalized sum of squares of the values f is (f - A y)' inv(A) (f - A y), plus a
    # constant.
    hat = hat_matrix(SmoothingSplineRegressor(lam=1e-6), x[:, None])
    free, precision = hat @ y, np.linalg.inv(hat)
    between = CubicSpline(x, np.eye(15), bc_type="natural")(np.linspace(0, 1, 4663))
    low, high = np.nan_to_num(np.array(bounds, float), nan=np.array([-9, 9]))
    expected = minimize(
        lambda f: ((f - free) @ precision @ (f - free), 2 * precision @ (f - free)),
        np.full(15, 0.5),
        jac=True,
        constraints=LinearConstraint(between, low, high),
        method="SLSQP",
        tol=1e-14,
    ).x
    model = SmoothingSplineRegressor(lam=1e-6, bounds=bounds).fit(x[:, None], y)
    assert_allclose(model.predict(x[:, None]), expected, atol=2e-5)
    assert abs(expected - free.clip(low, high)).max() > 0.005


def test_a_surface_is_the_best_one_that_stays_inside_at_its_sites(rng):
    X = rng.random((30, 2))
    y = rng.normal((X.sum(axis=1) > 1) * 1.0, 0.1)
    hat = hat_matrix(ThinPlateSplineRegressor(lam=1e-4), X)
    root = np.linalg.cholesky(np.linalg.inv(hat)).T
    expected = lsq_linear(root, root @ hat @ y, (0, 1), "bvls", tol=1e-14).x
    assert_allclose(
        ThinPlateSplineRegressor(lam=1e-4, bounds=(0, 1)).fit(X, y).predict(X),
        expected,
        atol=1e-7,
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"lambda_selection": "cv"}, {"monotonic_cst": [1, 0]}, {"autocorrelation": 0.3}],
)
def test_they_hold_at_every_prediction(options, rng):
    X, new = rng.random((300, 2)), rng.uniform(-3, 3, (500, 2))
    truth = (4 * X[:, 0] + X[:, 1] - 2).clip(0, 1) + 1000
    model = reopened(
        SmoothingSplineRegressor(bounds=(1000, 1001), **options).fit(X, rng.normal(truth, 0.1))
    )
    for values in model.predict(new), model.predict_interval(new), model.sample_y(new, 3):
        assert 1000 <= values.min() and values.max() <= 1001
    assert np.std(model.predict(X) - truth) < 0.15


def test_bounds_in_the_wrong_order_are_refused(rng):
    with pytest.raises(ValueError, match="lower end below its upper"):
        SmoothingSplineRegressor(bounds=(1, 0)).fit(rng.random((9, 1)), rng.random(9))
