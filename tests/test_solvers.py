"""Each solver against the dense textbook solution, on every output."""

import mpmath
import numpy as np
import pytest
import textbook
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator, make_smoothing_spline

from sklearn_splines import (
    PartialSplineRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.terms import Factor, Spline

seeds = st.integers(0, 10_000)


def sample(seed, n_columns=1):
    """Return unsorted rows with ties, replicates and uneven weights."""
    rng = np.random.default_rng(seed)
    n = rng.integers(14, 30)
    X = rng.integers(0, 25, (n, n_columns)) / 24
    X[-1] = X[0]
    y = np.sin(5 * X).sum(axis=1) + rng.normal(0, 0.3, n)
    return X, y, rng.lognormal(size=n), 10 ** rng.uniform(-5, -2, n_columns), rng


def assert_fit_agrees(model, X, y, weight, dense):
    for criterion in "gml", "cv", "gcv":
        model.set_params(lambda_selection=criterion).fit(X, y, sample_weight=weight)
        assert_allclose(model.criterion_value_, getattr(dense, criterion), rtol=1e-6)
    fitted, std = model.predict(X, return_std=True)
    assert_allclose(fitted, dense.fitted, atol=1e-7)
    assert_allclose(model.edf_, dense.edf, rtol=1e-7)
    assert_allclose(model.term_edf_.sum() + 1, dense.edf, rtol=1e-7)
    assert_allclose(model.noise_variance_, dense.noise_variance, rtol=1e-6)
    leverage = std**2 / model.noise_variance_ * weight / weight.mean()
    assert_allclose(leverage, dense.leverage, rtol=1e-5)
    terms = model.predict_terms(X)
    assert_allclose(terms.sum(axis=1) + model.intercept_, fitted, atol=1e-9)
    assert_allclose(weight @ terms, 0, atol=1e-7)


def assert_posterior_agrees(model, prediction, posterior):
    mean, covariance = posterior
    assert_allclose(prediction[0], mean, atol=1e-6, rtol=1e-6)
    assert_allclose(prediction[1] ** 2, model.noise_variance_ * np.diag(covariance), rtol=1e-5)


def solver_of(model):
    return type(model._model.solution).__name__


@given(seeds, st.integers(1, 4), st.sampled_from(["auto", 30]))
def test_one_curve(seed, order, n_knots):
    X, y, weight, (lam,), rng = sample(seed)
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
    X, y, weight, (lam, *_), rng = sample(seed, 3)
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


@given(seeds, st.sampled_from(["all", 30]))
def test_additive_spline(seed, n_knots):
    X, y, weight, lams, rng = sample(seed, 2)

    def kernel(A, B):
        return sum(textbook.spline_kernel(A[:, j], B[:, j], 2) / lams[j] for j in range(2))

    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), X], kernel(X, X), y, weight)
    model = SmoothingSplineRegressor(lam=lams, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
    assert solver_of(model) == ("KernelSolution" if n_knots == "all" else "BasisSolution")
    new = rng.uniform(-0.4, 1.4, (7, 2))
    posterior = dense.posterior(np.c_[np.ones(7), new], kernel(new, X), kernel(new, new))
    assert_allclose(model.predict(new), posterior[0], atol=1e-6)
    if n_knots == "all":
        assert_posterior_agrees(model, model.predict(new, return_std=True), posterior)


@given(seeds, st.sampled_from(["auto", 40]))
def test_thin_plate(seed, n_knots):
    X, y, weight, (lam, _), rng = sample(seed, 2)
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
    X, y, weight, (lam,), rng = sample(seed)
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


@given(seeds, st.sampled_from(["all", 30]))
def test_curve_with_a_shrunken_factor(seed, n_knots):
    X, y, weight, lams, rng = sample(seed, 2)
    X[:, 1] = rng.integers(3, 7, len(y))
    x, same_level = X[:, 0], X[:, 1:] == X[:, 1]
    K = textbook.spline_kernel(x, x, 2) / lams[0] + same_level / lams[1]
    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), x], K, y, weight)
    model = SplineANOVARegressor(terms=[Spline(0), Factor(1)], lam=lams, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)


@given(seeds, st.sampled_from([(1, "auto"), (1, 30), (2, "all"), (2, 30)]))
def test_leave_one_out_equals_real_refits(seed, case):
    X, y, weight, lams, _ = sample(seed, case[0])
    model = SmoothingSplineRegressor(lam=lams, n_knots=case[1], lambda_selection="cv")
    closed_form = model.fit(X, y, sample_weight=weight).criterion_value_
    errors = []
    for row in range(len(y)):
        others = np.where(np.arange(len(y)) == row, 0, weight)
        # Leaving a row out holds alpha, the product of lambda and the total weight.
        model.set_params(lam=lams * weight.sum() / others.sum()).fit(X, y, sample_weight=others)
        errors.append(y[row] - model.predict(X[[row]])[0])
    assert_allclose(closed_form, np.average(np.square(errors), weights=weight), rtol=1e-6)


@pytest.mark.parametrize("n_knots", ["all", 30])
@pytest.mark.parametrize("n_columns", [1, 2])
def test_posterior_draws_have_the_dense_covariance(n_columns, n_knots):
    X, y, weight, lams, _ = sample(1, n_columns)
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


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("outlier", [-1e6, 1e6])
def test_extreme_gaps_against_high_precision(order, outlier, rng):
    x = np.r_[0, 1e-13, 3e-13, rng.random(9), 0.5, 0.5 + 1e-11, outlier]
    y, lam = np.sin(6 * x) + rng.normal(0, 0.2, len(x)), 1e-4 / 50 ** (order - 2)
    with mpmath.workdps(150):
        t, n = [mpmath.mpf(value) for value in x], len(x)
        scale = (-1) ** order / (2 * mpmath.factorial(2 * order - 1) * n * mpmath.mpf(lam))
        system = mpmath.zeros(n + order)
        for i in range(n):
            for j in range(n):
                system[i, j] = scale * abs(t[i] - t[j]) ** (2 * order - 1) + (i == j)
            for k in range(order):
                system[i, n + k] = system[n + k, i] = t[i] ** k
        residual = mpmath.lu_solve(system, [*y, *[0] * order])[:n]
    model = SmoothingSplineRegressor(order=order, lam=lam).fit(x[:, None], y)
    assert_allclose(y - model.predict(x[:, None]), np.array(residual, float).ravel(), atol=1e-9)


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


def test_mirroring_a_million_points(rng):
    x = rng.random((1_000_000, 1))
    y = np.sin(12 * x[:, 0]) + rng.normal(0, 0.3, len(x))
    model = SmoothingSplineRegressor(lam=1e-9)
    difference = model.fit(x, y).predict(x) - model.fit(-x, y).predict(-x)
    assert abs(difference).max() < 1e-7 * y.std()


@pytest.mark.parametrize("n", [29, 30, 31])
def test_smoothing_in_stretches_changes_nothing(n, rng, monkeypatch):
    monkeypatch.setattr("sklearn_splines._pls.smoother.STRETCH", 7)
    X, y, weight = rng.random((n, 1)).round(2), rng.normal(size=n), rng.lognormal(size=n)
    dense = textbook.curve(X[:, 0], y, 1e-6, 3, weight)
    assert_fit_agrees(SmoothingSplineRegressor(order=3, lam=1e-6), X, y, weight, dense)
