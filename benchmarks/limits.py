"""How time and memory grow at the edges: long, wide, cold, and larger than memory.

    python benchmarks/limits.py [name ...]

Memory is the peak of what Python and NumPy allocate, measured in a run of its own.
"""

import inspect
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from contenders import ours
from jobs import additive_truth, simulate
from sklearn.datasets import load_digits
from speed import JOBS

from sklearn_splines import (
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
    terms,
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


FIRST_FIT = """
import sys, time, sklearn_splines, contenders, jobs
X, y, _ = jobs.simulate(sys.argv[1], int(sys.argv[2]))
start = time.perf_counter()
contenders.ours(sys.argv[1], X, y)
print(f"{time.perf_counter() - start:.2f} s")
"""


def first_fit():
    """A copy of the package has no compiled cache."""
    source, ignore = Path(inspect.getfile(terms)).parents[1], shutil.ignore_patterns("*.nb?")
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent.resolve())}
    for job, n in ("curve", 1000), ("four curves", 1000), ("mixed", 40_000):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(source, Path(folder, source.name), ignore=ignore)
            for which in "very first fit", "first fit of a later process":
                print(f"{job}, {which}", end=": ", flush=True)
                command = [sys.executable, "-c", FIRST_FIT, job, str(n)]
                subprocess.run(command, env=environment, cwd=folder, check=True)


def longest_silence(function, *arguments):
    """Return the longest time for which a signal, such as Ctrl-C, goes unanswered."""
    answers = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: answers.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.05, 0.05)
    function(*arguments)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return np.diff([*answers, time.perf_counter()]).max()


def growth_and_interrupts():
    """Fit each job of speed.py at its largest size, and at a tenth of that."""
    for job, (sizes, *_) in {**JOBS, "mixed": ([500_000],)}.items():
        large, small = (simulate(job, n)[:2] for n in (sizes[-1], sizes[-1] // 10))
        silence = longest_silence(ours, job, *large)
        ratio = seconds(ours, job, *large) / seconds(ours, job, *small)
        print(
            f"{job}, {sizes[-1]:,} rows: {ratio:.1f} times as long, silent for {silence:.2f} s"
        )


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
    quick = intervals, one_row, orders, surfaces, first_fit, growth_and_interrupts
    warnings.simplefilter("ignore")
    for measure in *quick, long_tables, wide_tables, beyond_memory:
        if measure.__name__ in (sys.argv[1:] or [measure.__name__]):
            measure()
