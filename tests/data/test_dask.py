"""Dask arrays and data frames."""

import threading
from contextlib import nullcontext

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from dask.delayed import Delayed
from numpy.testing import assert_allclose

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines._data import Rows
from sklearn_splines._data.dask_input import DaskInput
from sklearn_splines._pls import BasisSolution
from tests.support.generators import uniform_rows
from tests.support.zoo import every_sum_over_rows, output

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    # It is imported here because only the test-all extra has it.
    from dask.distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        # Even without a dashboard, it would take a port that the gallery's cluster may hold.
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(params=["threads", pytest.param("cluster", marks=pytest.mark.integration)])
def scheduler(request):
    if request.param == "threads":
        settings, context = (
            {"scheduler": "threads", "dataframe.shuffle.method": "disk"},
            nullcontext(),
        )
    else:
        settings = {"scheduler": "distributed", "dataframe.shuffle.method": "p2p"}
        context = request.getfixturevalue("client").as_current()
    with context, dask.config.set(settings):
        yield


@pytest.mark.may_warn
@every_sum_over_rows
def test_dask_equals_memory_whatever_the_partitions(estimator, scheduler, rng):
    X, y = uniform_rows(estimator, 12_000)
    weight = rng.integers(0, 3, len(y)) * (np.arange(len(y)) >= 40)
    options = {"n_knots": 12, "lam": 1e-4 if hasattr(estimator, "predict_quantiles") else None}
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
@pytest.mark.parametrize("scheduler", ["cluster"], indirect=True)
def test_only_sums_come_back_and_a_lost_worker_changes_nothing(client, scheduler, monkeypatch):
    import cloudpickle

    X = da.random.default_rng(0).random((600_000, 3), chunks=(50_000, 3))
    y = da.sin(6 * X[:, 0]) + da.random.default_rng(1).normal(size=len(X), chunks=50_000)
    expected = SmoothingSplineRegressor().fit(X.compute(), y.compute()).predict(np.eye(3))
    reduce, sizes = DaskInput.reduce, []

    def watched(self, *arguments):
        stopper = None
        if len(sizes) == 4:  # The pass for the cross-products.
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


@pytest.fixture
def claims(rng):
    table = pd.DataFrame({"k": rng.integers(0, 200, 3000), "a": rng.random(3000)})
    table["offset"], table["weight"] = rng.normal(0, 0.5, 3000), rng.integers(0, 3, 3000)
    table["y"] = rng.poisson(np.exp(2 + table.offset + np.sin(6 * table.a)))
    regions = pd.DataFrame({"k": np.arange(200), "b": rng.random(200)})
    return dd.from_pandas(table, 4), dd.from_pandas(regions, 3)


REARRANGEMENTS = {
    "merge": lambda table, regions: table.merge(regions, on="k", broadcast=False),
    "shuffle": lambda table, _: table.assign(b=table.k % 7).shuffle("k"),
    "sort": lambda table, _: table.assign(b=table.k % 7).sort_values("k"),
    "filter": lambda table, _: table.assign(b=table.k % 7)[table.a > 0.3],
}


@pytest.mark.may_warn
@pytest.mark.parametrize("how", REARRANGEMENTS)
def test_rows_stay_aligned_after_a_rearrangement(how, claims, scheduler):
    lazy = REARRANGEMENTS[how](*claims)
    local = lazy.compute()
    expected, found = (
        PenalizedGLMRegressor(family="gaussian", lam=1e-3, n_knots=8, shrinkage=False)
        .fit(t[["a", "b"]], t.y, t.weight, offset=t.offset)
        .predict(local[["a", "b"]], offset=0)
        for t in (local, lazy)
    )
    assert_allclose(found, expected, rtol=1e-7)


def test_rows_that_change_between_passes_are_refused(rng):
    X, y = uniform_rows(SmoothingSplineRegressor, 400)
    lazy = da.from_array(X, (100, 2)).map_blocks(lambda b: rng.permutation(b), dtype=float)
    with pytest.raises(ValueError, match=r"same rows each time.*persist\(\)"):
        SmoothingSplineRegressor().fit(lazy, y)


