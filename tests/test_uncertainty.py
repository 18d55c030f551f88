"""Intervals, tests and diagnostics. The long simulations are in benchmarks/simulations.py."""

import numpy as np
import pandas as pd
import pytest
import textbook
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit
from sklearn.base import clone, is_classifier
from sklearn.datasets import load_iris
from test_reference import REFERENCE, lake, lake_anova
from zoo import every_estimator, every_smoother, output, target

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
    datasets,
    inspection,
)


def inside(bounds, values):
    return (bounds[:, 0] <= values) & (values <= bounds[:, 1])


def sample(estimator, n=150, n_columns=2):
    X = np.random.default_rng(1).random((n, n_columns))
    return X, target(estimator, np.sin(5 * X[:, 0]) + X[:, -1] / 2)


@every_estimator
def test_intervals_and_draws_agree(estimator):
    X, y = sample(estimator)
    model = estimator().fit(X, y)
    X = X[:40]
    narrow, wide, band = (
        model.predict_interval(X, *options)
        for options in ((0.5,), (0.95,), (0.95, "simultaneous"))
    )
    assert inside(narrow, output(model, X)).all()
    assert inside(wide, narrow.T).all() and inside(band, wide.T).all()
    draws = model.sample_y(X, 4000, random_state=0)
    assert_allclose(inside(wide, draws.T).mean(axis=0), 0.95, atol=0.015)
    assert_allclose(inside(band, draws.T).all(axis=1).mean(), 0.95, atol=0.015)
    assert_allclose(model.sample_y(X, 2, random_state=3), model.sample_y(X, 2, random_state=3))
    if not is_classifier(model):
        assert_allclose(model.predict(X, return_std=True)[1], draws.std(axis=1), rtol=0.1)
        assert inside(model.predict_interval(X, kind="prediction"), wide.T).all()


@every_smoother
def test_uncertainty_grows_beyond_the_data(estimator):
    X, y = sample(estimator, n_columns=1)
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


@pytest.mark.parametrize("case", ["curve", "additive", "logistic"])
def test_coverage(case, rng):
    means, responses = [], []
    for _ in range(60):
        X = rng.random((1000 if case == "logistic" else 300, 1 if case == "curve" else 2))
        truth = np.sin(6 * X).sum(axis=1)
        if case == "logistic":
            model, truth = (
                PenalizedGLMClassifier().fit(X, rng.logistic(truth) > 0),
                expit(truth),
            )
        else:
            model = SmoothingSplineRegressor().fit(X, rng.normal(truth, 0.4))
            responses.append(
                inside(model.predict_interval(X, kind="prediction"), rng.normal(truth, 0.4))
            )
        means.append(inside(model.predict_interval(X), truth))
    for hits in filter(None, [means, responses]):
        assert 0.92 < np.mean(hits) < 0.98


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


@pytest.mark.parametrize("n_columns, n_knots", [(1, "auto"), (2, "all"), (2, 50)])
def test_influence_against_refits(n_columns, n_knots, rng):
    X, y = sample(SmoothingSplineRegressor, 40, n_columns)
    weight = np.r_[0, rng.uniform(1, 2, 39)]
    model = SmoothingSplineRegressor(lam=1e-4, n_knots=n_knots).fit(X, y, sample_weight=weight)
    measures = inspection.influence(model, X, y, sample_weight=weight)
    assert_allclose(measures.leverage.sum(), model.edf_)
    for row in 0, 5, 17:
        others = weight * (np.arange(40) != row)
        refit = (
            clone(model).set_params(lam=1e-4 * weight.sum() / others.sum()).fit(X, y, others)
        )
        assert_allclose(
            measures.loo_residual[row], y[row] - refit.predict(X[[row]])[0], rtol=1e-6
        )
    with pytest.raises(ValueError, match="not the data that the estimator was fitted to"):
        inspection.influence(model, X[:20], y[:20])


