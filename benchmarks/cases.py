"""The fits of changes.py. Each gives a model, X, y, rows to predict, and the truth there."""

import json
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from accuracy import simulate as simulate_family
from distributions import simulate as simulate_distribution
from jobs import additive_truth
from jobs import simulate as simulate_job
from scipy.signal import lfilter
from scipy.special import expit
from sklearn import datasets as sklearn_datasets
from sklearn.model_selection import train_test_split
from tables import load

import sklearn_splines as splines
from sklearn_splines import automl, noise
from sklearn_splines.terms import Factor, Linear, Parametric, RandomEffect, SingleIndex, Spline

CASES = {}
INVERSE_LINKS = {"gaussian": lambda eta: eta, "binomial": expit}


def cases(group, *argument_lists):
    """Register a function once for each list of arguments, with a seed of its own."""

    def register(function):
        for arguments in argument_lists:
            name = " ".join(map(str, [group, *arguments]))
            seed = zlib.crc32(name.encode())
            CASES[name] = partial(
                lambda seed, arguments: function(np.random.default_rng(seed), *arguments),
                seed,
                arguments,
            )

    return register


@cases(
    "curve",
    *((n, each) for n in (15, 25, 40, 100, 300, 3000, 30_000) for each in ("gcv", "gml", "cv")),
    (1_000_000, "gcv"),
)
def _(rng, n, criterion):
    X, y, truth = simulate_job("curve", n, rng)
    return splines.SmoothingSplineRegressor(lambda_selection=criterion), X, y, X, truth


@cases("curves", (100,), (500,))
def _(rng, n):
    X, y, truth = simulate_job("many curves", n, rng)
    return splines.SmoothingSplineRegressor(), X, y, X, truth


@cases(
    "additive",
    *((n, p, each) for n, p in [(60, 5), (200, 5), (1000, 10)] for each in ("gcv", "gml")),
    *[(300, 6, "cv"), (40, 60, "gcv"), (150, 40, "gml"), (1500, 50, "gcv")],
    *[(10_000, 10, "gcv"), (200_000, 10, "gcv")],
)
def _(rng, n, n_columns, criterion):
    X = rng.random((n, n_columns))
    truth = additive_truth(X)
    model = splines.SmoothingSplineRegressor(lambda_selection=criterion)
    return model, X, rng.normal(truth, 2), X, truth


@cases(
    "wave",
    *(
        (family, n, n_waves)
        for family in ("gaussian", "poisson", "negative_binomial", "quasipoisson")
        for n, n_waves in [(120, 10), (500, 9), (1000, 25)]
    ),
)
def _(rng, family, n, n_waves):
    X = np.c_[np.linspace(0, 1, n), rng.random(n)]
    truth = np.exp(2 + np.sin(2 * np.pi * n_waves * X[:, 0]) / 2 + X[:, 1] / 2)
    return splines.PenalizedGLMRegressor(family=family), X, rng.poisson(truth), X, truth


@cases(
    "glm",
    *(
        (family, n)
        for family in ("poisson", "binomial", "gamma", "inverse_gaussian", "tweedie")
        for n in (60, 500, 5000)
    ),
    *((family, n) for family in ("negative_binomial", "quasipoisson") for n in (60, 500, 5000)),
)
def _(rng, family, n):
    X, y, eta = simulate_family(family, 0, n, 0.8, int(rng.integers(1000)))
    model = splines.PenalizedGLMRegressor(family=family, power={"tweedie": "auto"}.get(family))
    return model, X, y, X, INVERSE_LINKS.get(family, np.exp)(eta)


@cases("logistic", (300,), (2000,), (10_000,), (100_000,), (400_000,))
def _(rng, n):
    X, y, logit = simulate_job("logistic", n, rng)
    return splines.PenalizedGLMClassifier(), X, y, X, expit(np.c_[-logit, logit])


@cases("hourly", ())
def _(rng):
    X, y, _ = simulate_job("hourly counts", 8088)
    terms = [Spline(0), Factor(2), Spline(1, period=24, by=2)]
    return splines.PenalizedGLMRegressor(terms=terms), X, y, X, y


@cases(
    "surface",
    *[(200, "scale", None), (1500, "scale", None), (100_000, "scale", None)],
    *[(150, "scale", "auto"), (280, "scale", "auto"), (4000, "scale", "auto")],
    (1000, "tension", "auto"),
)
def _(rng, n, option, value):
    X, y, truth = simulate_job("surface", n, rng)
    if value and option == "scale":
        truth = np.sin(14 * X[:, 0]) * np.cos(3 * X[:, 1])
        y = rng.normal(truth, 0.3)
    return splines.ThinPlateSplineRegressor(**{option: value}), X, y, X, truth


