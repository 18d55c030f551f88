"""Calibration, which finds x from a reading of y."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor, inspection
from sklearn_splines.terms import Parametric
from tests.support.comparisons import inside


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_calibration_covers_the_true_x(sign, rng):
    X, truth = rng.uniform(1, 10, (400, 1)), rng.uniform(2, 8, 400)
    model = SmoothingSplineRegressor().fit(X, sign * np.log(X[:, 0]) + rng.normal(0, 0.03, 400))
    readings = sign * np.log(truth) + rng.normal(0, 0.03, 400)
    result = inspection.calibrate(model, readings, level=0.9)
    assert 0.85 < inside(result.interval, truth).mean() < 0.95
    assert_allclose(model.predict(result.estimate[:, None]), readings, atol=1e-4)
    assert inspection.calibrate(model, sign * 9).estimate == np.inf
    with pytest.raises(ValueError, match="not monotone near"):
        inspection.calibrate(model.fit(X, np.sin(X[:, 0])), 0)


def test_a_parametric_standard_curve_is_inverted(rng):
    def saturation(values, theta):
        return theta[0] * values[:, 0] / (theta[1] + values[:, 0])

    dose = np.repeat(np.linspace(0.2, 10, 15), 3)[:, None]
    model = SplineANOVARegressor(terms=[Parametric([0], saturation, [1, 1])])
    model.fit(dose, saturation(dose, [5, 2]) + rng.normal(0, 0.05, 45))
    result = inspection.calibrate(model, 3.0)
    # Where R's nls and its 95% prediction band, by the delta method, cross 3.
    assert_allclose(
        [*result.estimate, *result.interval[0]], [3.0235, 2.8182, 3.2459], atol=0.01
    )