def test_influence_of_a_line_is_the_classical_one(rng):
    X, y = rng.random((30, 1)), rng.normal(size=30)
    model = SmoothingSplineRegressor(lam=np.inf).fit(X, y)
    measures = inspection.influence(model, X, y)
    without = np.polyval(np.polyfit(X[1:, 0], y[1:], 1), X[:, 0])
    cook = ((without - measures.fitted) ** 2).sum() / (2 * model.noise_variance_)
    assert_allclose(measures.cooks_distance[0], cook)
    error = np.sqrt(model.noise_variance_ * (1 - measures.leverage))
    assert_allclose(measures.studentized_residual, measures.residual / error)


@every_estimator
def test_the_criterion_curve_passes_through_refits(estimator):
    X, y = sample(estimator)
    model = estimator().fit(X, y)
    curve = inspection.criterion_curve(model, X, y, penalty=model.penalty_names_[0])
    assert curve.criterion.min() >= model.criterion_value_ * (1 - 1e-4)
    lam = np.r_[curve.lam[45], np.atleast_1d(model.lambda_)[1:]]
    refit = estimator(lam=lam).fit(X, y)
    assert_allclose(
        [curve.criterion[45], curve.edf[45]], [refit.criterion_value_, refit.edf_], rtol=1e-4
    )


def test_anova_diagnostics_reproduce_the_published_table():
    case = REFERENCE["lake_anova"]
    table = case["table 5.2 of Gu and Wahba (1990): calcium, place, interaction"]
    lam = case["at the local GCV minimum of the 1990 report"]["lam"]
    # One cosine is 0.12451 at the lambdas as listed, and 0.124 in print. The third lambda
    # is listed to two digits, and this value of it rounds to the same 0.034.
    model = lake_anova(lam=[*lam[:2], 0.0338, *lam[3:]])
    ours = inspection.anova_diagnostics(model, *lake())
    for name, value, digits in [
        ("cos with response", ours.cos_response, 3),
        ("cos with residual", ours.cos_residual, 3),
        ("norm", ours.norm, 2),
        ("residual norm", ours.residual_norm, 2),
        ("response norm", ours.response_norm, 2),
        ("r2", ours.r2, 3),
        ("squared collinearity index", ours.collinearity**2, 2),
    ]:
        assert_allclose(np.round(value, digits), table[name], atol=1e-12, err_msg=name)


@pytest.mark.parametrize("test", ["lmp", "gcv", "gml"])
def test_linearity_statistics_follow_their_formulas(test, rng):
    x = rng.random(40)
    y = x + 0.3 * np.sin(7 * x) + rng.normal(0, 0.3, 40)
    model = SmoothingSplineRegressor(lambda_selection=test.replace("lmp", "gcv"))
    result = inspection.linearity_test(model, x[:, None], y, test=test)
    if test == "lmp":
        line = textbook.curve(x, y, np.inf)
        K = line.P @ textbook.spline_kernel(x, x, 2) @ line.P
        expected = y @ K @ y / K.trace() / line.rss
    else:
        at_best = model.fit(x[:, None], y).criterion_value_
        expected = np.log(
            model.set_params(lam=np.inf).fit(x[:, None], y).criterion_value_ / at_best
        )
    assert_allclose(result.statistic, expected, rtol=2e-3)
    for moved in 1e-8 * y, 1e8 * y, y + 1e6:
        assert (
            inspection.linearity_test(model, x[:, None], moved, test=test).pvalue
            == result.pvalue
        )
    assert inspection.linearity_test(model, x[:, None], 2 * x + 1, test=test).pvalue == 1


@pytest.mark.parametrize("test", ["lmp", "gcv", "gml"])
@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, ThinPlateSplineRegressor])
def test_linearity_tests_have_size_and_power(estimator, test, rng):
    def pvalue(curvature):
        X = rng.random((40, 2))
        y = X.sum(axis=1) + curvature * (X[:, 0] - 0.5) ** 2 + rng.normal(0, 0.2, 40)
        options = {"test": test, "n_simulations": 99, "random_state": rng}
        return inspection.linearity_test(estimator(), X, y, **options).pvalue

    assert 0.1 < np.mean([pvalue(0) <= 0.2 for _ in range(100)]) < 0.32
    assert np.mean([pvalue(3) <= 0.05 for _ in range(20)]) > 0.8


