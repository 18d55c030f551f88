"""The algebra of large and of wide problems, against dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.linalg import helmert
from scipy.optimize import approx_fprime

from sklearn_splines._pls import ClassGrams, ForwardSelection, rbf_kernel
from sklearn_splines._pls.algebra.matrix_free import ImplicitGram
from sklearn_splines._pls.selection.ranges_on_centres import _Likelihood


def positive(rng, *shape):
    root = rng.normal(size=(*shape, shape[-1] + 2))
    return root @ root.swapaxes(-1, -2)


def test_grams_by_class_are_factorized_as_their_dense_matrix(rng):
    contrasts, right = helmert(4), rng.random(15)
    matrix = ClassGrams(contrasts, positive(rng, 4, 5), rng.random(5))
    dense = sum(
        np.kron(np.outer(c, c), g) for c, g in zip(contrasts.T, matrix.grams, strict=True)
    )
    dense += np.diag(np.tile(matrix.alphas, 3))
    factor, inverse, every = matrix.factorized(), np.linalg.inv(dense), np.arange(15)
    assert_allclose(matrix @ right, dense @ right)
    assert_allclose(factor.solve(right), inverse @ right)
    assert_allclose(np.square(factor.root_times(right)).sum(), right @ dense @ right)
    assert_allclose(factor.log_determinant, np.linalg.slogdet(dense)[1])
    assert_allclose(
        factor.inverse_entries(every, every)[:5], inverse.diagonal().reshape(3, 5).mean(axis=0)
    )
    assert_allclose(factor.inverse.between(2, 0), inverse[10:, :5])


@pytest.mark.parametrize("q", [1, 3])
def test_conjugate_gradients_solve_it_and_estimate_its_determinant(q, rng):
    design = np.c_[np.ones(200), rng.poisson(0.1, (200, 300))]
    information, alphas = positive(rng, 200, q), np.r_[0, np.full(300, 20.0)]
    dense = np.einsum("iab,ij,ik->ajbk", information, design, design, optimize=True)
    dense = dense.reshape(301 * q, -1) + np.diag(np.tile(alphas, q))
    factor = ImplicitGram(sparse.csr_array(design), information, 1e-10, alphas).factorized()
    right, every = rng.normal(size=301 * q), np.arange(301 * q)
    assert_allclose(factor.solve(right), np.linalg.solve(dense, right), atol=1e-9)
    assert_allclose(factor.log_determinant, np.linalg.slogdet(dense)[1], atol=5 * q)
    shrunk = np.tile(alphas, q) @ factor.inverse_entries(every, every)
    assert_allclose(shrunk, np.tile(alphas, q) @ np.linalg.inv(dense).diagonal(), 0.01)


@pytest.fixture
def problem(rng):
    old, weight, sizes = rng.normal(size=(60, 4)), rng.uniform(0.5, 2, 60), np.array([2, 0.5])
    points = rng.normal(size=(60, 3))
    y = np.sin(points[:, :2]) + rng.normal(0, 0.3, (60, 2))
    scores = y * weight[:, None] * sizes
    fit = ForwardSelection(old.copy(), np.ones(4), np.zeros((4, 2)), scores, weight, sizes, 0.2)
    return fit, old, points, y, weight, sizes


def test_a_candidate_gains_what_the_marginal_likelihood_says(problem, rng):
    fit, design, points, y, weight, sizes = problem
    alphas = np.ones(4)

    def deviance(design, alphas):
        prior = design / alphas @ design.T
        return -2 * sum(
            stats.multivariate_normal(cov=0.2 * (prior + np.diag(1 / weight / size))).logpdf(
                own
            )
            for own, size in zip(y.T, sizes, strict=True)
        )

    for columns in points, points**3:
        trial = fit.trial(columns, np.array([0, 0, 1]))
        larger = np.hstack([design, columns]), np.r_[alphas, trial.alphas]
        assert_allclose(trial.gain, deviance(design, alphas) - deviance(*larger))
        assert deviance(*larger) < deviance(larger[0], np.r_[alphas, trial.alphas * [9, 9, 1]])
        fit.add(trial)
        design, alphas = larger
    assert fit.n_columns == 10


def test_the_slopes_in_the_ranges_are_those_of_the_likelihood(problem):
    fit, _, points, *_ = problem
    pilot = fit.trial(rbf_kernel(points, points[:2]), np.zeros(2, int))
    likelihood = _Likelihood(fit, pilot, np.arange(60), points, points[:8])

    def value(logs):
        return likelihood(logs[0], np.exp(logs[1:]))[0]

    logs = np.array([0.3, -0.5, -0.2, -1])
    slopes = np.mean([approx_fprime(logs, value, step) for step in (0.01, -0.01)], axis=0)
    assert_allclose(np.hstack(likelihood(logs[0], np.exp(logs[1:]))[1:]), slopes, 0.02, 0.05)
