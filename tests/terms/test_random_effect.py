"""Random intercepts and slopes, and the intervals of a new group."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import (
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.inspection import contrast
from sklearn_splines.terms import Factor, Interaction, Linear, RandomEffect, Spline, ThinPlate
from tests.support.comparisons import inside
from tests.support.real_data import r_data


def mixed(*terms):
    return SplineANOVARegressor(terms=list(terms), lambda_selection="gml")


@pytest.mark.integration
def test_sleepstudy_equals_lme4():
    # lmer(Reaction ~ Days + (Days || Subject), sleepstudy)
    table = r_data("lme4", "sleepstudy")
    model = mixed(Linear("Days"), RandomEffect("Subject"), RandomEffect("Subject", "Days"))
    found = model.fit(table[["Days", "Subject"]], table.Reaction).summary().coefficients
    assert_allclose([found["estimate"][1], found["std"][1]], [10.467, 1.5596], rtol=1e-3)
    variances = [*model.variance_components_, model.noise_variance_]
    assert_allclose(np.sqrt(variances), [25.051, 5.988, 25.565], rtol=1e-3)


def test_balanced_groups_have_the_textbooks_components(rng):
    y = rng.normal(0, 2, (9, 1)) + rng.normal(size=(9, 5))
    model = mixed(RandomEffect(0)).fit(np.repeat(np.arange(9), 5)[:, None], y.ravel())
    within, between = y.var(axis=1, ddof=1).mean(), 5 * y.mean(axis=1).var(ddof=1)
    assert_allclose(
        [model.noise_variance_, *model.variance_components_],
        [within, (between - within) / 5],
        rtol=1e-3,
    )
    assert_allclose(
        model.predict([[99]], return_std=True), [[y.mean()], [(between / 45) ** 0.5]], rtol=1e-3
    )
    assert f"{model.variance_components_[0] ** 0.5:.4g}" in str(model.summary())


@pytest.mark.parametrize("count", [50, 1500])
@pytest.mark.parametrize("spread", [1e2, 1e4])
def test_groups_far_apart_keep_their_variance_and_the_curve(count, spread, rng):
    X = np.c_[rng.random(4 * count), np.arange(4 * count) % count]
    effects, curve = rng.normal(0, spread, count), np.sin(6 * X[:, 0])
    y = rng.normal(curve + np.tile(effects, 4), 0.3)
    model = SplineANOVARegressor(terms=[Spline(0), RandomEffect(1)], lambda_selection="gml")
    assert_allclose(model.fit(X, y).variance_components_[1], effects.var(ddof=1), rtol=0.01)
    # So large a variance leaves the groups free, so any other would give the same curve.
    fitted = model.predict_terms(X)[:, 0]
    other = model.fit(X, y + np.tile(effects, 4)).predict_terms(X)[:, 0]
    assert_allclose(fitted, other, atol=1e-3)
    assert np.corrcoef(fitted, curve)[0, 1] > 0.98


def test_slopes_are_the_dense_generalized_least_squares(rng):
    x, group = 50 * rng.random(60), rng.integers(0, 7, 60)
    y = x * rng.normal(1, 0.2, 7)[group] + rng.normal(size=60)
    model = mixed(Linear(0), RandomEffect(1, slope=0)).fit(np.c_[x, group], y)
    own = np.outer(x, x) * (group[:, None] == group) * model.variance_components_[0]
    precision, T = (
        np.linalg.inv(own + model.noise_variance_ * np.eye(60)),
        np.c_[np.ones(60), x],
    )
    covariance = np.linalg.inv(T.T @ precision @ T)
    found = model.summary().coefficients
    assert_allclose(found["estimate"], covariance @ T.T @ precision @ y, rtol=1e-6)
    assert_allclose(found["std"], covariance.diagonal() ** 0.5, rtol=1e-6)


def subjects(rng, count, first, slopes):
    group, x = np.repeat(np.arange(count), 6), rng.random(6 * count)
    effects = rng.normal(size=(count, 2))[group]
    return np.c_[x, first + group], np.sin(4 * x) + effects[:, 0] + slopes * x * effects[:, 1]


MODELS = {
    "factor": [Spline(0), Factor(1)],
    "intercepts": [Spline(0), RandomEffect(1)],
    "slopes": [Spline(0), RandomEffect(1), RandomEffect(1, 0)],
    "curves": [Spline(0), RandomEffect(1), Interaction(Spline(0), RandomEffect(1))],
}


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize("count", [8, 30])
@pytest.mark.parametrize("kind", MODELS)
def test_new_groups_are_covered(kind, count, rng):
    hits, slopes = [], 2 * (len(MODELS[kind]) > 2)
    for _ in range(1200 // count):
        (X, mean), (new, truth) = (
            subjects(rng, count, 0, slopes),
            subjects(rng, 20, 100, slopes),
        )
        model = mixed(*MODELS[kind]).set_params(n_knots=6).fit(X, rng.normal(mean, 0.4))
        responses = inside(
            model.predict_interval(new, kind="prediction"), rng.normal(truth, 0.4)
        )
        hits.append([inside(model.predict_interval(new), truth).mean(), responses.mean()])
    assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.03)


def test_a_new_groups_counts_are_covered(rng):
    (X, eta), (new, truth) = subjects(rng, 80, 0, 0), subjects(rng, 400, 100, 0)
    model = PenalizedGLMRegressor(terms=MODELS["intercepts"]).fit(
        X, rng.poisson(np.exp(3 + eta))
    )
    bounds = model.predict_interval(new, kind="prediction")
    assert 0.92 < inside(bounds, rng.poisson(np.exp(3 + truth))).mean() < 0.98


@pytest.mark.parametrize(
    "terms", [None, [ThinPlate([0, 1]), Linear(2)]], ids=["curves", "surface"]
)
def test_a_missing_value_adds_the_variance_of_its_effect(terms, rng):
    X = rng.random((500, 3))
    effect = 3 * np.sin(6 * X[:, 0]) + X[:, 1]
    model = SplineANOVARegressor(terms=terms).fit(X, effect + X[:, 2] + rng.normal(0, 0.2, 500))
    rows = [[np.nan, np.nan, 0.5], [np.nan, np.nan, 0.9]]
    width = np.diff(model.predict_interval(rows))[:, 0] / (2 * stats.norm.ppf(0.975))
    assert_allclose(width, effect.std(), rtol=0.07)
    assert np.diff(contrast(model, rows[:1], rows[1:]).interval) < 0.2


def test_an_interval_depends_on_its_row_alone(rng):
    X, y = subjects(rng, 10, 0, 1)
    model = SmoothingSplineRegressor(categorical_features=[1]).fit(X, rng.normal(y))
    rows = np.array([[0.3, 99], [np.nan, 2], [np.nan, 99], [0.3, 2]])
    alone = [model.predict_interval(row[None])[0] for row in rows]
    assert_allclose(model.predict_interval(rows), alone)
