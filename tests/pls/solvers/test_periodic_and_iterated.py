"""The filter on a circle and under a likelihood, against the other solvers' exact fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import PenalizedGLMClassifier, PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines._pls import CurveSolution
from sklearn_splines.inspection import contrast, influence
from sklearn_splines.terms import Linear, Spline
from tests.support.contracts import reopened


def outputs(model, X, new):
    return {
        "numbers": np.r_[
            model.edf_, model.term_edf_, np.log(model.lambda_), model.criterion_value_
        ],
        "terms": model.predict_terms(new),
        "slopes": model.predict_derivative(new, 0),
        "intervals": model.predict_interval(new),
        "contrast": contrast(model, new, X[:1]).std,
    }


def assert_same_fit(model, X, y, new, monkeypatch, tolerance, **options):
    filtered = reopened(model.fit(X, y, **options))
    leverage = influence(filtered, X, y, **options).leverage
    with monkeypatch.context() as patch:
        patch.setattr("sklearn_splines._fitting.Bases._is_curve", lambda *_: False)
        model.fit(X, y, **options)
        assert_allclose(leverage, influence(model, X, y, **options).leverage, atol=tolerance)
    assert isinstance(filtered._model.solution, CurveSolution)
    assert not isinstance(model._model.solution, CurveSolution)
    for name, expected in outputs(model, X, new).items():
        found = outputs(filtered, X, new)[name]
        # Each solver measures the uncertainty of lambda in a basis of its own.
        share = 0.01 if name == "contrast" and model.lam is None else tolerance
        assert_allclose(found, expected, atol=share * abs(expected).max(), err_msg=name)
    return filtered


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("others", [[], [Linear(1)]], ids=repr)
@pytest.mark.parametrize("options", [{}, {"lambda_selection": "gml"}, {"lam": 1e-3}], ids=repr)
def test_a_periodic_curve(order, others, options, rng, monkeypatch):
    X, new = rng.uniform(-9, 9, (60, 2)), rng.uniform(-20, 20, (25, 2))
    X[0, 0] = X[1, 0] + 6 + 1e-3 * (not others)
    y = rng.normal(np.sin(X[:, 0] * np.pi / 3) + X[:, 1], 0.3) - (not others) * X[:, 1]
    model = SplineANOVARegressor(
        terms=[Spline(0, order=order, period=6), *others], n_knots="all", **options
    )
    filtered = assert_same_fit(
        model, X, y, new, monkeypatch, 2e-3, sample_weight=rng.lognormal(size=60)
    )
    std = filtered.predict(new, return_std=True)[1]
    assert_allclose(std, model.predict(new, return_std=True)[1], rtol=1e-2)
    assert_allclose(filtered.sample_y(new, 4000, random_state=0).std(axis=1), std, rtol=0.06)
    assert_allclose(
        filtered.to_ppoly(0)(new[:, 0]), filtered.predict_terms(new)[:, 0], atol=1e-8
    )


@pytest.mark.parametrize("order", [2, 4])
def test_a_periodic_curve_on_an_even_grid_is_a_fourier_filter(order, rng):
    n, lam = 30_000, 1e-3 / 400**order
    x = np.arange(n)[:, None] / n
    y = rng.normal(np.sin(8 * np.pi * x[:, 0]))
    model = SplineANOVARegressor(
        terms=[Spline(0, order=order, period=1)], n_knots="all", lam=lam
    )
    gain = 1 / (1 + lam * (2 * np.pi * np.arange(n // 2 + 1)) ** (2 * order))
    assert_allclose(model.fit(x, y).predict(x), np.fft.irfft(np.fft.rfft(y) * gain), atol=1e-7)
    assert_allclose(model.edf_, 2 * gain.sum() - 1, rtol=1e-6)


@pytest.mark.parametrize("selection", ["gml", "gcv", "cv"])
@pytest.mark.parametrize("estimator", [PenalizedGLMRegressor, PenalizedGLMClassifier])
def test_a_likelihood_with_one_curve(estimator, selection, rng, monkeypatch):
    X = rng.random((230, 2))
    eta, options = (
        1.5 * np.sin(7 * X[:, 0]) + X[:, 1],
        {"sample_weight": rng.integers(1, 3, 230)},
    )
    y = (
        rng.logistic(eta) > 0
        if estimator is PenalizedGLMClassifier
        else rng.poisson(np.exp(eta))
    )
    if estimator is PenalizedGLMClassifier:
        options = {}
    model = estimator(terms=[Spline(0), Linear(1)], n_knots="all", lambda_selection=selection)
    assert_same_fit(model, X, y, X[:30], monkeypatch, 5e-3, **options)


def test_counts_with_a_knot_at_each_of_many_rows(rng):
    X, exposure = rng.random((20_000, 1)), rng.normal(size=20_000)
    y = rng.poisson(np.exp(np.sin(9 * X[:, 0]) + exposure))
    exact, basis = (
        PenalizedGLMRegressor(n_knots=k, lam=1e-6).fit(X, y, offset=exposure)
        for k in ("all", 200)
    )
    assert_allclose(*(m.predict(X, offset=exposure) for m in (exact, basis)), rtol=1e-3)