def test_predicting_shuffled_rows_warns_until_they_are_persisted(claims, scheduler):
    lazy = REARRANGEMENTS["merge"](*claims)
    local = lazy.compute()
    model = SmoothingSplineRegressor().fit(local[["a"]], local.a)
    with pytest.warns(UserWarning, match=r"merge or a shuffle.*persist\(\)"):
        model.predict(lazy[["a"]])
    lazy = lazy.persist()
    result = lazy.assign(p=model.predict(lazy[["a"]])).compute()
    assert_allclose(result.p, result.a, atol=1e-8)


def test_predict_is_lazy_and_keeps_the_partitions():
    X, reads = pd.DataFrame({"a": np.linspace(0, 1, 400), "offset": 0.5}), []
    model = PenalizedGLMRegressor(family="gaussian").fit(X[["a"]], X.a)
    lazy = dd.from_pandas(X, 4).map_partitions(
        lambda p: reads.append(1) or p[p.a > 0.3], meta=X[:0]
    )
    mean, std = model.predict(lazy[["a"]], return_std=True, offset=lazy.offset)
    assert not reads and mean.npartitions == std.npartitions == 4
    result = lazy.assign(p=mean).compute()
    assert_allclose(result.p, result.a + 0.5, atol=1e-8)


def test_a_level_that_is_missing_in_whole_partitions_is_kept(rng):
    X = pd.DataFrame({"g": [None] * 100 + ["u", "v"] * 150})
    y = 3.0 * X.g.isna() + (X.g == "u") + rng.normal(0, 0.1, 400)
    model = SmoothingSplineRegressor().fit(dd.from_pandas(X, 4), y)
    assert_allclose(model.predict(X[99:102]), [3, 1, 0], atol=0.05)


@pytest.fixture
def received(monkeypatch):
    """What each pass sends to the driver."""
    results, compute = [], Delayed.compute
    monkeypatch.setattr(
        Delayed, "compute", lambda self: results.append(compute(self)) or results[-1]
    )
    return results


