"""How time and memory grow at the edges: long, wide, cold, and larger than memory.

    python benchmarks/limits.py [name ...]

Memory is the peak of what Python and NumPy allocate, measured in a run of its own.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
from jobs import additive_truth, simulate
from sklearn.datasets import load_digits

from sklearn_splines import (
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)


def seconds(function, *arguments, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*arguments)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def megabytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def long_tables():
    for job in "curve", "additive":
        model, times = SmoothingSplineRegressor(), []

        def run(X, y, model=model):
            return model.fit(X, y).predict(X)

        for n in 10**6, 10**7:
            X, y, _ = simulate(job, n)
            memory = megabytes(run, X, y)
            times.append(seconds(run, X, y))
            print(f"{job}, n = {n:,}: {times[-1]:.2f} s, {memory:.0f} MB beyond the input")
        print(f"{job}: ten times the rows take {times[1] / times[0]:.1f} times as long")


def intervals():
    for job in "curve", "additive":
        X, y, _ = simulate(job, 10**6)
        model = SmoothingSplineRegressor().fit(X, y)
        fit = seconds(model.fit, X, y)
        ratios = [
            seconds(model.predict_interval, X, 0.95, k) / fit
            for k in ("confidence", "simultaneous")
        ]
        print(
            "{}, a million intervals: {:.1f} times the fit, simultaneous {:.1f}".format(
                job, *ratios
            )
        )


def wide_tables():
    rng = np.random.default_rng(0)
    X = rng.random((3000, 500))
    truth = additive_truth(X)
    for model, y in [
        (SmoothingSplineRegressor(), rng.normal(truth, 2)),
        (PenalizedGLMClassifier(), rng.logistic(truth - truth.mean()) > 0),
    ]:
        taken = seconds(model.fit, X[:2000], y[:2000], repeats=1)
        print(
            f"{type(model).__name__}, 2,000 by 500: {taken:.0f} s, "
            f"score {model.score(X[2000:], y[2000:]):.2f}"
        )
    X, y = load_digits(return_X_y=True)
    print(f"digits: {seconds(PenalizedGLMClassifier().fit, X, y, repeats=1):.0f} s")


def surfaces():
    rng = np.random.default_rng(0)
    X = rng.random((4000, 2))
    for name, frequency in ("smooth", 1), ("rough", 5):
        truth = np.sin(6 * frequency * X[:, 0]) * np.cos(5 * frequency * X[:, 1])
        y = rng.normal(truth, 0.3)
        auto, exact = (
            np.sqrt(
                np.mean((ThinPlateSplineRegressor(n_knots=k).fit(X, y).predict(X) - truth) ** 2)
            )
            for k in ("auto", "all")
        )
        print(f'{name} surface, n = 4,000: "auto" has {auto / exact:.2f} times the exact error')


def one_row():
    import pandas as pd
    from sklearn.linear_model import Ridge

    X, y, _ = simulate("additive", 10**4)
    for table in X, pd.DataFrame(X, columns=list("abcdefghij")):
        ours, ridge = (
            seconds(model.fit(table, y).predict, table[:1], repeats=1000)
            for model in (SmoothingSplineRegressor(), Ridge())
        )
        print(
            f"one row of a {type(table).__name__}: {ours * 1e6:.0f} us, {ours / ridge:.2f} of "
            "Ridge's time"
        )


def orders():
    X, y, _ = simulate("curve", 10**5)
    for name, options in {
        "order 2": {},
        "order 4": {"order": 4},
        "periodic": {"period": 1, "n_knots": "all"},
    }.items():
        print(
            f"{name}, 1e5 rows: {seconds(SmoothingSplineRegressor(**options).fit, X, y):.3f} s"
        )
    model = PenalizedGLMClassifier(n_knots="all")
    print(f"logistic, 1e5 knots: {seconds(model.fit, X, y > 0.5, repeats=1):.1f} s")


def first_fit():
    script = (
        "import time, sklearn_splines as s; X, y = s.datasets.load_motorcycle(return_X_y=True);"
        "t = time.perf_counter(); s.SmoothingSplineRegressor().fit(X, y);"
        "print(f'{time.perf_counter() - t:.2f} s')"
    )
    with tempfile.TemporaryDirectory() as cache:
        for which in "very first fit", "first fit of a later process":
            print(which, end=": ", flush=True)
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", script], env=environment, check=True)


def beyond_memory():
    import dask.array as da
    from dask.distributed import Client, LocalCluster

    rng = da.random.default_rng(0)
    X = rng.random((38_000_000, 10), chunks=(250_000, 10))
    truth = da.sin(6 * X[:, 0]) + X[:, 1] ** 2
    y = truth + rng.normal(0, 2, len(X), chunks=250_000)
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": 750e6}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster, Client(cluster):
        model = SmoothingSplineRegressor(lambda_selection="gml")
        taken = seconds(model.fit, X, y, repeats=1)
        error = (model.predict(X[:500_000]) - truth[:500_000]).std().compute()
    print(
        f"Dask, {X.nbytes / 1e9:.1f} GB on a worker of 0.75 GB: "
        f"{taken:.0f} s, error {error:.4f}"
    )


if __name__ == "__main__":
    quick = intervals, one_row, orders, surfaces, first_fit
    for measure in *quick, long_tables, wide_tables, beyond_memory:
        if measure.__name__ in (sys.argv[1:] or [measure.__name__]):
            measure()
