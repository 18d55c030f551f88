"""Intervals under a basis count what it leaves out, and so are the exact spline's."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    CoxSplineRegressor,
    LocationScaleRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SplineANOVARegressor,
)
from sklearn_splines._pls import Derivative
from sklearn_splines._spaces import IntegratedWiener, PeriodicWiener, spline_decomposition
from sklearn_splines._spaces.decomposition import power_of_two
from sklearn_splines.inspection import contrast, suggest_sites
from sklearn_splines.terms import Interaction, Kernel, Linear, Sphere, Spline, ThinPlate

pytestmark = pytest.mark.may_warn  # Of extrapolation.


def kriging_error(generator, n_polynomials, knots, x):
    """The textbook's, from the bordered system (Cressie 1993, section 3.4)."""
    knots, x = knots[:, None], x[:, None]
    trend = knots ** np.arange(n_polynomials)
    corner = np.zeros((n_polynomials,) * 2)
    system = np.block([[generator.between(knots, knots), trend], [trend.T, corner]])
    right = np.hstack([generator.between(x, knots), x ** np.arange(n_polynomials)])
    return generator.between(x, x) - right @ np.linalg.solve(system, right.T)


@pytest.mark.parametrize("period", [None, 1.0])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_a_curve_omits_the_error_of_kriging_from_its_knots(order, period):
    knots, x = np.array([0.05, 0.15, 0.3, 0.65, 0.8, 0.9]), np.linspace(-0.31, 1.3, 24)
    omitted = spline_decomposition(0, knots, order, period, knots, np.ones(6) / 6).omitted
    generator = PeriodicWiener(order) if period else IntegratedWiener(order)
    unit = power_of_two(period or np.ptp(knots))

    def expected(x):
        return kriging_error(generator, 1 if period else order, knots, x) / unit ** (
            2 * order - 1
        )

    X, scale = x[:, None], expected(x).max()
    assert_allclose(omitted.between(X, X, None), expected(x), atol=1e-6 * scale)
    assert_allclose(omitted.diagonal(X, None), expected(x).diagonal(), atol=1e-6 * scale)
    assert not omitted.diagonal(np.array([[np.nan]]), None).any()
    assert omitted.diagonal(X, Derivative(0, order)) is None
    if order > 1:
        steps = np.hstack([-np.eye(24), np.eye(24)]) / 2e-3
        slopes = (steps @ expected(np.r_[x - 1e-3, x + 1e-3]) @ steps.T).diagonal()
        assert_allclose(omitted.diagonal(X, Derivative(0, 1)), slopes, atol=0.02 * slopes.max())


def table(n=300):
    """The first column has a gap from 0.35 to 0.65."""
    rng = np.random.default_rng(0)
    X = np.c_[rng.uniform(0, 0.7, n), rng.random(n), rng.uniform(0.5, 1.5, n)]
    X[:, 0] += 0.3 * (X[:, 0] > 0.35)
    return X, np.sin(6 * X[:, 0]) * (1 + X[:, 1]) + rng.normal(0, 0.3, n)


NEW = np.c_[[0.2, 0.45, 0.5, 1.1, 1.25], np.full(5, 0.3), np.ones(5)]


def bell(X, Y):
    return np.exp(-np.linalg.norm(X[:, None] - Y, axis=2))


def product(n_knots):
    margins = Spline(0, n_knots=n_knots), Spline(1, n_knots=n_knots)
    return [*margins, Interaction(*margins)]


# The terms at a number of knots, that number, and lambda.
MODELS = {
    "curve": (lambda k: [Spline(0, n_knots=k), Linear(1)], 30, 1e-6),
    "quintic": (lambda k: [Spline(0, order=3, n_knots=k)], 30, 1e-9),
    "cycle": (lambda k: [Spline(0, period=1.5, n_knots=k)], 30, 1e-6),
    "by": (lambda k: [Spline(0, by=2, n_knots=k)], 30, 1e-6),
    "operator": (lambda k: [Spline(0, operator=[4, 0, 1], n_knots=k)], 30, 1e-6),
    "surface": (lambda k: [ThinPlate([0, 1], n_knots=k)], 100, 1e-4),
    "kernel": (lambda k: [Kernel([0, 1], bell, n_knots=k)], 150, 1e-2),
    "product": (product, 12, [1e-4, 1e-4, 1e-4, 1e-4, 1e-8]),
}


def both(name):
    terms, count, lam = MODELS[name]
    return [
        SplineANOVARegressor(terms=terms(k), lam=lam, noise_variance=0.09).fit(*table())
        for k in (count, "all")
    ]


def width(bounds):
    return np.ptp(bounds, axis=1)


@pytest.mark.parametrize("name", MODELS)
def test_intervals_in_a_gap_and_beyond_are_as_wide_as_the_exact_fit_has_them(name):
    def widths(model):
        return np.r_[
            width(model.predict_interval(NEW)),
            width(model.predict_interval(NEW, term=-1 % len(model.term_names_))),
            width(contrast(model, NEW[1:], NEW[:1]).interval),
            model.predict_integral(NEW[:2], [0.35, 1], [0.65, 1.25], return_std=True)[1],
            width(model.predict_interval(NEW, kind="simultaneous")),
            model.sample_y(NEW, 4000, random_state=0).std(axis=1),
        ]

    basis, exact = both(name)
    assert_allclose(widths(basis), widths(exact), rtol=0.12)
    copy = pickle.loads(pickle.dumps(basis))
    assert_allclose(copy.predict_interval(NEW), basis.predict_interval(NEW))


