"""Compare changing noise, outliers, censoring and correlated errors with mgcv's fits of them.

An error is the root mean square distance from the truth, averaged over the samples. It needs
Rscript with mgcv.

    python benchmarks/distributions.py [--seeds 20]
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from sklearn_splines import LocationScaleRegressor, SmoothingSplineRegressor, datasets
from sklearn_splines.noise import Autoregressive

MODELS = {
    "gaulss": LocationScaleRegressor(),
    "scat": LocationScaleRegressor(distribution="student_t"),
    "cnorm": LocationScaleRegressor(),
    "gamm": SmoothingSplineRegressor(noise=Autoregressive(2), lambda_selection="gml"),
}


def simulate(peer, seed, n=400, n_columns=2):
    """Return X, y's bounds, and the true location and log scale."""
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_columns))
    X[:, 0].sort()
    location = np.sin(2 * np.pi * X[:, 0]) + np.exp(2 * X[:, 1]) / 3
    log_scale = np.sin(3 * X[:, 0] + 1) * (peer == "gaulss") - 1
    errors = rng.standard_t(3, n) if peer == "scat" else rng.normal(size=n)
    if peer == "gamm":
        errors = lfilter([1], [1, -0.6, 0.2], errors)
    y = location + np.exp(log_scale) * errors
    limit = rng.normal(1.7, 0.3, n) if peer == "cnorm" else np.inf
    return X, np.c_[np.minimum(y, limit), np.where(y < limit, y, np.inf)], location, log_scale


def ours(peer, X, bounds):
    """Return the location, the log scale and the seconds."""
    start = time.perf_counter()
    model = MODELS[peer].fit(X, bounds if peer == "cnorm" else bounds[:, 0])
    seconds = time.perf_counter() - start
    scale = model.predict_location_scale(X)[:, 1] if peer == "gaulss" else np.ones(len(X))
    return model.predict(X), np.log(scale), seconds


def theirs(peer, samples):
    with tempfile.TemporaryDirectory() as folder:
        for k, (X, bounds, *_) in enumerate(samples):
            np.c_[X, bounds].tofile(f"{folder}/{k}.sample")
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, peer, folder, str(X.shape[1])], check=True)
        found = [np.fromfile(f"{folder}/{k}.sample.fit") for k in range(len(samples))]
    return [(*values[:-1].reshape(2, -1), values[-1]) for values in found]


def errors(fits, samples):
    pairs = zip(fits, samples, strict=True)
    return np.mean(
        [np.mean(np.subtract(fit[:2], s[2:]) ** 2, axis=1) ** 0.5 for fit, s in pairs], 0
    )


def outliers(n_sets=10):
    """Move three random rows of the motorcycle data by 400, which is twice y's range."""
    (X, y), rng = datasets.load_motorcycle(return_X_y=True), np.random.default_rng(0)
    shifts = [rng.permutation(133) < 3 for _ in range(n_sets)] * rng.choice([-400, 400], 133)
    responses = [y, *(y + shifts)]
    fits = {"scat": [fit[0] for fit in theirs("scat", [(X, np.c_[e, e]) for e in responses])]}
    for name, terms in ("a constant scale", []), ("a smooth scale", None):
        model = LocationScaleRegressor(distribution="student_t", scale_terms=terms)
        fits[name] = [model.fit(X, each).predict(X) for each in responses]
    for name, (clean, *others) in fits.items():
        moves = np.mean(np.subtract(others, clean) ** 2, axis=1) ** 0.5
        print(f"three outliers move the fit of {name} by {moves.mean():.2f}")


def speed():
    samples = [simulate("gaulss", seed, 10_000, 5) for seed in range(2)]
    ours("gaulss", *samples[0][:2])
    pairs = [(ours("gaulss", *s[:2]), *theirs("gaulss", [s])) for s in samples]
    own, other = np.array([[fit[2] for fit in pair] for pair in pairs]).T
    ratios = np.divide(*(errors(fits, samples) for fits in zip(*pairs, strict=True)))
    print(
        f"10,000 rows: {np.median(own):.2f} s, {np.median(other / own):.1f} times as fast, "
        f"error ratios {ratios.round(2)}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    n_seeds = parser.parse_args().seeds
    for peer in MODELS:
        samples = [simulate(peer, seed) for seed in range(n_seeds)]
        own = errors([ours(peer, *s[:2]) for s in samples], samples)
        other = errors(theirs(peer, samples), samples)
        shown = slice(1 + (peer == "gaulss"))
        print(
            f"{peer}: errors {own[shown].round(5)} against {other[shown].round(5)}, ratios "
            f"{(own / other)[shown].round(3)}",
            flush=True,
        )
    outliers()
    speed()
