"""Correlated slopes and adaptive curves, on one thread.

python benchmarks/structures.py slopes     # beside lmer, at 100,000 rows in 5,000 groups
python benchmarks/structures.py adaptive   # beside mgcv's bs="ad", at each of its basis sizes
python benchmarks/structures.py smooth     # beside the plain spline, where nothing is sharp
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.model_selection import RepeatedKFold
from threadpoolctl import threadpool_limits

from sklearn_splines import SplineANOVARegressor, datasets


def in_r(peer, table, *arguments):
    """Return the peer's seconds and its numbers."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        table.to_csv(file.name, index=False)
        script = Path(__file__).with_suffix(".R")
        command = ["Rscript", script, peer, file.name, *map(str, arguments)]
        numbers = np.array(subprocess.check_output(command).split(), float)
    return numbers[0], numbers[1:]


def ours(formula, table, **options):
    """Return the seconds and the model. Rows with no y are held out."""
    known, start = table.dropna(), time.perf_counter()
    model = SplineANOVARegressor(terms=formula, **options).fit(known.drop(columns="y"), known.y)
    return time.perf_counter() - start, model


def slopes():
    rng, covariance = np.random.default_rng(0), [[1, 0.3], [0.3, 0.5]]
    table = pd.DataFrame({"x": rng.normal(size=100_000), "g": rng.integers(5000, size=100_000)})
    effects = rng.multivariate_normal([2, 1], covariance, 5000)[table.g]
    table["y"] = rng.normal(effects[:, 0] + effects[:, 1] * table.x)
    for _ in range(6):  # The first round compiles.
        seconds, model = ours("x + (1 + x | g)", table, lambda_selection="gml")
        theirs, expected = in_r("lmer", table)
        (found,) = model.random_covariances_.values()
        gap = abs(np.ravel(found) / expected - 1).max()
        print(f"{seconds:.2f} s, lmer {theirs:.2f} s, ratio {theirs / seconds:.1f}, {gap=:.0e}")


# These two are from Donoho and Johnstone (1994, Biometrika 81), table 1.


def doppler(x):
    return np.sqrt(x * (1 - x)) * np.sin(2 * np.pi * 1.05 / (x + 0.05))


def bumps(x):
    places = np.array([10, 13, 15, 23, 25, 40, 44, 65, 76, 78, 81]) / 100
    heights = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
    widths = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000
    return (1 + abs(x[:, None] - places) / widths) ** -4 @ heights


def simulated(curve, n, signal, count):
    """Yield tables with unit noise, and the truths, whose standard deviation is ``signal``."""
    x = (np.arange(n) + 1) / n
    truth = curve(x) * signal / curve(x).std()
    for seed in range(count):
        yield pd.DataFrame({"x": x, "y": np.random.default_rng(seed).normal(truth)}), truth


def motorcycle():
    """Yield the table with a tenth of y hidden, and that tenth."""
    X, y = map(np.asarray, datasets.load_motorcycle(return_X_y=True))
    for _, rows in RepeatedKFold(n_splits=10, n_repeats=5, random_state=0).split(X):
        is_hidden = np.isin(np.arange(len(y)), rows)
        table = pd.DataFrame({"x": X[:, 0], "y": np.where(is_hidden, np.nan, y)})
        yield table, np.where(is_hidden, y, np.nan)


def cases():
    return {
        "Doppler": (list(simulated(doppler, 1024, 7, 3)), (40, 80, 160, 320)),
        "bumps": (list(simulated(bumps, 1024, 7, 3)), (40, 80, 160, 320)),
        "motorcycle": (list(motorcycle()), (10, 20, 40, 80)),
    }


def score(formula, samples, **options):
    """Return the mean seconds and the mean squared error."""
    found = []
    for table, truth in samples:
        seconds, model = ours(formula, table, **options)
        found.append((seconds, np.nanmean((model.predict(table[["x"]]) - truth) ** 2)))
    return np.mean(found, axis=0)


def adaptive():
    for name, (samples, sizes) in cases().items():
        for formula in "s(x)", 's(x, bs="ad")':
            score(formula, samples[:1])  # This compiles.
            print(
                "{}, {}: {:.3f} s, error {:.4g}".format(name, formula, *score(formula, samples))
            )
        for size in sizes:
            fits = [(*in_r("gam", table, size), truth) for table, truth in samples]
            means = np.mean([(t, np.nanmean((fit - truth) ** 2)) for t, fit, truth in fits], 0)
            print("{}, mgcv with k={}: {:.3f} s, error {:.4g}".format(name, size, *means))


def smooth():
    truths = {
        "line": lambda x: x,
        "sine": lambda x: np.sin(2 * np.pi * x),
        "waves": lambda x: np.sin(8 * np.pi * x),
        "exponential": lambda x: np.exp(3 * x),
    }
    for name, curve in truths.items():
        for n, signal in (100, 1), (100, 7), (1000, 1), (1000, 7):
            samples = list(simulated(curve, n, signal, 40))
            errors = [score(formula, samples)[1] for formula in ('s(x, bs="ad")', "s(x)")]
            print(f"{name}, {n=}, {signal=}: {errors[0] / errors[1]:.3f} of the plain error")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (slopes, adaptive, smooth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    with threadpool_limits(1):
        studies[parser.parse_args().study]()