@pytest.mark.parametrize("kind", ["confidence", "simultaneous"])
@pytest.mark.parametrize("name", ["curve", "quintic", "cycle", "by"])
def test_so_are_those_of_a_derivative(name, kind):
    widths = (width(m.predict_interval(NEW, kind=kind, derivative=(0, 1))) for m in both(name))
    assert_allclose(*widths, rtol=0.12)


def test_so_are_those_on_a_sphere():
    (X, y), degrees = table(), [150, 60, 1]
    models = (
        SplineANOVARegressor(terms=[Sphere(1, 0, n_knots=k)], lam=1e-4) for k in (100, "all")
    )
    widths = (width(m.fit(X * degrees, y).predict_interval(NEW * degrees)) for m in models)
    assert_allclose(*widths, rtol=0.12)


def test_a_standard_error_is_still_that_of_the_basis():
    basis, exact = both("curve")
    assert (
        basis.predict(NEW, return_std=True)[1][2]
        < 0.6 * exact.predict(NEW, return_std=True)[1][2]
    )


def test_without_a_penalty_the_basis_is_the_model():
    terms = [Spline(0, n_knots=6)]
    model = SplineANOVARegressor(terms=terms, lam=0, noise_variance=0.09).fit(*table())
    std = model.predict(NEW, return_std=True)[1]
    assert_allclose(width(model.predict_interval(NEW)), 2 * 1.959964 * std, rtol=1e-6)


def test_draws_at_many_rows_move_together_as_they_do_at_few():
    basis, _ = both("curve")
    many = np.tile(NEW[0], (1500, 1))
    many[:, 0] = np.linspace(0, 1.25, 1500)
    few = [100, 500, 600, 1400, 1499]
    draws = basis.sample_y(many, 3000, random_state=0)[few], basis.sample_y(many[few], 3000, 1)
    assert_allclose(*(each.std(axis=1) for each in draws), rtol=0.06)
    assert_allclose(*map(np.corrcoef, draws), atol=0.07)


def test_the_next_site_is_in_the_middle_of_the_gap():
    candidates = np.tile(NEW[0], (101, 1))
    candidates[:, 0] = np.linspace(0, 1, 101)
    found, expected = (suggest_sites(model, candidates, 3) for model in both("curve"))
    assert_allclose(np.sort(found), np.sort(expected), atol=3)


@pytest.mark.parametrize(
    "term", [Spline(0, n_knots=30), ThinPlate([0, 1], n_knots=100)], ids=str
)
def test_a_far_row_leaves_the_intervals_of_the_others_alone(term):
    X, y = table()
    model = SplineANOVARegressor(terms=[term], lam=1e-5, noise_variance=0.09)
    alone = width(model.fit(X, y).predict_interval(X))
    beside = width(model.fit(np.r_[X, [[1e5, 0, 1]]], np.r_[y, 0]).predict_interval(X))
    assert 0.85 < np.median(beside / alone) < 1.1 and (beside / alone).max() < 1.6


@pytest.mark.parametrize(
    ("estimator", "response"),
    [
        (PenalizedGLMRegressor(family="poisson"), lambda y: np.round(np.exp(y))),
        (
            PenalizedGLMClassifier(),
            lambda y: np.digitize(y + np.cos(np.arange(300)), [-0.5, 0.5]),
        ),
        (LocationScaleRegressor(scale_terms=[]), np.positive),
    ],
    ids=["counts", "classes", "location"],
)
def test_a_likelihood_has_the_same_intervals_with_few_knots_as_with_many(estimator, response):
    X, y = table()
    widths = [
        width(
            estimator.set_params(terms=[Spline(0, n_knots=k)], lam=1e-5)
            .fit(X, response(y))
            .predict_interval(NEW, term=0)
        )
        for k in (20, 150)
    ]
    assert_allclose(*widths, rtol=0.1)


@pytest.mark.parametrize("n", [1000, 20_000])
@pytest.mark.parametrize("terms", ["s(a)", "s(a) + s(b)", "te(a, b)", "s(a, by=g) + s(b)"])
def test_in_a_long_tail_no_row_is_much_less_certain_than_its_own_response(terms, n, rng):
    z = rng.normal(size=(2, n))
    X = pd.DataFrame({"a": np.exp(z[0]), "b": np.exp(z[1]), "g": rng.choice(list("vwxyz"), n)})
    truth = np.sin(2 * z[0])
    model = SplineANOVARegressor(terms=terms).fit(X, rng.normal(truth, 0.3))
    low, high = model.predict_interval(X).T
    assert (high - low).max() < 3 * (2 * 1.96 * 0.3)
    assert np.mean((low < truth) & (truth < high)) > 0.85


def test_nor_is_a_hazard_there(rng):
    z = rng.normal(size=(1500, 1))
    time = rng.exponential(np.exp(np.sin(2 * z[:, 0])))
    model = CoxSplineRegressor().fit(np.exp(1.5 * z), np.rec.fromarrays([time > 0, time]))
    _, std = model.predict(np.exp(1.5 * z), return_std=True)
    assert (width(model.predict_interval(np.exp(1.5 * z))) < 6 * np.hypot(std, 1)).all()
