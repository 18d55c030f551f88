"""A curve of which some rows observe a derivative, against Wahba's equations in section 1.3."""

from math import perm

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import cross_val_score

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines.noise import Grouped
from sklearn_splines.plotting import CurveDisplay
from tests.support.comparisons import inside
from tests.support.contracts import reopened
from tests.support.random_models import draw_derivative_model
from tests.support.textbook import Dense, periodic_kernel, spline_kernel


def representers(model, X, Y):
    """Return the polynomials at the rows of X, and their prior covariance with those of Y."""
    kernel, order = periodic_kernel if model.period else spline_kernel, model.order
    covariance = sum(
        np.outer(X.kind == a, Y.kind == b) * kernel(X.x.values, Y.x.values, order, (a, b))
        for a in range(order)
        for b in range(order)
    )
    powers = range(1 if model.period else order)
    rows = zip(X.x, X.kind, strict=True)
    return np.array(
        [[perm(p, k) * x ** max(p - k, 0) for p in powers] for x, k in rows]
    ), covariance


@pytest.mark.parametrize("seed", range(24))
def test_a_random_model_solves_the_textbook_equations(seed):
    model, X, y, weight = draw_derivative_model(seed)
    model.fit(X, y, weight)
    variances = 1 / (np.ones(len(y)) if weight is None else weight / weight.mean())
    if model.noise:
        variances *= X.kind.map(model.noise_.variances).to_numpy() / model.noise_variance_
    scale = model.lambda_
    T, K = representers(model, X, X)
    dense = Dense(T, K / scale / len(y), np.diag(variances), y)
    new = pd.DataFrame({"x": np.linspace(X.x.min(), X.x.max(), 18), "kind": np.arange(18) % 2})
    prior = representers(model, new, new)[1] / scale
    T_new, cross = representers(model, new, X)
    mean, covariance = dense.posterior(T_new, cross / scale, prior)
    found, std = model.predict(new[X.columns], return_std=True)
    assert_allclose(found, mean, atol=1e-8 * y.std())
    assert_allclose(model.edf_, dense.edf, 1e-8)
    is_knot = new.x.isin(X.x)
    assert_allclose(std[is_knot] ** 2, model.noise_variance_ * covariance.diagonal()[is_knot])
    # Intervals count what lies between the knots too.
    model.set_params(lam=scale, noise=model.noise and model.noise_).fit(X, y, weight)
    widths = (
        np.diff(model.predict_interval(new[X.columns]))[:, 0] / covariance.diagonal() ** 0.5
    )
    assert_allclose(widths, widths[0], 1e-6)


def track(rng, n, noise=(0.3, 0.05)):
    """Positions and velocities of a wave, with their true values."""
    X = pd.DataFrame({"time": rng.uniform(0, 10, n), "kind": rng.integers(0, 2, n)})
    truth = np.where(X.kind, np.cos(X.time), 3 + np.sin(X.time))
    return X, rng.normal(truth, np.take(noise, X.kind)), truth


def tracker(**options):
    return SmoothingSplineRegressor(derivative_feature="kind", **options)


def test_each_kind_has_its_noise_and_the_slopes_help():
    X, y, truth = track(np.random.default_rng(0), 2000)
    model, is_value = (
        tracker(noise=Grouped("kind"), lambda_selection="gml").fit(X, y),
        X.kind == 0,
    )
    assert_allclose(np.sqrt(list(model.noise_.variances.values())), [0.3, 0.05], 0.05)
    new, observed, _ = track(np.random.default_rng(1), 4000)
    is_inside = inside(model.predict_interval(new, kind="prediction"), observed)
    assert_allclose(pd.Series(is_inside).groupby(new.kind).mean(), 0.95, atol=0.025)
    alone = SmoothingSplineRegressor().fit(X[is_value][["time"]], y[is_value])
    errors = model.predict(X[is_value]), alone.predict(X[is_value][["time"]])
    assert np.std(errors[0] - truth[is_value]) < np.std(errors[1] - truth[is_value]) / 2


