"""The state-space solver's accuracy on extreme and long curves."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines._pls.solvers.state_space.layout import NO_DATA
from sklearn_splines._pls.solvers.state_space.smoother import Smoother
from sklearn_splines.exceptions import FitWarning
from tests.support import textbook
from tests.support.comparisons import assert_fit_agrees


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


@pytest.mark.slow
def test_mirroring_a_million_points(rng):
    x = rng.random((1_000_000, 1))
    y = np.sin(12 * x[:, 0]) + rng.normal(0, 0.3, len(x))
    model = SmoothingSplineRegressor(lam=1e-9)
    difference = model.fit(x, y).predict(x) - model.fit(-x, y).predict(-x)
    assert abs(difference).max() < 1e-7 * y.std()


@pytest.mark.parametrize("n", [14, 15, 16, 17, 29, 30, 31, 45])
def test_smoothing_in_stretches_changes_nothing(n, rng, monkeypatch):
    monkeypatch.setattr("sklearn_splines._pls.solvers.state_space.smoother.STRETCH", 7)
    X, y, weight = rng.random((n, 1)).round(2), rng.normal(size=n), rng.lognormal(size=n)
    dense = textbook.curve(X[:, 0], y, 1e-6, 3, weight)
    assert_fit_agrees(SmoothingSplineRegressor(order=3, lam=1e-6), X, y, weight, dense)


def test_seeded_draws_do_not_jump_with_rounding(rng):
    x = np.arange(30.0)[:, None]
    y = rng.normal(np.sin(x[:, 0] / 4), 0.3)
    first, *others = (
        SmoothingSplineRegressor(lam=0.3 * (1 + k * 1e-13)).fit(x, y).sample_y(x[::3], 2, 0)
        for k in range(8)
    )
    assert_allclose(others, [first] * 7, atol=1e-7)


def test_draws_of_an_interpolant_pass_through_its_rows(rng):
    x, y = np.arange(10.0)[:, None], rng.normal(size=10)
    draws = SmoothingSplineRegressor(lam=0).fit(x, y).sample_y(x, 50, 0)
    assert_allclose(draws.T, [y] * 50, atol=1e-4)


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_one_spare_row_gives_the_polynomial_in_any_units(order, criterion, rng):
    x, y = np.arange(order + 1.0)[:, None] ** 1.5, rng.normal(size=order + 1)
    model = SmoothingSplineRegressor(order=order, lambda_selection=criterion, shrinkage=False)
    assert_allclose([model.fit(x * unit, y).edf_ for unit in (0.1, 1, 3, 1e3)], order, 1e-6)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("n", [2500, 2501])
@pytest.mark.parametrize("n_absent", [0, 1300])
def test_filters_from_both_ends_agree_with_one(order, n, n_absent, rng):
    noise = np.r_[rng.lognormal(size=n - n_absent), np.full(n_absent, NO_DATA)]
    smoother = Smoother(np.sort(rng.random(n)).round(3), noise, order)
    y, signal = rng.normal(size=(n, 1)), np.r_[0, np.logspace(-3, 6 * order, 7)]
    pss, log_det = smoother.cross_products(y, signal)
    expected = smoother.sums(y[None], noise[None, :, None], signal[None])
    assert_allclose([pss.ravel(), log_det], np.vstack(expected), rtol=1e-10)


def test_draws_with_no_row_to_spare_warn():
    model = SmoothingSplineRegressor().fit([[0], [1]], [0, 1])
    with pytest.warns(FitWarning, match="infinite"):
        model.sample_y([[0.5]])
