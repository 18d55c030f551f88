"""A model's matrices and its averages. The random models check ``design @ coef`` too."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.optimize import approx_fprime
from scipy.special import expit, softmax

import sklearn_splines as splines
from sklearn_splines._pls.solvers.basis import compact, large
from sklearn_splines.inspection import (
    _linear_form,
    anova_diagnostics,
    average_prediction,
    linear_form,
)
from sklearn_splines.terms import Ridge
from tests.support.real_data import r_data
from tests.support.zoo import every_estimator, target


def sample(n=200, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    return X, np.sin(5 * X[:, 0]) + X[:, 1], rng


def stds(form):
    design = form.design.toarray() if sparse.issparse(form.design) else form.design
    blocks = np.kron(design, np.eye(form.coef[0].size))
    return np.sqrt((blocks * (form.covariance @ blocks.T).T).sum(axis=1)).reshape(
        len(design), -1
    )


def test_lines_have_the_textbooks_covariance():
    X, signal, rng = sample()
    model = splines.SplineANOVARegressor(terms="x0 + x1").fit(X, y := rng.normal(signal))
    form, design = linear_form(model, X), np.c_[np.ones(len(X)), X]
    hat = design @ np.linalg.pinv(design)
    variance = np.sum((y - hat @ y) ** 2) / (len(y) - 3)
    assert_allclose(form.design @ form.covariance @ form.design.T, variance * hat, atol=1e-12)
    assert form.term.tolist() == ["Intercept", "x0", "x1"]


@pytest.mark.may_warn
@every_estimator
def test_every_estimator_has_one(estimator):
    X, signal, _ = sample()
    model = estimator(n_knots=8).fit(X, target(estimator, signal))
    form = linear_form(model, X)
    first = form.coef.reshape(len(form.coef), -1)[:, 0]
    own = [form.design @ (first * (form.term == name)) for name in model.term_names_]
    expected = model.predict_terms(X)
    assert_allclose(np.diff(own), np.diff(expected.T), atol=1e-9)
    assert np.linalg.eigvalsh(form.covariance)[0] > -1e-9


@pytest.mark.parametrize(
    "model, n_columns",
    [
        (splines.SmoothingSplineRegressor(), 1),
        (splines.SmoothingSplineRegressor(period=1), 1),
        (splines.SmoothingSplineRegressor(), 2),
        (splines.SmoothingSplineRegressor(n_knots=30), 2),
        (splines.ThinPlateSplineRegressor(), 2),
        (splines.PartialSplineRegressor(), 2),
        (splines.PartialSplineRegressor(method="speckman", lam=1e-5), 2),
    ],
    ids=str,
)
def test_among_the_data_it_gives_the_intervals_of_each_solver(model, n_columns):
    X, signal, rng = sample(150)
    model.fit(X := X[:, :n_columns], rng.normal(signal, 0.3))
    form, (mean, std) = linear_form(model, X), model.predict(X, return_std=True)
    assert (abs(form.design @ form.coef - mean) < 0.02 * std).all()
    widths = np.diff(model.predict_interval(X)) / 2 / stats.t.ppf(0.975, 150 - model.edf_)
    assert_allclose(stds(form), widths, 0.1)  # The rest is what the basis leaves out.


@pytest.mark.parametrize("most_written", [5000, 10])
def test_a_sparse_model_has_a_sparse_design(most_written, monkeypatch):
    monkeypatch.setattr(_linear_form, "_MOST_WRITTEN", most_written)
    X, signal, rng = sample(3600)
    X[:, 1] = np.arange(3600) % 1200
    model = splines.SplineANOVARegressor(terms="s(x0) + (1 | x1)", lam=[1e-6, 1e-3])
    model.fit(X, rng.normal(signal + np.sin(X[:, 1] ** 2)))
    form = linear_form(model, new := np.r_[X[:20], [[0.5, -1]]])
    assert sparse.issparse(form.design)
    assert_allclose(form.design @ form.coef, model.predict(new))
    assert_allclose(stds(form)[:, 0], model.predict(new, return_std=True)[1], 0.01)


@pytest.mark.parametrize("is_by_class", [False, True])
def test_classes_have_a_column_each(is_by_class, monkeypatch):
    if is_by_class:
        monkeypatch.setattr(large, "EXACT_UNKNOWNS", 10)
        monkeypatch.setattr(compact, "MOST_EXPANDED", 10)
    X, signal, rng = sample(5000)
    y = np.digitize(rng.logistic(2 * signal), [0, 2])
    model = splines.PenalizedGLMClassifier(shrinkage="pooled").fit(X, y)
    model = model if is_by_class else model.set_params(lam=model.lambda_).fit(X, y)
    form, (logits, std) = linear_form(model, X[:9]), model.decision_function(X[:9], True)
    assert_allclose(form.design @ form.coef, logits)
    assert_allclose(stds(form), std)


def test_a_ridge_and_a_vector_spline_have_one():
    X, signal, rng = sample()
    wide = sparse.csr_array(X * (X > 0.5))
    ridge = splines.SplineANOVARegressor(terms=[Ridge()]).fit(wide, signal)
    for rows in wide, wide.toarray():
        form = linear_form(ridge, rows)
        assert_allclose(form.design @ form.coef, ridge.predict(rows))
    wind = splines.VectorSplineRegressor(n_knots=12).fit(
        50 * X, rng.normal(X + signal[:, None])
    )
    form = linear_form(wind, 50 * X)
    assert_allclose((form.design @ form.coef).reshape(-1, 2), wind.predict(50 * X))


# R 4.2's glm(low ~ age + lwt + smoke, binomial, MASS::birthwt), and its Poisson fit of ftv with
# offset(log(age)), each with the delta method from vcov: the mean for smokers, its difference
# from that for the others, and the mean slope in lwt.
FROM_R = {
    "low": [
        (0.397219415, 0.0557105611),
        (0.140634096, 0.0688859997),
        (-0.0024480104, 0.00119679226),
    ],
    "ftv": [
        (0.77047069, 0.102965246),
        (-0.037664604, 0.132483794),
        (0.00337350159, 0.00194342487),
    ],
}


@pytest.mark.integration
@pytest.mark.parametrize("response", FROM_R)
def test_averages_equal_the_delta_method_on_rs_glm(response):
    table = r_data("MASS", "birthwt")
    model = splines.PenalizedGLMClassifier(terms="age + lwt + smoke", shrinkage=False)
    if response == "ftv":
        model = splines.PenalizedGLMRegressor(terms="lwt + smoke + offset(log(age))")
    model.fit(table, table[response])
    found = [
        average_prediction(model, table.assign(smoke=1)),
        average_prediction(model, table.assign(smoke=1), table.assign(smoke=0)),
        average_prediction(model, table, derivative=("lwt", 1)),
    ]
    assert_allclose([(each.estimate, each.std) for each in found], FROM_R[response], 1e-6)
    assert_allclose(np.ptp(found[1].interval), 2 * stats.norm.ppf(0.975) * found[1].std)


def _ordered(eta, thresholds):
    return np.diff(expit(thresholds - eta[:, None]), prepend=0, append=1)[:, [2, 0, 3, 1]]


@pytest.mark.parametrize("is_slope", [False, True])
@pytest.mark.parametrize("kind", ["classes", "ordered", "zeros"])
def test_several_predictors_and_thresholds_count(kind, is_slope):
    X, signal, rng = sample(300)
    ranks, weight = np.digitize(rng.logistic(2 * signal), [-1, 1, 2]), rng.random(300)
    options = {"terms": "s(x0) + x1", "lam": 1e-4, "n_knots": 12}
    if kind == "classes":
        model = splines.PenalizedGLMClassifier(**options).fit(X, ranks)
    elif kind == "ordered":
        model = splines.OrdinalSplineClassifier(class_order=list("bdac"), **options)
        model.fit(X, np.array(list("bdac"))[ranks])
    else:
        counts = rng.poisson(np.exp(signal + 1)) * (rng.random(300) > 0.3)
        model = splines.PenalizedGLMRegressor(zero_terms="x1", **options).fit(X, counts)
    form, step = linear_form(model, X), np.array([1e-4, 0])
    designs = [linear_form(model, X + k * step).design for k in (1, -1)]

    def predictions(design, flat):
        eta = design @ flat.reshape(form.coef.shape)
        if kind == "ordered":
            return _ordered(
                eta, np.insert(flat[1:3], np.argmin(model._loss.threshold_slots), 0)
            )
        return (
            softmax(eta, axis=1)
            if kind == "classes"
            else np.exp(eta[:, :1]) * expit(-eta[:, 1:])
        )

    def average(flat):
        ahead, behind = (predictions(each, flat) for each in designs)
        values = (ahead - behind) / 2e-4 if is_slope else predictions(form.design, flat)
        return np.average(values, axis=0, weights=weight)

    gradient = np.atleast_2d(approx_fprime(form.coef.ravel(), average, 1e-6))
    found = average_prediction(
        model, X, derivative=(0, 1) if is_slope else None, sample_weight=weight
    )
    assert_allclose(found.estimate, average(form.coef.ravel()).squeeze(), 1e-5)
    assert_allclose(
        found.std**2, (gradient @ form.covariance @ gradient.T).diagonal().squeeze(), 1e-3
    )


def test_one_row_has_the_interval_of_its_prediction_even_in_a_forecast():
    X, signal, rng = sample()
    model = splines.SmoothingSplineRegressor(n_knots=20).fit(X, rng.normal(signal, 0.2))
    for row in [[0.5, 0.5]], [[1.6, 0.5]]:
        for copies in 1, 500:
            found = average_prediction(model, np.repeat(row, copies, axis=0))
            assert_allclose(found.interval, model.predict_interval(row)[0])


def test_what_has_no_average_is_refused():
    X, signal, rng = sample()
    table = pd.DataFrame({"x": X[:, 0], "g": rng.choice(["a", "b"], 200)})
    model = splines.PenalizedGLMRegressor().fit(table, y := rng.poisson(np.exp(signal)))
    for options, message in [
        ({"derivative": ("x", 2)}, r"\(feature, 1\)"),
        ({"derivative": ("g", 1)}, "categorical"),
        ({"sample_weight": np.zeros(200)}, "weight"),
        ({"sample_weight": np.ones(200), "X_reference": table[:5]}, "sample_weight"),
    ]:
        with pytest.raises(ValueError, match=message):
            average_prediction(model, table, **options)
    with pytest.raises(ValueError, match="offset_feature"):
        average_prediction(model.fit(table, y, offset=X[:, 1]), table)


def test_concurvity_in_a_glm_is_that_under_the_working_weights():
    X, signal, rng = sample(400)
    X[:, 1] = rng.normal(signal, 0.2)
    model = splines.PenalizedGLMRegressor(terms="s(x0) + x1")
    model.fit(X, y := rng.poisson(np.exp(signal + X[:, 1])))
    found, mean = anova_diagnostics(model, X, y), model.predict(X)
    covariance = np.cov(model.predict_terms(X).T, aweights=mean)
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal().prod())
    assert_allclose(found.collinearity, (1 - correlation**2) ** -0.5)
    assert_allclose(found.residual_norm**2, np.sum((y - mean) ** 2 / mean) / mean.mean(), 1e-6)


def test_the_diagnostics_count_class_weights_as_sample_weights():
    rng = np.random.default_rng(0)
    X = rng.random((300, 2))
    y = rng.logistic(3 * X[:, 0] - X[:, 1]) > 0
    weight, model = np.where(y, 1, 3), splines.PenalizedGLMClassifier()
    expected = anova_diagnostics(model.fit(X, y, weight), X, y, sample_weight=weight)
    found = anova_diagnostics(model.set_params(class_weight={0: 3, 1: 1}).fit(X, y), X, y)
    assert_allclose(found.cos_response, expected.cos_response, rtol=1e-4)


def test_an_averages_interval_keeps_to_the_bounds():
    x = np.arange(1.0, 21)
    y = np.minimum(2 * x + np.tile([1, -1], 10), 35)
    model = splines.SmoothingSplineRegressor(bounds=(0, 35)).fit(x[:, None], y)
    assert average_prediction(model, [[20]]).interval[1] == 35
