"""Ordered classes, proportions and excess zeros, whose losses have nuisance parameters."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit
from sklearn.exceptions import DataConversionWarning
from sklearn.model_selection import KFold, cross_val_predict, cross_val_score

from sklearn_splines import (
    OrdinalSplineClassifier,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    inspection,
)
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.plotting import CurveDisplay, ResidualDisplay, TermDisplay
from tests.support.contracts import slopes
from tests.support.random_models import Design
from tests.support.real_data import r_data

GRADES = np.array(["poor", "fair", "good", "best"])


def grades(n, rng):
    X = rng.random((n, 1))
    return X, np.digitize(rng.logistic(2 * np.sin(5 * X[:, 0])), [-1.5, 0, 1.5])


@pytest.mark.parametrize(
    "outcome",
    [
        "beta",
        "zero-inflated negative binomial",
        "ordered classes",
        "late hazards in strata",
        "quantile",
    ],
)
def test_the_criteria_have_the_right_gradients(outcome):
    design = Design(8, 200, outcome, ("curve", "groups"))
    solver = design.estimator()._fit(design.X, design.y, warns=False)[0].sized.solver
    point = solver.range.reference - 4
    for name in ["pss", "edf", "log_det"] + ["holdout"] * solver.hints.differentiates_holdout:
        expected = slopes(lambda at, name=name: getattr(solver.fit(at), name), point, 0.01)
        assert_allclose(getattr(solver.fit(point).jets, name).gradient, expected, 0.02, 3e-3)


@pytest.mark.integration
@pytest.mark.parametrize(
    "link, estimates, errors, aic",
    [
        (
            "logit",
            [-0.4961351, 0.6907082, 0.5663937, 1.288819],
            [0.124847, 0.125472, 0.104653, 0.127156],
            3495.1493,
        ),
        (
            "cloglog",
            [-0.7962082, 0.0553758, 0.382047, 0.9153748],
            [0.0896493, 0.0855965, 0.0702598, 0.0925604],
            3500.0532,
        ),
    ],
)
def test_ordered_classes_equal_polr(link, estimates, errors, aic):
    table = r_data("MASS", "housing")
    levels = ["Low", "Medium", "High"]
    orders = {
        "Sat": levels,
        "Infl": levels,
        "Cont": levels[::2],
        "Type": ["Tower", "Apartment", "Atrium", "Terrace"],
    }
    table = table.astype({k: pd.CategoricalDtype(v, True) for k, v in orders.items()})
    model = OrdinalSplineClassifier(terms="Infl + Type + Cont", link=link)
    found = model.fit(table, table.Sat, table.Freq).summary().coefficients
    assert_allclose([found["estimate"][:4], found["std"][:4]], [estimates, errors], 1e-5)
    assert_allclose([*model.thresholds_, model.aic_], [*estimates[:2], aic], 1e-5)


def test_two_classes_are_logistic_regression(rng):
    X, y = grades(300, rng)
    ours, plain = (
        OrdinalSplineClassifier().fit(X, y > 1),
        PenalizedGLMClassifier().fit(X, y > 1),
    )
    assert_allclose(ours.predict_proba(X), plain.predict_proba(X), atol=1e-4)
    assert_allclose(ours.predict_interval(X), plain.predict_interval(X), atol=1e-4)


def test_the_order_comes_from_the_parameter_or_the_category(rng):
    X, y = grades(300, rng)
    coded = OrdinalSplineClassifier().fit(X, y)
    latent = coded.intercept_ + coded.predict_terms(X)
    assert_allclose(
        coded.predict_proba(X).cumsum(axis=1)[:, :-1], expit(coded.thresholds_ - latent)
    )
    for order, labels in [
        (["awful", *GRADES], GRADES[y]),
        (None, pd.Series(pd.Categorical(GRADES[y], GRADES, True))),
        (None, pl.Series(GRADES[y], dtype=pl.Enum(GRADES))),
    ]:
        model = OrdinalSplineClassifier(class_order=order).fit(X, labels)
        assert list(model.classes_) == sorted(GRADES) and list(model.class_order_) == list(
            GRADES
        )
        assert_allclose(model.predict_proba(X), coded.predict_proba(X)[:, GRADES.argsort()])
        assert_allclose(
            model.predict_interval(X), coded.predict_interval(X)[..., GRADES.argsort()]
        )
        assert (model.predict(X) == GRADES[coded.predict(X)]).all()
    assert len(CurveDisplay.from_estimator(model, X, labels).ax_.get_legend().get_texts()) == 4
    assert len(ResidualDisplay.from_estimator(model, X, labels).axes_) == 3
    with pytest.warns(UserWarning, match="class_order"):
        OrdinalSplineClassifier().fit(X, GRADES[y])
    with pytest.raises(ValueError, match="class_order must list"):
        OrdinalSplineClassifier(class_order=GRADES[1:]).fit(X, GRADES[y])


def test_intervals_and_draws_count_the_thresholds(rng):
    X, y = grades(400, rng)
    model = OrdinalSplineClassifier(lam=1e-4).fit(X, y)
    draws = np.quantile(model.sample_y(X[:10], 20_000, 0), [0.025, 0.975], axis=1)
    assert_allclose(model.predict_interval(X[:10]), draws.transpose(1, 0, 2), atol=0.01)
    # With no predictor, a class's share is binomial.
    flat, share = OrdinalSplineClassifier().fit(0 * X, y), np.bincount(y) / 400
    margin = 1.959964 / np.sqrt(400 * share * (1 - share))
    assert_allclose(
        flat.predict_interval([[0]])[0], expit(logit(share) + np.outer([-1, 1], margin)), 1e-4
    )


@pytest.mark.filterwarnings("ignore:The least populated class")
@pytest.mark.parametrize("rare", [0, 2, 4])
def test_a_class_that_a_fold_lacks(rare, rng):
    X, y = grades(200, rng)
    y = y + (y >= rare)
    y[0] = rare
    model = OrdinalSplineClassifier(lambda_selection="cv", cv=4, class_order=range(5))
    assert np.std(model.fit(X, y).predict_terms(X) - 2 * np.sin(5 * X)) < 0.6
    assert model.predict_proba(X).min() > 0
    assert cross_val_score(model, X, y, cv=3).min() > 0.3


@pytest.mark.parametrize("outcome", ["ordered classes", "beta"])
def test_the_sparse_solver_gives_the_dense_fit(outcome, monkeypatch):
    design = Design(1, 3000, outcome, ("curve",))
    X = design.X.assign(subject=np.arange(3000) % 1100)
    model = design.estimator("s(x, k=8) + (1 | subject)").set_params(lam=[1e-4, 2e-3])
    sparse = model.fit(X, design.y).predict_interval(X[:20]), model.edf_
    assert type(model._model.solution).__name__ == "SparseSolution"
    monkeypatch.setattr("sklearn_splines.terms._factor.MAX_DENSE_LEVELS", 5000)
    assert_allclose(model.fit(X, design.y).predict_interval(X[:20]), sparse[0], 1e-3)
    assert type(model._model.solution).__name__ == "BasisSolution"
    assert_allclose(model.edf_, sparse[1], 1e-4)


@pytest.mark.parametrize(
    "outcome", ["ordered classes", "beta", "zero-inflated negative binomial"]
)
def test_dask_gives_the_same_fit(outcome):
    design = Design(2, 500, outcome, ("curve",))
    X, model = design.X[["x"]].to_numpy(), design.estimator("s(x0, k=8)").set_params(lam=1e-4)
    expected = model.fit(X, design.y).predict_interval(X)
    assert_allclose(
        model.fit(da.from_array(X, 120), design.y).predict_interval(X), expected, 1e-5
    )


@pytest.mark.integration
def test_proportions_equal_the_published_beta_regression():
    """Ferrari and Cribari-Neto (2004), Journal of Applied Statistics 31, by betareg."""
    table = r_data("betareg", "FoodExpenditure")
    model = PenalizedGLMRegressor(terms="income + persons", family="beta")
    found = model.fit(table, table.food / table.income).summary().coefficients
    assert_allclose(found["estimate"], [-0.62255, -0.01230, 0.11846], atol=5e-6)
    assert_allclose(found["std"], [0.22385, 0.00304, 0.03534], atol=5e-6)
    assert_allclose(model.shape_, 35.60975, atol=5e-6)


def test_a_beta_line_maximises_scipys_likelihood(rng):
    x = rng.random(200)
    y = rng.beta(8 * expit(2 * x), 8 * expit(-2 * x))
    model = PenalizedGLMRegressor(terms="x0", family="beta").fit(x[:, None], y)

    def likelihood(theta):
        mean = expit(theta[0] + theta[1] * x)
        return stats.beta.logpdf(y, theta[2] * mean, theta[2] * (1 - mean)).sum()

    found = np.r_[model.summary().coefficients["estimate"], model.shape_]
    assert_allclose(slopes(likelihood, found), 0, atol=1e-5)
    assert_allclose(model.aic_, 6 - 2 * likelihood(found))
    low, high = model.predict_interval(x[:, None], 0.8, "prediction").T
    assert abs(np.mean((low < y) & (y < high)) - 0.8) < 0.06
    for end in 0, 1:
        with pytest.raises(ValueError, match=r"0 < y < 1.*quasibinomial"):
            model.fit(x[:, None], np.r_[y[1:], end])


def test_many_groups_do_not_inflate_the_precision(rng):
    X = pd.DataFrame({"g": np.arange(900) % 300})
    mean = expit(rng.normal(size=300)[X.g])
    model = PenalizedGLMRegressor(terms="(1 | g)", family="beta")
    assert (
        27 < model.fit(X, rng.beta(30 * mean, 30 * (1 - mean))).shape_ < 35
    )  # The mode's is 45.


@pytest.mark.integration
@pytest.mark.may_warn
@pytest.mark.parametrize(
    "family, estimates, errors, aic",
    [
        (
            "poisson",
            [0.603588, -0.0773369, 0.0188291, -0.0109813, -0.688394, 0.0857286, -0.126746],
            [0.0979899, 0.042385, 0.00227572, 0.0286833, 0.2155, 0.171536, 0.0377157],
            3245.472,
        ),
        (
            "negative_binomial",
            [0.377165, -0.082583, 0.0254641, -0.00473928, -0.842843, 0.146118, -0.627063],
            [0.122915, 0.0491143, 0.00354698, 0.0356716, 0.398087, 0.36317, 0.244358],
            3135.413,
        ),
    ],
)
def test_excess_zeros_equal_zeroinfl(family, estimates, errors, aic):
    table = r_data("pscl", "bioChemists")
    model = PenalizedGLMRegressor(
        terms="kid5 + ment + phd", zero_terms="ment + kid5", family=family
    )
    found = model.fit(table, table.art).summary().coefficients
    assert_allclose([found["estimate"], found["std"]], [estimates, errors], atol=5e-5)
    assert_allclose(model.aic_, aic, atol=1e-3)


def counts(n, rng, chance=lambda X: expit(3 * X.z - 2)):
    X = pd.DataFrame(
        {
            "x": rng.random(n),
            "z": rng.random(n),
            "w": rng.random(n),
            "exposure": rng.uniform(1, 3, n),
        }
    )
    rate = X.exposure * np.exp(1 + np.sin(4 * X.x) / 2 + 3 * (X.x - 0.5) * (X.w - 0.5))
    return X, rng.poisson(rate) * (rng.random(n) > chance(X)), rate * (1 - chance(X))


def test_an_offset_and_pairs_belong_to_the_counts(rng):
    X, y, mean = counts(3000, rng)
    model = PenalizedGLMRegressor(
        terms="s(x) + s(w) + offset(log(exposure))", zero_terms="s(z)", interactions="auto"
    )
    model.fit(X, y)
    assert np.std(np.log(model.predict(X) / mean)) < 0.08
    assert abs(model.predict_zero(X) - expit(3 * X.z - 2)).max() < 0.06
    assert_allclose(model.predict(X.assign(exposure=2 * X.exposure)), 2 * model.predict(X))
    again = PenalizedGLMRegressor(terms=model.terms_, zero_terms=model.zero_terms_).fit(X, y)
    assert_allclose(again.predict(X), model.predict(X), 1e-3)
    low, high = model.predict_interval(X, 0.8, "prediction").T
    assert (low == 0).all() and 0.9 <= np.mean(y <= high) < 0.96
    assert stats.kstest(inspection.quantile_residuals(model, X, y), "norm").pvalue > 0.05
    assert "zero" in TermDisplay.from_estimator(model, X, target="zero").axes_[0].get_ylabel()


def test_without_excess_zeros_it_is_the_plain_fit(rng):
    X = np.linspace(0, 1, 300)[:, None]
    y = rng.binomial(4, 0.2 + X[:, 0] / 4)  # These have fewer zeros than a Poisson's.
    with pytest.warns(FitWarning, match="no excess zeros"):
        model = PenalizedGLMRegressor(terms="x0", zero_terms=[]).fit(X, y)
    assert_allclose(
        model.predict(X), PenalizedGLMRegressor(terms="x0").fit(X, y).predict(X), 1e-4
    )


def test_what_zero_terms_cannot_do_is_refused_by_name(rng):
    X, y, _ = counts(100, rng)
    for message, options, response in [
        ("no zeros at all", {}, y + 1),
        ("All of y is zero", {}, 0 * y),
        ("whole counts", {}, y / 2),
        ("zero_terms is for", {"family": "gamma"}, y),
        ("zero_terms is for", {"link": "sqrt"}, y),
        ("takes no offset", {"zero_terms": "offset(z)"}, y),
        ("zero_terms cannot be read", {"zero_terms": "s(q)"}, y),
        (
            "not for zero_terms",
            {"terms": "x", "zero_terms": 's(z, constraint="increasing")'},
            y,
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            PenalizedGLMRegressor(**{"zero_terms": []} | options).fit(X, response)
    with pytest.raises(ValueError, match="fitted with zero_terms"):
        PenalizedGLMRegressor(family="quasipoisson").fit(X, y).predict_zero(X)


def test_class_order_survives_the_renumbering_of_the_labels():
    rng, order = np.random.default_rng(0), ["low", "medium", "high"]
    X = rng.normal(size=(200, 1))
    ranks = np.digitize(rng.logistic(2 * X[:, 0]), [-1, 1])
    y, model = np.take(order, ranks), OrdinalSplineClassifier(terms="x0")
    options = {"cv": KFold(3), "method": "predict_proba"}
    expected = cross_val_predict(model, X, ranks, **options)[:, [2, 0, 1]]
    frame = pd.DataFrame({"grade": pd.Categorical(y, order, ordered=True)})
    with pytest.warns(DataConversionWarning):
        assert model.fit(X, frame).class_order_.tolist() == order
    model.set_params(class_order=order)
    assert_allclose(cross_val_predict(model, X, y, **options), expected)


@pytest.mark.parametrize("zero_terms", ["x0", "s(x0)"])
def test_a_constrained_column_may_also_explain_the_zeros(zero_terms):
    rng = np.random.default_rng(0)
    X = rng.random((600, 1))
    y = rng.poisson(np.exp(1 + np.sin(2.5 * X[:, 0]))) * (rng.random(600) > 0.8 * X[:, 0])
    model = PenalizedGLMRegressor(monotonic_cst=[1], zero_terms=zero_terms).fit(X, y)
    grid = np.linspace(0.01, 0.99, 50)[:, None]
    assert np.diff(model.predict(grid) / (1 - model.predict_zero(grid))).min() > -1e-8
    assert_allclose(model.predict_zero(grid), 0.8 * grid[:, 0], atol=0.15)
