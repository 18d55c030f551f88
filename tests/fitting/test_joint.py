"""One smooth of all columns, under ``interactions="all"``."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.base import clone
from sklearn.metrics import log_loss
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_splines import PenalizedGLMRegressor, SmoothingSplineRegressor, automl
from sklearn_splines._pls import Residuals
from sklearn_splines._pls.selection.ranges import _Likelihood
from sklearn_splines.plotting import TermDisplay
from tests.support.contracts import reopened, slopes


def three_way(X):
    return 3 * np.prod(np.tanh(4 * (X[:, :3] - 0.5)), axis=1) + X[:, 0]


@pytest.fixture(scope="module")
def fitted():
    rng = np.random.default_rng(0)
    X = rng.random((300, 4))
    y = rng.normal(three_way(X), 0.2)
    return automl.make_regressor("all").fit(X, y), X, y


def test_it_finds_what_no_pair_can(fitted, rng):
    (model, X, y), new = fitted, rng.random((500, 4))
    errors = [
        np.std(m.predict(new) - three_way(new))
        for m in (model, automl.make_regressor().fit(X, y))
    ]
    assert model.term_names_[-1] == "joint" and errors[0] < errors[1] / 3
    variances = model.predict_terms(X).var(axis=0)
    assert f"holds {variances[-1] / variances.sum():.1%}" in str(model.summary())
    low, high = model.predict_interval(new).T
    assert np.mean((low < three_way(new)) & (three_way(new) < high)) > 0.9


def test_it_vanishes_where_the_truth_is_additive(rng):
    X = rng.random((300, 4))
    y = rng.normal(np.sin(5 * X).sum(axis=1), 0.3)
    model = automl.make_regressor("all").fit(X, y)
    assert model.term_edf_[-1] == 0
    assert_allclose(model.predict(X), automl.make_regressor().fit(X, y).predict(X), atol=1e-3)
    assert TermDisplay.from_estimator(model, X, y).axes_.size and "holds 0.0%" in str(
        model.summary()
    )
    plt.close("all")


def test_derivatives_saving_refits_and_plots(fitted, rng):
    (model, X, y), new = fitted, rng.uniform(0.1, 0.9, (5, 4))
    first = np.column_stack([model.predict_derivative(new, k) for k in range(4)])
    assert_allclose(first, slopes(model.predict, new, 1e-6), atol=1e-5)
    bends = slopes(lambda rows: model.predict_derivative(rows, 1), new, 1e-6)[:, 1]
    assert_allclose(model.predict_derivative(new, 1, order=2), bends, atol=1e-4)
    assert_allclose(reopened(model).predict(new, return_std=True), model.predict(new, True))
    refit = clone(model).set_params(lam=model.lambda_).fit(X[::-1], y[::-1])
    assert_allclose(refit.predict(new), model.predict(new), atol=1e-4)
    assert TermDisplay.from_estimator(model, X, y, terms=["joint"]).axes_[0].has_data()
    plt.close("all")


def test_factors_and_missing_values(rng):
    X = rng.random((400, 3))
    side = rng.choice([-1, 1], 400)
    y = rng.normal(side * np.prod(np.tanh(4 * (X[:, :2] - 0.5)), axis=1), 0.1)
    table = pd.DataFrame(X, columns=list("abc")).assign(
        side=side.astype(str).astype(object) + "x"
    )
    table.loc[::9, "c"] = np.nan
    model = SmoothingSplineRegressor(interactions="all", lambda_selection="gml")
    assert model.fit(table[:300], y[:300]).score(table[300:], y[300:]) > 0.85


@pytest.mark.slow
def test_classes_and_counts(rng):
    X, new = rng.random((2, 900, 3))
    labels, new_labels = (rng.random(900) < expit(2 * three_way(rows) - 1) for rows in (X, new))
    pairs, joint = (
        automl.make_classifier(k).fit(X, labels).predict_proba(new) for k in ("auto", "all")
    )
    assert log_loss(new_labels, joint) < 0.85 * log_loss(new_labels, pairs)
    counts = PenalizedGLMRegressor(interactions="all").fit(
        X, rng.poisson(np.exp(three_way(X) / 2))
    )
    assert np.std(np.log(counts.predict(new)) - three_way(new) / 2) < 0.3


@pytest.mark.parametrize("dispersion", [None, 1.0])
def test_the_gradient_in_the_ranges(dispersion, rng):
    side = rng.normal(size=(2, 20, 3))
    sets = [Residuals(rng.normal(size=20), s @ s.T, rng.lognormal(size=20), 1) for s in side]
    members = np.array([[0, 0, 1, 1], [1, 0, 0, 1], [0, 1, 1, 0]])
    likelihood = _Likelihood(sets, rng.random((20, 4)), members, dispersion)
    logs = rng.normal(size=5)
    numeric = [
        (likelihood(logs + h)[0] - likelihood(logs - h)[0]) / 2e-5 for h in 1e-5 * np.eye(5)
    ]
    assert_allclose(likelihood(logs)[1], numeric, atol=1e-6)


def test_a_few_missing_rows_of_one_class_give_no_certainty(rng):
    X = rng.normal(size=(300, 3))
    y = rng.random(300) < expit(X[:, 0])
    X[np.flatnonzero(~y)[:6], 1] = np.nan
    assert automl.make_classifier().fit(X, y).predict_proba([[0, np.nan, 0]])[0, 1] > 0.08


@pytest.mark.slow
@pytest.mark.may_warn
@parametrize_with_checks([automl.make_regressor("all"), automl.make_classifier("all")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_importances_tell_the_columns_that_interact_from_useless_ones(rng):
    X = rng.random((300, 8))
    model = automl.make_regressor("all").fit(X, rng.normal(three_way(X), 0.2))
    assert model.feature_importances_[:3].min() > 10 * model.feature_importances_[3:].max()


@pytest.mark.parametrize(
    ("flaw", "seed"), [("wild response", 2), ("uneven weights", 0), ("far value", 1)]
)
def test_a_few_odd_rows_do_not_spoil_it(flaw, seed):
    """Each seed is one at which that flaw can make the term useless."""

    def truth(X):
        return (2 * three_way(X) + X[:, 0]) / 3

    rng = np.random.default_rng(seed)
    X, noise, weight = rng.random((300, 4)), rng.normal(0, 0.2, 300), np.ones(300)
    y, model = truth(X) + noise, automl.make_regressor("all")
    if flaw == "wild response":
        y[0] = 20
    elif flaw == "far value":
        X[0, 0], model = 100, SmoothingSplineRegressor(interactions="all")
    else:
        weight = np.random.default_rng(50).lognormal(0, 2.5, 300)
        y = truth(X) + noise / weight**0.5
    new = rng.random((1000, 4))
    assert model.fit(X, y, weight).score(new, truth(new)) > 0.8


def test_a_classifier_seldom_keeps_it_for_an_additive_truth():
    def is_kept(seed):
        rng = np.random.default_rng(seed)
        X = rng.random((250, 4))
        odds = 2 * (np.sin(6 * X[:, 0]) + X[:, 1] ** 2 + abs(X[:, 2] - 0.5)) - 1
        y = rng.random(250) < expit(odds)
        return automl.make_classifier("all").fit(X, y).term_edf_[-1] > 0.01

    assert sum(map(is_kept, range(10))) <= 2
