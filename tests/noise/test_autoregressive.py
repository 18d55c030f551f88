"""Autoregressive errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space, toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter

from sklearn_splines import SmoothingSplineRegressor, ThinPlateSplineRegressor, inspection
from sklearn_splines.noise import Autoregressive
from tests.support import textbook


def ar_noise(rng, n, coefficient):
    noise = rng.normal(size=n)
    noise[1:] *= np.sqrt(1 - coefficient**2)
    return lfilter([1], [1, -coefficient], noise)


@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("coefficient", [0.6, -0.4])
def test_ar1_is_generalized_least_squares(n_columns, coefficient, rng):
    X, weight = rng.random((40, n_columns)), rng.uniform(0.5, 2, 40)
    y = np.sin(5 * X[:, 0]) + 0.3 * ar_noise(rng, 40, coefficient) + 100
    K = (
        textbook.plate_kernel(X, X)
        if n_columns == 2
        else textbook.spline_kernel(X[:, 0], X[:, 0], 2)
    )
    scale = np.sqrt(weight.mean() / weight)
    N = toeplitz(coefficient ** np.arange(40)) * np.outer(scale, scale)
    dense = textbook.Dense(np.c_[np.ones(40), X], K / 40e-4, N, y)
    for criterion, value in ("gcv", dense.gcv), ("gml", dense.whole_gml(scale**2)):
        model = ThinPlateSplineRegressor(
            lam=1e-4, autocorrelation=coefficient, lambda_selection=criterion
        )
        fitted, std = model.fit(X, y, sample_weight=weight).predict(X, return_std=True)
        assert_allclose(model.criterion_value_, value, rtol=1e-6)
    assert_allclose(fitted, dense.fitted, atol=1e-7)
    assert_allclose(std**2, dense.noise_variance * np.diag(N - N @ dense.P @ N), rtol=1e-6)
    assert_allclose(
        inspection.influence(model, X, y, sample_weight=weight).leverage.sum(), dense.edf
    )


def test_the_ar1_coefficient_maximises_the_restricted_likelihood(rng):
    x = np.linspace(0, 1, 80)
    y, Q = np.sin(5 * x) + 0.3 * ar_noise(rng, 80, 0.5), null_space(np.c_[x**0, x].T)
    model = SmoothingSplineRegressor(autocorrelation="auto", lambda_selection="gml").fit(
        x[:, None], y
    )

    def deviance(point):
        K = textbook.spline_kernel(x, x, 2) / (80 * np.exp(point[1]))
        covariance = Q.T @ (K + toeplitz(point[0] ** np.arange(80))) @ Q
        return (
            78 * np.log(y @ Q @ np.linalg.solve(covariance, Q.T @ y))
            + np.linalg.slogdet(covariance)[1]
        )

    best = minimize(deviance, [0.3, -8], method="Nelder-Mead").x
    assert_allclose([model.autocorrelation_, np.log(model.lambda_)], best, atol=0.005)


@pytest.mark.slow
def test_estimating_the_correlation_halves_the_error(rng):
    X = np.linspace(0, 1, 400)[:, None]
    truth, errors, hits = np.sin(8 * X[:, 0]), [], []
    for _ in range(15):
        y = truth + 0.4 * ar_noise(rng, 400, 0.7)
        fits = [SmoothingSplineRegressor(autocorrelation=a).fit(X, y) for a in (None, "auto")]
        errors.append([np.mean((fit.predict(X) - truth) ** 2) for fit in fits])
        low, high = fits[1].predict_interval(X).T
        hits.append((low < truth) & (truth < high))
    ignoring, modelling = np.mean(errors, axis=0)
    assert modelling < ignoring / 2 and np.mean(hits) > 0.9


@pytest.mark.parametrize(
    "coefficient, noise",
    [("auto", Autoregressive()), (0.4, Autoregressive(coefficients=[0.4]))],
)
def test_autocorrelation_is_a_shorthand(coefficient, noise, rng):
    X = rng.random((60, 1))
    y = np.sin(5 * X[:, 0]) + 0.3 * ar_noise(rng, 60, 0.5)
    short = SmoothingSplineRegressor(autocorrelation=coefficient).fit(X, y)
    long = SmoothingSplineRegressor(noise=noise).fit(X, y)
    assert short.noise_ == long.noise_ == Autoregressive(coefficients=[long.autocorrelation_])
    assert_allclose(short.predict(X), long.predict(X))
    assert SmoothingSplineRegressor().fit(X, y).noise_ is None


@pytest.mark.parametrize(
    "options, message",
    [
        ({"noise": Autoregressive(0)}, "order of Autoregressive"),
        ({"noise": Autoregressive(3, coefficients=[0.5, 0.1])}, "needs 3 coefficient"),
        ({"noise": Autoregressive(2, coefficients=[0.9, 0.3])}, "grow without bound"),
        ({"noise": Autoregressive(), "autocorrelation": 0.5}, "only one of them"),
    ],
    ids=str,
)
def test_a_bad_noise_model_is_named(options, message, rng):
    with pytest.raises(ValueError, match=message):
        SmoothingSplineRegressor(**options).fit(rng.random((20, 1)), rng.random(20))


def test_gml_ranks_coefficients_as_the_restricted_likelihood_does(rng):
    x = np.linspace(0, 1, 300)
    y = np.sin(6 * x) + 0.3 * lfilter([1], [1, -0.6], rng.normal(size=300))
    models = (
        SmoothingSplineRegressor(lambda_selection="gml", autocorrelation=each)
        for each in (0.3, 0.6, 0.9)
    )
    values = np.array([model.fit(x[:, None], y).criterion_value_ for model in models])
    # -2 logLik of mgcv's gamm(y ~ s(x, k=30), correlation=corAR1(rho, fixed=TRUE)), by REML.
    expected = np.array([204.4, 161.2, 186.1])
    assert_allclose(298 * np.log(values / values[0]), expected - expected[0], atol=0.5)
