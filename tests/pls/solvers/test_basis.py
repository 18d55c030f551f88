"""The basis solver against the exact one."""

import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from sklearn.base import clone

from sklearn_splines import (
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines._spaces.generators import Polyharmonic
from tests.support.comparisons import rmse
from tests.support.generators import surface


@pytest.mark.parametrize(
    "model, sizes",
    [
        (ThinPlateSplineRegressor(lam=1e-5), [10, 40, 95]),
        (SmoothingSplineRegressor(lam=1e-6, interactions=[(0, 1)]), [5, 15, 200]),
    ],
)
def test_the_basis_fit_converges_to_the_exact_one(model, sizes):
    X, y, _ = surface(100)
    exact = clone(model).set_params(n_knots="all").fit(X, y).predict(X)
    errors = [
        rmse(clone(model).set_params(n_knots=k).fit(X, y).predict(X), exact) for k in sizes
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2] and errors[2] < 5e-3


def test_a_gaussian_glm_with_all_knots_is_the_exact_anova_fit():
    X, y, _ = surface(60)
    options = {"lam": 1e-5, "interactions": [(0, 1)], "n_knots": "all"}
    glm = PenalizedGLMRegressor(family="gaussian", **options).fit(X, y)
    assert_allclose(
        glm.predict(X), SmoothingSplineRegressor(**options).fit(X, y).predict(X), atol=1e-6
    )


@pytest.mark.parametrize("power", [1, 2, 3, 4])
@pytest.mark.parametrize("scale", [1e-30, 1e-3, 1, 1e20])
def test_the_compiled_thin_plate_is_the_formula(power, scale, rng):
    x = scale * rng.normal(size=(1000, 3))
    r = cdist(x, x[:37])
    expected = r**power if power % 2 else xlogy(r**power, r**2)
    found = Polyharmonic(power, -2.0).between(x, x[:37])
    assert_allclose(found, -2 * expected, rtol=1e-14, atol=4e-15 * scale**power)
