"""Equations with a random effect's diagonal block, against dense textbook formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines._pls import Penalties, Quadratic, derivatives, normal_equations
from sklearn_splines._pls.algebra.diagonal_block import DiagonalBlockCholesky
from sklearn_splines._pls.algebra.factorize import factorize

N_GROUPS = 160
INDEX = np.repeat([-1, 0, 1, 2], [2, 5, N_GROUPS, 4])


def design(rng):
    groups = np.eye(N_GROUPS)[np.arange(500) % N_GROUPS]
    return np.c_[np.ones(500), rng.normal(size=(500, 6)), groups, rng.normal(size=(500, 4))]


def textbook(X, y, log_alpha):
    alphas = np.append(np.exp(log_alpha), 0)[INDEX]
    matrix = X.T @ X + np.diag(alphas)
    coefficients = np.linalg.solve(matrix, X.T @ y)
    rss = np.sum((y - X @ coefficients) ** 2)
    return {
        "rss": rss,
        "pss": rss + alphas @ coefficients**2,
        "edf": np.trace(np.linalg.solve(matrix, X.T @ X)),
        "log_det": np.linalg.slogdet(matrix)[1] - np.log(alphas[2:]).sum(),
    }


@pytest.mark.parametrize("name", ["rss", "pss", "edf", "log_det"])
def test_its_jets_are_the_differences_of_dense_values(name, rng):
    X, y, point = design(rng), rng.normal(size=500), rng.normal([6, 1, 5])
    quadratic = Quadratic(X.T @ X, X.T @ y, y @ y, np.zeros(len(INDEX)))
    equations = normal_equations(quadratic, Penalties(INDEX, 3), point)
    assert isinstance(equations.factor, DiagonalBlockCholesky)

    def slopes(function):
        steps = 1e-3 * np.eye(3)
        return lambda at: np.array([function(at + h) - function(at - h) for h in steps]) / 2e-3

    def value(at):
        return textbook(X, y, at)[name]

    jet = getattr(derivatives(equations), name)
    assert_allclose(jet.value, value(point), rtol=1e-11)
    assert_allclose(jet.gradient, slopes(value)(point), atol=2e-5)
    assert_allclose(jet.hessian, slopes(slopes(value))(point), atol=2e-5)


@pytest.mark.parametrize("log_alpha", [0.0, -30.0])
def test_a_group_without_rows_keeps_its_prior(log_alpha, rng):
    X, y, point = design(rng), rng.normal(size=500), np.array([1, log_alpha, 2])
    X[:, 20] = 0
    quadratic = Quadratic(X.T @ X, X.T @ y, y @ y, np.zeros(len(INDEX)))
    equations = normal_equations(quadratic, Penalties(INDEX, 3), point)
    assert isinstance(equations.factor, DiagonalBlockCholesky)
    assert_allclose(equations.inverse[20, 20], np.exp(-log_alpha))
    assert_allclose(equations.pss, textbook(X, y, point)["pss"])


def test_a_block_with_one_far_entry_is_not_taken_for_diagonal(rng):
    matrix, right = np.diag(rng.uniform(1, 2, 200)), rng.normal(size=200)
    matrix[3, 190] = matrix[190, 3] = 0.5
    assert_allclose(factorize(matrix).solve(right), np.linalg.solve(matrix, right))


def test_an_intercept_that_the_groups_explain_to_rounding_still_fits(rng):
    X, y = design(rng), rng.normal(size=500)
    matrix = X.T @ X
    matrix[0, 0] *= 1 - 1e-14
    fitted = X @ factorize(matrix).solve(X.T @ y)
    assert_allclose(fitted, X @ np.linalg.lstsq(X, y, rcond=None)[0], atol=1e-6)
