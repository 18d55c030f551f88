"""Models that are written as formulas, or that read a column on another scale."""

import pickle

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson
from scipy.special import expit
from scipy.stats import chi2
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from sklearn_splines import (
    LocationScaleRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    inspection,
)
from sklearn_splines.plotting import CurveDisplay, TermDisplay
from sklearn_splines.terms import Joint, Linear, Spline
from tests.support.real_data import r_data


@pytest.fixture
def table(rng):
    X = pd.DataFrame({"u": rng.lognormal(0, 1, 200), "t": rng.uniform(1, 3, 200)})
    X["g"] = rng.choice(list("abc"), 200)
    return X, np.sin(np.log(X.u)) + (X.g == "b") + rng.normal(0, 0.2, 200)


@pytest.mark.parametrize("formula", ["u:g", "t + u:g", "g + u:g", "u:t", "u * t * g"])
def test_products_span_the_columns_that_r_makes(formula, table):
    X, y = table
    levels = pd.get_dummies(X.g).to_numpy(float)
    u, t = X[["u"]].to_numpy(), X[["t"]].to_numpy()
    columns = {
        "u:g": [u * levels],
        "t + u:g": [t, u * levels],
        "g + u:g": [levels, u * levels],
        "u:t": [u * t],
        "u * t * g": [each * levels for each in (1, u, t, u * t)],
    }[formula]
    design = np.hstack([np.ones_like(u), *columns])
    model = SplineANOVARegressor(terms=formula).fit(X, y)
    assert_allclose(model.predict(X), design @ np.linalg.lstsq(design, y, rcond=None)[0])
    assert model.edf_ == pytest.approx(np.linalg.matrix_rank(design))


def test_a_constant_and_an_offset_alone(table, rng):
    X, y = table
    assert_allclose(SplineANOVARegressor(terms="y ~ 1").fit(X, y).predict(X), y.mean())
    counts = rng.poisson(3 * X.t)
    model = PenalizedGLMRegressor(terms="offset(log(t))").fit(X, counts)
    assert_allclose(model.predict(X), X.t * counts.sum() / X.t.sum())
    assert model.summary().coefficients["std"][0] == pytest.approx(counts.sum() ** -0.5, 1e-4)


def test_an_offset_in_least_squares_is_taken_from_y(table):
    X, y = table
    model = SplineANOVARegressor(terms="s(u) + offset(t)").fit(X, y + X.t)
    plain = SplineANOVARegressor(terms="s(u)").fit(X, y)
    assert_allclose(model.predict(X), plain.predict(X) + X.t)
    assert_allclose(model.predict_interval(X).T, plain.predict_interval(X).T + X.t.to_numpy())


def test_an_offset_in_a_classifier_enters_the_log_odds(table, rng):
    X, _ = table
    labels = rng.random(200) < expit(X.t - 2)
    model = PenalizedGLMClassifier(terms="u + offset(t)").fit(X, labels)
    assert np.ptp(model.decision_function(X.assign(u=1.0)) - X.t) < 1e-9
    assert abs((labels - model.predict_proba(X)[:, 1]) @ np.c_[np.ones(200), X.u]).max() < 1e-4


@pytest.mark.parametrize("scale", ["log", "sqrt"])
def test_a_curve_on_another_scale_takes_the_raw_column(scale, table):
    X, y = table[0][["u"]], table[1]
    model = SplineANOVARegressor(terms=f"s({scale}(u))").fit(X, y)
    by_hand = X.apply(scale)
    assert_allclose(
        model.predict(X), SmoothingSplineRegressor().fit(by_hand, y).predict(by_hand)
    )
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))

    grid = pd.DataFrame({"u": np.linspace(0.5, 3, 401)})
    slope = (model.predict(grid + 1e-5) - model.predict(grid - 1e-5)) / 2e-5
    assert_allclose(model.predict_derivative(grid), slope, atol=1e-6)
    assert_allclose(
        model.predict_integral(X[:1], 0.5, 3), simpson(model.predict(grid), x=grid.u), 1e-6
    )

    for display in CurveDisplay, TermDisplay:
        ax = display.from_estimator(model, X, y).figure_.axes[0]
        u, drawn = ax.lines[0].get_data()
        assert (
            ax.get_xlabel() == "u"
            and np.ptp(drawn - model.predict(pd.DataFrame({"u": u}))) < 1e-8
        )
        plt.close()


def test_a_value_that_has_no_log_is_refused(table):
    X, y = table
    model = SplineANOVARegressor(terms="log(u)").fit(X, y)
    with pytest.raises(ValueError, match=r"log\(u\) needs values that are positive.*holds 0"):
        model.predict(X.assign(u=0.0))


