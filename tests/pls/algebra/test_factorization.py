"""Every factorization against NumPy's dense routines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines._pls.algebra.factorization import Factorization


@pytest.mark.parametrize("factorization", Factorization.__subclasses__())
@pytest.mark.parametrize("n", [1, 7, 150])
def test_the_contract(factorization, n, rng):
    root = np.eye(n) + np.eye(n, k=2) * rng.normal(size=n) / 3
    matrix, right = root @ root.T, rng.normal(size=(n, 2))
    factor, inverse = factorization(matrix.copy()), np.linalg.inv(matrix)
    assert_allclose(factor.solve(right), inverse @ right, atol=1e-12)
    assert_allclose(factor.backward(factor.forward(right)), inverse @ right, atol=1e-12)
    assert_allclose(factor.root_times(factor.backward(right)), right, atol=1e-12)
    assert_allclose(factor.log_determinant, np.linalg.slogdet(matrix)[1], atol=1e-10)
    assert_allclose(factor.inverse_entries(*matrix.nonzero()), inverse[matrix.nonzero()])
    assert_allclose(factor.inverse, inverse, atol=1e-12)
    draws = factor.backward(np.eye(n))
    assert_allclose(draws @ draws.T, inverse, atol=1e-12)