@pytest.mark.parametrize("n, decimals", [(6000, 12), (60_000, 2), (60_000, 12)])
def test_the_driver_gets_distinct_values_and_no_rows(n, decimals, received, rng):
    X = rng.random((n, 2)).round(decimals)
    SmoothingSplineRegressor().fit(da.from_array(X, (n // 3, 2)), X[:, 0] + rng.random(n))
    tallies = [t for r in received if isinstance(r, tuple) for t in r if hasattr(t, "points")]
    assert tallies and not any(isinstance(result, Rows) for result in received)
    for tally in tallies:
        values = np.concatenate(tally.points)[:, 0]
        assert len(values) < 15_000 and (np.diff(values) > 0).all()


@pytest.mark.parametrize(
    "model, n_rows",
    [
        (SmoothingSplineRegressor(interactions="auto"), 20_000),
        (PartialSplineRegressor(), 20_000),
        (ThinPlateSplineRegressor(scale="auto", n_knots=30), 3000),
    ],
    ids=repr,
)
def test_automatic_structure_brings_only_a_sample_of_rows(model, n_rows, received):
    X, y = uniform_rows(SmoothingSplineRegressor, 50_000)
    model.fit(da.from_array(X, (10_000, 2)), y)
    assert [len(result.y) for result in received if isinstance(result, Rows)] == [n_rows]


def test_only_a_frame_without_a_shuffle_is_narrowed_to_its_columns(claims):
    (table, regions), asked = (each.compute() for each in claims), set()

    def read(part, columns=None):
        asked.update(columns or table.columns)
        return table.iloc[part::2][columns or table.columns]

    lazy = dd.from_map(read, [0, 1], meta=table[:0])
    SmoothingSplineRegressor().fit(lazy[["a"]], lazy.y)
    assert asked == {"a", "y"}
    merged = lazy.merge(dd.from_pandas(regions, 2), on="k", broadcast=False)
    SmoothingSplineRegressor().fit(merged[["a"]], merged.y)
    assert "weight" in asked


def test_the_number_of_passes(received):
    def passes(estimator, **options):
        X, y = uniform_rows(estimator, 12_000)
        received.clear()
        estimator(**options).fit(da.from_array(X, (4000, 2)), y)
        return len(received)

    least_squares = passes(SmoothingSplineRegressor)
    assert least_squares == 9 and passes(SmoothingSplineRegressor, lam=1e-4) == 8
    assert passes(PenalizedGLMRegressor) <= least_squares + 20


def test_copies_are_not_merged_and_a_curve_gets_a_basis(rng):
    X, y = (
        np.repeat(each, 2, axis=0) for each in uniform_rows(SmoothingSplineRegressor, 300, 1)
    )
    local, lazy = (SmoothingSplineRegressor(lam=1e-4).fit(t, y) for t in (X, da.from_array(X)))
    assert [model._model.diagnostics.n_rows for model in (local, lazy)] == [300, 600]
    assert isinstance(lazy._model.solution, BasisSolution)


@pytest.mark.parametrize(
    "model",
    [
        SmoothingSplineRegressor(autocorrelation=0.5),
        SmoothingSplineRegressor(lambda_selection="cv", cv=3),
        PartialSplineRegressor(method="speckman", spline_features=0),
    ],
    ids=repr,
)
def test_what_needs_all_rows_is_refused_on_dask_and_loads_a_memory_map(
    model, tmp_path, monkeypatch
):
    X, y = uniform_rows(SmoothingSplineRegressor, 300)
    with pytest.raises(ValueError, match="all rows in memory"):
        model.fit(da.from_array(X), y)
    expected = model.fit(X, y).predict(X)
    np.save(tmp_path / "X.npy", X)
    monkeypatch.setattr("sklearn_splines._data.dataset._LARGE_MAP_BYTES", 0)
    found = model.fit(np.load(tmp_path / "X.npy", mmap_mode="r"), y).predict(X)
    assert_allclose(found, expected, atol=0.05 * y.std())


@pytest.mark.filterwarnings("error::UserWarning")
def test_shuffled_parts_beside_ones_in_memory_warn(claims):
    lazy = REARRANGEMENTS["shuffle"](*claims)
    for X, y in (lazy[["a"]].compute(), lazy.y), (lazy[["a"]], lazy.y.compute()):
        with pytest.raises(UserWarning, match="others are in memory"):
            SmoothingSplineRegressor().fit(X, y)


def test_lazy_predictions_can_be_scored(claims):
    lazy = claims[0][claims[0].a > 0.5]
    model = SmoothingSplineRegressor().fit(lazy[["a"]], lazy.a**2)
    assert model.score(lazy[["a"]], lazy.a**2) > 0.9999
    assert len(model.predict(lazy[["a"]])) == len(lazy)


def test_a_lazy_prediction_keeps_the_model_that_made_it(claims):
    X, y = claims[0][["a"]], claims[0].y.compute()
    model = SmoothingSplineRegressor().fit(X.compute(), y)
    lazy, expected = model.predict(X), model.predict(X.compute())
    model.fit(X.compute(), -y)
    assert_allclose(lazy.compute(), expected)


@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, PenalizedGLMRegressor])
@pytest.mark.may_warn
def test_a_shuffled_frame_is_scored_with_its_rows_aligned(estimator, claims, scheduler):
    table = claims[0].compute()
    model, lazy = estimator().fit(table[["a"]], table.y), claims[0].shuffle("k")
    expected = model.score(table[["a"]], table.y, table.weight)
    assert_allclose(model.score(lazy[["a"]], lazy.y, lazy.weight), expected)


def test_columns_in_another_order_than_their_table_are_refused(claims):
    table = claims[0]
    with pytest.raises(ValueError, match="persisted apart"):
        SmoothingSplineRegressor().fit(table[["a"]], table.y.map_partitions(lambda y: y[::-1]))


def test_a_refusal_names_the_partition_of_its_row(claims):
    table = claims[0]
    with pytest.raises(ValueError, match=r"partition 2: .* NaN in row 500"):
        SmoothingSplineRegressor().fit(
            table[["a"]],
            table.y.map_partitions(lambda y: y.where(y.index != 2000), meta=("y", float)),
        )


def test_lazy_intervals_take_each_rows_weight(claims):
    lazy, table = claims[0], claims[0].compute()
    model = SmoothingSplineRegressor().fit(table[["a"]], table.y)
    found, expected = (
        model.predict_interval(each[["a"]], kind="prediction", sample_weight=each.weight + 1)
        for each in (lazy, table)
    )
    assert_allclose(found.compute(), expected)
