"""A spline whose lambda varies along the curve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline

from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines._pls import local_weights
from sklearn_splines._spaces import spline_decomposition
from sklearn_splines.terms import Interaction, Spline
from tests.support.comparisons import inside
from tests.support.contracts import reopened


def peaked(x):
    return np.sin(2 * np.pi * x) + 3 * np.exp(-3000 * (x - 0.6) ** 2)


def sample(truth=peaked, n=500, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    return x[:, None], rng.normal(truth(x), 0.2), truth(x)


def curve(**options):
    return SplineANOVARegressor(terms=[Spline(0, **options)])


def error(model, X, y, truth):
    return np.mean((model.fit(X, y).predict(X) - truth) ** 2)


def test_the_basis_is_orthonormal_in_the_weighted_roughness():
    rng = np.random.default_rng(0)
    knots, weights = np.r_[0, np.sort(rng.random(7)), 1], rng.lognormal(0, 2, 8)
    parts = spline_decomposition(0, knots, 2, None, knots, np.ones(9), piece_weights=weights)
    values = parts.smooth.evaluate(knots[:, None], None)
    bends, roughness = CubicSpline(knots, values, bc_type="natural")(knots, 2), 0
    for a, b, length in zip(bends, bends[1:], np.diff(knots) * weights, strict=False):
        roughness += length * (np.outer(a, a) + np.outer(b, b) + np.outer(a + b, a + b)) / 6
    assert_allclose(roughness, np.exp(parts.log_unit) * np.eye(7), atol=1e-8)


def test_the_weights_find_the_variances_of_a_prior():
    rng, variances = np.random.default_rng(0), np.repeat([9, 0.5], 6)
    observed = rng.normal(0, np.sqrt(np.repeat(variances, 40) + 0.1))
    root, covariance = np.eye(480).reshape(12, 40, 480), np.eye(480) / 11
    found = local_weights(root, covariance, observed * 10 / 11, np.zeros(12), 1.0)
    assert_allclose(-found.log_weights, np.log(variances), atol=0.6)


@pytest.mark.parametrize("options", [{}, {"period": 1.0}, {"order": 3}, {"n_knots": 30}])
def test_it_halves_the_error_beside_a_sharp_peak(options):
    data = sample()
    assert error(curve(adaptive=True, **options), *data) < error(curve(**options), *data) / 2


def test_it_costs_little_on_a_smooth_truth():
    samples = [sample(lambda x: np.sin(6 * x), 150, seed) for seed in range(12)]
    adaptive, plain = (
        sum(error(curve(adaptive=a), *s) for s in samples) for a in (True, False)
    )
    assert adaptive < 1.05 * plain


def test_its_intervals_cover_and_are_widest_at_the_peak():
    covered = []
    for seed in range(8):
        X, y, truth = sample(seed=seed)
        model = curve(adaptive=True).fit(X, y)
        covered.append(inside(model.predict_interval(X), truth).mean())
        flat, peak = model.predict([[0.25], [0.6]], return_std=True)[1]
        assert peak > 2 * flat
    assert 0.92 < np.mean(covered) < 0.99


def test_lambda_and_a_saved_copy_give_the_same_fit():
    X, y, _ = sample()
    model = curve(adaptive=True).fit(X, y)
    again = curve(adaptive=True).set_params(lam=model.lambda_).fit(X, y)
    assert_allclose(again.predict(X), model.predict(X), atol=1e-7)
    assert_allclose(reopened(model).predict_interval(X), model.predict_interval(X))
    assert_allclose(again.set_params(lam=None, df=12).fit(X, y).edf_, 12, 1e-4)


def test_counts_gain_too():
    X, _, truth = sample()
    y = np.random.default_rng(0).poisson(np.exp(truth + 2))
    models = [PenalizedGLMRegressor(terms=f) for f in ('s(x0, bs="ad")', "s(x0)")]
    adaptive, plain = (np.std(np.log(m.fit(X, y).predict(X)) - truth) for m in models)
    assert adaptive < 0.7 * plain


def test_a_monotone_step_stays_monotone():
    data = sample(lambda x: np.tanh(80 * (x - 0.4)) + x)
    model = curve(adaptive=True, constraint="increasing")
    assert error(model, *data) < error(curve(constraint="increasing"), *data)
    assert np.diff(model.predict(np.linspace(0.01, 0.99, 2000)[:, None])).min() > -1e-8


@pytest.mark.parametrize("n_values", [1, 2, 4, 5, 6])
def test_a_few_values_are_fitted(n_values):
    X = np.arange(60)[:, None] % n_values * 1.0
    assert error(curve(adaptive=True), X, X[:, 0] ** 2, X[:, 0] ** 2) < 1e-6


@pytest.mark.parametrize(
    "term",
    [
        lambda: Spline(0, adaptive=True, by=1),
        lambda: Spline(0, adaptive=True, operator=(0, 9, 0, 1)),
        lambda: Interaction(Spline(0, adaptive=True), Spline(1)),
    ],
)
def test_what_cannot_adapt_is_refused(term):
    X = np.random.default_rng(0).random((40, 2))
    with pytest.raises(ValueError, match="adaptive"):
        SplineANOVARegressor(terms=[term()]).fit(X, X[:, 0])


@pytest.mark.parametrize("frequency", [0, 4000])
def test_a_brief_transient_in_a_long_series_is_found(frequency):
    x = np.linspace(0, 1, 10_000)
    truth = np.exp(-(((x - 0.637) / (0.004 if frequency else 0.0004)) ** 2))
    truth *= np.cos(frequency * (x - 0.637))
    y = np.random.default_rng(0).normal(truth, 0.05)
    assert abs(curve(adaptive=True).fit(x[:, None], y).predict(x[:, None]) - truth).max() < 0.2


def test_a_lone_outlier_draws_no_knots():
    X, y, _ = sample(np.zeros_like, 3000)
    y[0] = 3
    assert abs(curve(adaptive=True).fit(X, y).predict(X)).max() < 0.5


@pytest.mark.slow
def test_detail_everywhere_is_fitted_as_well_as_by_the_plain_spline():
    data = sample(lambda x: np.sin(600 * x), 4000)
    assert error(curve(adaptive=True), *data) < 1.05 * error(curve(), *data)
