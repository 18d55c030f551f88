"""Speckman's estimator of a partial spline."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import PartialSplineRegressor
from tests.support import textbook
from tests.support.generators import surface


@pytest.mark.parametrize("smooth, n_knots", [([0], "auto"), ([0], 50), ([0, 1], "auto")])
def test_speckman_follows_its_formulas(smooth, n_knots, rng):
    T, y, _ = surface(50)
    Z = np.sin(3 * T) + rng.normal(0, 0.3, (50, 2))
    T, weight = T[:, smooth], rng.uniform(0.5, 2, 50)
    weight /= weight.mean()
    K = (
        textbook.plate_kernel(T, T)
        if len(smooth) == 2
        else textbook.spline_kernel(T[:, 0], T[:, 0], 2)
    )
    dense = textbook.Dense.weighted(np.c_[np.ones(50), T], K / 1e-4, y, weight)
    rough = dense.N @ dense.P  # I - S
    left = rough @ Z
    estimator = np.linalg.solve(left.T * weight @ left, left.T * weight @ rough)
    hat = np.eye(50) - rough + left @ estimator

    model = PartialSplineRegressor(
        spline_features=smooth, method="speckman", lam=1e-4, n_knots=n_knots
    )
    model.fit(np.c_[T, Z], y, sample_weight=weight)
    assert_allclose(model.coef_, estimator @ y, rtol=1e-6)
    assert_allclose(model.predict(np.c_[T, Z]), hat @ y, atol=1e-7)
    assert_allclose([model.edf_, model.term_edf_.sum() + 1], hat.trace(), rtol=1e-7)
    assert_allclose(
        model.coef_std_**2, model.noise_variance_ * (estimator**2 @ (1 / weight)), rtol=1e-6
    )
    at_fixed = model.criterion_value_
    assert (
        model.set_params(lam=None).fit(np.c_[T, Z], y, sample_weight=weight).criterion_value_
        < at_fixed
    )
