"""Hazards, ordered classes, proportions, excess zeros, quantiles and densities, on one thread.

python benchmarks/outcomes.py accuracy    # errors beside mgcv's, and coverage
python benchmarks/outcomes.py speed       # beside mgcv, at 20,000 rows and five curves
python benchmarks/outcomes.py million     # Cox's model at a million rows
python benchmarks/outcomes.py quantiles   # real tables, beside histogram boosting
python benchmarks/outcomes.py densities   # Marron and Wand's, beside KernelDensity
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, logit
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.neighbors import KernelDensity
from tables import load
from threadpoolctl import threadpool_limits

import sklearn_splines as splines

HERE = Path(__file__).parent
TIMES = np.array([0.3, 0.7, 1.2])
THRESHOLDS = np.array([-1.5, -0.4, 0.6, 1.8])


def predictors(rng, n, n_columns):
    """A sine, an exponential and a useless column, and then a bump and a line."""
    X = pd.DataFrame(rng.random((n, n_columns))).add_prefix("x")
    eta = np.sin(2 * np.pi * X.x0) + np.exp(2 * X.x1) / 4
    if n_columns > 3:
        eta += np.exp(-30 * (X.x3 - 0.4) ** 2) + X.x4 / 2
    return X, (eta - eta.mean()).to_numpy()


def events(times, limits):
    return pd.DataFrame({"time": np.minimum(times, limits), "event": times < limits})


# Each returns an estimator, y, what its intervals should hold, and what the errors are of.


def cox(rng, X, eta):
    y = events(rng.weibull(1.5, len(X)) * np.exp(-eta / 1.5), rng.exponential(2, len(X)))
    return splines.CoxSplineRegressor(), y, eta, eta


def survival_curves(rng, X, eta):
    model, y, *_ = cox(rng, X, eta)
    return model, y, np.exp(-np.outer(np.exp(eta), TIMES**1.5)), eta


def ordinal(rng, X, eta):
    chances = np.diff(expit(THRESHOLDS - eta[:, None]), prepend=0, append=1)
    return (
        splines.OrdinalSplineClassifier(),
        1 + THRESHOLDS.searchsorted(rng.logistic(eta)),
        chances,
        eta,
    )


def beta(rng, X, eta):
    mean = expit(eta - 0.5)
    y = rng.beta(12 * mean, 12 * (1 - mean))
    return splines.PenalizedGLMRegressor(family="beta"), y, mean, eta - 0.5


def zeros(rng, X, eta):
    rate, kept = np.exp(eta / 2 + 1), expit(0.5 + np.cos(4 * X.x0.to_numpy()))
    y = rng.poisson(rate) * (rng.random(len(X)) < kept)
    return (
        splines.PenalizedGLMRegressor(zero_terms="s(x0)"),
        y,
        rate * kept,
        np.log(rate * kept),
    )


def hurdle(rng, X, eta):
    """This is mgcv's model, and not ours: its zeros do not depend on the counts."""
    rate, kept = np.exp(eta / 2 + 1), expit(0.5 + np.cos(4 * X.x0.to_numpy()))
    counts = stats.poisson.ppf(rng.uniform(np.exp(-rate), 1), rate)
    mean = kept * rate / -np.expm1(-rate)
    y = counts * (rng.random(len(X)) < kept)
    return splines.PenalizedGLMRegressor(zero_terms="s(x0)"), y, mean, np.log(mean)


def quantile(level, errors):
    def draw(rng, X, eta):
        spread = 0.15 + 0.6 * X.x1.to_numpy() ** 2
        y, truth = (
            eta + spread * errors.rvs(len(X), random_state=rng),
            eta + spread * errors.ppf(level),
        )
        return splines.QuantileSplineRegressor(quantile=level), y, truth, truth

    return draw


def late_entry(rng, X, eta):
    """Each time is drawn given that it lasts until the entry."""
    scale, X["entry"] = np.exp(eta / 2), rng.uniform(0, 1, len(X))
    times = scale * np.sqrt((X.entry / scale) ** 2 + rng.exponential(size=len(X)))
    model = splines.LocationScaleRegressor(
        distribution="weibull", scale_terms=[], entry_feature="entry"
    )
    median = scale * np.sqrt(np.log(2))
    return model, events(times, X.entry + rng.exponential(2, len(X))), median, median


