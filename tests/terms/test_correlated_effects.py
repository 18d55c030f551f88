"""Random effects with a free covariance."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import softmax

from sklearn_splines import (
    LocationScaleRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.terms import RandomEffect
from tests.support.comparisons import inside
from tests.support.real_data import r_data

TRUTH = np.array([[1.0, 0.45], [0.45, 0.5]])


def mixed(formula):
    return SplineANOVARegressor(terms=formula, lambda_selection="gml")


def study(rng, n_groups, n_rows, first=0):
    """Return a table of unbalanced groups, and the true mean."""
    g, x = rng.integers(0, n_groups, n_rows), rng.normal(0.5, 1, n_rows)
    effects = rng.multivariate_normal([0, 0], TRUTH, n_groups)[g]
    return pd.DataFrame({"x": x, "g": first + g}), 0.3 * x + effects[:, 0] + effects[:, 1] * x


def stds_and_correlations(model):
    (covariance,) = model.random_covariances_.values()
    std = np.sqrt(covariance.diagonal())
    return [*std, *(covariance / np.outer(std, std))[np.triu_indices(len(std), 1)]]


# From lme4 1.1, with bobyqa for Pixel, where its default stops short. They are the
# correlated effects' standard deviations and correlations, the other standard
# deviations with the noise's last, and the last coefficient's standard error.
LMER = [
    (
        "lme4/sleepstudy",
        "Reaction ~ Days + (Days | Subject)",
        [24.7407, 5.92214, 0.065551, 25.5918, 1.54579],
    ),
    (
        "nlme/Pixel",
        "pixel ~ day + (day | Dog) + (1 | Dog:Side)",
        [31.4934, 1.07196, -0.786335, 15.0899, 14.5339, 0.491224],
    ),
    (
        "nlme/Machines",
        "score ~ Machine + (0 + Machine | Worker)",
        [4.07919, 8.62510, 4.38942, 0.802731, 0.622460, 0.770818, 0.961576, 1.54016],
    ),
]


@pytest.mark.integration
@pytest.mark.parametrize(("name", "formula", "expected"), LMER)
def test_equals_lmer(name, formula, expected):
    table = r_data(*name.split("/"))
    model = mixed(formula).fit(table, table[formula.split()[0]])
    others = [
        variance**0.5
        for penalty, variance in zip(
            model.penalty_names_, model.variance_components_, strict=True
        )
        if "axis" not in penalty
    ]
    found = [*stds_and_correlations(model), *others, model.noise_variance_**0.5]
    assert_allclose([*found, model.summary().coefficients["std"][-1]], expected, rtol=5e-4)


@pytest.mark.integration
def test_a_binomial_model_is_near_glmer():
    table = r_data("lme4", "VerbAgg")
    model = PenalizedGLMClassifier(terms="Anger + situ + (1 + situ | id) + (1 | item)")
    model.fit(table, table.r2)
    assert_allclose(stds_and_correlations(model), [1.6094, 0.89907, -0.56800], rtol=0.02)


def test_crossed_groups_maximise_the_dense_restricted_likelihood(rng):
    X, mean = study(rng, 14, 150)
    X["item"] = rng.integers(0, 9, 150)
    y = rng.normal(mean + rng.normal(size=9)[X.item], 0.5)
    T = np.c_[np.ones(150), X.x]
    in_group, in_item = (
        np.equal.outer(X[k].to_numpy(), X[k].to_numpy()) for k in ("g", "item")
    )

    def parts(values):
        root = np.array([[values[0], 0], values[1:3]])
        V = T @ root @ root.T @ T.T * in_group + values[3] ** 2 * in_item
        V += values[4] ** 2 * np.eye(150)
        information = T.T @ np.linalg.solve(V, T)
        beta = np.linalg.solve(information, T.T @ np.linalg.solve(V, y))
        deviance = (y - T @ beta) @ np.linalg.solve(V, y - T @ beta)
        deviance += np.linalg.slogdet(V)[1] + np.linalg.slogdet(information)[1]
        return deviance, root @ root.T, beta, np.linalg.inv(information).diagonal() ** 0.5

    best = minimize(lambda values: parts(values)[0], [1, 0.5, 0.5, 1, 0.5]).x
    model = mixed("x + (1 + x | g) + (1 | item)").fit(X, y)
    _, covariance, beta, std = parts(best)
    assert_allclose(model.random_covariances_["1 + x | g"], covariance, rtol=1e-3)
    assert_allclose(model.variance_components_[-1], best[3] ** 2, rtol=1e-3)
    table = model.summary().coefficients
    assert_allclose([table["estimate"], table["std"]], [beta, std], rtol=1e-3)


@pytest.mark.parametrize("n_groups", [12, 150], ids=["dense", "sparse"])
def test_the_covariance_follows_a_change_of_origin_and_unit(n_groups, rng):
    X, mean = study(rng, n_groups, 10 * n_groups)
    y, moved = rng.normal(mean, 0.5), X.assign(x=2000 + 50 * X.x)
    one, other = (mixed("x + (x | g)").fit(each, y) for each in (X, moved))
    assert_allclose(other.predict(moved), one.predict(X), atol=1e-3)
    change = np.array([[1, -40], [0, 0.02]])
    (before,), (after,) = one.random_covariances_.values(), other.random_covariances_.values()
    assert_allclose(after, change @ before @ change.T, rtol=2e-3)


def test_a_new_groups_interval_counts_the_whole_covariance(rng):
    X, mean = study(rng, 150, 1500)
    model = mixed("x + (1 + x | g)").fit(X, rng.normal(mean, 0.5))
    (covariance,) = model.random_covariances_.values()
    rows = pd.DataFrame({"x": [-3.0, -1, 0, 3], "g": -1})
    T, own = np.c_[np.ones(4), rows.x], model.predict(rows, return_std=True)[1]
    expected = np.sqrt(own**2 + np.einsum("ia,ab,ib->i", T, covariance, T))
    assert_allclose(np.diff(model.predict_interval(rows))[:, 0] / 3.92, expected, rtol=0.03)
    new, truth = study(rng, 1000, 1000, first=1000)
    assert 0.92 < inside(model.predict_interval(new), truth).mean() < 0.98


def test_a_singular_covariance_is_a_note(rng):
    x, g, effects = np.tile([-1.0, -1, 1, 1], 10), np.arange(40) // 4, rng.normal(size=10)
    y = effects[g] * (2 + x) + np.tile([0.1, -0.1], 20)
    model = mixed("x + (x | g)").fit(pd.DataFrame({"x": x, "g": g}), y)
    assert stds_and_correlations(model)[-1] == pytest.approx(1, abs=1e-4)
    assert any("singular" in note for note in model.summary().notes)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "quasipoisson", "negative_binomial", "classes"])
def test_other_losses_find_the_covariance(family, rng):
    X, eta = study(rng, 60, 4000)
    if family == "classes":
        model = PenalizedGLMClassifier(terms="x + (x | g)")
        chances = softmax(np.c_[eta, 0 * eta, -eta], axis=1).cumsum(axis=1)
        y = (rng.random((4000, 1)) > chances).sum(axis=1)
    else:
        model = PenalizedGLMRegressor(family=family, terms="x + (x | g)")
        y = rng.poisson(np.exp(eta / 2) * rng.gamma(20, 1 / 20, 4000))
    effects = X.assign(eta=eta).groupby("g").apply(lambda d: np.polyfit(d.x, d.eta, 1))
    drawn = np.corrcoef(np.stack(effects).T)[0, 1]
    assert stds_and_correlations(model.fit(X, y))[-1] == pytest.approx(drawn, abs=0.12)


def test_a_dask_table_gives_the_same_covariance(rng):
    X, mean = study(rng, 8, 200)
    table = X.assign(y=rng.normal(mean, 0.5))
    parts = dd.from_pandas(table, npartitions=2)
    found = [mixed("x + (x | g)").fit(t[["x", "g"]], t.y) for t in (table, parts)]
    assert_allclose(*map(stds_and_correlations, found), rtol=1e-3)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (mixed([RandomEffect("g", "x", lam=1, correlated=True)]), "leave out lam"),
        (mixed([RandomEffect("g", intercept=False)]), "neither an intercept nor a slope"),
        (mixed([RandomEffect("g", ["x", "x"], correlated=True)]), "another column"),
        (mixed("(1 + factor(f) | g)"), "10 effects, and the limit is 8"),
        (LocationScaleRegressor(terms="x + (x | g)"), "cannot be shared between predictors"),
    ],
)
def test_what_cannot_work_is_refused(model, reason, rng):
    X, y = study(rng, 8, 200)
    with pytest.raises(ValueError, match=reason):
        model.fit(X.assign(f=np.arange(200) % 10), y)
