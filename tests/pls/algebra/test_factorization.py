"""Every factorization against NumPy's dense routines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, diags_array, eye_array, kronsum, random_array
from scipy.sparse.linalg import splu

from sklearn_splines._pls import DenseCholesky, Pattern, minimum_degree_order
from sklearn_splines._pls.algebra.diagonal_block import DiagonalBlockCholesky
from sklearn_splines._pls.algebra.factorization import Factorization
from sklearn_splines._pls.algebra.sparse.bordered import Bordered, BorderedCholesky
from sklearn_splines._pls.algebra.sparse.cholesky import SparseCholesky, sparse_cholesky


def middle_pair(matrix):
    return slice(len(matrix) // 2, len(matrix) // 2 + 2)


def bordered(matrix):
    k = len(matrix) // 3
    sparse = csr_array(matrix[k:, k:])
    return Bordered(matrix[:k, :k], matrix[k:, :k], Pattern.of(sparse), sparse.data)


FACTORIZED = {
    DenseCholesky: DenseCholesky,
    BorderedCholesky: lambda matrix: BorderedCholesky(bordered(matrix)),
    DiagonalBlockCholesky: lambda matrix: DiagonalBlockCholesky(matrix, middle_pair(matrix)),
}


@pytest.mark.parametrize("factorization", Factorization.__subclasses__())
@pytest.mark.parametrize("n", [1, 7, 150])
def test_the_contract(factorization, n, rng):
    root = np.eye(n) + np.eye(n, k=2) * rng.normal(size=n) / 3
    matrix, right = root @ root.T, rng.normal(size=(n, 2))
    factor, inverse = FACTORIZED[factorization](matrix), np.linalg.inv(matrix)
    assert_allclose(factor.solve(right), inverse @ right, atol=1e-12)
    assert_allclose(factor.backward(factor.forward(right)), inverse @ right, atol=1e-12)
    assert_allclose(factor.root_times(factor.backward(right)), right, atol=1e-12)
    assert_allclose(factor.log_determinant, np.linalg.slogdet(matrix)[1], atol=1e-10)
    assert_allclose(factor.inverse_entries(*matrix.nonzero()), inverse[matrix.nonzero()])
    draws = factor.backward(np.eye(n))
    assert_allclose(draws @ draws.T, inverse, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_any_sparse_matrix_in_any_order(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 300))
    root = random_array((n, n), density=min(rng.uniform(0.3, 6) / n, 1), rng=rng)
    matrix = csr_array(root @ root.T + eye_array(n))
    order = minimum_degree_order(matrix) if seed % 2 else np.arange(n)
    matrix = csr_array(matrix[order][:, order])
    factor = SparseCholesky(Pattern.of(matrix), matrix.data)
    inverse, middle = np.linalg.inv(matrix.toarray()), matrix.sqrt()
    assert_allclose(factor.solve(np.eye(n)), inverse, atol=1e-12)
    assert_allclose(factor.log_determinant, -np.linalg.slogdet(inverse)[1], atol=1e-10)
    assert_allclose(factor.inverse, inverse[matrix.nonzero()], atol=1e-12)
    assert_allclose(
        factor.sandwich(middle.data), (inverse @ middle @ inverse)[matrix.nonzero()], atol=1e-6
    )
    with pytest.raises(np.linalg.LinAlgError):
        SparseCholesky(factor.pattern, -matrix.data)


def _entries_of_factor(graph, order):
    matrix = (diags_array(graph.sum(axis=1) + 1.0) - graph).toarray()
    return np.count_nonzero(np.linalg.cholesky(matrix[np.ix_(order, order)]))


def test_the_order_is_about_as_good_as_superlu_s_on_a_shuffled_mesh(rng):
    path, shuffle = (
        diags_array([1.0, 1.0], offsets=[-1, 1], shape=(30, 30)),
        rng.permutation(900),
    )
    graph = csr_array(kronsum(path, path))[shuffle][:, shuffle]
    options = {"permc_spec": "MMD_AT_PLUS_A", "options": {"SymmetricMode": True}}
    theirs = splu((graph + 9 * eye_array(900)).tocsc(), **options).perm_c.argsort()
    order = minimum_degree_order(graph)
    assert sorted(order) == list(range(900))
    assert _entries_of_factor(graph, order) < 1.15 * _entries_of_factor(graph, theirs)


@pytest.mark.parametrize("n", [1, 2, 50])
def test_a_graph_of_no_edges_or_all_has_an_order(n):
    for graph in csr_array((n, n)), csr_array(np.ones((n, n))):
        assert sorted(minimum_degree_order(graph)) == list(range(n))


def test_a_diagonal_matrix(rng):
    values, middle, right = rng.random(9), rng.random(9), rng.normal(size=(9, 9))
    pattern, inverse = Pattern.of(csr_array(eye_array(9))), np.linalg.inv(np.diag(values))
    factor = sparse_cholesky(pattern, values)
    assert_allclose(factor.solve(right), inverse @ right)
    assert_allclose(factor.backward(factor.forward(right[0])), inverse @ right[0])
    assert_allclose(factor.log_determinant, -np.linalg.slogdet(inverse)[1])
    assert_allclose(factor.sandwich(middle), np.diag(inverse @ np.diag(middle) @ inverse))
    with pytest.raises(np.linalg.LinAlgError):
        sparse_cholesky(pattern, -values)
