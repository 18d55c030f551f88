"""L-splines, given knots and given kernels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from sklearn.gaussian_process.kernels import RBF, Matern
from sklearn.metrics.pairwise import euclidean_distances, laplacian_kernel

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Kernel, Spline, ThinPlate
from tests.support import textbook


def fitted(term, X, y, **options):
    return SplineANOVARegressor(terms=[term], **options).fit(X, y)


@pytest.mark.parametrize(
    "operator, solution",
    [
        ((0, 9, 0, 1), lambda x: 2 + np.sin(3 * x + 1)),
        ((0, 0, 900, 0, 1), lambda x: x + np.cos(30 * x)),
        ((40, 1), lambda x: np.exp(-40 * x)),
        ((4, 4, 1), lambda x: (1 + 3 * x) * np.exp(-2 * x)),
        ((-6, 1, 2), lambda x: np.exp(-2 * x) + np.exp(1.5 * x - 6)),
        ((5, 2, 1), lambda x: np.exp(-x) * np.sin(2 * x)),
    ],
)
@pytest.mark.parametrize("lam", [1e-4, 1e3])
def test_the_null_space_is_reproduced_at_any_lambda(lam, operator, solution, rng):
    x, new = np.r_[0, rng.uniform(0, 4, 60)][:, None], np.linspace(0, 6, 50)[:, None]
    model = fitted(Spline(0, operator=operator), x, solution(x[:, 0]), lam=lam)
    assert_allclose(
        model.predict_terms(new)[:, 0] + model.intercept_, solution(new[:, 0]), atol=1e-6
    )


@pytest.mark.parametrize(
    "operator", [(0, 9, 0, 1), (3, 1), (-6, 1, 2), (0, 2, -1), (1, 0.1, 1)]
)
def test_it_is_the_spline_of_the_greens_function(operator, rng):
    x, m = np.sort(rng.uniform(0, 3, 25)), len(operator) - 1
    y = np.sin(4 * x) + rng.normal(0, 0.2, 25)
    matrix = np.vstack([np.eye(m)[1:], -np.divide(operator[:-1], operator[-1])])
    # Gauss's rule between the sites integrates the products of the impulse responses.
    nodes, weights = np.polynomial.legendre.leggauss(8)
    lags = x[:, None] - (x[:-1, None] + np.outer(np.diff(x), nodes + 1) / 2).ravel()
    green = (lags > 0) * expm(lags.clip(0)[..., None, None] * matrix)[..., 0, -1] / operator[-1]
    kernel = green * np.outer(np.diff(x), weights / 2).ravel() @ green.T
    null = np.c_[np.ones((25, int(operator[0] != 0))), expm(x[:, None, None] * matrix)[:, 0]]
    dense = textbook.Dense(null, kernel / (25 * 1e-4), np.eye(25), y)
    model = fitted(Spline(0, operator=operator), x[:, None], y, lam=1e-4)
    assert_allclose(
        [model.edf_, *model.predict(x[:, None])], [dense.edf, *dense.fitted], atol=1e-6
    )


@pytest.mark.parametrize(
    "operator, factor", [((0, 0, 1), 1), ((0, 0, -3), 9), ((1e-12, 0, 1), 1)]
)
def test_the_second_derivative_is_the_cubic_spline(operator, factor, rng):
    x, y = rng.random((40, 1)), rng.normal(size=40)
    expected = fitted(Spline(0), x, y, lam=1e-4 * factor).predict(x)
    assert_allclose(
        fitted(Spline(0, operator=operator), x, y, lam=1e-4).predict(x), expected, atol=1e-7
    )


def test_given_knots_are_the_regression_spline(rng):
    x, y, knots = rng.random(80), rng.normal(size=80), [0, 0.2, 0.3, 0.9, 1]
    design = CubicSpline(knots, np.eye(5), bc_type="natural")(x)
    expected = design @ np.linalg.lstsq(design, y, rcond=None)[0]
    for term in Spline(0, knots=knots[::-1]), ThinPlate([0], knots=np.c_[knots]):
        assert_allclose(
            fitted(term, x[:, None], y, lam=0).predict(x[:, None]), expected, atol=1e-7
        )


def test_a_knot_at_every_site_is_the_exact_thin_plate(rng):
    X, y = rng.random((30, 2)), rng.normal(size=30)
    assert_allclose(
        fitted(ThinPlate([0, 1], knots=X), X, y, lam=1e-4).predict(X),
        fitted(ThinPlate([0, 1]), X, y, lam=1e-4).predict(X),
    )


@pytest.mark.parametrize("kernel", [3 * RBF([0.2, 0.5]), Matern(0.4, nu=0.5), laplacian_kernel])
def test_a_kernel_gives_ordinary_kriging(kernel, rng):
    X, y, new = rng.random((50, 2)), rng.normal(size=50), rng.random((9, 2))
    model = fitted(Kernel([0, 1], kernel), X, y, lam=0.01)
    system = np.block([[kernel(X, X) / 0.5 + np.eye(50), np.ones((50, 1))], [np.ones(50), 0]])
    right = np.vstack([kernel(X, new) / 0.5, np.ones(9)])
    weights = np.linalg.solve(system, right)
    variance = kernel(new, new).diagonal() / 0.5 - (weights * right).sum(axis=0)
    assert_allclose(
        model.predict(new, True),
        [y @ weights[:-1], np.sqrt(variance * model.noise_variance_)],
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    "term, message",
    [
        (Spline(0, operator=(1, 0)), "last is not zero"),
        (Spline(0, operator=(1, 1), order=3), "operator sets the order"),
        (Spline(0, operator=(1, 1), period=3), "cannot be combined with period"),
        (Spline(0, knots=[0, 1, 1]), "at least 3 distinct"),
        (Spline(0, knots=[0, 1, 2], n_knots=5), "cannot be combined with n_knots"),
        (ThinPlate([0, 1], knots=[(0, 0), (1, 1)]), "at least 4 distinct rows"),
        (Kernel([0], euclidean_distances), "not positive definite"),
        (Kernel([0], lambda a, b: a - b.T), "not symmetric"),
        (Kernel([0], lambda a, b: a), "kernel of Kernel must return"),
        (Kernel([0], RBF([1, 2])), "kernel of Kernel raised"),
    ],
)
def test_refusals(term, message, rng):
    with pytest.raises(ValueError, match=message):
        fitted(term, rng.random((30, 2)), rng.random(30))


def test_knots_beyond_all_the_data_are_refused(rng):
    with pytest.raises(ValueError, match="all lie outside its data"):
        fitted(Spline(0, knots=[1880, 1900, 1920]), rng.random((30, 1)), rng.random(30))


def test_dates_may_be_written_as_text(rng):
    X, y = np.datetime64("2020-01-01") + np.arange(90)[:, None], rng.random(90)
    knots = ["2020-01-01", "2020-02-01", "2020-03-01", "2020-04-01"]
    written, typed = (
        fitted(Spline(0, knots=each, lam=1), X, y).predict(X)
        for each in (knots, list(map(np.datetime64, knots)))
    )
    assert_allclose(written, typed)
