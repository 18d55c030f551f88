"""Varying coefficients, which ``by`` asks for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Factor, Interaction, Spline
from tests.support import textbook
from tests.support.comparisons import rmse
from tests.support.generators import surface


@pytest.mark.parametrize("n", [120, 1500])
def test_by_and_factor_interactions(n, rng):
    table = pd.DataFrame(
        {"x": rng.random(n), "z": rng.normal(3, 2, n), "g": rng.choice(list("abc"), n)}
    )
    noise = rng.normal(0, 0.05, n)
    varying = table.z * np.sin(4 * table.x)
    model = SplineANOVARegressor(terms=[Spline("x", by="z")]).fit(table, varying + noise)
    assert rmse(model.predict(table), varying) < 0.03
    assert abs(model.predict_terms(table).mean()) < 1e-9

    grouped = np.sin(table.g.map({"a": 1, "b": 4, "c": 7}) * table.x)
    for terms in (
        [Spline("x", by="g")],
        [Spline("x"), Factor("g"), Interaction(Spline("x"), Factor("g"))],
    ):
        model = SplineANOVARegressor(terms=terms).fit(table, grouped + noise)
        assert rmse(model.predict(table), grouped) < 0.03
    assert model.penalty_names_[2:] == ["x x g: linear x levels", "x x g: smooth x levels"]


def test_a_varying_coefficient_has_the_textbook_lambda():
    X, y, _ = surface(40)
    x, z = X[:, 0], 50 * X[:, 1]
    K = textbook.spline_kernel(x, x, 2) * np.outer(z, z) / 0.1
    dense = textbook.Dense.weighted(np.c_[np.ones(40), z, z * x], K, y)
    for n_knots in "all", 40:
        model = SplineANOVARegressor(terms=[Spline(0, by=1)], lam=0.1, n_knots=n_knots)
        assert_allclose(model.fit(np.c_[x, z], y).predict(np.c_[x, z]), dense.fitted, atol=1e-8)


def test_a_new_level_gets_the_average_curve(rng):
    X = pd.DataFrame({"x": rng.random(300), "g": np.tile(list("abc"), 100)})
    y = np.tile([8, 10, 12], 100) * X.x + rng.normal(0, 0.2, 300)
    model = SplineANOVARegressor(terms=[Spline("x", by="g")]).fit(X, y)
    curves = [model.predict(pd.DataFrame({"x": [0, 0.5, 1], "g": g})) for g in "abcz"]
    assert_allclose(curves[3], np.mean(curves[:3], axis=0), atol=1e-8)


def test_a_level_with_many_cycles_gets_enough_knots():
    rng = np.random.default_rng(0)
    X = np.c_[rng.uniform(0, 400, 5000), np.arange(5000) % 2]
    truth = np.sin(X[:, 0] + 2 * X[:, 1])
    model = SplineANOVARegressor(terms=[Spline(0, by=1)], categorical_features=[1])
    assert model.fit(X, rng.normal(truth, 0.3)).score(X, truth) > 0.95
