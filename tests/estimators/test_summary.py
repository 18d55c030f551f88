"""The summary of a fitted model."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.terms import Linear
from tests.support.generators import smooth_sample
from tests.support.reference import lake
from tests.support.zoo import every_estimator


def test_the_summary_has_the_figures_and_escapes_names():
    X, y = lake()
    X = pd.DataFrame(X, columns=["<b>calcium</b>", "east & west", "north"])
    model = PartialSplineRegressor(spline_features=[1, 2], lambda_selection="gml").fit(X, y)
    text, html = str(model.summary()), model.summary()._repr_html_()
    for figure in "10.72", "0.2708", "0.0366", "0.06557", "7.79084", f"{model.score(X, y):.1%}":
        assert figure in text and figure in html
    assert "<b>" not in html and "&lt;b&gt;calcium" in html and "east &amp; west" in html


@pytest.mark.may_warn
def test_the_summary_notes_bounds_and_small_bases(rng):
    X = rng.random((2000, 2))
    model = SmoothingSplineRegressor(n_knots=8).fit(
        X, np.sin(25 * X[:, 0]) + rng.normal(0, 0.1, 2000)
    )
    assert "basis of x0 limits the fit" in str(model.summary())
    assert "is at its upper bound for x0, x1" in str(model.fit(X, X[:, 0]).summary())


@every_estimator
def test_every_summary_lists_its_terms(estimator):
    model = estimator().fit(*smooth_sample(estimator))
    assert all(
        name in str(model.summary()) for name in [*model.term_names_, "Deviance explained"]
    )


def test_the_summary_names_the_class_whose_odds_it_gives(rng):
    x = rng.normal(size=(200, 1))
    labels = np.where(rng.logistic(2 * x[:, 0]) > 0, "bad", "good")
    summary = PenalizedGLMClassifier(terms=[Linear(0)]).fit(x, labels).summary()
    assert re.search(r"Class modelled +good", str(summary))
    assert summary.coefficients["estimate"][1] < 0


@pytest.mark.parametrize(
    ("name", "value", "criterion"), [("df_cost", 1.4, "gcv"), ("cv", 3, "cv")]
)
def test_the_summary_says_which_setting_the_criterion_did_not_use(name, value, criterion):
    X, y = lake()
    for chosen in "gml", criterion:
        model = SmoothingSplineRegressor(lambda_selection=chosen, **{name: value})
        notes = model.fit(X[:, :1], y).summary().notes
        assert any(f"{name} had no effect" in note for note in notes) == (chosen == "gml")


@pytest.mark.parametrize("is_binary", [False, True])
def test_a_coefficient_is_not_credited_with_the_effect_of_being_missing(rng, is_binary):
    x, y = rng.normal(size=(2, 200))
    x = 1.0 * (x > 0) if is_binary else x
    x[:60], y[:60] = np.nan, y[:60] + 3
    summary = SplineANOVARegressor(terms="x").fit(pd.DataFrame({"x": x}), y).summary()
    expected = linregress(x[60:], y[60:]).pvalue
    assert summary.coefficients["p_value"][1] == pytest.approx(expected, rel=0.1)
    assert summary.terms["p_value"][0] < 1e-10
