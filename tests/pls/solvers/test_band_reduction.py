"""The dual solver's band, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import ThinPlateSplineRegressor
from sklearn_splines._pls.solvers.dual.band_reduction import reduce_to_band


@pytest.mark.parametrize("n", [2, 33, 34, 65, 150, 900])
def test_the_band_and_its_rotations_give_back_the_matrix(n, rng):
    matrix, vector = rng.normal(size=(n, n)), rng.normal(size=n)
    matrix += matrix.T
    form = reduce_to_band(matrix.copy())
    lower = sum(np.diag(row[: n - k], -k) for k, row in enumerate(form.band))
    band = lower + np.tril(lower, -1).T
    assert_allclose(
        form.rotated(band @ form.rotated(vector), True), matrix @ vector, atol=1e-10
    )


@pytest.mark.may_warn
@pytest.mark.parametrize("criterion", ["gcv", "gml"])
@pytest.mark.parametrize("noise", [0.3, 1e-3, 0])
def test_a_fit_by_the_band_is_the_fit_by_a_dense_factor(criterion, noise, rng):
    X = rng.random((450, 2))
    X = np.vstack([X, X[:50]])
    y, weight = rng.normal(np.sin(6 * X[:, 0]) * X[:, 1], noise), rng.uniform(0.2, 3, 500)
    chosen = ThinPlateSplineRegressor(lambda_selection=criterion).fit(X, y, weight)
    # A given lambda needs no scan, and so no band.
    given = clone(chosen).set_params(lam=chosen.lambda_).fit(X, y, weight)
    new = rng.random((40, 2))
    assert_allclose(chosen.predict(new), given.predict(new), atol=1e-8)
    for name in "edf_", "criterion_value_", "noise_variance_":
        assert_allclose(getattr(chosen, name), getattr(given, name), rtol=1e-5, atol=1e-20)


def test_the_note_on_serial_correlation_has_the_residuals_of_the_rows_as_given(rng):
    X, errors = rng.random((2100, 2))[rng.integers(0, 450, 2100)], rng.normal(0, 0.2, 2101)
    y = np.sin(6 * X[:, 0]) + errors[1:] + errors[:-1]
    model = ThinPlateSplineRegressor().fit(X, y)
    residuals = (y - model.predict(X))[:500]
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    assert f"correlation of {correlation:.2f}" in " ".join(model.summary().notes)
