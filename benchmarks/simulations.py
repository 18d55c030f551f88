"""Seeded simulations of what the intervals, tests and automatic choices promise.

python benchmarks/simulations.py
"""

import numpy as np
from jobs import additive_truth
from scipy.signal import lfilter
from scipy.special import expit

from sklearn_splines import (
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.inspection import linearity_test


def inside(bounds, values):
    return (bounds[:, 0] <= values) & (values <= bounds[:, 1])


def curve(rng):
    X = rng.random((200, 1))
    return X, np.sin(12 * X[:, 0]) + np.exp(-200 * (X[:, 0] - 0.5) ** 2), 0.3


def surface(rng):
    """The design of Wahba (1990), section 5.1. The book only draws its test function;
    Franke's has the same peak of 1.2."""
    X = (np.mgrid[:13, :13].reshape(2, -1).T + 0.5) / 13
    a, b = 9 * X.T
    truth = (
        0.75 * np.exp(-((a - 2) ** 2 + (b - 2) ** 2) / 4)
        + 0.75 * np.exp(-((a + 1) ** 2) / 49 - (b + 1) / 10)
        + 0.5 * np.exp(-((a - 7) ** 2 + (b - 3) ** 2) / 4)
        - 0.2 * np.exp(-((a - 4) ** 2) - (b - 7) ** 2)
    )
    return X, truth, 0.03


def additive(rng):
    X = rng.random((500, 6))
    return X, additive_truth(X), 2.0


def least_squares_coverage(design, estimator, rng):
    hits = []
    for _ in range(200):
        X, truth, sigma = design(rng)
        model = estimator().fit(X, rng.normal(truth, sigma))
        confidence, prediction = (
            model.predict_interval(X, kind=kind) for kind in ("confidence", "prediction")
        )
        new = rng.normal(truth, sigma)
        hits.append(
            [
                inside(confidence, truth).mean(),
                inside(prediction, new).mean(),
            ]
        )
    print("{}: confidence {:.1%}, prediction {:.1%}".format(design.__name__, *np.mean(hits, 0)))


def logistic_coverage(n, rng):
    hits = []
    for _ in range(1000):
        X = rng.random((n, 2))
        logit = np.sin(6 * X).sum(axis=1)
        model = PenalizedGLMClassifier().fit(X, rng.logistic(logit) > 0)
        hits.append(inside(model.predict_interval(X), expit(logit)).mean())
    print(f"logistic, n = {n}: confidence {np.mean(hits):.1%}")


def rejection_rates(test, rng):
    def rate(amplitude, n_sets):
        pvalues = []
        for _ in range(n_sets):
            x = rng.random(100)
            y = 2 * x + amplitude * np.sin(2 * np.pi * x) + rng.normal(size=100)
            options = {"test": test, "n_simulations": 199, "random_state": rng}
            pvalues.append(
                linearity_test(SmoothingSplineRegressor(), x[:, None], y, **options).pvalue
            )
        return np.mean(np.array(pvalues) <= 0.05)

    print(
        f"{test} test: rejects a line {rate(0, 2000):.1%}, "
        f"a sine of the noise's height {rate(1, 200):.1%}"
    )


def gcv_interpolation(n, rng):
    edfs = []
    for _ in range(1000):
        X = rng.random((n, 1))
        edfs.append(
            SmoothingSplineRegressor().fit(X, rng.normal(np.sin(2 * np.pi * X[:, 0]), 0.3)).edf_
        )
    print(f"GCV, n = {n}: edf above 0.8 n in {np.mean(np.array(edfs) > 0.8 * n):.1%}")


def correlated_errors(rng):
    X = np.linspace(0, 1, 400)[:, None]
    truth, errors, hits = np.sin(8 * X[:, 0]), [], []
    for _ in range(200):
        y = truth + lfilter([1], [1, -0.7], rng.normal(0, 0.3, 450))[50:]
        fits = [SmoothingSplineRegressor(autocorrelation=a).fit(X, y) for a in (None, "auto")]
        errors.append([np.mean((fit.predict(X) - truth) ** 2) for fit in fits])
        hits.append(inside(fits[1].predict_interval(X), truth))
    ignoring, modelling = np.mean(errors, axis=0)
    print(
        f"AR(1): {modelling / ignoring:.2f} of the squared error of ignoring it, "
        f"coverage {np.mean(hits):.1%}"
    )


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    least_squares_coverage(curve, SmoothingSplineRegressor, rng)
    least_squares_coverage(surface, ThinPlateSplineRegressor, rng)
    least_squares_coverage(additive, SmoothingSplineRegressor, rng)
    for n in 300, 1000:
        logistic_coverage(n, rng)
    for test in "lmp", "gcv", "gml":
        rejection_rates(test, rng)
    for n in 30, 100:
        gcv_interpolation(n, rng)
    correlated_errors(rng)
