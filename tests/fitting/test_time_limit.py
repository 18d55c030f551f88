"""``max_time``, on a clock that ticks once each time that it is read."""

import itertools
import pickle
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import (
    FunctionalSplineRegressor,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    automl,
)
from sklearn_splines.plotting import CriterionDisplay
from tests.support.generators import numbers
from tests.support.zoo import ESTIMATORS, output


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))


def left_out(model):
    return next((note for note in model.summary().notes if "max_time" in note), "")


@pytest.mark.may_warn
@pytest.mark.parametrize(
    "estimator", [e for e in ESTIMATORS if e is not FunctionalSplineRegressor]
)
def test_no_time_gives_a_whole_model_and_enough_changes_nothing(estimator):
    X, y = numbers(estimator)
    free, ample, hurried = (estimator(max_time=t).fit(X, y) for t in (None, 1e9, 1e-9))
    assert_allclose(output(ample, X), output(free, X), rtol=1e-12)
    assert not left_out(ample) and "larger bases" in left_out(hurried)
    assert np.corrcoef(output(hurried, X).ravel(), output(free, X).ravel())[0, 1] > 0.9
    assert_allclose(
        pickle.loads(pickle.dumps(hurried)).predict_interval(X), hurried.predict_interval(X)
    )


@pytest.mark.slow
@pytest.mark.parametrize("n", [400, 12_000])
def test_each_longer_limit_leaves_out_less_and_predicts_better(n, rng):
    X = rng.uniform(-1, 1, (2 * n, 4))
    truth = np.sin(3 * X[:, 0]) + 2 * X[:, 0] * X[:, 1] + np.prod(np.tanh(3 * X[:, 1:]), axis=1)
    y, model = rng.normal(truth, 0.2)[:n], automl.make_regressor("all")
    start = time.monotonic()
    whole = clone(model).set_params(max_time=1e9).fit(X[:n], y)
    limits = np.r_[1e-9, np.geomspace(0.02, 1.01, 14) * (time.monotonic() - start)]
    scores = {}
    for limit in limits:
        model.set_params(max_time=limit).fit(X[:n], y)
        scores[left_out(model).partition("left out ")[2]] = model.score(X[n:], truth[n:])
    assert list(scores)[-3:] == ["the search for pairs; the joint term.", "the joint term.", ""]
    assert ("rows" in next(iter(scores))) == (n > 10_000)
    assert (np.diff(list(scores.values())) > -0.01).all()
    assert_allclose(model.set_params(max_time=None).fit(X[:n], y).predict(X), whole.predict(X))


def test_a_sample_keeps_a_class_of_one_row(rng):
    X, y = rng.random((30_000, 2)), np.r_[2, rng.integers(0, 2, 29_999)]
    model = automl.make_classifier(max_time=1e-9).fit(X, y)
    assert "of the 30,000 rows" in left_out(model) and model.predict_proba(X[:1])[0, 2] > 1e-6


def test_a_sample_keeps_rare_events(rng):
    X, y = rng.normal(size=(60_000, 2)), 1.0 * (np.arange(60_000) < 4)
    model = PenalizedGLMRegressor(max_time=1e-9).fit(X, y)
    assert "rows" in left_out(model)
    assert_allclose(model.predict(X).sum(), 4, rtol=0.2)


def test_a_quick_model_keeps_a_large_factor_that_holds_the_signal(rng):
    X = np.c_[rng.random(3000), rng.integers(0, 300, 3000)]
    y = rng.normal(X[:, 0] + X[:, 1] % 7, 0.3)
    model = automl.make_regressor(max_time=1e-9).set_params(categorical_features=[1])
    assert model.fit(X, y).term_names_ == ["x0", "x1"]


def test_a_short_fit_sets_df_aside_and_cannot_be_refitted():
    X, y = numbers(SmoothingSplineRegressor)
    model = SmoothingSplineRegressor(df=9, max_time=1e9).fit(X, y)
    assert_allclose(model.edf_, 9)
    assert "given df" in left_out(model.set_params(max_time=1e-9).fit(X, y))
    with pytest.raises(ValueError, match="max_time cut short"):
        CriterionDisplay.from_estimator(model, X, y)


@pytest.mark.parametrize("limit", [0, -1, "5", np.nan])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(ValueError, match="max_time"):
        SmoothingSplineRegressor(max_time=limit).fit(*numbers(SmoothingSplineRegressor))
