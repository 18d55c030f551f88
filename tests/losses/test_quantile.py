"""Quantile regression, against linear programming and known quantiles."""

import pickle

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import QuantileRegressor

from sklearn_splines import QuantileSplineRegressor
from sklearn_splines.exceptions import FitWarning
from tests.support.real_data import r_data


@given(st.integers(0, 1000), st.sampled_from([0.1, 0.5, 0.75]), st.sampled_from([1e-6, 1, 1e6]))
def test_lines_solve_the_linear_program(seed, quantile, unit):
    rng = np.random.default_rng(seed)
    X = rng.random((201, 2))
    y = X[:, 0] + (0.2 + X[:, 1]) * rng.standard_t(2, 201)
    exact = QuantileRegressor(quantile=quantile, alpha=0).fit(X, y).predict(X)
    found, std = (
        QuantileSplineRegressor(terms="x0 + x1", quantile=quantile)
        .fit(X, unit * y)
        .predict(X, True)
    )
    assert (abs(found - unit * exact) < std / 5).all()


@pytest.mark.integration
@pytest.mark.parametrize(
    "quantile, estimates, errors",
    [
        (0.1, [110.1416, 0.401766], [29.4, 0.0402]),
        (0.5, [81.4822, 0.560181], [19.3, 0.0283]),
        (0.9, [67.3509, 0.686299], [22.4, 0.0285]),
    ],
)
def test_it_equals_rq(quantile, estimates, errors):
    table = r_data("quantreg", "engel")
    model = QuantileSplineRegressor(terms="income", quantile=quantile).fit(table, table.foodexp)
    found = model.summary().coefficients
    assert (abs(found["estimate"] - estimates) < np.divide(errors, 20)).all()
    assert_allclose(found["std"], errors, rtol=0.5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lambda_selection": "gcv"},
        {"lambda_selection": "cv"},
        {"lambda_selection": "cv", "cv": 4},
    ],
)
@pytest.mark.parametrize("errors", [stats.expon(), stats.cauchy()], ids=["skewed", "wild"])
def test_each_criterion_finds_the_quantile(errors, options, rng):
    X = rng.random((1500, 1))
    curve, spread = np.sin(6 * X[:, 0]), 0.05 + 0.3 * X[:, 0]
    y, truth = (
        curve + spread * errors.rvs(1500, random_state=rng),
        curve + spread * errors.ppf(0.7),
    )
    model = QuantileSplineRegressor(quantile=0.7, **options).fit(X, y)
    found, std = model.predict(X, True)
    assert (
        np.sqrt(np.mean((found - truth) ** 2)) < 0.06 and abs(np.mean(y < found) - 0.7) < 0.02
    )
    assert 0.5 < np.sqrt(np.mean(((found - truth) / std) ** 2)) < 1.7
    assert std[X[:, 0] > 0.8].mean() > 2 * std[X[:, 0] < 0.2].mean()


@pytest.mark.may_warn
def test_a_list_never_crosses(rng):
    X, far = rng.random((200, 1)), np.linspace(-3, 4, 50)[:, None]
    y = rng.normal(0, 1.1 - X[:, 0])
    model = QuantileSplineRegressor(quantile=[0.8, 0.2, 0.5]).fit(X, y)
    single = np.column_stack([each.predict(X) for each in model.estimators_])
    assert_allclose(model.predict(X), single, atol=0.05)
    assert_allclose(single[:, 1], QuantileSplineRegressor(quantile=0.2).fit(X, y).predict(X))
    assert model.predict_interval(X).shape == (200, 2, 3) and 0 < model.score(X, y) < 0.3
    assert model.estimators_[0].predict(far)[-1] < model.estimators_[1].predict(far)[-1]
    for rows in far, da.from_array(far, 20):
        assert (np.diff(np.asarray(model.predict(rows))[:, [1, 2, 0]]) >= 0).all()
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))
    again = QuantileSplineRegressor(quantile=model.quantile, lam=model.lambda_).fit(X, y)
    assert_allclose(again.predict(X), model.predict(X), atol=1e-5)


def test_a_quantile_beyond_the_rows_is_refused_or_warned_of(rng):
    X, y = rng.random((200, 1)), rng.normal(size=200)
    with pytest.raises(ValueError, match="beyond what 200 sample"):
        QuantileSplineRegressor(quantile=0.999).fit(X, y)
    with pytest.warns(FitWarning, match="Only 2 rows are expected past"):
        QuantileSplineRegressor(quantile=0.01).fit(X, y)


@pytest.mark.may_warn
@pytest.mark.parametrize("curve", [np.zeros_like, np.ones_like, np.sin])
def test_exact_data_are_followed(curve):
    x = np.linspace(0, 6, 150)
    assert_allclose(
        QuantileSplineRegressor(quantile=0.8).fit(x[:, None], curve(x)).predict(x[:, None]),
        curve(x),
        atol=1e-3,
    )


def test_a_quantile_inside_a_mass_of_zeros_is_zero(rng):
    X = rng.random((1000, 1))
    y = rng.exponential(1 + 3 * X[:, 0]) * (rng.random(1000) < 0.4)
    assert abs(QuantileSplineRegressor(quantile=0.25).fit(X, y).predict(X)).max() < 0.05


@pytest.mark.integration
@pytest.mark.parametrize("unit", [1e-9, 1e-6, 1e9])
def test_the_start_does_not_depend_on_the_unit_of_y(unit):
    table, model = r_data("quantreg", "engel"), QuantileSplineRegressor(quantile=0.9)
    X, y = table[["income"]], table.foodexp
    expected = model.fit(X, y).predict(X)
    assert_allclose(model.fit(X, y * unit).predict(X) / unit, expected, 1e-4)


@pytest.mark.integration
@pytest.mark.parametrize("quantile", [0.05, 0.1, 0.25])
def test_a_low_quantile_stays_above_a_sharp_floor(quantile):
    table = r_data("MASS", "Boston")
    X, y = table[["lstat", "dis"]], table.crim
    model = QuantileSplineRegressor(quantile=quantile).fit(X, y)
    assert quantile / 2 < np.mean(y < model.predict(X)) < quantile * 1.5
    assert model.score(X, y) > 0
