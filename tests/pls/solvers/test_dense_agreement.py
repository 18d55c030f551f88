"""Each solver against the dense textbook solution, on every output."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sklearn_splines import (
    PartialSplineRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from tests.support import textbook
from tests.support.comparisons import assert_fit_agrees
from tests.support.generators import seeds, tied_sample


def assert_posterior_agrees(model, prediction, posterior):
    mean, covariance = posterior
    assert_allclose(prediction[0], mean, atol=1e-6, rtol=1e-6)
    assert_allclose(prediction[1] ** 2, model.noise_variance_ * np.diag(covariance), rtol=1e-5)


def solver_of(model):
    return type(model._model.solution).__name__


@pytest.mark.may_warn
@given(seeds, st.integers(1, 4), st.sampled_from(["auto", 30]))
def test_one_curve(seed, order, n_knots):
    X, y, weight, (lam,), rng = tied_sample(seed)
    x, lam = X[:, 0], lam / 30 ** (order - 2)
    dense = textbook.curve(x, y, lam, order, weight)
    model = SmoothingSplineRegressor(order=order, lam=lam, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
    assert solver_of(model) == ("CurveSolution" if n_knots == "auto" else "BasisSolution")

    new = rng.uniform(-0.4, 1.4, 9)
    for k in range(order):
        powers = np.eye(order)
        T = np.array([np.polynomial.Polynomial(p).deriv(k)(new) for p in powers]).T
        cross = textbook.spline_kernel(new, x, order, (k, 0)) / lam
        prior = textbook.spline_kernel(new, new, order, (k, k)) / lam
        posterior = dense.posterior(T, cross, prior)
        if k:
            prediction = model.predict_derivative(new[:, None], order=k, return_std=True)
        else:
            prediction = model.predict(new[:, None], return_std=True)
        if n_knots == "auto":
            assert_posterior_agrees(model, prediction, posterior)
        else:  # A basis has no prior variance between its knots.
            assert_allclose(prediction[0], posterior[0], atol=1e-5, rtol=1e-6)


@given(seeds, st.sampled_from(["auto", 30]))
def test_partial_spline(seed, n_knots):
    X, y, weight, (lam, *_), rng = tied_sample(seed, 3)
    x = X[:, 0]
    dense = textbook.curve(x, y, lam, 2, weight, X[:, 1:])
    model = PartialSplineRegressor(spline_features=[0], lam=lam, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
    slopes = dense.posterior(np.eye(4)[2:], np.zeros((2, len(y))), np.zeros((2, 2)))
    assert_posterior_agrees(model, (model.coef_, model.coef_std_), slopes)

    # The curve, less its weighted mean over the rows.
    points = np.append(x, rng.uniform(-0.4, 1.4, 5 * (n_knots == "auto")))
    centre = np.eye(len(points))
    centre[:, : len(x)] -= weight / weight.sum()
    posterior = dense.posterior(
        centre @ np.column_stack([points**0, points, 0 * points, 0 * points]),
        centre @ textbook.spline_kernel(points, x, 2) / lam,
        centre @ textbook.spline_kernel(points, points, 2) @ centre.T / lam,
    )
    terms, std = model.predict_terms(np.tile(points, (3, 1)).T, return_std=True)
    assert_posterior_agrees(model, (terms[:, 0], std[:, 0]), posterior)


@pytest.mark.may_warn
@given(seeds, st.sampled_from(["all", 30]))
def test_additive_spline(seed, n_knots):
    X, y, weight, lams, rng = tied_sample(seed, 2)

    def kernel(A, B):
        return sum(textbook.spline_kernel(A[:, j], B[:, j], 2) / lams[j] for j in range(2))

    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), X], kernel(X, X), y, weight)
    model = SmoothingSplineRegressor(lam=lams, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
    assert solver_of(model) == ("DualSolution" if n_knots == "all" else "BasisSolution")
    new = rng.uniform(-0.4, 1.4, (7, 2))
    posterior = dense.posterior(np.c_[np.ones(7), new], kernel(new, X), kernel(new, new))
    assert_allclose(model.predict(new), posterior[0], atol=1e-6)
    if n_knots == "all":
        assert_posterior_agrees(model, model.predict(new, return_std=True), posterior)


@pytest.mark.may_warn
@given(seeds, st.sampled_from(["auto", 40]))
def test_thin_plate(seed, n_knots):
    X, y, weight, (lam, _), rng = tied_sample(seed, 2)
    kernel = textbook.plate_kernel
    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), X], kernel(X, X) / lam, y, weight)
    model = ThinPlateSplineRegressor(lam=lam, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
    new = rng.uniform(-0.4, 1.4, (7, 2))
    posterior = dense.posterior(
        np.c_[np.ones(7), new], kernel(new, X) / lam, kernel(new, new) / lam
    )
    assert_allclose(model.predict(new), posterior[0], atol=1e-6)
    if n_knots == "auto":
        assert_posterior_agrees(model, model.predict(new, return_std=True), posterior)


@given(seeds, st.integers(1, 4), st.sampled_from(["auto", 30]))
def test_periodic_spline(seed, order, n_knots):
    X, y, weight, (lam,), rng = tied_sample(seed)
    x, lam = X[:, 0], lam / 60 ** (order - 2)
    kernel = textbook.periodic_kernel
    dense = textbook.Dense.weighted(np.ones((len(y), 1)), kernel(x, x, order) / lam, y, weight)
    # The same problem with a period of 3.
    model = SmoothingSplineRegressor(
        order=order, period=3, lam=lam * 3 ** (2 * order - 1), n_knots=n_knots
    )
    assert_fit_agrees(model, 3 * X, y, weight, dense)
    new = rng.uniform(-2, 2, 7)
    mean, _ = dense.posterior(np.ones((7, 1)), kernel(new, x, order) / lam, np.eye(7))
    assert_allclose(model.predict(3 * new[:, None]), mean, atol=1e-6)


@pytest.mark.parametrize("n_knots", ["all", 30])
@pytest.mark.parametrize("n_columns", [1, 2])
def test_posterior_draws_have_the_dense_covariance(n_columns, n_knots):
    X, y, weight, lams, _ = tied_sample(1, n_columns)
    K = sum(textbook.spline_kernel(x, x, 2) / lam for x, lam in zip(X.T, lams, strict=True))
    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), X], K, y, weight)
    model = SmoothingSplineRegressor(lam=lams, n_knots=n_knots).fit(X, y, sample_weight=weight)
    rows = [5, 0, 9, 3, -1]
    mean, covariance = dense.posterior(dense.T[rows], K[rows], K[np.ix_(rows, rows)])
    draws = model.sample_y(X[rows], 40_000, random_state=0)
    scale = np.sqrt(np.diag(covariance) * model.noise_variance_)
    assert_allclose((draws.mean(axis=1) - mean) / scale, 0, atol=0.02)
    error = np.cov(draws) - model.noise_variance_ * covariance
    assert_allclose(error / np.outer(scale, scale), 0, atol=0.03)
