"""Write the fixtures of the current format. Run it once, when the format is new.

The files stand for users' saved models, so those of a released format never change.
The command is ``python -m tests.saving.make_saved_models``.
"""

import gzip
import pickle
from pathlib import Path

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel

import sklearn_splines as splines
from sklearn_splines._losses.named import REGRESSION_FAMILIES as FAMILIES
from sklearn_splines._saving import FORMAT_VERSION
from sklearn_splines.noise import Autoregressive, Covariance, Grouped
from sklearn_splines.terms import (
    Basis,
    Branching,
    Break,
    Discrete,
    Factor,
    Functional,
    Interaction,
    Kernel,
    Linear,
    Parametric,
    RandomEffect,
    Ridge,
    SingleIndex,
    Sphere,
    Spline,
    ThinPlate,
)
from tests.support.own_families import QuasiPoisson
from tests.support.zoo import ESTIMATORS, output, target

FOLDER = Path(__file__).parents[1] / "saved_models"


def fitted_models():
    """Yield (model, X), for every estimator and every kind of saved record."""
    rng = np.random.default_rng(0)
    numbers = rng.random((30, 3)) ** [1, 1, 8]
    signal = np.sin(5 * numbers[:, 0])
    mixed = np.column_stack([numbers.astype(object), rng.choice(["a", "b"], 30)])
    mixed[::7, 1] = np.nan
    for estimator in ESTIMATORS:
        yield estimator(n_knots=5).fit(mixed, target(estimator, signal)), mixed

    y = target(splines.SplineANOVARegressor, signal)
    terms = [
        Spline(0, period=1.0),
        Spline(1, by=3),
        ThinPlate([0, 2]),
        Sphere(0, 2),
        Interaction(Spline(2), Factor(3)),
        Linear(1),
    ]
    for n_knots in "all", 6:
        yield (
            splines.SplineANOVARegressor(terms=terms, lam=0.01, n_knots=n_knots).fit(mixed, y),
            mixed,
        )
    for model in [
        splines.SmoothingSplineRegressor(warp="auto", extrapolation="constant"),
        splines.SmoothingSplineRegressor(noise=Autoregressive(2), n_knots=5),
        splines.PartialSplineRegressor(),
        splines.PartialSplineRegressor(method="speckman"),
        splines.PenalizedGLMRegressor(interactions=[(0, 1)], n_knots="all", lam=0.01),
        *(splines.PenalizedGLMRegressor(family=name, n_knots=3, lam=0.01) for name in FAMILIES),
    ]:
        yield model.fit(numbers, y / 30), numbers
    groups = [Spline(0), RandomEffect(3), RandomEffect(3, slope=2)]
    yield (
        splines.SplineANOVARegressor(terms=groups, lambda_selection="gml").fit(mixed, y),
        mixed,
    )
    correlated = [Linear(0), RandomEffect(3, slope=0, correlated=True)]
    yield splines.SplineANOVARegressor(terms=correlated).fit(mixed, y), mixed
    timed = splines.SmoothingSplineRegressor(noise=Autoregressive(time=0), n_knots=5)
    yield timed.fit(numbers, y), numbers + 0.01
    noise = [Autoregressive(by=3), Grouped(3)]
    yield splines.SplineANOVARegressor(terms=[Spline(0)], noise=noise).fit(mixed, y), mixed
    yield (
        splines.SmoothingSplineRegressor(noise=Covariance(rbf_kernel), n_knots=5).fit(
            9 * numbers, y
        ),
        9 * numbers,
    )
    bounds = np.column_stack([y, np.where(y > 13, np.inf, y)])
    for name in "student_t", "weibull":
        model = splines.LocationScaleRegressor(
            distribution=name, n_knots=4, scale_terms=[Linear(0)]
        )
        yield model.fit(numbers, bounds), numbers
    surface = ThinPlate([0, 1], tension=3.0, window=[(0, 1), (0, 1)], n_knots=9, by=2)
    whole = np.arange(30) % 7 > 0
    levels = Discrete(3, edges=[("a", "b"), ("b", "c")])
    yield (
        splines.SplineANOVARegressor(terms=[surface, levels], lam=0.01).fit(
            mixed[whole], y[whole]
        ),
        mixed,
    )
    for term in [
        Basis([0, 2], np.cos, [np.eye(2), np.ones((2, 2))]),
        Break(0, 0.5),
        Branching(0, 3, {"b": 0.4}),
        Functional([0, 1, 2]),
        Kernel([0, 2], rbf_kernel),
        Parametric([0, 2], np.matmul, [1, 1]),
        SingleIndex([0, 2], n_knots=5),
        Spline(0, operator=(0, 9, 0, 1), knots=(0, 0.3, 0.5, 0.7, 1)),
    ]:
        yield splines.SplineANOVARegressor(terms=[term], lam=0.01).fit(mixed, y), mixed
    for model in [
        splines.FunctionalSplineRegressor(forward=np.matmul),
        splines.SmoothingSplineRegressor(bounds=(0.25, None), n_knots=5),
    ]:
        yield model.fit(numbers, y / 30), numbers
    yield (
        splines.VectorSplineRegressor(n_knots=5).fit(50 * numbers, np.c_[y, signal]),
        50 * numbers,
    )
    yield splines.SmoothingSplineRegressor(period=1).fit(numbers[:, :1], y), numbers[:, :1]
    several = y[:, None] + rng.normal(size=(30, 4))
    yield splines.SmoothingSplineRegressor().fit(numbers[:, :1], several), numbers[:, :1]
    cube = rng.random((120, 3))
    twisted = np.prod(np.tanh(4 * cube - 2), axis=1) + rng.normal(0, 0.05, 120)
    yield splines.automl.make_regressor("all").fit(cube, twisted), cube[:30]
    labels = np.array(["x", "y", "z"])[np.arange(30) % 3]
    yield splines.PenalizedGLMClassifier(n_knots=4).fit(numbers, labels), numbers


