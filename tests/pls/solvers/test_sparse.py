"""Sparse fits against dense ones on the same basis."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines._fitting import layout
from sklearn_splines._pls import Span, SparseSolution
from sklearn_splines._pls.algebra.sparse import pattern
from sklearn_splines._pls.selection import separable
from sklearn_splines._spaces import tuning, whitened
from sklearn_splines.inspection import contrast, influence
from sklearn_splines.noise import Autoregressive
from sklearn_splines.terms import (
    Discrete,
    Factor,
    Linear,
    RandomEffect,
    Spline,
    ThinPlate,
    _factor,
)
from tests.support.contracts import reopened
from tests.support.real_data import r_data


def table(rng, n=400):
    X = np.c_[rng.random((n, 3)), rng.integers(0, 30, (n, 2))]
    effects = rng.normal(0, 0.5, 30)
    signal = np.sin(5 * X[:, 0]) * X[:, 1] + np.cos(4 * X[:, 2]) + np.sin(X[:, 4] / 4)
    return X, signal + effects[X[:, 3].astype(int)] * (1 + X[:, 1])


def make_all_sparse(monkeypatch):
    monkeypatch.setattr(_factor, "MAX_DENSE_LEVELS", 5)
    monkeypatch.setattr(tuning, "SPARSE_LEVELS_FROM", 5)
    monkeypatch.setattr(tuning, "DENSE_DISCRETE", 5)


def outputs(model, X, y, weight):
    new = np.c_[X[:40, :3] * 1.2, X[40:80, 3], X[80:120, 4]]
    new[:3, 3] = -1
    return {
        "scalars": [
            model.edf_,
            model.criterion_value_,
            model.log_likelihood_,
            *model.term_edf_,
        ],
        "predictions": model.predict(new, return_std=True),
        "terms": model.predict_terms(new, return_std=True),
        "derivatives": model.predict_derivative(new, 1, return_std=True),
        "integrals": model.predict_integral(new[:3], 0, 1, 1, return_std=True),
        "contrasts": contrast(model, new[3:], new[-1:]).std,
        "leverages": influence(model, X, y, sample_weight=weight).leverage,
        "importances": model.feature_importances_,
    }


def assert_same(found, expected, tolerance):
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=tolerance, atol=tolerance, err_msg=name)


TERMS = {
    "mixed": [Spline(2), Linear(1), RandomEffect(3), RandomEffect(3, slope=1), Discrete(4)],
    "factors": [Linear(1), Linear(1), Factor(3), Factor(4, penalized=False)],
}
MODELS = {
    "gml": SplineANOVARegressor(lambda_selection="gml"),
    "gcv": SplineANOVARegressor(),
    "leave-one-out": SplineANOVARegressor(lambda_selection="cv"),
    "folds": SplineANOVARegressor(lambda_selection="cv", cv=3),
    "autoregressive": SplineANOVARegressor(noise=Autoregressive(coefficients=[0.3])),
    "poisson": PenalizedGLMRegressor(),
    "poisson, leave-one-out": PenalizedGLMRegressor(lambda_selection="cv"),
    "negative binomial, gcv": PenalizedGLMRegressor(
        family="negative_binomial", lambda_selection="gcv"
    ),
}


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("name", MODELS)
def test_levels_give_the_dense_fit_and_the_dense_lambda(name, terms, rng, monkeypatch):
    X, signal = table(rng)
    y, weight = rng.poisson(rng.gamma(9, np.exp(signal + 1) / 9)), rng.integers(1, 3, len(X))
    model = clone(MODELS[name]).set_params(terms=TERMS[terms], n_knots=40, tol=1e-6)
    dense = clone(model).fit(X, y, sample_weight=weight)
    fixed = clone(model).set_params(lam=dense.lambda_)
    expected = outputs(fixed.fit(X, y, sample_weight=weight), X, y, weight)
    make_all_sparse(monkeypatch)
    assert isinstance(fixed.fit(X, y, sample_weight=weight)._model.solution, SparseSolution)
    assert_same(outputs(reopened(fixed), X, y, weight), expected, 2e-5)
    assert_allclose(
        model.fit(X, y, sample_weight=weight).criterion_value_,
        dense.criterion_value_,
        rtol=2e-4,
    )


@pytest.mark.may_warn
@pytest.mark.parametrize("estimator", [SplineANOVARegressor, PenalizedGLMRegressor])
@pytest.mark.parametrize("tension", [None, 30.0])
def test_a_mesh_gives_the_dense_fit_on_the_same_basis(estimator, tension, rng, monkeypatch):
    X, signal = table(rng)
    y = rng.poisson(np.exp(signal + 1))
    surface = ThinPlate([0, 1], tension=tension, window=[(0, 1), (0, 1)], n_knots=150)
    model = estimator(
        terms=[surface, Spline(2, n_knots=9), RandomEffect(3)], lam=[1e-4, 1e-4, 0.01]
    )
    found, sparse_columns = outputs(model.fit(X, y), X, y, None), layout._columns

    def dense_columns(term, effect, spans, penalties, blocks):
        if blocks[0].sparse is None:
            return sparse_columns(term, effect, spans, penalties, blocks)
        functions, transform = spans[0].functions, whitened(blocks[0])
        centred = Span(
            functions, transform - (functions.evaluate(X, None) @ transform).mean(axis=0)
        )
        return sparse_columns(
            term, effect, [centred], penalties, [replace(blocks[0], sparse=None)]
        )

    monkeypatch.setattr(layout, "_columns", dense_columns)
    assert not isinstance(model.fit(X, y)._model.solution, SparseSolution)
    assert_same(found, outputs(model, X, y, None), 1e-6)


@pytest.mark.slow
def test_draws_have_the_posterior_variance_and_tests_hold_their_level(rng, monkeypatch):
    make_all_sparse(monkeypatch)
    X, signal = table(rng)
    model = SplineANOVARegressor(
        terms=[Linear(1), RandomEffect(3), Factor(4)], lambda_selection="gml"
    )
    std = model.fit(X, rng.normal(signal)).predict(X, return_std=True)[1]
    assert_allclose(model.sample_y(X[:20], 4000, 0).std(axis=1), std[:20], rtol=0.06)
    assert_allclose(np.mean((model.sample_y(X, 300, 0).std(axis=1) / std) ** 2), 1, atol=0.05)
    assert model.summary().terms["p_value"][1:].max() < 1e-6
    p = np.array(
        [model.fit(X, rng.normal(size=400)).summary().terms["p_value"][1:] for _ in range(100)]
    )
    assert 0.02 <= np.mean(p < 0.05) <= 0.09 and 0.4 < np.mean(p < 0.5) < 0.6


def many_levels(rng):
    level = np.arange(6000) % 1500
    effects = rng.normal(size=1500)
    X = pd.DataFrame({"x": rng.random(6000), "g": pd.Categorical(level)})
    return X, effects[level] + X.x, effects


def test_each_of_many_levels_has_its_own_effect(rng):
    X, signal, effects = many_levels(rng)
    model = SmoothingSplineRegressor().fit(X, rng.normal(signal, 0.2))
    assert_allclose(model.predict_terms(X[:1500])[:, 1], effects - effects.mean(), atol=0.45)
    assert len(model.summary().coefficients["name"]) == 1


@pytest.mark.parametrize("criterion", ["gml", "gcv"])
@pytest.mark.parametrize("spread", [0.3, 30])
def test_many_balanced_groups_are_shrunk_as_in_the_analysis_of_variance(criterion, spread, rng):
    y = rng.normal(rng.normal(0, spread, (1500, 1)), 1, (1500, 4))
    within, between = y.var(axis=1, ddof=1).mean(), 4 * y.mean(axis=1).var(ddof=1)
    model = SplineANOVARegressor(terms=[RandomEffect(0)], lambda_selection=criterion)
    model.fit(np.arange(6000)[:, None] // 4, y.ravel())
    # Both criteria are least where the means lose this share of their distance from the mean.
    assert_allclose((1500 - model.edf_) / 1499, within / between, rtol=2e-3)


@pytest.mark.parametrize("estimator", [SplineANOVARegressor, PenalizedGLMRegressor])
def test_the_separable_guess_leads_to_the_same_minimum_sooner(estimator, rng, monkeypatch):
    X = np.c_[rng.random(6000), (1500 * rng.random(6000) ** 2).astype(int)]
    X = np.c_[X, X[:, 1] // 5]
    effects = (rng.normal(0, 0.5, 1500)[X[:, k].astype(int)] for k in (1, 2))
    y = rng.poisson(np.exp(1 + np.sin(5 * X[:, 0]) + sum(effects)))
    model = estimator(terms=[Spline(0), RandomEffect(1), RandomEffect(2)])
    guided = clone(model).fit(X, y)
    monkeypatch.setattr(separable, "SEPARABLE_FROM", np.inf)
    assert_allclose(guided.term_edf_, model.fit(X, y).term_edf_, rtol=2e-3)
    assert guided.n_iter_ < model.n_iter_


@pytest.mark.may_warn
def test_a_few_pairs_among_lone_rows_still_show_the_noise():
    groups = np.arange(3000) % 2970
    model = SplineANOVARegressor(terms="x + (1 + x || g)", lambda_selection="gml")
    for rng in map(np.random.default_rng, range(8)):
        X = pd.DataFrame({"x": rng.uniform(-1, 1, 3000), "g": groups})
        y = rng.normal(X.x + rng.normal(0, 100, 2970)[groups])
        assert 0.2 < model.fit(X, y).noise_variance_ < 2


def test_a_model_that_cannot_be_sparse_keeps_the_commonest_levels(rng, monkeypatch):
    X, signal, _ = many_levels(rng)
    with pytest.warns(UserWarning, match="1,500 levels, and in this model at most 1,000"):
        PenalizedGLMClassifier().fit(X, np.arange(6000) % 7 % 3)
    monkeypatch.setattr(pattern, "MAX_FACTOR_ENTRIES", 1000)
    with pytest.warns(UserWarning, match="at most 1,000"):
        crossed = X.assign(h=pd.Categorical(rng.integers(0, 200, 6000)))
        SmoothingSplineRegressor().fit(crossed, signal + rng.normal(size=6000))
    with pytest.raises(ValueError, match=r"factor has .* entries .* The limits are"):
        SplineANOVARegressor(terms=[Discrete(0)], lam=1e-3).fit(
            np.arange(2000)[:, None], signal[:2000]
        )


@pytest.mark.integration
def test_insteval_has_the_variances_of_lme4():
    # lme4 1.1-31: lmer(y ~ service + (1 | s) + (1 | d), InstEval)
    data = r_data("lme4", "InstEval")
    terms = [Factor("service", penalized=False), RandomEffect("s"), RandomEffect("d")]
    model = SplineANOVARegressor(terms=terms, lambda_selection="gml").fit(
        data[["service", "s", "d"]], data.y
    )
    variances = [*model.variance_components_, model.noise_variance_]
    assert_allclose(np.sqrt(variances), [0.32505, 0.52104, 1.17755], rtol=1e-3)
