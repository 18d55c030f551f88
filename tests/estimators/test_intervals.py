"""Intervals and draws. The long simulations are in benchmarks/simulations.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sklearn.base import is_classifier
from sklearn.datasets import load_iris

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
    datasets,
    inspection,
)
from sklearn_splines._losses import glm_loss
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.terms import Linear, Spline
from tests.support import textbook
from tests.support.comparisons import inside
from tests.support.generators import smooth_sample
from tests.support.routes import every_solver
from tests.support.zoo import NO_DISTRIBUTION, every_estimator, every_smoother, output


@every_estimator
def test_intervals_and_draws_agree(estimator):
    X, y = smooth_sample(estimator)
    chosen = estimator().fit(X, y)
    model = estimator(lam=chosen.lambda_).fit(X, y)
    X = X[:40]
    narrow, wide, band = (
        model.predict_interval(X, *options)
        for options in ((0.5,), (0.95,), (0.95, "simultaneous"))
    )
    assert inside(narrow, output(model, X)).all()
    assert inside(wide, narrow.T).all() and inside(band, wide.T).all()
    assert (np.diff(chosen.predict_interval(X)) > 0.999 * np.diff(wide)).all()
    draws = model.sample_y(X, 20_000, random_state=0)
    # Draws hold the noise level at its estimate, and intervals allow for its error.
    df, mean = model._model.inference.student_df, output(model, X)
    mixed = mean + (draws.T - mean) / np.sqrt(stats.chi2(df).rvs((20_000, 1), 0) / df)
    assert_allclose(inside(wide, mixed).mean(axis=0), 0.95, atol=0.015)
    assert_allclose(inside(band, mixed).all(axis=1).mean(), 0.95, atol=0.015)
    assert_allclose(model.sample_y(X, 2, random_state=3), model.sample_y(X, 2, random_state=3))
    if not is_classifier(model):
        # Draws also count what a basis leaves out, which is little at most rows.
        ratios = draws.std(axis=1) / model.predict(X, return_std=True)[1]
        assert ratios.min() > 0.9 and np.quantile(ratios, 0.9) < 1.1
    if not is_classifier(model) and estimator not in NO_DISTRIBUTION:
        assert inside(model.predict_interval(X, kind="prediction"), wide.T).all()


@every_smoother
def test_uncertainty_grows_beyond_the_data(estimator):
    X, y = smooth_sample(estimator, n_columns=1)
    model = estimator().fit(X, y)
    for side in 1, -1:
        _, std = model.predict_terms(0.5 + side * np.c_[[0.5, 0.7, 1.5, 5]], return_std=True)
        assert (np.diff(std[:, 0]) > 0).all()


def test_multiclass_uncertainty_has_a_class_axis():
    X, y = load_iris(return_X_y=True)
    model = PenalizedGLMClassifier().fit(X, y)
    bounds, proba = model.predict_interval(X), model.predict_proba(X)
    assert bounds.shape == (150, 2, 3) and inside(bounds, proba + 0).mean() > 0.99
    assert_allclose(model.sample_y(X, 5, random_state=0).sum(axis=2), 1)
    assert model.predict_terms(X, return_std=True)[1].shape == (150, 4, 3)
    assert model.predict_derivative(X, 2, return_std=True)[1].shape == (150, 3)
    assert (model.predict_interval(X, kind="simultaneous")[:, 1] >= bounds[:, 1]).all()
    with pytest.raises(ValueError, match="no meaning for a label"):
        model.predict_interval(X, kind="prediction")


def test_a_glms_posterior_is_the_dense_one(rng):
    X = rng.integers(0, 8, (200, 2)) / 7
    y = rng.poisson(np.exp(np.sin(4 * X[:, 0])))
    model = PenalizedGLMRegressor(lam=1e-3).fit(X, y)
    mean, std = model.predict(X, return_std=True)
    design, penalty = textbook.additive_design(X, [0.2, 0.2])
    variance = np.diag(design @ np.linalg.solve(design.T * mean @ design + penalty, design.T))
    assert_allclose(std, mean * np.sqrt(variance), rtol=1e-4)
    assert_allclose(inspection.influence(model, X, y).leverage, mean * variance, rtol=1e-4)


def test_a_derivative_without_a_finite_variance_is_refused():
    model = SmoothingSplineRegressor().fit(*datasets.load_motorcycle(return_X_y=True))
    with pytest.raises(ValueError, match="Refit with order=3"):
        model.predict_derivative([[20]], order=2, return_std=True)


def test_a_thin_plates_gradient_has_honest_errors(rng):
    hits = []
    for _ in range(10):
        X = rng.random((150, 2))
        model = ThinPlateSplineRegressor().fit(X, np.sin(4 * X[:, 0]) + rng.normal(0, 0.1, 150))
        slope, std = model.predict_derivative(X, return_std=True)
        hits.append(abs(slope - 4 * np.cos(4 * X[:, 0])) < 2 * std)
        assert np.median(std) < 2
    assert np.mean(hits) > 0.9


@pytest.mark.slow_when(case=["additive", "logistic"])
@pytest.mark.parametrize("case", ["curve", "additive", "logistic"])
def test_coverage(case, rng):
    means, responses, exact = [], [], []
    for _ in range(60):
        X = rng.random((1000 if case == "logistic" else 300, 1 if case == "curve" else 2))
        truth = np.sin(6 * X).sum(axis=1)
        if case == "logistic":
            model, truth = (
                PenalizedGLMClassifier().fit(X, rng.logistic(truth) > 0),
                expit(truth),
            )
        else:
            model = SmoothingSplineRegressor().fit(X, y := rng.normal(truth, 0.4))
            if case == "additive":
                whole = SmoothingSplineRegressor(n_knots="all").fit(X, y)
                exact.append(inside(whole.predict_interval(X), truth))
            responses.append(
                inside(model.predict_interval(X, kind="prediction"), rng.normal(truth, 0.4))
            )
        means.append(inside(model.predict_interval(X), truth))
    if exact:  # The exact spline itself holds so smooth a truth over 98% of the time.
        assert np.mean(means) > 0.92 and abs(np.mean(means) - np.mean(exact)) < 0.003
    for hits in filter(None, [responses] if exact else [means, responses]):
        assert 0.92 < np.mean(hits) < 0.98


@pytest.mark.slow_when(family="tweedie")
@pytest.mark.parametrize(
    "family", ["gamma", "inverse_gaussian", "tweedie", "poisson", "negative_binomial"]
)
def test_glm_prediction_intervals_hold_new_responses(family, rng):
    X = rng.random((3000, 1))
    mean = np.exp(4 + np.sin(5 * X[:, 0]))
    y = {
        "gamma": lambda: rng.gamma(5, mean / 5),
        "inverse_gaussian": lambda: rng.wald(mean, 400),
        "tweedie": lambda: rng.gamma(rng.poisson(4 * np.sqrt(mean)), np.sqrt(mean) / 4),
        "poisson": lambda: rng.poisson(mean),
        "negative_binomial": lambda: rng.negative_binomial(4, 4 / (4 + mean)),
    }[family]()
    model = PenalizedGLMRegressor(family=family).fit(X[:2000], y[:2000])
    assert (
        0.87
        < inside(model.predict_interval(X[2000:], 0.9, "prediction"), y[2000:]).mean()
        < 0.94
    )


@every_solver
def test_a_term_or_a_derivative_has_the_interval_of_its_standard_error(n_columns, n_knots):
    X, y = smooth_sample(SmoothingSplineRegressor, n_columns=n_columns)
    # A basis's intervals add what it leaves out, unless it has no penalty.
    lam = 0 if isinstance(n_knots, int) else 1e-4
    model = SmoothingSplineRegressor(lam=lam, n_knots=n_knots).fit(X, y)
    width = stats.t.ppf([0.05, 0.95], len(y) - model.edf_)
    terms, stds = model.predict_terms(X, return_std=True)
    slope, std = model.predict_derivative(X, 0, return_std=True)
    for options, centre, spread in [
        ({"term": "x0"}, terms[:, :1], stds[:, :1]),
        ({"derivative": (0, 1)}, slope[:, None], std[:, None]),
    ]:
        assert_allclose(model.predict_interval(X, 0.9, **options), centre + spread * width)
        band = model.predict_interval(X, 0.9, "simultaneous", **options)
        assert 2.3 < np.mean(np.diff(band) / 2 / spread) < 3.4


def test_the_band_of_a_line_is_one_interval():
    X, y = smooth_sample(SmoothingSplineRegressor)
    model = SplineANOVARegressor(terms=[Linear(0), Spline(1)]).fit(X, y)
    band, pointwise = (
        model.predict_interval(X, kind=k, term=0) for k in ("simultaneous", "confidence")
    )
    assert_allclose(np.diff(band), np.diff(pointwise), rtol=0.03)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"term": "age"}, "term must be"),
        ({"derivative": 0}, "a pair"),
        ({"derivative": (0, 2)}, "Refit with order=3"),
        ({"term": 0, "kind": "prediction"}, "no new response"),
        ({"sample_weight": 2}, 'needs kind="prediction"'),
        ({"sample_weight": 0, "kind": "prediction"}, "must be positive"),
    ],
)
def test_a_bad_request_for_an_interval_is_named(options, message):
    model = SmoothingSplineRegressor().fit(*datasets.load_motorcycle(return_X_y=True))
    with pytest.raises(ValueError, match=message):
        model.predict_interval([[20]], **options)


def test_a_new_proportion_has_its_own_trials(rng):
    X = rng.random((3000, 1))
    y, new = rng.binomial(50, 0.2 + 0.5 * X[:, 0]) / 50, [[0.2], [0.8]]
    model = PenalizedGLMRegressor(family="binomial").fit(X, y, np.full(3000, 50))
    bounds = model.predict_interval(new, kind="prediction", sample_weight=[50, 10])
    trials = np.array([[50], [10]])
    assert_allclose(
        bounds, stats.binom.ppf([0.025, 0.975], trials, [[0.3], [0.6]]) / trials, atol=0.021
    )


def test_a_new_row_has_its_own_precision(rng):
    X, weight = rng.random((4000, 1)), rng.choice([0.01, 3.0], 4000)
    y = np.sin(6 * X[:, 0]) + rng.normal(size=4000) / weight**0.5
    model = SmoothingSplineRegressor().fit(X[:2000], y[:2000], weight[:2000])
    hits = inside(model.predict_interval(X, kind="prediction", sample_weight=weight), y)
    assert_allclose([hits[weight == w].mean() for w in (0.01, 3)], 0.95, atol=0.015)


@pytest.mark.parametrize("spread", [0.05, 1.5])
@pytest.mark.parametrize(
    "family",
    ["gaussian", "poisson", "negative_binomial", "gamma", "inverse_gaussian", "tweedie"],
)
def test_prediction_intervals_are_the_quantiles_of_simulated_responses(family, spread, rng):
    loss = glm_loss(family, "log")
    dispersion = loss.known_dispersion or 0.3
    bounds = loss.predictive.interval(
        np.full((3, 1), 2.0),
        np.full((3, 1, 1), spread**2),
        np.full(3, dispersion),
        0.9,
        1.6448536,
    )
    draws = loss.predictive.sample(
        rng.normal(2, spread, (400_000, 1)), np.array(dispersion), rng
    )
    assert (bounds == bounds[0]).all()
    assert ((draws[:, None] < bounds[0]).mean(axis=0) < [0.053, 0.953]).all()
    assert ((draws[:, None] <= bounds[0]).mean(axis=0) > [0.047, 0.947]).all()


@pytest.mark.parametrize(
    "model, low",
    [(SmoothingSplineRegressor(), -np.inf), (PenalizedGLMRegressor(family="gamma"), 0)],
)
def test_without_residual_degrees_of_freedom_intervals_are_infinite(model, low):
    model.fit([[0], [1]], [1, 2])
    for kind in "confidence", "prediction", "simultaneous":
        with pytest.warns(FitWarning, match="intervals are infinite"):
            assert model.predict_interval([[0.5]], kind=kind).tolist() == [[low, np.inf]]
    assert model.predict([[0.5]], return_std=True)[1] == np.inf
    assert np.isnan(model.summary().terms["p_value"]).all()


@pytest.mark.slow
def test_a_band_over_thousands_of_independent_levels_is_sidaks(rng):
    X = np.arange(6000)[:, None] % 3000
    y = rng.normal(rng.normal(size=3000)[X[:, 0]], 0.3)
    model = SplineANOVARegressor(terms="(1 | x0)", lambda_selection="gml").fit(X, y)
    band = model.predict_interval(X, kind="simultaneous")
    assert_allclose(np.diff(band), np.diff(model.predict_interval(X, 0.95 ** (1 / 3000))), 0.02)
