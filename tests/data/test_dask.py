"""Dask arrays and data frames."""

import threading

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)
from sklearn_splines._data.dask_input import DaskInput
from tests.support.generators import uniform_rows
from tests.support.zoo import every_estimator, output


@pytest.fixture(scope="module")
def client():
    # It is imported here because the quick tests run without it.
    from dask.distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        # Even without a dashboard, it would take a port that the gallery's cluster may hold.
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(params=["threads", pytest.param("cluster", marks=pytest.mark.integration)])
def scheduler(request):
    chosen = request.getfixturevalue("client") if request.param == "cluster" else request.param
    with dask.config.set(scheduler=chosen):
        yield


@pytest.mark.doubtful
@every_estimator
def test_dask_equals_memory_whatever_the_partitions(estimator, scheduler, rng):
    X, y = uniform_rows(estimator, 12_000)
    weight = rng.integers(0, 3, len(y)) * (np.arange(len(y)) >= 40)
    options = {"n_knots": 12, "lam": 1e-4 if "LMS" in estimator.__name__ else None}
    expected = output(estimator(**options).fit(X, y, sample_weight=weight), X)
    lazy = da.from_array(X, chunks=((0, 40, 7000, 0, 4960), 1))
    model = estimator(**options).fit(lazy, da.from_array(y, chunks=5000), sample_weight=weight)
    assert_allclose(output(model, lazy).compute(), expected, rtol=1e-8, atol=1e-8)


def test_a_dask_data_frame_with_text_gaps_and_an_offset(scheduler, rng):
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


@pytest.mark.integration
def test_only_sums_come_back_and_a_lost_worker_changes_nothing(client, monkeypatch):
    import cloudpickle

    X = da.random.default_rng(0).random((600_000, 3), chunks=(50_000, 3))
    y = da.sin(6 * X[:, 0]) + da.random.default_rng(1).normal(size=len(X), chunks=50_000)
    expected = SmoothingSplineRegressor().fit(X.compute(), y.compute()).predict(np.eye(3))
    reduce, sizes = DaskInput.reduce, []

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

    monkeypatch.setattr(DaskInput, "reduce", watched)
    assert_allclose(
        SmoothingSplineRegressor().fit(X, y).predict(np.eye(3)), expected, atol=1e-8
    )
    assert len(sizes) > 3 and max(sizes) < X.nbytes / 20