WITH_PEERS = {each.__name__: each for each in (cox, ordinal, beta, zeros, hurdle)}
OTHERS = {
    "median, normal": quantile(0.5, stats.norm()),
    "0.9, normal": quantile(0.9, stats.norm()),
    "0.1, skewed": quantile(0.1, stats.gamma(3, scale=0.6)),
    "0.9, skewed": quantile(0.9, stats.gamma(3, scale=0.6)),
    "0.75, Student's 2": quantile(0.75, stats.t(2)),
    "late entry": late_entry,
    "survival curves": survival_curves,
}


def sample(draw, seed, n, n_columns):
    rng = np.random.default_rng(seed)
    X, eta = predictors(rng, n, n_columns)
    return X, *draw(rng, X, eta)


def in_mgcv(name, samples):
    """Return its seconds and then its predictions, for each sample."""
    with tempfile.TemporaryDirectory() as folder:
        for k, (X, _, y, *_) in enumerate(samples):
            columns = {"y": y.time, "event": y.event * 1} if name == "cox" else {"y": y}
            X.assign(**columns).to_csv(f"{folder}/{k}.csv", index=False)
        subprocess.run(["Rscript", HERE / "outcomes.R", name, folder], check=True)
        return [np.loadtxt(f"{folder}/{k}.out") for k in range(len(samples))]


def on_link_scale(name, model, X):
    if name == "ordinal":
        return model.predict_terms(X).sum(axis=1)
    return {"beta": logit, "zeros": np.log, "hurdle": np.log}.get(name, np.asarray)(
        model.predict(X)
    )


def error(name, values, truth):
    """A hazard and a latent score are known only up to a constant."""
    return (
        np.std(values - truth)
        if name in ("cox", "ordinal")
        else np.sqrt(np.mean((values - truth) ** 2))
    )


def accuracy(names):
    print("outcome, rows, median error, its ratio to mgcv's, coverage, fits that warned")
    for name, draw in (WITH_PEERS | OTHERS).items():
        for n in (200, 1000) if not names or name in names else ():
            samples, found = [sample(draw, seed, n, 3) for seed in range(30)], []
            for X, model, y, held, truth in samples:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    low, high = np.moveaxis(model.fit(X, y).predict_interval(X), 1, 0)
                    if draw is survival_curves:
                        _, low, high = model.predict_survival(X, TIMES, 0.95)
                    own = error(name, on_link_scale(name, model, X), truth)
                found.append((own, np.mean((low < held) & (held < high)), bool(caught)))
            errors, covered, warned = np.transpose(found)
            ours, peer = np.median(errors), np.nan
            if name in WITH_PEERS:
                pairs = zip(in_mgcv(name, samples), samples, strict=True)
                peer = np.median([error(name, out[1:], each[-1]) for out, each in pairs])
            print(
                f"{name}, {n}, {ours:.3f}, {ours / peer:.2f}, {covered.mean():.1%},",
                int(warned.sum()),
                flush=True,
            )


def seconds(model, X, y):
    start = time.perf_counter()
    model.fit(X, y)
    return time.perf_counter() - start


def speed(names):
    print("outcome, median seconds, mgcv's, their ratio, the ratio of the errors")
    for name in names or ("cox", "ordinal", "beta", "zeros", "median, normal"):
        samples = [sample((WITH_PEERS | OTHERS)[name], seed, 20_000, 5) for seed in range(3)]
        X, model, y, *_ = samples[0]
        model.fit(X, y)  # This compiles.
        ours = [
            (seconds(m, X, y), error(name, on_link_scale(name, m, X), t))
            for X, m, y, _, t in samples
        ]
        peer = [(np.nan, np.nan)]
        if name in WITH_PEERS:
            pairs = zip(in_mgcv(name, samples), samples, strict=True)
            peer = [(out[0], error(name, out[1:], each[-1])) for out, each in pairs]
        (own, own_error), (other, other_error) = (
            np.median(ours, axis=0),
            np.median(peer, axis=0),
        )
        print(
            f"{name}, {own:.2f}, {other:.1f}, {other / own:.1f}, {own_error / other_error:.2f}",
            flush=True,
        )


def million(_):
    X, model, y, _, truth = sample(cox, 0, 1_000_000, 5)
    took, peak = seconds(model, X, y), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{took:.1f} s, {peak:.2f} GB in all, error {error('cox', model.predict(X), truth):.4f}"
    )


