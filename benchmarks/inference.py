"""Compare 95% intervals and the terms' tests with those of mgcv, on simulated additive truths.

The columns have a sine, an exponential, no effect, and a faint line or wave. Each figure is
ours and then mgcv's, under REML with ``unconditional=TRUE``. Our test's size is
from three times as many samples. An interval's score is its width plus 40 times any miss, so
less is better. It needs Rscript with mgcv.

    python benchmarks/inference.py [--families gamma] [--rows 100] [--seeds 300] [--cache DIR]
"""

import argparse
import itertools
import subprocess
import tempfile
import warnings
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from accuracy import FAMILIES
from scipy.special import logit, ndtri

from sklearn_splines import PenalizedGLMRegressor, SmoothingSplineRegressor

# Each family's link, and about the noise of one row on its scale. "gcv" is the Gaussian family
# under the default of the least-squares estimators.
CASES = {
    "gaussian": (np.positive, 0.7),
    "gcv": (np.positive, 0.7),
    "binomial": (logit, 2.1),
    "poisson": (np.log, 0.35),
    "gamma": (np.log, 0.58),
    "negative_binomial": (np.log, 0.7),
    "tweedie": (np.log, 0.85),
}
USELESS, FAINT = 2, 3


def simulate(family, n, seed):
    """Return X, y, and the true linear predictor and centred terms as rows."""
    rng = np.random.default_rng([seed, n])
    X = rng.random((n, 4))
    wave = [X[:, 3], np.sin(np.pi * X[:, 3]), np.sin(2 * np.pi * X[:, 3])][seed % 3]
    faint = 3 * CASES[family][1] / n**0.5 * wave / wave.std()
    terms = np.array(
        [0.7 * np.sin(2 * np.pi * X[:, 0]), 0.2 * np.exp(2 * X[:, 1]), 0 * faint, faint]
    )
    terms -= terms.mean(axis=1, keepdims=True)
    draw, intercepts = FAMILIES[family]
    eta = intercepts[0] + terms.sum(axis=0)
    return X, draw(rng, eta) * 1.0, np.vstack([eta, terms])


def fitted(case, X, y):
    model = SmoothingSplineRegressor() if case == "gcv" else PenalizedGLMRegressor(family=case)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(X, y)


def ours(case, X, y):
    model = fitted(case, X, y)
    bounds = [CASES[case][0](model.predict_interval(X))]
    bounds += [model.predict_interval(X, term=k) for k in range(4)]
    return np.array(bounds), model.summary().terms["p_value"]


def mgcv(path):
    values = np.fromfile(path).reshape(11, -1)
    margins = values[5:10, :, None] * ndtri([0.025, 0.975])
    return values[:5, :, None] + margins, values[10, :4]


def measures(bounds, p_values, truth):
    covered = ((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])).mean(axis=1)
    widths = np.ptp(bounds, axis=2).mean(axis=1)
    misses = abs(truth - truth.clip(bounds[..., 0], bounds[..., 1])).mean(axis=1)
    scores = widths + 40 * misses
    return [
        covered[0],
        *covered[1:],
        widths[0],
        widths[1:].mean(),
        scores[0],
        scores[1:].mean(),
        *(p_values[[USELESS, FAINT]] < 0.05),
    ]


def run_cell(cell):
    case, n, n_seeds, cache = cell
    family = "gaussian" if case == "gcv" else case
    (folder := Path(cache, f"{family}_{n}")).mkdir(exist_ok=True)
    samples = [simulate(family, n, seed) for seed in range(n_seeds)]
    for seed, (X, y, _) in enumerate(samples):
        if not (path := folder / f"{seed}.sample").exists():
            np.c_[X, y].tofile(path)
    subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), family, folder], check=True)
    results = np.array(
        [
            [measures(*ours(case, X, y), truth), measures(*mgcv(path), truth)]
            for seed, (X, y, truth) in enumerate(samples)
            if (path := folder / f"{seed}.sample.fit").exists()
        ]
    )
    mean, *terms, _, _, mean_score, term_score, size, power = results.mean(axis=0).T
    widths = np.median(results[:, 0, 5:7] / results[:, 1, 5:7], axis=0)

    further = (simulate(family, n, seed) for seed in range(n_seeds, 3 * n_seeds))
    rejections = [
        fitted(case, X, y).summary().terms["p_value"][USELESS] < 0.05 for X, y, _ in further
    ]
    size[0] = (size[0] + 2 * np.mean(rejections)) / 3

    def pair(values):
        return "{:.1%} / {:.1%}".format(*values)

    return (
        f"{case:17} n={n:<4} mean {pair(mean)}, terms {pair(np.mean(terms, axis=0))}, worst "
        "term "
        f"{pair(np.min(terms, axis=0))}, widths x{widths[0]:.2f} and x{widths[1]:.2f}, "
        f"scores x{np.divide(*mean_score):.3f} and x{np.divide(*term_score):.3f}, "
        f"size {pair(size)}, power {pair(power)}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--rows", nargs="+", type=int, default=[100, 400])
    parser.add_argument("--seeds", type=int, default=300)
    parser.add_argument("--cache", help="a folder that keeps mgcv's fits between runs")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        settings = [options.seeds], [options.cache or temporary]
        cells = itertools.product(options.families, options.rows, *settings)
        for line in Pool().imap(run_cell, cells):
            print(line, flush=True)