@cases("map", (12_000,))
def _(rng, n):
    X = rng.random((n, 2))
    truth = np.sin(60 * X[:, 0]) * np.cos(50 * X[:, 1])
    return splines.ThinPlateSplineRegressor(), X, rng.normal(truth, 0.3), X, truth


@cases("spread", *((peer, n) for peer in ("gaulss", "scat", "cnorm") for n in (50, 400)))
def _(rng, peer, n):
    X, bounds, location, _ = simulate_distribution(peer, rng, n)
    model = splines.LocationScaleRegressor(
        distribution="student_t" if peer == "scat" else "normal"
    )
    return model, X, bounds, X, location


@cases("spread centiles", (30,), (300,), (3000,))
def _(rng, n):
    X = rng.random((n, 1))
    median = np.exp(np.sin(3 * X[:, 0]))
    y = median * np.exp(rng.normal(0, 0.1 + X[:, 0] / 10))
    return splines.LMSQuantileRegressor(), X, y, X, median


@cases("series", (100, 2, 0.5), (400, 1, 0.8), (600, 50, 0.5), (3000, 2, 0.7), (3000, 60, 0.5))
def _(rng, n, n_waves, correlation):
    X = np.linspace(0, 1, n)[:, None]
    truth = np.sin(2 * np.pi * n_waves * X[:, 0])
    y = truth + lfilter([1], [1, -correlation], rng.normal(0, 0.3, n))
    return splines.SmoothingSplineRegressor(noise=noise.Autoregressive()), X, y, X, truth


@cases("mixed", (20, False), (20, True), (3000, False))
def _(rng, n_groups, has_own_noise):
    X = np.c_[rng.random(12 * n_groups), np.arange(12 * n_groups) % n_groups]
    truth = np.sin(6 * X[:, 0]) + rng.normal(size=n_groups)[X[:, 1].astype(int)]
    model = splines.SplineANOVARegressor(
        terms=[Spline(0), RandomEffect(1)],
        noise=noise.Grouped(1) if has_own_noise else None,
        lambda_selection="gml",
    )
    return model, X, rng.normal(truth, 0.5), X, truth


@cases("monotone", (50,), (200,), (2000,))
def _(rng, n):
    X = rng.random((n, 1))
    truth = expit(30 * X[:, 0] - 15)
    model = splines.SmoothingSplineRegressor(monotonic_cst=[1])
    return model, X, rng.normal(truth, 0.1), X, truth


@cases("partial", (200, 4), (500, 15))
def _(rng, n, n_columns):
    X = rng.random((n, n_columns))
    truth = X.sum(axis=1) + np.sin(7 * X[:, 2])
    return splines.PartialSplineRegressor(), X, rng.normal(truth, 0.5), X, truth


def decay(values, theta):
    return theta[0] * np.exp(-theta[1] * values[:, 0])


@cases("nonlinear", ("index", 2), ("index", 12), ("formula", 6))
def _(rng, kind, frequency):
    X = rng.random((600, 3))
    terms = [SingleIndex([0, 1]), Linear(2)]
    truth = np.sin(frequency * (X[:, 0] + X[:, 1] / 2)) + 2 * X[:, 0] + X[:, 1] + X[:, 2]
    if kind == "formula":
        terms = [Parametric([0], decay, [1, 1]), Spline(1)]
        truth = 3 * np.exp(-4 * X[:, 0]) + np.sin(frequency * X[:, 1])
    return splines.SplineANOVARegressor(terms=terms), X, rng.normal(truth, 0.2), X, truth


@cases("pairs", (600, 8), (5000, 6))
def _(rng, n, n_columns):
    X = rng.random((n, n_columns))
    truth = additive_truth(X) + 3 * np.sin(5 * X[:, 0]) * np.cos(4 * X[:, 1])
    model = splines.SmoothingSplineRegressor(interactions="auto")
    return model, X, rng.normal(truth), X, truth


def held_out(model, X, y):
    X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=1 / 3, random_state=0)
    return model, X_train, y_train, X_test, y_test


@cases("classes", ("breast_cancer",), ("wine",), ("iris",), ("digits",))
def _(rng, name):
    X, y = getattr(sklearn_datasets, f"load_{name}")(return_X_y=True)
    return held_out(splines.PenalizedGLMClassifier(), X, y)


SPECS = json.loads(Path(__file__).with_name("tables.json").read_text())
QUICK_TABLES = (
    "Auto airquality concrete Hitters Pima.tr2 fgl penguins College Carseats Sacramento quakes "
    "cpus Prestige HousePrices OJ HMDA biopsy"
).split()


@cases("table", *((each, name) for each in ("auto", "all") for name in QUICK_TABLES))
def _(rng, interactions, name):
    X, y = load(next(spec for spec in SPECS if spec["name"].endswith(f"/{name}")))
    make = automl.make_classifier if y.dtype == object else automl.make_regressor
    return held_out(make(interactions), X, y)