def quantiles(names):
    """Take the first ten regression tables of tables.json under 5,000 rows and 20 columns."""
    specs = json.loads((HERE / "tables.json").read_text())
    tables = {
        s["name"].split("/")[1]: load(s) for s in specs if s.get("task") != "classification"
    }
    names = (
        names or [k for k, (X, _) in tables.items() if len(X) < 5000 and X.shape[1] < 20][:10]
    )
    preset = {
        "interactions": "all",
        "shrinkage": "pooled",
        "warp": "auto",
        "extrapolation": "constant",
    }
    ratios = {}
    for name in names:
        X, y = tables[name]
        coded = X.astype(dict.fromkeys(X.select_dtypes(exclude="number"), "category"))
        losses = np.zeros((3, 3))
        for train, test in KFold(3, shuffle=True, random_state=0).split(X):
            for k, level in enumerate((0.1, 0.5, 0.9)):
                models = [
                    splines.QuantileSplineRegressor(quantile=level, **own)
                    for own in ({}, preset)
                ]
                models.append(
                    HistGradientBoostingRegressor(
                        loss="quantile", quantile=level, random_state=0
                    )
                )
                for j, model in enumerate(models):
                    found = model.fit(coded.iloc[train], y[train]).predict(coded.iloc[test])
                    losses[j, k] += mean_pinball_loss(y[test], found, alpha=level)
        ratios[name] = losses[:2] / losses[2]
        print(name, *(f"{each:.2f}" for each in ratios[name].ravel()), sep=", ", flush=True)
    wins = np.array(list(ratios.values())) < 1
    print(
        "Wins by default, and with",
        preset,
        wins.sum(axis=0),
        "at all three:",
        wins.all(axis=2).sum(axis=0),
    )


# The weights, means and standard deviations of Marron and Wand (1992, Annals of Statistics 20,
# table 1).
MIXTURES = [
    [(1, 0, 1)],
    [(0.2, 0, 1), (0.2, 0.5, 2 / 3), (0.6, 13 / 12, 5 / 9)],
    [(1 / 8, 3 * ((2 / 3) ** k - 1), (2 / 3) ** k) for k in range(8)],
    [(2 / 3, 0, 1), (1 / 3, 0, 0.1)],
    [(0.1, 0, 1), (0.9, 0, 0.1)],
    [(0.5, -1, 2 / 3), (0.5, 1, 2 / 3)],
    [(0.5, -1.5, 0.5), (0.5, 1.5, 0.5)],
    [(0.75, 0, 1), (0.25, 1.5, 1 / 3)],
    [(0.45, -1.2, 0.6), (0.45, 1.2, 0.6), (0.1, 0, 0.25)],
    [(0.5, 0, 1)] + [(0.1, k / 2 - 1, 0.1) for k in range(5)],
    [(0.49, -1, 2 / 3), (0.49, 1, 2 / 3)] + [(1 / 350, (k - 3) / 2, 0.01) for k in range(7)],
    [(0.5, 0, 1)] + [(2 ** (1 - k) / 31, k + 0.5, 2**-k / 10) for k in range(-2, 3)],
    [(0.46, 2 * k - 1, 2 / 3) for k in range(2)]
    + [(1 / 300, -k / 2, 0.01) for k in range(1, 4)]
    + [(7 / 300, k / 2, 0.07) for k in range(1, 4)],
    [(2 ** (5 - k) / 63, (65 - 96 / 2**k) / 21, 32 / 63 / 2**k) for k in range(6)],
    [(2 / 7, (12 * k - 15) / 7, 2 / 7) for k in range(3)]
    + [(1 / 21, 2 * k / 7, 1 / 21) for k in range(8, 11)],
]


def densities(_):
    grid, wins = np.linspace(-6, 6, 3001)[:, None], 0
    print("density, a thousand times the median Kullback-Leibler error, KernelDensity's")
    for number, mixture in enumerate(MIXTURES, start=1):
        shares, means, stds = np.transpose(mixture)
        truth, errors = stats.norm.pdf(grid, means, stds) @ shares, []
        for seed in range(100, 105):
            rng = np.random.default_rng(seed)
            part = rng.choice(len(shares), (1000, 1), p=shares / shares.sum())
            X = rng.normal(means[part], stds[part])
            peer = GridSearchCV(
                KernelDensity(), {"bandwidth": np.geomspace(0.02, 0.6, 12)}, cv=5
            )
            logs = [each.fit(X).score_samples(grid) for each in (splines.SplineDensity(), peer)]
            errors.append((np.log(truth + 1e-300) - logs) @ truth / truth.sum())
        ours, theirs = 1000 * np.median(errors, axis=0)
        wins += ours < theirs
        print(f"{number}, {ours:.1f}, {theirs:.1f}", flush=True)
    print(f"Wins: {wins} of {len(MIXTURES)}")


if __name__ == "__main__":
    studies = {each.__name__: each for each in (accuracy, speed, million, quantiles, densities)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--only", nargs="+")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        studies[options.study](options.only)