def test_a_row_of_slope_is_the_derivative_of_the_values():
    X, y, _ = track(np.random.default_rng(1), 100)
    model = tracker().fit(X, y)
    X = X[(X.time > 1) & (X.time < 9)]
    ahead, behind = (model.predict(X.assign(kind=0, time=X.time + h)) for h in (1e-6, -1e-6))
    slopes = model.predict(X.assign(kind=1))
    assert_allclose(slopes, (ahead - behind) / 2e-6, atol=1e-5)
    assert_allclose(
        slopes, model.predict_derivative(X.assign(kind=0), feature="time"), atol=1e-9
    )


def test_the_units_of_the_column_do_not_matter_with_grouped_noise():
    X, y, _ = track(np.random.default_rng(2), 200)
    model = tracker(noise=Grouped("kind"), lambda_selection="gml")
    expected = model.fit(X, y).predict(X)
    for unit in 1e-6, 3600:
        other, scale = X.assign(time=X.time * unit), unit ** -X.kind.to_numpy(float)
        assert_allclose(model.fit(other, y * scale).predict(other) / scale, expected, atol=2e-3)


def test_it_fits_in_with_the_rest():
    X, y, _ = track(np.random.default_rng(3), 150)
    model = tracker().fit(X, y)
    expected = model.predict(X)
    assert_allclose(reopened(model).predict(X), expected)
    assert "time" in str(model.summary())
    assert cross_val_score(model, X, y).min() > 0.9
    flags = X.astype({"kind": bool})
    assert_allclose(tracker().fit(flags, y).predict(flags), expected)
    assert_allclose(tracker().fit(X, np.c_[y, 2 * y]).predict(X)[:, 1], 2 * expected, atol=1e-4)
    table = dd.from_pandas(X.assign(y=y), 3)
    assert_allclose(tracker().fit(table[list(X)], table.y).predict(X), expected, atol=1e-3)


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({"kind": np.arange(30) % 3}, {}, "below order=2"),
        ({"kind": [np.nan, 0, 1] * 10}, {}, "a missing value"),
        ({"kind": "slope"}, {}, "orders of derivative"),
        ({"kind": 1}, {}, "no row holds a value"),
        ({"time": np.nan}, {}, "missing values"),
        ({"other": 0.5}, {}, "one curve"),
        ({}, {"bounds": (0, 1)}, "cannot be combined with bounds"),
        ({}, {"monotonic_cst": {"time": 1}}, "cannot be combined with monotonic_cst"),
    ],
)
def test_what_cannot_work_is_refused(change, options, message):
    X, y, _ = track(np.random.default_rng(4), 30)
    with pytest.raises(ValueError, match=message):
        tracker(**options).fit(X.assign(**change), y)


def paired(n, length, seed=0):
    """Each time has both a value and a slope."""
    X = pd.DataFrame({"time": np.linspace(0, length, n).repeat(2), "kind": [0, 1] * n})
    truth = np.where(X.kind, np.cos(X.time), np.sin(X.time))
    return X, np.random.default_rng(seed).normal(truth, np.where(X.kind, 0.05, 0.3)), truth


@pytest.mark.parametrize("seed", range(4))
def test_precise_slopes_keep_their_noise(seed):
    X, y, truth = paired(100, 20, seed)
    model = tracker(noise=Grouped("kind")).fit(X, y)
    variances = model.noise_.variances
    assert 18 < variances[0] / variances[1] < 72  # The truth is 36.
    assert np.std(model.predict(X) - truth) < 0.08


@pytest.mark.slow
def test_a_long_track_gets_enough_knots():
    X, y, truth = paired(2000, 600)
    assert np.std(tracker().fit(X, y, 1 + 35 * X.kind).predict(X) - truth) < 0.08


def test_a_plot_has_a_curve_for_each_kind():
    X, y, _ = paired(50, 6)
    panel = CurveDisplay.from_estimator(tracker().fit(X, y), X, y).panel
    assert [series.label for series in panel.series] == ["0", "1"]
    plt.close("all")
