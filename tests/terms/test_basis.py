"""A user's own basis, against the normal equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.interpolate import BSpline

from sklearn_splines import PenalizedGLMClassifier, SplineANOVARegressor
from sklearn_splines.terms import Basis, Interaction, Linear
from tests.support.contracts import reopened

FIRST, SECOND = ((d := np.diff(np.eye(9), k, axis=0)).T @ d for k in (1, 2))
LEFT = (np.arange(7) < 3)[:, None] * np.diff(np.eye(9), 2, axis=0)


def bsplines(values):
    return BSpline(np.arange(-3, 10) / 6, np.eye(9), 3)(values[:, 0])


def sample(n=120, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    return X, np.sin(9 * X[:, 0] ** 2) + X[:, 1] + rng.normal(0, 0.2, n), rng.uniform(0.5, 2, n)


@pytest.mark.parametrize(
    "matrices",
    [
        [],
        [SECOND],
        [1e9 * FIRST],
        [FIRST, SECOND],
        [LEFT.T @ LEFT, 1e-6 * (SECOND - LEFT.T @ LEFT)],
    ],
)
def test_it_solves_the_normal_equations(matrices):
    X, y, weight = sample()
    terms = [Basis(0, bsplines, matrices or None), Linear(1)]
    model = SplineANOVARegressor(terms=terms, lambda_selection="gml").fit(X, y, weight)
    # The B-splines sum to one, so they hold the intercept.
    design, weight = np.c_[bsplines(X), X[:, 1]], weight / weight.mean()
    system = design.T * weight @ design
    for lam, matrix in zip(np.ravel(model.lambda_), matrices, strict=False):
        system[:9, :9] += len(y) * lam * matrix
    new = np.random.default_rng(1).uniform(-0.1, 1.1, (20, 2))
    rows = np.c_[bsplines(new), new[:, 1]]
    solved = np.linalg.solve(system, rows.T).T
    std = np.sqrt(model.noise_variance_ * (solved * rows).sum(axis=1))
    expected = solved @ design.T @ (weight * y), std
    assert_allclose(reopened(model).predict(new, return_std=True), expected, rtol=1e-8)
    assert model.summary().terms["p_value"][0] < 1e-10


def test_a_matrix_may_be_sparse_and_the_model_a_glm():
    X, y, _ = sample(300)
    term = Basis(0, bsplines, sparse.csr_matrix(SECOND), lam=1e-3)
    model = PenalizedGLMClassifier(terms=[term]).fit(X, y > 0.5)
    design = bsplines(X)
    coefficients = np.linalg.lstsq(design, model.decision_function(X), rcond=None)[0]
    score = design.T @ ((y > 0.5) - model.predict_proba(X)[:, 1])
    assert_allclose(score, 300 * 1e-3 * SECOND @ coefficients, atol=1e-5)


def test_a_function_of_one_row_in_many_is_kept():
    x = np.arange(60_000.0)[:, None]
    y = 5.0 * (x[:, 0] == 123) + np.sin(x[:, 0])
    term = Basis(0, lambda values: np.c_[values == 123, values == 456, values**0])
    model = SplineANOVARegressor(terms=[term]).fit(x, y)
    assert_allclose(model.predict(x[[123, 456]]), y[[123, 456]], atol=1e-7)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Basis(0, bsplines, np.eye(4)), "9 by 9"),
        (Basis(0, bsplines, [np.eye(9), np.eye(4)]), "9 by 9"),
        (Basis(0, bsplines, -SECOND), "semidefinite"),
        (Basis(0, bsplines, np.zeros((9, 9))), "not all zero"),
        (Basis(0, bsplines, np.triu(SECOND)), "symmetric"),
        (Basis(0, bsplines, lam=1.0), "needs a penalty"),
        (Basis(0, lambda values: values - values.mean()), "that row alone"),
        (Basis(0, lambda values: values / values.std()), "that row alone"),
        (Basis(0, lambda values: np.log(values - 0.5)), "NaN or infinity"),
        (Basis(0, lambda values: values[:3]), "must return an array"),
        (Interaction(Basis(0, bsplines, [FIRST, SECOND]), Linear(1)), "several penalties"),
    ],
)
def test_what_cannot_be_fitted_is_refused(term, message):
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=[term]).fit(*sample()[:2])


def test_it_may_be_sparse_and_is_held_under_constant_extrapolation():
    X, y, _ = sample()
    term = Basis(0, lambda values: sparse.csr_array(bsplines(values)), SECOND)
    model = SplineANOVARegressor(terms=[term], extrapolation="constant").fit(X, y)
    dense = SplineANOVARegressor(terms=[Basis(0, bsplines, SECOND)]).fit(X, y)
    assert_allclose(model.predict([[5, 0]]), dense.predict([[X[:, 0].max(), 0]]))
