"""Threads, processes, memory maps and Dask."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn_splines._input.partitions import DaskSource
from sklearn_splines._pls.rows import sorting_order
from threadpoolctl import threadpool_info, threadpool_limits
from zoo import ESTIMATORS, every_estimator, output, target

import sklearn_splines
from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)


def rows(estimator, n, n_columns=2):
    X = np.random.default_rng(0).random((n, n_columns))
    return X, target(estimator, np.sin(6 * X[:, 0]) + X[:, -1] ** 2)


@pytest.mark.parametrize(
    "estimator, n_columns",
    [(SmoothingSplineRegressor, 1), (SmoothingSplineRegressor, 3), (PenalizedGLMClassifier, 2)],
)
def test_the_number_of_threads_changes_nothing(estimator, n_columns):
    X, y = rows(estimator, 110_000, n_columns)
    one, *others = (output(estimator(n_jobs=k).fit(X, y), X) for k in (1, 2, 5))
    for other in others:
        assert_array_equal(other, one)


def fit_and_predict(estimator):
    X, y = rows(estimator, 400)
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


def test_no_cache_folder_is_needed_and_predict_needs_no_numba(tmp_path):
    package = shutil.copytree(
        Path(sklearn_splines.__file__).parent,
        tmp_path / "sklearn_splines",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Permissions do not stop root, but a file where a folder should be stops anyone.
    for blocked in package / "_pls" / "__pycache__", tmp_path / "home":
        blocked.touch()
    environment = {
        **os.environ,
        "HOME": str(tmp_path / "home"),
        "XDG_CACHE_HOME": str(tmp_path / "home"),
    }
    environment.pop("NUMBA_CACHE_DIR", None)
    start = (
        "import pickle, sys, sklearn_splines as s\n"
        "X, y = s.datasets.load_motorcycle(return_X_y=True)\n"
    )
    for script in [
        "pickle.dump(s.SmoothingSplineRegressor().fit(X, y), open('model', 'wb'))",
        "assert pickle.load(open('model', 'rb')).score(X, y) > 0.79\n"
        "assert 'numba' not in sys.modules",
    ]:
        subprocess.run(
            [sys.executable, "-W", "error::UserWarning", "-c", start + script],
            cwd=tmp_path,
            env=environment,
            check=True,
        )
    assert (tmp_path / "model").exists() and not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("draw", ["normal", "lognormal", "poisson"])
@pytest.mark.parametrize("cached_rows", [10**4, 10**6])
def test_the_radix_sort_sorts(draw, cached_rows, rng, monkeypatch):
    monkeypatch.setattr("sklearn_splines._pls.rows._CACHED_ROWS", cached_rows)
    x = np.r_[1e9, getattr(rng, draw)(size=50_000) ** 3.0]
    order, values = sorting_order(x)
    assert_array_equal(values, np.sort(x))
    assert_array_equal(x[order], values)
    assert_array_equal(np.sort(order), np.arange(len(x)))


def test_a_memory_map_is_read_in_blocks(tmp_path, rng):
    X = np.lib.format.open_memmap(tmp_path / "X.npy", "w+", np.float32, (1_300_000, 20))
    X[:] = rng.random(X.shape, np.float32)
    y, terms = (
        np.sin(6 * X[:, 0]) + rng.normal(size=len(X)),
        [sklearn_splines.terms.Spline(k) for k in (0, 7)],
    )
    model = sklearn_splines.SplineANOVARegressor(terms=terms)
    expected = model.fit(np.array(X), y).predict(X[:100])
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 3
    assert_allclose(model.predict(X)[:100], expected, atol=1e-9)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


on_the_cluster = pytest.mark.xdist_group("cluster")


@on_the_cluster
@every_estimator
def test_dask_equals_memory_whatever_the_partitions(estimator, client, rng):
    X, y = rows(estimator, 12_000)
    weight = rng.integers(0, 3, len(y)) * (np.arange(len(y)) >= 40)
    options = {"n_knots": 12, "lam": 1e-4 if "LMS" in estimator.__name__ else None}
    expected = output(estimator(**options).fit(X, y, sample_weight=weight), X)
    lazy = da.from_array(X, chunks=((0, 40, 7000, 0, 4960), 1))
    model = estimator(**options).fit(lazy, da.from_array(y, chunks=5000), sample_weight=weight)
    assert_allclose(output(model, lazy).compute(), expected, rtol=1e-8, atol=1e-8)


@on_the_cluster
def test_a_dask_data_frame_with_text_gaps_and_an_offset(client, rng):
    n = 3000
    table = pd.DataFrame(
        {
            "x": rng.random(n),
            "g": np.sort(rng.choice(list("abc"), n)),
            "offset": rng.normal(size=n),
        }
    )
    table["y"] = rng.poisson(np.exp(table.offset + np.sin(5 * table.x) + (table.g == "c")))
    table.loc[::9, "x"] = np.nan
    lazy = dd.from_pandas(table, npartitions=6)
    lazy, table = lazy[lazy.g != "b"], table[table.g != "b"]  # Which empties a partition.
    local, remote = (
        PenalizedGLMRegressor().fit(t[["x", "g"]], t.y, offset=t.offset) for t in (table, lazy)
    )
    mean, std = remote.predict(lazy[["x", "g"]], return_std=True, offset=lazy.offset)
    expected = local.predict(table[["x", "g"]], return_std=True, offset=table.offset)
    assert_allclose([mean.compute(), std.compute()], expected, rtol=1e-8)
    with pytest.raises(ValueError, match="all rows in memory"):
        SmoothingSplineRegressor(autocorrelation=0.5).fit(lazy[["x"]], lazy.y)


@on_the_cluster
def test_only_sums_come_back_and_a_lost_worker_changes_nothing(client, monkeypatch):
    import cloudpickle

    X = da.random.default_rng(0).random((600_000, 3), chunks=(50_000, 3))
    y = da.sin(6 * X[:, 0]) + da.random.default_rng(1).normal(size=len(X), chunks=50_000)
    expected = SmoothingSplineRegressor().fit(X.compute(), y.compute()).predict(np.eye(3))
    reduce, sizes = DaskSource.reduce, []

    def watched(self, *arguments):
        stopper = None
        if len(sizes) == 3:  # The pass for the cross-products.
            worker = next(iter(client.nthreads()))
            stopper = threading.Timer(0.05, client.restart_workers, [[worker]])
            stopper.start()
        result = reduce(self, *arguments)
        if stopper:
            stopper.join()
        sizes.append(len(cloudpickle.dumps(result)))
        return result

    monkeypatch.setattr(DaskSource, "reduce", watched)
    assert_allclose(
        SmoothingSplineRegressor().fit(X, y).predict(np.eye(3)), expected, atol=1e-8
    )
    assert len(sizes) > 3 and max(sizes) < X.nbytes / 20
