"""Compare default fits with mgcv's REML on simulated additive truths, and count warnings.

An error is the root mean square distance from the true linear predictor. A cell's line has
the median and the largest ratio of our error to mgcv's. It needs Rscript with mgcv.

    python benchmarks/accuracy.py [--families tweedie] [--rows 50 1000] [--seeds 30]
"""

import argparse
import itertools
import subprocess
import tempfile
import warnings
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.special import expit, ndtr

from sklearn_splines import PenalizedGLMRegressor


def claims(rng, eta, dispersion):
    root = np.exp(eta / 2)
    return rng.gamma(rng.poisson(2 * root / dispersion), dispersion / 2 * root)


# Each family's draw, and its intercepts: the first gives few zeros, the last about 97%.
FAMILIES = {
    "gaussian": (lambda rng, eta: rng.normal(eta, 0.7), [0]),
    "gamma": (lambda rng, eta: rng.gamma(3, np.exp(eta) / 3), [0]),
    "inverse_gaussian": (lambda rng, eta: rng.wald(np.exp(eta), 5), [0]),
    "poisson": (lambda rng, eta: rng.poisson(np.exp(eta)), [2, -3.7]),
    "quasipoisson": (lambda rng, eta: 2 * rng.poisson(np.exp(eta) / 2), [2, -3]),
    "negative_binomial": (
        lambda rng, eta: rng.negative_binomial(3, 3 / (3 + np.exp(eta))),
        [2, -3.7],
    ),
    "tweedie": (lambda rng, eta: claims(rng, eta, 2), [2, -7]),
    "binomial": (lambda rng, eta: rng.binomial(1, expit(eta)), [0, -3.7]),
    "quasibinomial": (lambda rng, eta: rng.binomial(1, expit(eta)), [0, -3.7]),
}
# With fewer rows than this, 97% of zeros leave too few events to estimate anything.
FEWEST_SPARSE_ROWS = 1000


def simulate(family, intercept, n, correlation, seed):
    rng = np.random.default_rng([seed, n])
    shared, own = rng.normal(size=(n, 1)), rng.normal(size=(n, 3))
    X = ndtr(correlation**0.5 * shared + (1 - correlation) ** 0.5 * own)
    eta = intercept + 0.7 * np.sin(2 * np.pi * X[:, 0]) + 0.2 * np.exp(2 * X[:, 1]) - 0.64
    return X, FAMILIES[family][0](rng, eta) * 1.0, eta


def run_cell(cell):
    family, intercept, n, correlation, n_seeds = cell
    samples = [simulate(family, intercept, n, correlation, seed) for seed in range(n_seeds)]
    ratios, messages = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed, (X, y, _) in enumerate(samples):
            np.c_[X, y].tofile(f"{folder}/{seed}.sample")
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, family, folder], check=True)
        for seed, (X, y, eta) in enumerate(samples):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                model = PenalizedGLMRegressor(family=family).fit(X, y)
                model.predict(X)
            messages += [str(warning.message)[:60] for warning in caught[:1]]
            if (path := Path(f"{folder}/{seed}.sample.fit")).exists():
                ours = model.predict_terms(X).sum(axis=1) + model.intercept_
                ratios.append(
                    np.linalg.norm(ours - eta) / np.linalg.norm(np.fromfile(path) - eta)
                )
    zeros = np.mean([np.mean(y == 0) for _, y, _ in samples])
    label = f"{family:18} n={n:<6} correlation {correlation:<4} zeros {zeros:4.0%}"
    return label, np.array(ratios), messages


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--rows", nargs="+", type=int, default=[50, 200, 1000, 10_000])
    parser.add_argument("--seeds", type=int, default=30)
    options = parser.parse_args()
    cells = [
        (family, intercept, n, correlation, options.seeds)
        for n, family, correlation in itertools.product(
            options.rows, options.families, (0, 0.8)
        )
        for intercept in FAMILIES[family][1][: 1 + (n >= FEWEST_SPARSE_ROWS)]
    ]
    n_warned = 0
    for label, ratios, messages in Pool().imap(run_cell, cells):
        n_warned += len(messages)
        print(
            f"{label}: median {np.median(ratios):.3f}, largest {ratios.max():.2f} "
            f"(of {len(ratios)})",
            *messages,
            flush=True,
        )
    print(f"{n_warned} of {len(cells) * options.seeds} fits warned.")
