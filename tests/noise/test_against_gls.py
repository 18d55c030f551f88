"""Each noise model under linear terms, against nlme's gls, and what each refuses."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import cross_val_score

from sklearn_splines import (
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.inspection import bootstrap_interval, quantile_residuals
from sklearn_splines.noise import Autoregressive, Covariance, Grouped
from sklearn_splines.terms import Linear, Spline
from tests.support.comparisons import inside


def exponential(X):
    return np.exp(-abs(np.subtract.outer(*[X["t"].to_numpy()] * 2)) / 3)


NOISE = {
    "series": Autoregressive(2),  # correlation = corARMA(p = 2)
    "subjects": Autoregressive(by="g"),  # correlation = corAR1(form = ~ 1 | g)
    "variances": Grouped("h"),  # weights = varIdent(form = ~ 1 | h)
    "known": Covariance(exponential),  # correlation = corExp(3, form = ~ t, fixed = TRUE)
    "both": [Grouped("h"), Autoregressive(by="g")],
}
# The estimates and errors of nlme 3.1's gls(y ~ u + v), with the arguments above.
GLS = {
    "series": ([0.3944736, -0.1764351, 0.3602075], [0.8091513, 1.074198, 1.105001]),
    "subjects": ([0.5389232, -0.2545286, 0.1931622], [0.8767361, 1.371331, 0.8194262]),
    "variances": ([0.6297695, 0.3368943, -0.2013916], [0.5527572, 0.7668624, 0.7708827]),
    "known": ([0.8211482, -0.3584919, 0.03412962], [1.52703, 1.167573, 0.9103426]),
    "both": ([0.5846559, 0.5774295, -0.05434615], [0.5204075, 0.8252397, 0.552368]),
}


def sample():
    i = np.arange(1, 81)
    u, v = np.outer([0.7548776662, 0.5698402910], i) % 1
    z = stats.norm.ppf(i**2 * 0.4142135624 % 1)
    for k in range(8, 80):
        z[k] += 0.6 * z[k - 8]
    X = pd.DataFrame(
        {"u": u, "v": v, "g": i * 7 % 8, "h": np.array(list("abc"))[i % 3], "t": i + u / 2}
    )
    return X, 1 + u - v + z * (i % 3 + 1)


def lines(noise):
    return SplineANOVARegressor(terms=[Linear("u"), Linear("v")], noise=noise)


@pytest.mark.parametrize("name", NOISE)
def test_linear_terms_equal_gls(name):
    X, y = sample()
    model = lines(NOISE[name]).fit(X, y)
    table = model.summary().coefficients
    assert_allclose([table["estimate"], table["std"]], GLS[name], atol=3e-4)
    for again in lines(model.noise_).fit(X, y), pickle.loads(pickle.dumps(model)):
        assert_allclose(
            *(each.predict_interval(X, kind="prediction") for each in (again, model))
        )
    assert_allclose(np.sum(quantile_residuals(model, X, y) ** 2), 77)
    assert np.isfinite(bootstrap_interval(model, X, n_resamples=2)).all()
    assert np.isfinite(cross_val_score(model, X, y, cv=2)).all()


def test_each_instrument_has_its_own_interval_and_keeps_the_exact_solver(rng):
    x, device = rng.random(3000), rng.integers(0, 2, 3000)
    X, y = np.c_[x, device], rng.normal(np.sin(6 * x), 0.2 + device)
    model = SplineANOVARegressor(terms=[Spline(0)], noise=Grouped(1)).fit(X, y)
    assert_allclose(list(model.noise_.variances.values()), [0.04, 1.44], rtol=0.1)
    hits = inside(model.predict_interval(X, kind="prediction"), y)
    assert_allclose([hits[device == k].mean() for k in (0, 1)], 0.95, atol=0.015)
    weight = 1 / np.array(list(model.noise_.variances.values()))[device]
    weighted = SmoothingSplineRegressor().fit(X[:, :1], y, weight)
    assert_allclose(model.predict(X), weighted.predict(X[:, :1]), atol=1e-6)
    lazy = model.fit(da.from_array(X, (1000, 2)), y).predict(X)
    assert_allclose(lazy, weighted.predict(X[:, :1]), atol=0.01)


def test_a_column_of_groups_is_no_part_of_a_default_surface(rng):
    X = np.c_[rng.random((80, 2)), rng.integers(0, 3, 80)]
    model = ThinPlateSplineRegressor(noise=Grouped(2, variances=[1, 2, 3])).fit(
        X, rng.random(80)
    )
    assert model.term_names_ == ["x0, x1", "x2"]


def test_a_new_rows_variance_is_the_covariances_diagonal():
    X, y = sample()
    weighted = lines(None).fit(X, y, 1 / X.t)
    known = lines(Covariance(lambda X: np.diag(X.t))).fit(X, y)
    expected = weighted.predict_interval(X, kind="prediction", sample_weight=1 / X.t)
    assert_allclose(known.predict_interval(X, kind="prediction"), expected)
    assert_allclose(known.aic_, weighted.aic_)


@pytest.mark.parametrize(
    "noise, message",
    [
        (Covariance(lambda X: np.ones((80, 80))), "not positive definite, from row 1 on"),
        (Covariance(lambda X: np.tri(80)), "not symmetric"),
        (Covariance(lambda X: np.ones(80)), r"shape \(80, 80\) for 80 rows"),
        (Covariance(lambda X: np.eye(80) * np.nan), "NaN"),
        (Covariance(np.eye(3)), "a function of X"),
        ([Autoregressive(), Covariance(exponential)], "two models of the errors' correlation"),
        (Grouped("h", {"a": 1, "b": 2}), "no variance for the level 'c'"),
        (Grouped("h", [1, 2]), "one variance for each"),
        (Grouped("t"), "rows cannot support"),
        (Autoregressive(by="patient"), "names the column 'patient'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_model_is_named(noise, message):
    with pytest.raises(ValueError, match=message):
        lines(noise).fit(*sample())


def test_too_many_rows_or_groups_are_refused_before_any_work(rng):
    X, y = rng.random((5001, 1)), rng.random(5001)
    with pytest.raises(ValueError, match="at most 5,000 rows"):
        SmoothingSplineRegressor(noise=Covariance(pytest.fail)).fit(X, y)
    with pytest.raises(ValueError, match="the limit is 100"):
        SplineANOVARegressor(terms=[Spline(0)], noise=Grouped(0)).fit(X, y)


def test_variances_are_read_by_label_and_lone_rows_have_no_correlation(rng):
    assert Grouped(0, pd.Series({"b": 4.0, "a": 1.0})).variances == {"a": 1, "b": 4}
    model = SplineANOVARegressor(terms=[Linear(0)], noise=Autoregressive(by=1))
    with pytest.raises(ValueError, match="no subject has more than 1 row"):
        model.fit(np.c_[rng.random(30), np.arange(30)], rng.random(30))
