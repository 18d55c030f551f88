"""The Sphere term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Sphere
from tests.support import textbook
from tests.support.comparisons import rmse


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
