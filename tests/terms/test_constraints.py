"""Shape constraints."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.optimize import minimize

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines._pls.algebra.constraints import Constraints
from sklearn_splines.terms import Spline
from tests.support import textbook
from tests.support.zoo import output, target

SHAPES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}


@pytest.mark.parametrize(
    "constraint", [("increasing",), ("convex",), ("increasing", "concave")]
)
def test_a_constrained_fit_solves_the_quadratic_program(constraint, rng):
    x = np.linspace(0, 1, 14)
    y = x + 0.3 * np.sin(9 * x) + rng.normal(0, 0.1, 14)
    hessian = np.eye(14) + 14 * 1e-5 * textbook.roughness_matrix(x)
    cardinal = CubicSpline(x, np.eye(14), bc_type="natural")
    points = {1: np.linspace(0, 1, 600), 2: x[1:-1]}
    rows = np.vstack([sign * cardinal(points[k], k) for k, sign in map(SHAPES.get, constraint)])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    best = minimize(
        lambda g: (g @ hessian @ g - 2 * g @ y, 2 * hessian @ g - 2 * y),
        np.zeros(14),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda g: rows @ g, "jac": lambda g: rows},
        options={"ftol": 1e-14, "maxiter": 500},
    ).x
    model = SplineANOVARegressor(terms=[Spline(0, constraint=constraint)], lam=1e-5)
    assert_allclose(model.fit(x[:, None], y).predict(x[:, None]), best, atol=5e-5)

    # The trace counts the active constraints: it is the fit's sensitivity to y.
    edf, nudged = model.edf_, y + 1e-7 * np.eye(14)
    fitted = model.predict(x[:, None])
    slopes = [
        model.fit(x[:, None], v).predict(x[:, None])[k] - fitted[k]
        for k, v in enumerate(nudged)
    ]
    assert_allclose(edf, np.sum(slopes) / 1e-7, atol=1e-3)
    if constraint == ("convex",):
        free = null_space(rows[abs(rows @ best) < 1e-7])
        assert_allclose(edf, np.trace(np.linalg.inv(free.T @ hessian @ free)))


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
def test_a_constraint_that_does_not_bind_changes_nothing(criterion, rng):
    X = rng.random((100, 1))
    y = np.exp(2 * X[:, 0]) + rng.normal(0, 0.1, 100)
    free, held = (
        SmoothingSplineRegressor(lambda_selection=criterion, monotonic_cst=c).fit(X, y)
        for c in (None, [1])
    )
    assert_allclose(
        held.predict(X, return_std=True), free.predict(X, return_std=True), atol=2e-4
    )
    held.set_params(lam=free.lambda_).fit(X, y)
    assert_allclose(held.predict(X), free.predict(X), atol=1e-9)


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize(
    "estimator, options",
    [
        *[(SmoothingSplineRegressor, {"order": order}) for order in (1, 2, 3, 4)],
        (SmoothingSplineRegressor, {"lambda_selection": "cv", "cv": 3}),
        (SmoothingSplineRegressor, {"autocorrelation": 0.3}),
        (PartialSplineRegressor, {"spline_features": [0]}),
        (PenalizedGLMRegressor, {}),
        (PenalizedGLMClassifier, {"link": "probit"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("n", [60, 1500])
def test_monotonicity_holds_everywhere(estimator, options, n, rng):
    X = np.column_stack([rng.random((n, 2)), rng.integers(0, 2, n)])
    y = target(estimator, X[:, 0] + np.sin(12 * X[:, 0]) / 2 + X[:, 2] + X[:, 1] ** 2)
    model = estimator(monotonic_cst={0: 1, 2: -1}, **options).fit(X, y)
    grid = np.r_[-100, np.linspace(-1, 2, 20_001), 100]
    terms = model.predict_terms(np.tile(grid, (3, 1)).T)
    assert np.diff(terms[1:-1, 0]).min() > -1e-10 and np.diff(terms[:, 0]).min() > -1e-5
    assert np.ptp(terms[:, 2]) < 1e-6 and np.corrcoef(output(model, X), X[:, 0])[0, 1] > 0.1


def test_an_active_row_that_depends_on_the_others_costs_no_freedom(rng, monkeypatch):
    X = rng.random((200, 1))
    y = rng.normal(np.maximum(X[:, 0], 0.5), 0.02)
    model = SmoothingSplineRegressor(monotonic_cst=[1], lam=1e-6)
    edf, enforce = model.fit(X, y).edf_, Constraints.enforce

    def with_their_sum(*arguments):
        push, active = enforce(*arguments)
        return push, np.c_[active, active.sum(axis=1)]

    monkeypatch.setattr(Constraints, "enforce", with_their_sum)
    assert model.fit(X, y).edf_ == pytest.approx(edf, abs=1e-6)
