"""Compare the risks that censored fits predict with those of survreg on the right basis.

The location is a sum of two curves, and the scale is constant. Our fits take the default
arguments, so they must find the curves' smoothness and that the scale is constant. survreg is
given a natural spline of four degrees of freedom for each curve, which spans it almost exactly,
and Student's true degrees of freedom.

Half of the samples are censored at one time, and half at a random time for each row. The risk
is the chance of an event by the median censoring time. A fit's error is the root mean square of
its risks' errors over the rows. A fit has run off if that is over three times survreg's, or if
its median scale is wrong by a factor of three. It needs Rscript with survival.

    python benchmarks/censoring.py [--seeds 20] [--first-seed 1000] [--rows 1000]
"""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from sklearn_splines import LocationScaleRegressor

# Each distribution's standardized errors, and whether they are those of log(y).
ERRORS = {
    "normal": (stats.norm, False),
    "student_t": (stats.t(4), False),
    "logistic": (stats.logistic, False),
    "lognormal": (stats.norm, True),
    "loglogistic": (stats.logistic, True),
    "weibull": (stats.gumbel_l, True),
}
SHARES = 0.5, 0.8, 0.9, 0.97
SCALE = 0.5


class Sample(NamedTuple):
    X: np.ndarray
    bounds: np.ndarray
    horizon: float
    risk: np.ndarray


def simulate(distribution, share, seed, n):
    errors, is_on_logs = ERRORS[distribution]
    rng = np.random.default_rng([seed, list(ERRORS).index(distribution), round(100 * share)])
    X = rng.random((n, 2))
    location = 0.5 * np.sin(2 * np.pi * X[:, 0]) + 0.5 * np.sin(np.pi * X[:, 1])
    value = location + SCALE * errors.rvs(size=n, random_state=rng)
    limit = seed % 2 * rng.uniform(-0.5, 0.5, n)
    limit += np.quantile(value - limit, 1 - share)
    bounds = np.c_[np.minimum(value, limit), np.where(value < limit, value, np.inf)]
    horizon = np.median(limit)
    risk = errors.cdf((horizon - location) / SCALE)
    if is_on_logs:
        bounds, horizon = np.exp(bounds), np.exp(horizon)
    return Sample(X, bounds, horizon, risk)


def ours(distribution, sample):
    """Return the risks, the median scale, and whether the fit warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = LocationScaleRegressor(distribution=distribution).fit(sample.X, sample.bounds)
    scale = np.median(model.predict_location_scale(sample.X)[:, 1])
    return model.predict_cdf(sample.X, sample.horizon), scale, bool(caught)


def theirs(distribution, samples):
    with tempfile.TemporaryDirectory() as folder:
        for k, (X, bounds, horizon, _) in enumerate(samples):
            np.c_[X, bounds, np.full(len(X), horizon)].tofile(f"{folder}/{k}.sample")
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, distribution, folder], check=True)
        return [np.fromfile(f"{folder}/{k}.sample.fit") for k in range(len(samples))]


def compare(distribution, samples):
    """Return the ratio of the median errors, and how many fits warned or ran off silently."""
    risks, scales, warned = zip(*(ours(distribution, each) for each in samples), strict=True)
    own, other = (
        np.mean(np.subtract(found, [each.risk for each in samples]) ** 2, axis=1) ** 0.5
        for found in (risks, theirs(distribution, samples))
    )
    ran_off = ~(own < 3 * other) | (abs(np.log(np.divide(scales, SCALE))) > np.log(3))
    return np.median(own) / np.median(other), sum(warned), sum(ran_off & ~np.array(warned))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=1000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(
        f"{'censored':12}", *(f"{share:5.0%}" for share in SHARES), "warned", "ran off silently"
    )
    for name in ERRORS:
        ratios, warned, silent = np.transpose(
            [
                compare(name, [simulate(name, share, seed, options.rows) for seed in seeds])
                for share in SHARES
            ]
        )
        shown = (f"{ratio:5.2f}" for ratio in ratios)
        print(f"{name:12}", *shown, f"{warned.sum():6.0f} {silent.sum():16.0f}", flush=True)
