"""Replicated and copied rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor
from sklearn_splines.terms import RandomEffect
from tests.support import textbook
from tests.support.generators import sine
from tests.support.zoo import every_curve_fitter


@every_curve_fitter
def test_replicates_equal_weighted_group_means(estimator, rng):
    x, y = np.repeat(np.arange(10.0), 3), rng.normal(size=30)
    expected = textbook.curve(x[::3], y.reshape(10, 3).mean(axis=1), 0.05).fitted
    model = estimator(lam=0.05).fit(x[:, None], y)
    assert_allclose(model.predict(x[::3, None]), expected, atol=1e-9)


@pytest.mark.parametrize("n, n_columns", [(200, 1), (200, 2), (3000, 1)])
@pytest.mark.parametrize(
    "options", [{}, {"lambda_selection": "cv"}, {"lambda_selection": "cv", "cv": 5}]
)
def test_a_bootstrap_sample_is_not_interpolated(n, n_columns, options, rng):
    X, y = sine(n, n_columns)
    rows = rng.integers(0, n, n)
    assert SmoothingSplineRegressor(**options).fit(X[rows], y[rows]).edf_ < 30


@pytest.mark.parametrize("per_group", [10, 400])
def test_a_response_among_the_unused_columns_makes_no_copies(per_group, rng):
    group = np.repeat(np.arange(8), per_group)
    score = rng.binomial(4, rng.uniform(0.2, 0.8, 8)[group])
    model = SplineANOVARegressor(terms=[RandomEffect(0)], lambda_selection="gml")
    model.fit(np.c_[group, score], score)
    # In a balanced design, REML's noise variance is the mean square within groups.
    within = score.reshape(8, -1).var(axis=1, ddof=1).mean()
    assert model.noise_variance_ == pytest.approx(within, rel=1e-4)