def models_with_options():
    """Yield (model, X), for the options that change what a record holds."""
    rng = np.random.default_rng(1)
    X = np.column_stack([rng.random((60, 2)), np.arange(60) % 4])
    y = target(splines.SplineANOVARegressor, np.sin(5 * X[:, 0])) / 30
    small = {"n_knots": 5}
    for model in [
        splines.SmoothingSplineRegressor(monotonic_cst=[1, 0, 0], **small),
        splines.SmoothingSplineRegressor(autocorrelation="auto", **small),
        splines.SmoothingSplineRegressor(noise_variance=0.01, lambda_selection="ubre", **small),
        splines.SmoothingSplineRegressor(shrinkage="pooled", df=6, **small),
        splines.ThinPlateSplineRegressor(scale="auto", n_knots=12),
        splines.SplineANOVARegressor(terms=[ThinPlate([0], tension="auto")]),
        splines.SplineANOVARegressor(terms=[Discrete(2), Factor(2, penalized=False)]),
        splines.SplineANOVARegressor(terms="y ~ te(x0, x1)", **small),
        splines.FunctionalSplineRegressor(positive=True),
        splines.PenalizedGLMRegressor(family="tweedie", power="auto", **small),
        splines.PenalizedGLMRegressor(family="gamma", link="inverse", **small),
        splines.PenalizedGLMRegressor(offset_feature=1, **small),
        *(
            splines.LocationScaleRegressor(distribution=name, scale_terms=[], **small)
            for name in ("logistic", "lognormal", "loglogistic")
        ),
    ]:
        yield model.fit(X, y), X
    for link in "probit", "cloglog":
        yield splines.PenalizedGLMClassifier(link=link, **small).fit(X, y > np.median(y)), X
    table = np.c_[X + np.array([1, 0, 0]), np.arange(60) // 7 % 3, X[:, 2] > 1]
    formula = "y ~ s(log(x0), k=5) + factor(x2) + x4 + x1:factor(x3) + (1 | x2:x3) + offset(x1)"
    yield (
        splines.PenalizedGLMRegressor(terms=formula, family=QuasiPoisson()).fit(table, y),
        table,
    )
    long = np.column_stack([rng.random(2400), np.arange(2400) % 1200])
    wave = np.sin(5 * long[:, 0]) + rng.normal(size=1200)[long[:, 1].astype(int)]
    mixed = splines.SplineANOVARegressor(terms=[Spline(0, n_knots=5), RandomEffect(1)])
    yield mixed.fit(long, rng.normal(wave)), long[:60]
    exact = splines.PenalizedGLMRegressor(n_knots="all")
    yield exact.fit(long[:220, :1], rng.poisson(np.exp(long[:220, 0]))), long[:60, :1]
    large, labels = rng.random((5000, 2)), rng.integers(0, 3, 5000)
    yield (
        splines.automl.make_classifier().fit(large, np.where(large[:, 0] > 0.7, 0, labels)),
        large[:60],
    )
    yield splines.SplineANOVARegressor(terms=[Ridge()]).fit(X, y), X
    peak = np.exp(-400 * (X[:, 0] - 0.5) ** 2) + y / 20
    yield splines.SplineANOVARegressor(terms=[Spline(0, adaptive=True)]).fit(X, peak), X
    kinds = np.c_[X[:, 0], X[:, 2] % 2]
    yield splines.SmoothingSplineRegressor(derivative_feature=1, **small).fit(kinds, y), kinds
    counts = rng.poisson(20 * y) * (np.arange(60) % 3 > 0)
    yield (
        splines.PenalizedGLMRegressor(family="negative_binomial", zero_terms=[], **small).fit(
            X, counts
        ),
        X,
    )
    yield (
        splines.OrdinalSplineClassifier(link="probit", **small).fit(
            X, np.digitize(y, [0.3, 0.4, 0.5])
        ),
        X,
    )
    yield splines.QuantileSplineRegressor(quantile=[0.3, 0.7], **small).fit(X, y), X
    yield splines.CoxSplineRegressor(strata=2, entry_feature=1, **small).fit(X, X[:, 1] + y), X
    yield splines.LocationScaleRegressor(entry_feature=1, **small).fit(X, X[:, 1] + y), X


def models_without_y():
    """Yield (model, X, the name of its method)."""
    X = np.random.default_rng(2).lognormal(size=(60, 12))
    yield splines.SplineSmoother(derivative=1).fit(X), X[:3], "transform"
    for table in X[:, :1], X[:, :2].cumsum(axis=1):
        yield splines.SplineDensity(n_knots=6).fit(table), table, "score_samples"


def results(model, X):
    if model.term_names_ == ["ridge"]:  # It has no posterior.
        return [output(model, X), model.coef_]
    found = [
        output(model, X),
        model.predict_interval(X),
        *model.predict_terms(X, return_std=True),
    ]
    if hasattr(model, "unique_times_"):
        found += model.predict_survival(X, [0.5, 1], 0.9)
    return (
        [*found, model.decision_function(X)] if hasattr(model, "decision_function") else found
    )


def write(models, name):
    cases = [(model, X, results(model, X), str(model.summary())) for model, X in models]
    dump(cases, f"format_{name}")


def dump(cases, name):
    with gzip.open(FOLDER / f"{name}.pickle.gz", "xb") as file:
        pickle.dump(cases, file, protocol=4)


if __name__ == "__main__":
    write(fitted_models(), FORMAT_VERSION)
    write(models_with_options(), f"{FORMAT_VERSION}_options")
    others = [(m, X, name, getattr(m, name)(X)) for m, X, name in models_without_y()]
    dump(others, f"without_y_{FORMAT_VERSION}")
