"""Synthetic data that several subjects use."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from tests.support.zoo import target


def sine(n=80, n_columns=1, seed=0, noise=0.2):
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_columns))
    return X, np.sin(6 * X[:, 0]) + X[:, -1] ** 2 + rng.normal(0, noise, n)


def waves(n, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_columns))
    return X, np.sin(6 * X).sum(axis=1) + rng.normal(0, 0.3, n)


def surface(n, d=2, seed=0, frequency=1):
    rng = np.random.default_rng(seed)
    X = rng.random((n, d))
    truth = np.sin(6 * frequency * X[:, 0]) * np.cos(5 * frequency * X[:, 1])
    return X, truth + rng.normal(0, 0.3, n), truth


seeds = st.integers(0, 10_000)


def tied_sample(seed, n_columns=1):
    """Return unsorted rows with ties, replicates and uneven weights."""
    rng = np.random.default_rng(seed)
    n = rng.integers(14, 30)
    X = rng.integers(0, 25, (n, n_columns)) / 24
    X[-1] = X[0]
    y = np.sin(5 * X).sum(axis=1) + rng.normal(0, 0.3, n)
    return X, y, rng.lognormal(size=n), 10 ** rng.uniform(-5, -2, n_columns), rng


def smooth_sample(estimator, n=150, n_columns=2):
    X = np.random.default_rng(1).random((n, n_columns))
    return X, target(estimator, np.sin(5 * X[:, 0]) + X[:, -1] / 2)


def uniform_rows(estimator, n, n_columns=2):
    X = np.random.default_rng(0).random((n, n_columns))
    return X, target(estimator, np.sin(6 * X[:, 0]) + X[:, -1] ** 2)


def mixed_table(estimator, n=240):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.random(n), "b": rng.random(n), "g": rng.choice(list("uvw"), n)})
    return X, target(estimator, np.sin(6 * X.a.to_numpy()) + 0.3 * (X.g == "u").to_numpy())


def numbers(estimator, n=80):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.integers(0, 40, n), rng.integers(0, 2, n)]) * 1.0
    return X, target(estimator, np.sin(X[:, 0] / 8) + X[:, 1] / 2)


def frame(X, *dtypes):
    return pd.DataFrame(X, columns=["a", "b"]).astype(dict(zip("ab", dtypes, strict=False)))


def grouped(estimator, n=120):
    rng = np.random.default_rng(0)
    x, codes = rng.random(n), rng.integers(0, 4, n)
    return x, codes, target(estimator, np.sin(5 * x) + np.array([0, 1, -1, 0.5])[codes])


def quasi_random(family):
    """Return data that R can make too, without a random generator."""
    i = np.arange(1, 401)
    X = np.column_stack([i * 0.6180339887 % 1, i * 0.4142135624 % 1])
    u = i * i * 0.7320508076 % 1 * 0.998 + 0.001
    eta = np.sin(6 * X[:, 0]) + 4 * (X[:, 1] - 0.5) ** 2
    return X, {
        "binomial": 1.0 * (u < expit(2 * eta - 0.6)),
        "poisson": stats.poisson.ppf(u, np.exp(eta + 1)),
        "gamma": stats.gamma.ppf(u, 4, scale=np.exp(eta) / 4),
        "negative_binomial": stats.nbinom.ppf(u, 3, 3 / (3 + np.exp(eta + 1))),
    }[family]
