"""Offsets, as an argument and as a column."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict

from sklearn_splines import PenalizedGLMRegressor
from sklearn_splines.inspection import bootstrap_interval, influence
from sklearn_splines.terms import Spline


@pytest.fixture
def claims(rng):
    X = pd.DataFrame({"log years": rng.normal(0, 1.5, 300), "age": rng.random(300)})
    X["region"] = rng.choice(list("abc"), 300)
    return X, rng.poisson(np.exp(X["log years"] + np.sin(6 * X.age) + 1))


@pytest.mark.may_warn
@pytest.mark.parametrize(
    "options",
    [{}, {"warp": "auto", "extrapolation": "constant"}, {"interactions": [("age", "region")]}],
)
def test_the_column_equals_the_argument(claims, options):
    X, y = claims
    rest, offset = X[["age", "region"]], {"offset": X["log years"]}
    model = PenalizedGLMRegressor(offset_feature="log years", **options).fit(X, y)
    model, other = (
        pickle.loads(pickle.dumps(model)),
        PenalizedGLMRegressor(**options).fit(rest, y, **offset),
    )
    assert model.term_names_ == other.term_names_
    assert_allclose(model.feature_importances_, [0, *other.feature_importances_], atol=1e-8)
    assert_allclose(
        model.predict(dd.from_pandas(X, 2)).compute(), other.predict(rest, **offset), rtol=1e-6
    )
    for method, arguments in [
        ("predict", {"return_std": True}),
        ("predict_interval", {"kind": "simultaneous"}),
        ("sample_y", {"random_state": 0}),
        ("score", {"y": y}),
    ]:
        expected = getattr(other, method)(rest, **arguments, **offset)
        assert_allclose(getattr(model, method)(X, **arguments), expected, rtol=1e-4)
    assert_allclose(
        influence(model, X, y).leverage, influence(other, rest, y, **offset).leverage, rtol=1e-5
    )


def test_the_bootstrap_carries_the_column(claims):
    X, y = claims
    model = PenalizedGLMRegressor(offset_feature=0).fit(X, y)
    bounds = bootstrap_interval(model, X, n_resamples=5, random_state=0)
    assert abs(np.log(bounds.mean(axis=1) / model.predict(X))).max() < 0.3


@pytest.mark.may_warn
def test_scorers_and_searches_carry_the_column(claims):
    X, y = claims
    model, folds = PenalizedGLMRegressor(offset_feature="log years"), KFold(3)
    search = GridSearchCV(
        model, {"lam": [1e-3, 1e3]}, cv=folds, scoring="neg_mean_poisson_deviance"
    )
    assert search.fit(X, y).best_params_ == {"lam": 1e-3}
    held_out = cross_val_predict(search.best_estimator_, X, y, cv=folds)
    assert -search.best_score_ == pytest.approx(mean_poisson_deviance(y, held_out))
    assert -search.best_score_ < 1.4


@pytest.mark.parametrize("method", ["predict", "predict_interval", "sample_y"])
def test_a_dropped_offset_warns(claims, method):
    X, y = claims
    model = PenalizedGLMRegressor().fit(X[["age"]], y, offset=X["log years"])
    with pytest.warns(UserWarning, match="without one.*offset_feature"):
        getattr(model, method)(X[["age"]])
    assert getattr(model, method)(X[["age"]], offset=0).max() < 10


@pytest.mark.parametrize(
    "options, message",
    [
        ({"offset_feature": "years"}, "offset_feature names the column 'years'"),
        ({"offset_feature": "region"}, "column 'region' has categories"),
        (
            {"offset_feature": 0, "terms": [Spline(0)]},
            "'log years', which is the offset_feature",
        ),
    ],
)
def test_a_bad_offset_feature_is_named(claims, options, message):
    with pytest.raises(ValueError, match=message):
        PenalizedGLMRegressor(**options).fit(*claims)


def test_a_missing_offset_is_refused_unless_its_weight_is_zero(claims):
    X, y = claims
    X.loc[5, "log years"] = np.nan
    model = PenalizedGLMRegressor(offset_feature=0)
    with pytest.raises(ValueError, match=r"'log years' contains NaN.* row 5"):
        model.fit(X, y)
    model.fit(X, y, sample_weight=X.index != 5)
    with pytest.raises(ValueError, match="'log years' contains NaN"):
        model.predict(X)


def test_an_offset_given_both_ways_warns(rng):
    X = rng.random((100, 2))
    model = PenalizedGLMRegressor(offset_feature=1).fit(X, rng.poisson(np.exp(X.sum(axis=1))))
    with pytest.warns(UserWarning, match="counts twice"):
        model.predict(X, offset=X[:, 1])


def test_a_row_without_exposure_may_be_left_out_by_its_weight(rng):
    X = rng.random((100, 2))
    y, X[0, 1] = rng.poisson(np.exp(X.sum(axis=1))), -np.inf
    model = PenalizedGLMRegressor(offset_feature=1)
    with pytest.raises(ValueError, match=r"infinity.* row 0.*sample_weight of zero"):
        model.fit(X, y)
    expected = model.fit(X[1:], y[1:]).predict(X[1:])
    assert_allclose(model.fit(X, y, np.arange(100) > 0).predict(X[1:]), expected)
