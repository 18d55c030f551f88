"""Curves that jump, and curves that fork."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines.datasets import load_sunflower
from sklearn_splines.terms import Branching, Break, Linear, Spline

STARTS = {1: 38, 2: 56, 3: 63, 4: 70}


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("estimator", [SplineANOVARegressor, PenalizedGLMRegressor])
def test_a_break_is_a_line_in_its_truncated_power(estimator, order, rng):
    x = rng.uniform(0, 20, 150)
    power = (x >= 8) * (x - 8) ** order / max(order, 1)
    y = rng.poisson(np.exp(2 + np.sin(x / 3) + power / power.max()))
    model = estimator(terms=[Spline(0), Break(0, 8, order)], lam=0.1).fit(x[:, None], y)
    line = estimator(terms=[Spline(0), Linear(1)], lam=0.1).fit(np.c_[x, power], y)
    found, expected = (each.summary().coefficients for each in (model, line))
    for key in "estimate", "std", "p_value":
        assert_allclose(
            found[key][-1], expected[key][-1], rtol=1e-3 if key == "p_value" else 1e-5
        )
    grid = (np.arange(20_000)[:, None] + 0.5) / 1000
    assert_allclose(
        model.predict_integral([[0]], 0, 20),
        20 * (model.intercept_ + model.predict_terms(grid).sum(axis=1).mean()),
    )


def test_a_break_at_a_date_and_one_outside_the_data(rng):
    X = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=90)})
    model = SplineANOVARegressor(
        terms=[Spline("day"), Break("day", pd.Timestamp("2020-02-01"))]
    )
    found = model.fit(X, rng.normal(3.0 * (X.day.dt.month > 1), 0.01)).summary().coefficients
    assert_allclose(found["estimate"][-1], 3, atol=0.02)
    with pytest.raises(ValueError, match="needs rows on both sides"):
        model.fit(X[:20], np.arange(20))


def test_the_sunflowers_of_green_and_silverman():
    X, y = load_sunflower(return_X_y=True)
    model = SplineANOVARegressor(terms=[Branching(0, 1, STARTS, lam=870 / 23)]).fit(X, y)
    assert_allclose(
        [np.square(y - model.predict(X)).sum(), model.edf_], [0.803355, 11.92929], rtol=1e-6
    )
    assert_allclose(
        model.predict([[107, k] for k in range(5)]),
        [2.4336, 3.0763, 3.8573, 3.4666, 3.2211],
        atol=5e-5,
    )
    assert np.ptp(model.predict([[38, k] for k in range(5)])) < 1e-12


def test_a_start_for_a_level_without_rows_is_not_passed_over():
    with pytest.warns(UserWarning, match=r"level 9 .* has no rows"):
        SplineANOVARegressor(terms=[Branching(0, 1, {**STARTS, 9: 50}, lam=1)]).fit(
            *load_sunflower(return_X_y=True)
        )