def test_a_formula_for_the_scale(table):
    X, y = table
    written = LocationScaleRegressor(terms="s(log(u))", scale_terms="~ t").fit(X, y)
    assert (written.terms_, written.scale_terms_) == ([Spline("log(u)")], [Linear("t")])
    listed = LocationScaleRegressor(terms=written.terms_, scale_terms=written.scale_terms_)
    assert_allclose(listed.fit(X, y).predict_interval(X), written.predict_interval(X))


def test_the_response_is_in_neither_predictor(table):
    X, y = table[0][["t"]].assign(y=table[1]), table[1]
    model = LocationScaleRegressor(terms="y ~ .", scale_terms="~ .").fit(X, y)
    assert model.terms_ == model.scale_terms_ == [Linear("t")]
    for terms, scale_terms in ("y ~ t", "y"), (None, "y ~ t"), ("t", "y ~ t"):
        with pytest.raises(ValueError, match="response"):
            LocationScaleRegressor(terms=terms, scale_terms=scale_terms).fit(X, y)


def test_models_with_different_offsets_have_no_test(table, rng):
    X, counts = table[0], rng.poisson(table[0].t)
    null, same, other = (
        PenalizedGLMRegressor(terms=terms).fit(X, counts)
        for terms in ("offset(log(t))", "g + offset(log(t))", "g + offset(sqrt(t))")
    )
    found = inspection.compare(null, same, other)
    assert found.name[:2] == ["offset(log(t))", "g + offset(log(t))"]
    assert found.p_value[1] == pytest.approx(chi2.sf(-np.diff(found.deviance)[0], 2))
    assert np.isnan(found.p_value[2])


def test_a_search_over_formulas(table):
    search = GridSearchCV(SplineANOVARegressor(), {"terms": ["t", "s(log(u)) + g", "u + g"]})
    assert search.fit(*table).best_params_ == {"terms": "s(log(u)) + g"}


def test_a_formula_on_a_dask_table(table):
    X, y = table
    X = X.assign(h=np.where(X.t > 2, "late", "early"))
    model = SplineANOVARegressor(terms="s(log(u), k=8) + (1 | g:h) + offset(t)")
    lazy = clone(model).fit(dd.from_pandas(X, 3), dd.from_pandas(y, 3))
    assert_allclose(lazy.predict(X), model.fit(X, y).predict(X), atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [{}, {"warp": "auto"}, {"interactions": "auto"}, {"interactions": "all"}],
    ids=str,
)
def test_the_fitted_terms_give_the_same_model(options, rng):
    X = rng.random((200, 3))
    y = np.prod(np.tanh(4 * X - 2), axis=1) + 2 * X[:, 0] * X[:, 1] + rng.normal(0, 0.1, 200)
    X[:, 2] = np.exp(6 * X[:, 2])
    model = PenalizedGLMRegressor(family="gaussian", **options).fit(X, y)
    assert (Joint() in model.terms_) == (options.get("interactions") == "all")
    again = PenalizedGLMRegressor(family="gaussian", terms=model.terms_, warp=model.warp)
    again.fit(X, y)
    assert list(again.term_names_) == list(model.term_names_)
    assert_allclose(again.predict(X), model.predict(X), atol=1e-3)


# Formulas from lme4's help pages, with lmer's variances by REML. The residual one is last.
LMER = [
    ("Dyestuff", "Yield ~ 1|Batch", [1764.1, 2451.2]),
    ("Pastes", "strength ~ (1|batch/cask)", [1.6573, 8.4337, 0.678]),
    ("Penicillin", "diameter ~ (1|plate) + (1|sample)", [0.71691, 3.7311, 0.30241]),
    ("sleepstudy", "Reaction ~ Days + (Days || Subject)", [35.858, 627.57, 653.58]),
    ("cake", "angle ~ recipe * factor(temperature) + (1|recipe:replicate)", [41.837, 20.471]),
]


@pytest.mark.integration
@pytest.mark.parametrize("name, formula, variances", LMER, ids=[each[0] for each in LMER])
def test_lme4s_examples(name, formula, variances):
    table = r_data("lme4", name).drop(columns="rownames")
    model = SplineANOVARegressor(terms=formula, lambda_selection="gml")
    model.fit(table, table[formula.split()[0]])
    found = [*sorted(model.variance_components_), model.noise_variance_]
    assert_allclose(found, variances, rtol=1e-3)
