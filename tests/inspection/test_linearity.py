"""The tests of linearity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor, ThinPlateSplineRegressor, inspection
from tests.support import textbook


@pytest.mark.parametrize("test", ["lmp", "gcv", "gml"])
def test_linearity_statistics_follow_their_formulas(test, rng):
    x = rng.random(40)
    y = x + 0.3 * np.sin(7 * x) + rng.normal(0, 0.3, 40)
    model = SmoothingSplineRegressor(lambda_selection=test.replace("lmp", "gcv"))
    result = inspection.linearity_test(model, x[:, None], y, test=test)
    if test == "lmp":
        line = textbook.curve(x, y, np.inf)
        K = line.P @ textbook.spline_kernel(x, x, 2) @ line.P
        expected = y @ K @ y / K.trace() / line.rss
    else:
        at_best = model.fit(x[:, None], y).criterion_value_
        expected = np.log(
            model.set_params(lam=np.inf).fit(x[:, None], y).criterion_value_ / at_best
        )
    assert_allclose(result.statistic, expected, rtol=2e-3)
    for moved in 1e-8 * y, 1e8 * y, y + 1e6:
        assert (
            inspection.linearity_test(model, x[:, None], moved, test=test).pvalue
            == result.pvalue
        )
    assert inspection.linearity_test(model, x[:, None], 2 * x + 1, test=test).pvalue == 1


@pytest.mark.slow
@pytest.mark.parametrize("test", ["lmp", "gcv", "gml"])
@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, ThinPlateSplineRegressor])
def test_linearity_tests_have_size_and_power(estimator, test, rng):
    def pvalue(curvature):
        X = rng.random((40, 2))
        y = X.sum(axis=1) + curvature * (X[:, 0] - 0.5) ** 2 + rng.normal(0, 0.2, 40)
        options = {"test": test, "n_simulations": 99, "random_state": rng}
        return inspection.linearity_test(estimator(), X, y, **options).pvalue

    assert 0.1 < np.mean([pvalue(0) <= 0.2 for _ in range(100)]) < 0.32
    assert np.mean([pvalue(3) <= 0.05 for _ in range(20)]) > 0.8
