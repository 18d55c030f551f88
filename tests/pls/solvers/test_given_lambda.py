"""What a given lambda means."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator, make_smoothing_spline

from sklearn_splines import (
    LMSQuantileRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from tests.support.generators import sine
from tests.support.zoo import every_curve_fitter, every_estimator, output, target


def test_lambda_converts_to_scipy(rng):
    x, weight = np.linspace(0, 3, 40), rng.uniform(0.5, 2, 40)
    y, new = np.sin(3 * x) + rng.normal(0, 0.2, 40), rng.uniform(0, 3, 20)
    ours = SmoothingSplineRegressor(lam=1e-3).fit(x[:, None], y, sample_weight=weight)
    theirs = make_smoothing_spline(x, y, weight, lam=1e-3 * weight.sum())
    assert_allclose(ours.predict(new[:, None]), theirs(new), atol=1e-10)
    for order in 1, 2, 3:
        slope = ours.predict_derivative(new[:, None], order=order)
        assert_allclose(slope, theirs(new, order), atol=1e-8)

    X, new = rng.random((40, 2)), rng.random((20, 2))
    surface = RBFInterpolator(X, y, smoothing=1e-4 * 40 * 8 * np.pi)
    assert_allclose(ThinPlateSplineRegressor(lam=1e-4).fit(X, y).predict(new), surface(new))


@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 40])
def test_lam_runs_from_the_interpolant_to_the_line(estimator, n_knots):
    X, y = sine(40)
    lams = [0, 1e-20, 1e-9, 1e-4, 1, 1e20, np.inf]
    fits = [estimator(lam=lam, n_knots=n_knots).fit(X, y) for lam in lams]
    assert_allclose(fits[0].predict(X), y, atol=1e-6)
    for fit in fits[-2:]:
        assert_allclose(
            fit.predict(X), np.polyval(np.polyfit(X[:, 0], y, 1), X[:, 0]), atol=1e-10
        )
    edfs = [fit.edf_ for fit in fits]
    assert_allclose([edfs[0], edfs[-1]], [40, 2], atol=1e-5)
    assert (np.diff(edfs) < 1e-6).all()
    assert [fit.lambda_ for fit in fits] == lams


@pytest.mark.may_warn
@pytest.mark.slow_when(estimator=[LMSQuantileRegressor, ThinPlateSplineRegressor], n=1500)
@every_estimator
@pytest.mark.parametrize("n, frequency", [(100, 6), (1500, 45)], ids=["small", "grown"])
def test_a_refit_with_lambda_gives_the_same_predictions(estimator, n, frequency, rng):
    X = rng.random((n, 3))
    y = target(estimator, np.sin(frequency * X[:, 0]) + X[:, 1])
    model = estimator().fit(X, y)
    assert_allclose(
        output(estimator(lam=model.lambda_).fit(X, y), X), output(model, X), rtol=1e-6
    )
