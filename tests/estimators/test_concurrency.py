"""Fitting in threads and in processes."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)
from sklearn_splines._support import blas_threads_for, one_blas_thread
from sklearn_splines._support.threads import _n_threads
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


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


class HeldOpen:
    """A fit in another thread, which waits inside until it is released."""

    def __init__(self):
        self.is_inside, self.may_end = threading.Event(), threading.Event()
        self.thread = threading.Thread(
            target=SmoothingSplineRegressor().fit, args=(np.c_[:9], self)
        )
        self.thread.start()
        self.is_inside.wait(60)

    def __array__(self, *arguments, **options):
        self.is_inside.set()
        self.may_end.wait(60)
        return np.arange(9.0)

    def release(self):
        self.may_end.set()
        self.thread.join()


def overlapping_fits_leave_blas_as_it_was():
    assert blas_threads() == {2}
    for order in 1, -1:
        fits = [HeldOpen(), HeldOpen()]
        assert blas_threads() == {1}
        for fit in fits[::order]:
            fit.release()
        assert blas_threads() == {2}


def other_threads_can_limit_blas_after_a_fit():
    def limited():
        with threadpool_limits(1, "blas"):
            return blas_threads()

    fit_and_predict(SmoothingSplineRegressor)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(limited).result() == {1}


def a_child_forked_during_a_fit_gets_the_threads_back():
    fit = HeldOpen()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(blas_threads) == {2}
    fit.release()


def large_matrices_get_the_threads_but_not_past_the_users_limit():
    for limit in 2, 1:
        with threadpool_limits(limit, "blas"), one_blas_thread():
            for order, expected in (899, 1), (900, limit):
                with blas_threads_for(order):
                    assert blas_threads() == {expected}
            assert blas_threads() == {1}


@pytest.mark.slow
@pytest.mark.skipif(
    sys.platform != "linux" or os.cpu_count() < 2, reason="Needs fork and two cores."
)
def test_the_process_is_left_as_it_was():
    # This process has one BLAS thread, and a limit set here would shut out other threads.
    script = f"""
import {__name__} as t
t.overlapping_fits_leave_blas_as_it_was()
t.other_threads_can_limit_blas_after_a_fit()
t.a_child_forked_during_a_fit_gets_the_threads_back()
t.large_matrices_get_the_threads_but_not_past_the_users_limit()
"""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    root = Path(__file__).parents[2]
    assert (
        subprocess.run([sys.executable, "-c", script], env=environment, cwd=root).returncode
        == 0
    )


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_a_worker_takes_only_its_share_of_the_cores(backend, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    shares = joblib.Parallel(2, backend=backend)(joblib.delayed(_n_threads)(-1) for _ in "ab")
    assert max(shares) <= max(joblib.cpu_count() // 2, 1)


def test_outside_a_worker_n_jobs_is_taken_at_its_word(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert [_n_threads(n) for n in (None, 3, -1)] == [1, 3, joblib.cpu_count()]
    with joblib.parallel_config(n_jobs=2):
        assert _n_threads(None) == 2
