"""The warp of skewed columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor


def test_a_warp_evens_out_only_skewed_columns(rng):
    X = np.column_stack([rng.lognormal(0, 2.5, 600), rng.random(600)])
    truth = np.sin(np.log(X[:, 0])) + X[:, 1]
    y = truth + rng.normal(0, 0.2, 600)
    plain, warped = (SmoothingSplineRegressor(warp=warp).fit(X, y) for warp in (None, "auto"))
    assert np.std(warped.predict(X) - truth) < 0.7 * np.std(plain.predict(X) - truth)
    step = X * [1e-6, 0]
    slope = (warped.predict(X + step) - warped.predict(X - step)) / (2 * step[:, 0])
    assert_allclose(warped.predict_derivative(X), slope, rtol=1e-4, atol=1e-7)
    assert_allclose(warped.to_ppoly(1)(X[:, 1]), warped.predict_terms(X)[:, 1], atol=1e-9)
    with pytest.raises(ValueError, match="was warped"):
        warped.to_ppoly(0)


def test_a_skewed_score_is_left_as_it_is(rng):
    score = np.minimum(rng.geometric(0.5, (300, 1)), 10) * 0.5
    y = rng.normal(np.sqrt(score[:, 0]))
    warped, plain = (SmoothingSplineRegressor(warp=k).fit(score, y) for k in ("auto", None))
    assert warped.lambda_ == plain.lambda_
