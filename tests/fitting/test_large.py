"""The short cuts of large models, against the same models without them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from sklearn_splines import PenalizedGLMClassifier, automl
from sklearn_splines._fitting import FitPlan
from sklearn_splines._pls import CompactSolution
from sklearn_splines._pls.solvers.basis import compact, large
from sklearn_splines.exceptions import FitWarning
from tests.support.zoo import output


def table(n_classes, n=5000, twist=0, seed=0):
    """With no classes, y is a number. The truth has two curves, a pair and perhaps a triple."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1, 1, (n, 4))
    eta = np.sin(3 * X[:, 0]) + X[:, 1] ** 2 + 1.5 * X[:, 0] * X[:, 2]
    eta += twist * np.prod(np.tanh(3 * X[:, 1:]), axis=1)
    if not n_classes:
        return X, rng.normal(eta), eta
    logits = np.outer(eta, np.linspace(-0.7, 0.7, n_classes))
    return X, (logits + rng.gumbel(size=logits.shape)).argmax(axis=1), softmax(logits, axis=1)


def preset(n_classes, interactions):
    return (automl.make_classifier if n_classes else automl.make_regressor)(interactions)


def error(model, X, truth):
    return np.mean(((model.predict_proba if truth.ndim > 1 else model.predict)(X) - truth) ** 2)


@pytest.mark.parametrize("n_classes, widths", [(0, 1e-6), (2, 0.01), (4, 0.25)])
def test_a_fit_and_its_intervals_are_near_the_exact_ones(n_classes, widths, monkeypatch):
    X, y, truth = table(n_classes)
    large = preset(n_classes, None).fit(X, y)
    held = clone(large).set_params(lam=large.lambda_).fit(X, y)
    assert isinstance(large._model.solution, CompactSolution)
    monkeypatch.setattr(FitPlan, "is_large", False)
    exact, free = clone(held).fit(X, y), clone(large).fit(X, y)
    assert_allclose(output(large, X), output(exact, X), atol=1e-3)
    assert_allclose(output(held, X), output(exact, X), atol=1e-3)
    assert_allclose(large.edf_, exact.edf_, rtol=widths / 5)
    found, expected = (
        np.diff(each.predict_interval(X[:300]), axis=1) for each in (held, exact)
    )
    assert_allclose(found, expected, rtol=widths)
    assert error(large, X, truth) < 1.02 * error(free, X, truth)


@pytest.mark.slow
@pytest.mark.parametrize("n_classes", [0, 2, 3])
@pytest.mark.filterwarnings("ignore:So large a model of several classes")
def test_it_finds_a_pair_and_a_triple_and_a_refit_finds_the_same(n_classes):
    X, y, _ = table(n_classes, twist=1.5)
    new, _, truth = table(n_classes, twist=1.5, seed=1)
    pairs, model = (preset(n_classes, each).fit(X, y) for each in ("auto", "all"))
    assert pairs.term_names_[4:] == ["x0 x x2"] and model.term_names_[4:] == [
        "x0 x x2",
        "joint",
    ]
    assert error(model, new, truth) < 0.4 * error(pairs, new, truth)
    again = [clone(model).set_params(lam=model.lambda_)]
    if n_classes:
        again.append(clone(model).set_params(terms=model.terms_, interactions=None))
    for each in again:
        assert_allclose(output(each.fit(X, y), new), output(model, new), atol=2e-3)

    saved = pickle.dumps(model)
    assert len(saved) < 5e6
    assert_allclose(
        pickle.loads(saved).predict_interval(new[:9]), model.predict_interval(new[:9])
    )


def test_an_additive_truth_on_few_sites_gets_no_interactions(rng):
    X = rng.integers(0, 4, (60_000, 4))
    model = automl.make_classifier("all").fit(X, rng.logistic(np.sin(X).sum(axis=1) - 2) > 0)
    assert model.term_names_ == ["x0", "x1", "x2", "x3", "joint"] and model.term_edf_[-1] == 0


def test_the_order_of_rows_and_classes_does_not_matter():
    X, y, _ = table(4)
    first = automl.make_classifier().fit(X, y)
    order = np.array([2, 0, 3, 1])
    second = automl.make_classifier().fit(X[::-1], order[y][::-1])
    assert_allclose(second.predict_proba(X)[:, order], first.predict_proba(X), atol=1e-5)


@pytest.mark.filterwarnings("ignore:So large a model of several classes")
def test_a_covariance_too_large_to_write_out_gives_the_same_errors(monkeypatch):
    monkeypatch.setattr(large, "EXACT_UNKNOWNS", 10)
    X, y, _ = table(4)
    model = PenalizedGLMClassifier(shrinkage="pooled").fit(X, y)
    copy, new = pickle.loads(pickle.dumps(model)), np.r_[X[:20], [[np.nan, 0, 0, 0]]]
    std, band = (
        model.decision_function(new, True)[1],
        model.predict_interval(new, 0.95, "simultaneous"),
    )
    monkeypatch.setattr(compact, "MOST_EXPANDED", 10)
    assert_allclose(copy.decision_function(new, True)[1], std)
    widths = np.diff(copy.predict_interval(new, kind="simultaneous"), axis=1)
    assert_allclose(widths, np.diff(band, axis=1), rtol=0.25)
    assert_allclose(
        copy.sample_y(new, 4000, 0).std(axis=1), model.sample_y(new, 4000, 1).std(axis=1), 0.1
    )
    assert np.isnan(copy.summary().terms["p_value"]).all() and np.isfinite(copy.aic_)


@pytest.mark.slow
def test_a_preset_keeps_the_best_columns_of_a_table_that_is_too_wide(rng):
    X = rng.normal(size=(600, 2500))
    y = rng.normal(2 * X[:, 7] + X[:, 2400] ** 2, 0.3)
    with pytest.warns(FitWarning, match="too wide .* 2,500 columns"):
        model = automl.make_regressor(None).fit(X[:500], y[:500])
    assert {"x7", "x2400"} <= set(model.term_names_) and model.score(X[500:], y[500:]) > 0.8


@pytest.mark.slow
@pytest.mark.may_warn
def test_a_hundred_classes_fit_and_thousands_are_refused(rng):
    y = np.arange(3000) % 100
    X = rng.normal(rng.normal(0, 3, (100, 3))[y])
    model, linear = automl.make_classifier(), LogisticRegression(max_iter=999)
    ours, theirs = (
        log_loss(y[2000:], each.fit(X[:2000], y[:2000]).predict_proba(X[2000:]))
        for each in (model, linear)
    )
    assert ours < 1.02 * theirs  # The truth is linear.
    with pytest.raises(ValueError, match="1,500 classes, and the limit is 1,000"):
        model.fit(X, np.arange(3000) % 1500)
