"""The Sphere term."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from sklearn_splines import SplineANOVARegressor
from sklearn_splines._spaces import GENERATORS
from sklearn_splines.terms import Sphere, ThinPlate
from tests.support import textbook
from tests.support.comparisons import rmse
from tests.support.generators import surface


def globe(n, rng):
    X = np.column_stack(
        [np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-180, 180, n)]
    )
    latitude, longitude = np.radians(X).T
    xyz = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )
    return X, np.column_stack(xyz)


@pytest.mark.slow_when(order=[3, 4])
@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_sphere_follows_its_series(order, rng):
    X, xyz = globe(40, rng)
    y, degrees = (
        xyz[:, 0] * xyz[:, 2] + rng.normal(0, 0.1, 40),
        np.arange(1, 3000)[:, None, None],
    )
    legendre = eval_legendre(degrees[:600], np.clip(xyz @ xyz.T, -1, 1))
    K = ((2 * degrees + 1) / (degrees * (degrees + 1.0)) ** order)[:600]
    dense = textbook.Dense.weighted(
        np.ones((40, 1)), (K * legendre).sum(0) / (4 * np.pi * 1e-4), y
    )
    model = SplineANOVARegressor(terms=[Sphere(0, 1, order=order)], lam=1e-4).fit(X, y)
    assert_allclose(model.predict(X), dense.fitted, atol=2e-5)


@pytest.mark.parametrize("n", [300, 3000])
def test_a_sphere_has_no_seam(n, rng):
    X, xyz = globe(n, rng)
    truth = np.sin(3 * xyz[:, 1]) + xyz[:, 2]
    model = SplineANOVARegressor(terms=[Sphere(0, 1)]).fit(X, truth + rng.normal(0, 0.1, n))
    assert rmse(model.predict(X), truth) < 0.06
    for points in (
        [[20, 180], [20, -180], [20, 179.999999], [20, 540]],
        [[90, 0], [90, 77], [89.999999, -120]],
    ):
        assert np.ptp(model.predict(points)) < 1e-6
    with pytest.raises(ValueError, match="latitude and longitude swapped"):
        model.predict(X[:, ::-1])


@pytest.mark.parametrize("longitude", [11, 180])
@pytest.mark.parametrize(
    "order, width", [(2, 1e-5), (3, 0.05), (3, 0.5), (4, 0.05), (4, 0.5), (4, 8)]
)
def test_a_small_region_is_fitted_as_a_plane(order, width, longitude):
    plane, y, _ = surface(200)
    X = (plane - 0.5) * width / [1, np.cos(np.radians(20))] + [20, longitude]
    X[:, 1] = (X[:, 1] + 180) % 360 - 180
    model = SplineANOVARegressor(terms=[Sphere(0, 1, order=order)]).fit(X, y)
    plate = SplineANOVARegressor(terms=[ThinPlate([0, 1], order=order)]).fit(plane, y)
    assert rmse(model.predict(X), plate.predict(plane)) < (0.02 if width > 1 else 0.002)
    opened = pickle.loads(pickle.dumps(model))
    assert_allclose(opened.predict(X + np.array([0, 360])), model.predict(X), atol=1e-4)


def test_a_region_too_small_for_its_order_is_refused_at_a_pole(rng):
    X = np.c_[rng.uniform(89.9, 90, 50), rng.uniform(-180, 180, 50)]
    with pytest.raises(ValueError, match="near a pole"):
        SplineANOVARegressor(terms=[Sphere(0, 1, order=4)]).fit(X, X[:, 0])


@pytest.mark.parametrize("order", [3, 4])
def test_the_covariance_of_format_1_is_near_the_exact_one(order, rng):
    points = np.radians(globe(30, rng)[0])
    old, new = (GENERATORS[name](order) for name in ("spherical", "spherical_exact"))
    assert np.ptp(old.between(points, points) - new.between(points, points)) < 1e-8
    assert_allclose(
        old.between(points, points, 0, 1), new.between(points, points, 0, 1), atol=1e-6
    )
