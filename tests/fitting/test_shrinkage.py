"""The shrinkage of whole terms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.ensemble import AdaBoostClassifier

from sklearn_splines import PenalizedGLMClassifier, SmoothingSplineRegressor
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.terms import Factor, Linear, Spline
from tests.support.comparisons import rmse
from tests.support.real_data import r_data


@pytest.mark.parametrize("n", [100, 2000])
def test_shrinkage_lets_useless_terms_vanish(n, rng):
    X = rng.random((n, 8))
    y = np.sin(6 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.2, n)
    free, shrunk = (
        SmoothingSplineRegressor(shrinkage=on, lambda_selection="gml").fit(X, y)
        for on in (False, True)
    )
    assert free.term_edf_[2:].min() > 0.999 and shrunk.term_edf_[2:].min() < 0.01
    assert shrunk.term_edf_[1] > 0.9 and shrunk.penalty_names_[8] == "x0: linear"
    constant = SmoothingSplineRegressor(shrinkage=True, lam=np.inf).fit(X, y)
    assert_allclose(constant.predict(X), y.mean())


@pytest.mark.parametrize("far", [1e4, 1e6])
def test_one_far_value_does_not_flatten_a_classifier(far, rng):
    X = rng.random((400, 1))
    truth = expit(3 * np.sin(6 * X[:, 0]))
    y, X[0] = rng.random(400) < truth, far
    assert rmse(PenalizedGLMClassifier().fit(X, y).predict_proba(X[1:])[:, 1], truth[1:]) < 0.06


@pytest.mark.integration
def test_terms_written_without_a_penalty_are_spared():
    table = r_data("MASS", "birthwt")
    X = table[["age", "lwt", "smoke", "ht", "race"]]
    terms = [
        Spline("age"),
        Spline("lwt"),
        Linear("smoke"),
        Linear("ht"),
        Factor("race", penalized=False),
    ]
    model = PenalizedGLMClassifier(terms=terms).fit(X, table.low)
    logits = [model.decision_function(X[:1].assign(smoke=value))[0] for value in (0, 1)]
    assert logits[1] - logits[0] == pytest.approx(1.090, abs=0.02)  # From mgcv 1.8-41.
    assert_allclose(model.term_edf_[2:], [1, 1, 2], atol=1e-6)


def test_a_spared_term_that_separates_is_shrunk_with_a_warning(rng):
    X = rng.random((100, 2))
    model = PenalizedGLMClassifier(terms=[Linear(0), Spline(1)])
    with pytest.warns(FitWarning, match='x0.* no finite fit.*shrinkage="pooled"'):
        model.fit(X, X[:, 0] > 0.5)
    assert abs(model.decision_function(X)).max() < 100


def test_weights_that_sum_to_one_are_shares(rng):
    X = rng.random((400, 3))
    y = rng.random(400) < expit(4 * np.cos(12 * X[:, 0]))
    plain, shares = (
        PenalizedGLMClassifier().fit(X, y, w) for w in (None, np.full(400, 1 / 400))
    )
    assert_allclose(shares.predict_proba(X), plain.predict_proba(X), atol=1e-8)
    boosted = AdaBoostClassifier(PenalizedGLMClassifier(), n_estimators=1).fit(X, y)
    assert boosted.score(X, y) == plain.score(X, y) > 0.8


def test_classes_that_only_a_curve_separates_are_pooled_too(rng):
    x = rng.uniform(-1, 1, (200, 1))
    y = abs(x[:, 0]) > 0.5
    model = PenalizedGLMClassifier().fit(x, y)
    assert "linear parts" in model.penalty_names_ and model.score(x, y) > 0.98
    again = PenalizedGLMClassifier(lam=model.lambda_).fit(x, y)
    assert abs(again.decision_function(x) - model.decision_function(x)).max() < 1e-4
    assert abs(model.decision_function(x)).max() < 100
