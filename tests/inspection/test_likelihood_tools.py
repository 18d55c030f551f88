"""Calibration, the test of linearity and quantile residuals, under likelihoods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import PenalizedGLMClassifier, PenalizedGLMRegressor
from sklearn_splines._losses import glm_loss
from sklearn_splines.inspection import calibrate, linearity_test, quantile_residuals
from sklearn_splines.terms import Linear

DRAWN = [
    "gaussian",
    "poisson",
    "binomial",
    "gamma",
    "inverse_gaussian",
    "negative_binomial",
    "tweedie",
]


def responses(family, eta, rng):
    loss = glm_loss(family)
    return loss.predictive.sample(eta[:, None], np.array(loss.known_dispersion or 0.3), rng)


def test_a_median_dose_has_fiellers_interval(rng):
    dose = rng.uniform(0, 10, 600)
    model = PenalizedGLMClassifier(terms=[Linear(0)]).fit(
        dose[:, None], rng.logistic(dose - 4) > 0
    )
    found = calibrate(model, 0.5)
    assert_allclose(model.predict_proba(found.estimate[:, None]), 0.5, atol=1e-4)
    assert_allclose(model.predict_interval(found.interval.T)[[0, 1], [1, 0]], 0.5, atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_new_readings_are_traced_to_their_doses(family, rng):
    dose = rng.uniform(0, 6, 640)
    y = responses(family, 1 + dose, rng)
    model = PenalizedGLMRegressor(family=family).fit(dose[:600, None], y[:600])
    low, high = calibrate(model, y[600:], level=0.8).interval.T
    assert 0.65 < np.mean((low < dose[600:]) & (dose[600:] < high)) < 0.95
    ((low, high),) = calibrate(model, np.exp(4), n_readings=np.inf).interval
    assert low < 3 < high < low + 0.2


@pytest.mark.parametrize("test", ["gml", "gcv", "lmp"])
@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_a_bend_is_found_on_the_link_scale(family, test, rng):
    x, offset = rng.random(400), rng.normal(size=400)
    y = responses(family, 2 + np.sin(3 * x) + offset, rng)
    result = linearity_test(
        PenalizedGLMRegressor(family=family), x[:, None], y, test=test, offset=offset
    )
    assert result.pvalue < 0.001


@pytest.mark.slow
@pytest.mark.parametrize("family", ["binomial", "poisson", "gamma"])
def test_a_line_is_rejected_once_in_twenty(family, rng):
    p_values = []
    for _ in range(400):
        x = rng.random(200)
        model, y = PenalizedGLMRegressor(family=family), responses(family, 2 * x - 1, rng)
        p_values.append(
            linearity_test(model, x[:, None], y, n_simulations=199, random_state=rng).pvalue
        )
    assert 0.02 < np.mean(np.array(p_values) <= 0.05) < 0.08


@pytest.mark.parametrize("family", DRAWN)
def test_quantile_residuals_are_normal(family, rng):
    X = rng.random((3000, 1))
    y = responses(family, np.sin(5 * X[:, 0]) - 1, rng)
    model = PenalizedGLMRegressor(family=family).fit(X, y)
    assert stats.kstest(quantile_residuals(model, X, y, random_state=1), "norm").pvalue > 0.01


def test_quantile_residuals_count_trials_and_skip_absent_rows(rng):
    X, trials = rng.random((2000, 1)), rng.integers(0, 30, 2000)
    y = rng.binomial(trials, 0.2 + X[:, 0] / 2) / np.maximum(trials, 1)
    model = PenalizedGLMRegressor(family="binomial").fit(X, y, trials)
    residuals = quantile_residuals(model, X, y, sample_weight=trials)
    assert np.isnan(residuals[trials == 0]).all()
    assert stats.kstest(residuals[trials > 0], "norm").pvalue > 0.01
