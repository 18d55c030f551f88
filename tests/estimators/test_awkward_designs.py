"""Designs and scales that break other spline libraries, in every class they can reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    SmoothingSplineRegressor,
)
from tests.support import textbook
from tests.support.generators import sine
from tests.support.routes import every_solver
from tests.support.zoo import (
    every_curve_fitter,
    every_estimator,
    every_smoother,
    output,
    target,
)

pytestmark = pytest.mark.slow


@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 100])
def test_near_ties_fit_like_exact_ties(estimator, n_knots, rng):
    grid = np.linspace(0, 1, 50)
    near, tied = np.r_[grid, grid + 1e-9][:, None], np.r_[grid, grid][:, None]
    y = np.sin(6 * tied[:, 0]) + rng.normal(0, 0.2, 100)
    model, exact = (estimator(n_knots=n_knots).fit(X, y) for X in (near, tied))
    assert_allclose(model.predict(tied), exact.predict(tied), atol=1e-5)
    slopes = [model.predict_derivative(grid[:, None] + h) for h in (-1e-9, 0, 5e-10, 2e-9)]
    assert np.ptp(slopes, axis=0).max() < 1e-6


@pytest.mark.may_warn
@every_curve_fitter
@pytest.mark.parametrize("n_distinct", [1, 2, 3, 4])
@pytest.mark.parametrize("repeats", [1, 4])
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
def test_very_few_distinct_values(estimator, n_distinct, repeats, criterion, rng):
    x = np.tile(np.arange(n_distinct) ** 1.5, repeats)
    y, new = rng.normal(size=len(x)), np.array([-1.0, 0.5, 9.0])
    model = estimator(lambda_selection=criterion).fit(x[:, None], y)
    if n_distinct <= 2:
        expected = np.polyval(np.polyfit(x, y, n_distinct - 1), new)
        assert_allclose(model.predict(new[:, None]), expected, atol=1e-10)
    else:
        expected = textbook.curve(x, y, model.lambda_).fitted
        assert_allclose(model.predict(x[:, None]), expected, atol=1e-6)


@every_smoother
@pytest.mark.parametrize(
    "extra", [7.0, np.resize([0.1 + 0.2, 0.3], 150)], ids=["exact", "rounded"]
)
def test_a_constant_column_changes_nothing(estimator, extra):
    X, signal = sine(150, noise=0)
    y, wider = target(estimator, signal), np.column_stack([X, np.broadcast_to(extra, 150)])
    model = estimator().fit(wider, y)
    wider[:, 1] = 100
    assert_allclose(output(model, wider), output(estimator().fit(X, y), X), rtol=1e-4)


@every_smoother
def test_a_duplicated_column_gives_a_like_fit(estimator):
    X, signal = sine(300, noise=0)
    y, doubled = target(estimator, signal), X[:, [0, 0]]
    once, twice = output(estimator().fit(X, y), X), output(estimator().fit(doubled, y), doubled)
    assert np.corrcoef(once, twice)[0, 1] > 0.99


@pytest.mark.may_warn
@every_estimator
def test_more_columns_than_rows(estimator, rng):
    common = rng.normal(size=230)
    X, y = common[:, None] + rng.normal(size=(230, 100)), target(estimator, common)
    model = estimator().fit(X[:30], y[:30])
    assert np.corrcoef(output(model, X[30:]), common[30:])[0, 1] > 0.7
    n_intercepts = {
        "LMSQuantileRegressor": 3,
        "LocationScaleRegressor": 2,
        "CoxSplineRegressor": 0,
    }.get(estimator.__name__, 1)
    assert_allclose(model.term_edf_.sum() + n_intercepts, model.edf_, rtol=1e-6)
    assert model.edf_ < 30


@every_smoother
@pytest.mark.parametrize("n_columns", [1, 2])
@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 1.7e9)])
def test_units_of_x_do_not_matter(estimator, n_columns, scale, shift):
    X, signal = sine(120, n_columns, noise=0)
    X, y = np.round(X * 4096) / 4096, target(estimator, signal)
    model, moved = estimator().fit(X, y), estimator().fit(X * scale + shift, y)
    assert_allclose(output(moved, X * scale + shift), output(model, X), rtol=1e-5)
    assert_allclose(moved.edf_, model.edf_, rtol=1e-5)


@every_solver
@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("scale, shift", [(1e-8, 0), (1e8, 0), (1, 1e6)])
def test_units_of_y_do_not_matter(n_columns, n_knots, criterion, scale, shift):
    X, y = sine(80, n_columns)
    model = SmoothingSplineRegressor(n_knots=n_knots, lambda_selection=criterion)
    bounds, edf = model.fit(X, y).predict_interval(X), model.edf_
    moved = model.fit(X, y * scale + shift).predict_interval(X)
    assert_allclose((moved - shift) / scale, bounds, atol=1e-5)
    assert_allclose(model.edf_, edf, rtol=1e-5)


@every_curve_fitter
@pytest.mark.parametrize("n, n_columns", [(200, 1), (150, 2), (3000, 2)])
@pytest.mark.parametrize("outlier", [-1e6, 1e6])
def test_a_far_outlier_leaves_the_bulk_resolved(estimator, n, n_columns, outlier, rng):
    X = rng.random((n, n_columns))
    truth = np.sin(9 * X[:, 0])
    X[0, 0] = outlier
    model = estimator().fit(X, truth + rng.normal(0, 0.1, n))
    assert np.sqrt(np.mean((model.predict(X) - truth)[1:] ** 2)) < 0.07
    assert abs(model.predict(X[:1])[0] - truth[0]) < 0.5


@every_smoother
def test_lognormal_x_is_resolved(estimator, rng):
    X = rng.lognormal(0, 1.5, (1500, 1))
    signal = np.sin(np.log(X[:, 0]))
    fitted = output(estimator().fit(X, target(estimator, signal)), X)
    assert np.corrcoef(fitted, signal)[0, 1] > 0.9
