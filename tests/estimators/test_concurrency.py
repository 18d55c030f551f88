"""Fitting in threads and in processes."""

import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)
from tests.support.generators import uniform_rows
from tests.support.zoo import ESTIMATORS, output


@pytest.mark.parametrize(
    "estimator, n_columns",
    [(SmoothingSplineRegressor, 1), (SmoothingSplineRegressor, 3), (PenalizedGLMClassifier, 2)],
)
def test_the_number_of_threads_changes_nothing(estimator, n_columns):
    X, y = uniform_rows(estimator, 110_000, n_columns)
    one, *others = (output(estimator(n_jobs=k).fit(X, y), X) for k in (1, 2, 5))
    for other in others:
        assert_array_equal(other, one)


def fit_and_predict(estimator):
    X, y = uniform_rows(estimator, 400)
    return output(estimator().fit(X, y), X)


def test_threads_fit_at_once_and_restore_the_blas_threads():
    expected = list(map(fit_and_predict, ESTIMATORS))
    with threadpool_limits(2, user_api="blas"), ThreadPoolExecutor(4) as pool:
        before = threadpool_info()
        assert_allclose(list(pool.map(fit_and_predict, ESTIMATORS)), expected, rtol=1e-6)
        assert threadpool_info() == before


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")
def test_a_forked_process_can_fit():
    expected = fit_and_predict(PenalizedGLMRegressor)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_allclose(
            pool.apply_async(fit_and_predict, [PenalizedGLMRegressor]).get(60), expected
        )
