"""The derivatives of every kind of term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Interaction, Linear, Sphere, Spline, ThinPlate
from tests.support.generators import surface

TERM_SETS = [
    [Spline(0, order=3), Spline(1, period=1.0, order=3)],
    [ThinPlate([0, 1]), Linear(2)],
    [ThinPlate([0, 1, 2], order=3, scale=[1, 2, 3])],
    [Sphere(0, 1)],
    [Sphere(1, 0, order=3)],
    [Spline(0, by=1), ThinPlate([1, 2], by=0)],
    [Interaction(Spline(0), ThinPlate([1, 2])), Interaction(Spline(0), Spline(1), Linear(2))],
]


@pytest.mark.parametrize("terms", TERM_SETS, ids=repr)
@pytest.mark.parametrize("n_knots", ["all", 15])
def test_derivatives_match_finite_differences(terms, n_knots, rng):
    X, y, _ = surface(60, 3)
    span = 60 if isinstance(terms[0], Sphere) else 1
    model = SplineANOVARegressor(terms=terms, lam=1e-4, n_knots=n_knots).fit(span * X, y)
    new = span * rng.uniform(-0.2, 1.2, (8, 3))
    for feature in 0, 1:
        step = span * 1e-5 * np.eye(3)[feature]

        def slope(function, step=step):
            return (function(new + step) - function(new - step)) / (2 * step.sum())

        first, std = model.predict_derivative(new, feature, return_std=True)
        assert_allclose(first, slope(model.predict), rtol=1e-5, atol=1e-6)
        assert (std > 0).all() and np.isfinite(std).all()
        if span == 1:
            expected = slope(lambda X, feature=feature: model.predict_derivative(X, feature))
            assert_allclose(
                model.predict_derivative(new, feature, 2), expected, rtol=1e-3, atol=1e-4
            )