def test_the_bootstrap_of_a_linear_smoother_has_its_sampling_variance(capsys):
    X, y = sample(SmoothingSplineRegressor, 40, 1)
    model = SmoothingSplineRegressor(lam=1e-4).fit(X, y)
    bounds = inspection.bootstrap_interval(
        model, X, level=0.8, n_resamples=600, random_state=0, verbose=1
    )
    hat = np.eye(40) - textbook.curve(X[:, 0], y, 1e-4).P
    std = np.sqrt(model.noise_variance_ * (hat**2).sum(axis=1))
    assert_allclose(np.diff(bounds)[:, 0], 2 * stats.norm.ppf(0.9) * std, rtol=0.12)
    assert "600 of 600" in capsys.readouterr().out
    serial, parallel = (
        inspection.bootstrap_interval(model, X, n_resamples=8, random_state=0, n_jobs=k)
        for k in (1, 2)
    )
    assert_allclose(serial, parallel)


@every_estimator
def test_every_estimator_can_be_bootstrapped(estimator):
    X, y = sample(estimator, n_columns=1)
    model = estimator().fit(X, y)
    bounds = inspection.bootstrap_interval(
        model, X, X_new=X[:20], n_resamples=20, random_state=0
    )
    assert inside(bounds, output(model, X[:20])).mean() > 0.8


@pytest.mark.parametrize("sign", [1, -1])
def test_calibration_covers_the_true_x(sign, rng):
    X, truth = rng.uniform(1, 10, (400, 1)), rng.uniform(2, 8, 400)
    model = SmoothingSplineRegressor().fit(X, sign * np.log(X[:, 0]) + rng.normal(0, 0.03, 400))
    readings = sign * np.log(truth) + rng.normal(0, 0.03, 400)
    result = inspection.calibrate(model, readings, level=0.9)
    assert 0.85 < inside(result.interval, truth).mean() < 0.95
    assert_allclose(model.predict(result.estimate[:, None]), readings, atol=1e-4)
    assert inspection.calibrate(model, sign * 9).estimate == np.inf
    with pytest.raises(ValueError, match="not monotone near"):
        inspection.calibrate(model.fit(X, np.sin(X[:, 0])), 0)


@pytest.mark.parametrize("method", ["rice", "gsj"])
def test_difference_variance_is_unbiased(method, rng):
    x = rng.random(40_000).round(4)
    y = np.sin(6 * x) + rng.normal(0, 0.3, len(x))
    assert_allclose(inspection.difference_variance(x, y, method=method), 0.09, rtol=0.03)


def test_the_summary_has_the_figures_and_escapes_names():
    X, y = lake()
    X = pd.DataFrame(X, columns=["<b>calcium</b>", "east & west", "north"])
    model = PartialSplineRegressor(spline_features=[1, 2], lambda_selection="gml").fit(X, y)
    text, html = str(model.summary()), model.summary()._repr_html_()
    for figure in "10.72", "0.2708", "0.0366", "0.06557", "7.79084", f"{model.score(X, y):.1%}":
        assert figure in text and figure in html
    assert "<b>" not in html and "&lt;b&gt;calcium" in html and "east &amp; west" in html


def test_the_summary_notes_bounds_and_small_bases(rng):
    X = rng.random((2000, 2))
    model = SmoothingSplineRegressor(n_knots=8).fit(
        X, np.sin(25 * X[:, 0]) + rng.normal(0, 0.1, 2000)
    )
    assert "basis of x0 limits the fit" in str(model.summary())
    assert "x0 is at its upper bound" in str(model.fit(X, X[:, 0]).summary())


@every_estimator
def test_every_summary_lists_its_terms(estimator):
    model = estimator().fit(*sample(estimator))
    assert all(
        name in str(model.summary()) for name in [*model.term_names_, "Deviance explained"]
    )
