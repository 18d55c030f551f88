"""The Box-Cox likelihood behind LMS centile curves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import LMSQuantileRegressor


@pytest.mark.parametrize("criterion", ["gml", "gcv", "cv"])
def test_centiles_hold_their_share_and_never_cross(criterion, rng):
    X = rng.random((24_000, 1))
    shape = 3 + 25 * X[:, 0] ** 2
    y = rng.gamma(shape, (10 + 5 * np.sin(5 * X[:, 0])) / shape)
    model = LMSQuantileRegressor(quantile=0.9, lambda_selection=criterion).fit(
        X[:4000], y[:4000]
    )
    centiles = model.predict_quantiles(X[4000:], [0.1, 0.5, 0.9])
    assert_allclose((y[4000:, None] < centiles).mean(axis=0), [0.1, 0.5, 0.9], atol=0.02)
    assert_allclose(model.predict(X[4000:]), centiles[:, 2])
    assert_allclose(model.z_score(X[4000:], centiles[:, 0]), stats.norm.ppf(0.1))
    far = model.predict_quantiles(
        np.linspace(-30, 30, 601)[:, None], np.linspace(0.001, 0.999, 99)
    )
    assert (np.diff(far) >= 0).all() and np.isfinite(far).all()
    assert model.penalty_names_ == ["median: x0", "spread: x0", "power: x0"]


def test_constant_lms_curves_are_the_box_cox_fit(rng):
    y = rng.gamma(6, size=500)
    power, median, spread = (
        LMSQuantileRegressor().fit(np.zeros((500, 1)), y).predict_lms([[0]])[0]
    )
    assert_allclose(power, stats.boxcox(y)[1], atol=1e-3)
    z = stats.boxcox(y / median, power) / spread
    assert_allclose([z.mean(), z.std()], [0, 1], atol=1e-4)
