"""The Spline term: its basis, its extrapolation and its polynomial pieces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor
from tests.support import textbook
from tests.support.generators import numbers, surface
from tests.support.zoo import every_curve_fitter, every_smoother, output


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("n_knots", ["auto", 10])
def test_columns_of_few_values_get_smaller_bases(order, n_knots, rng):
    X = np.column_stack([rng.integers(0, k, 300) for k in (2, 3, 5)])
    y = rng.normal(size=(5, 3))[X, [0, 1, 2]].sum(axis=1)
    model = SmoothingSplineRegressor(order=order, n_knots=n_knots, lam=0).fit(X, y)
    assert_allclose(model.term_edf_, [1, 2, 4], atol=1e-4)
    assert_allclose(model.predict(X), y, atol=1e-6)
    assert_allclose(
        model.predict_terms([[0.5, 0, 0]])[0, 0], model.predict_terms(np.eye(2, 3))[:, 0].mean()
    )


@pytest.mark.may_warn
@every_curve_fitter
@pytest.mark.parametrize("n_knots", ["auto", 6])
def test_extrapolation_is_a_line_with_the_boundary_slope(estimator, n_knots):
    X = np.arange(1.0, 9.0)[:, None]
    model = estimator(lam=0.01, n_knots=n_knots).fit(X, np.sin(X[:, 0]))
    for edge, far in (1, -10), (8, 18), (8, 1e6):
        line = model.predict([[edge]]) + (far - edge) * model.predict_derivative([[edge]])
        assert_allclose(model.predict([[far]]), line)
    flat = estimator(lam=0.01, n_knots=n_knots, extrapolation="constant").fit(
        X, np.sin(X[:, 0])
    )
    assert_allclose(flat.predict([[-10], [18]]), model.predict([[1], [8]]))
    assert_allclose(flat.predict_derivative([[-10], [18]]), 0)


@every_smoother
def test_constant_extrapolation_holds_the_last_value(estimator):
    X, y = numbers(estimator)
    model = estimator(extrapolation="constant").fit(X[:, :1], y)
    assert_allclose(
        output(model, [[-1e9], [1e9]]), output(model, [[X[:, 0].min()], [X[:, 0].max()]])
    )


@pytest.mark.slow_when(order=[3, 4])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_knots": 9},
        {"period": 1.3},
        {"period": 1.3, "n_knots": 9},
        {"extrapolation": "constant"},
    ],
    ids=str,
)
@pytest.mark.parametrize("n_columns", [1, 2])
def test_to_ppoly_equals_the_term(order, options, n_columns, rng):
    X, y, _ = surface(40)
    X, new = X[:, :n_columns].round(2), rng.uniform(-1.5, 2.5, (60, n_columns))
    model = SmoothingSplineRegressor(order=order, lam=10.0 ** (-2 * order), **options).fit(X, y)
    curve = model.to_ppoly(n_columns - 1)
    assert_allclose(curve(new[:, -1]), model.predict_terms(new)[:, -1], atol=1e-6, rtol=1e-6)


def test_to_ppoly_has_the_roughness_that_the_criterion_counts():
    X, y, _ = surface(50)
    x = np.sort(X[:, 0])
    model = SmoothingSplineRegressor(lam=1e-5).fit(x[:, None], y)
    a, b = (model.to_ppoly()(ends, 2) for ends in (x[:-1], x[1:]))
    values = model.predict(x[:, None])
    assert_allclose(
        np.diff(x) @ (a * a + a * b + b * b) / 3,
        values @ textbook.roughness_matrix(x) @ values,
        rtol=1e-5,
    )
