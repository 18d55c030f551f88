"""Effects that are smoothed between neighbouring levels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solveh_banded

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor
from sklearn_splines.terms import Discrete, Factor


def textbook(level, count, root, lam, y):
    """Return the levels' fitted values and variances, and the trace."""
    design = np.eye(count)[level]
    covariance = np.linalg.inv(design.T @ design + len(y) * lam * root.T @ root)
    return (
        covariance @ design.T @ y,
        covariance.diagonal(),
        np.trace(covariance @ design.T @ design),
    )


def assert_textbook(model, X, expected):
    fitted, std = model.predict(X, return_std=True)
    for found, wanted in zip(
        [fitted, std**2 / model.noise_variance_, model.edf_], expected, strict=True
    ):
        assert_allclose(found, wanted, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("count", [30, 600])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_integers_with_gaps_and_repeats(order, count, rng):
    level = np.r_[0, count - 1, rng.integers(0, count, count)]
    y = np.sin(level / 5) + rng.normal(size=len(level))
    model = SplineANOVARegressor(terms=[Discrete(0, order, lam=0.1)]).fit(
        level[:, None] + 1900, y
    )
    expected = textbook(level, count, np.diff(np.eye(count), order, axis=0), 0.1, y)
    assert_textbook(model, np.arange(count)[:, None] + 1900, expected)


@pytest.mark.parametrize("count", [12, 700])
def test_a_map_with_an_island_and_regions_without_rows(count, rng):
    pairs = [
        (k, int(rng.integers(max(k - 9, 0), k))) for k in range(1, count - 1) for _ in "ab"
    ]
    names = np.array([f"region {k}" for k in range(count)])
    level = np.r_[count - 1, rng.integers(2, count, count)]
    edges = pd.DataFrame(names[np.array(pairs + [pair[::-1] for pair in pairs])])
    y = rng.normal(size=len(level))
    model = SplineANOVARegressor(terms=[Discrete(0, edges=edges, lam=0.01)]).fit(
        names[level, None], y
    )
    root = np.array([np.eye(count)[a] - np.eye(count)[b] for a, b in set(pairs)])
    assert_textbook(model, names[:, None], textbook(level, count, root, 0.01, y))


def test_ordered_levels_keep_their_order_and_their_gaps(rng):
    names, level = ["low", "fair", "good", "high", "top"], rng.choice([0, 1, 3, 4], 40)
    X, y = (
        pd.DataFrame({"g": pd.Categorical.from_codes(level, names, True)}),
        rng.normal(level**2),
    )
    model = SplineANOVARegressor(terms=[Discrete("g", lam=0.1)]).fit(X, y)
    assert_textbook(
        model,
        pd.DataFrame({"g": names}),
        textbook(level, 5, np.diff(np.eye(5), 2, axis=0), 0.1, y),
    )


@pytest.mark.parametrize("count", [25, 500])
def test_each_line_of_a_field_trial_has_its_own_trend(count, rng):
    X = np.c_[
        np.tile(np.arange(count), 3), np.repeat([0, 1, 2], count), rng.integers(0, 4, 3 * count)
    ]
    y = rng.normal(X[:, 2] + np.sin(X[:, 0] / 4 + X[:, 1]))
    terms = [Factor(2, penalized=False), Discrete(0, by=1, lam=0.05)]
    model = SplineANOVARegressor(terms=terms, categorical_features=[1]).fit(X, y)
    root = np.kron(np.eye(3), np.diff(np.eye(count), 2, axis=0))
    design = np.c_[np.eye(4)[X[:, 2], 1:], np.eye(3 * count)]
    expected = np.linalg.solve(
        design.T @ design + np.pad(len(y) * 0.05 * root.T @ root, (3, 0)), design.T @ y
    )
    assert_allclose(model.predict(X), design @ expected, atol=1e-6)


def test_a_long_series_at_a_rough_and_at_a_smooth_lambda(rng):
    n = 30_000
    x = np.arange(n)[:, None]
    y = np.sin(x[:, 0] / 4000) + rng.normal(size=n)
    bands = 1600 * np.array(
        [np.r_[1, 5, [6] * (n - 4), 5, 1], np.r_[-2, [-4] * (n - 3), -2, 0], np.ones(n)]
    )
    bands[0] += 1
    hodrick_prescott = SplineANOVARegressor(terms=[Discrete(0)], lam=1600 / n).fit(x, y)
    assert_allclose(hodrick_prescott.predict(x), solveh_banded(bands, y, lower=True), atol=1e-7)
    # Over thousands of levels, differences and derivatives cannot be told apart.
    smooth = SplineANOVARegressor(terms=[Discrete(0)], lambda_selection="gml").fit(x, y)
    spline = SmoothingSplineRegressor(lambda_selection="gml").fit(x, y)
    assert_allclose(smooth.predict(x), spline.predict(x), atol=1e-4)


@pytest.mark.parametrize(
    "term, values, message",
    [
        (Discrete(0), [0, 1, 2.5], "whole numbers, but the column holds 2.5"),
        (Discrete(0), [0, 1, 1e9], "each of the 1,000,000,001 integers"),
        (Discrete(0), ["Jan", "Feb", "Mar"], "no known order"),
        (Discrete(0, edges=[("x", "y")]), ["a", "b", "c"], "must name levels"),
        (Discrete(0, edges=[(1, 2, 3)]), [1, 2, 3], "pairs of levels"),
        (Discrete(0, 3, edges=[(1, 2)]), [1, 2, 3], "first order"),
    ],
)
def test_refusals(term, values, message):
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=[term]).fit(pd.DataFrame({"x": values}), [1, 3, 2])


@pytest.mark.parametrize("count", [8, 600])
def test_an_island_without_rows_gets_the_average(count, rng):
    X = np.arange(2 * count)[:, None] // 2
    y, edges = rng.normal(10 * X[:, 0] / count), [(k, k + 1) for k in range(count - 1)]
    model = SplineANOVARegressor(terms=[Discrete(0, edges=[*edges, (9000, 9001)])]).fit(X, y)
    assert_allclose(model.predict([[9000], [9001], [-5]]), y.mean())


def test_dates_that_are_not_consecutive_days(rng):
    def fit(**options):
        X = pd.DataFrame({"day": pd.date_range("2000", periods=30, **options)})
        SplineANOVARegressor(terms=[Discrete("day", lam=10)]).fit(X, rng.random(30))

    with pytest.warns(UserWarning, match="dates are 7 or more days apart"):
        fit(freq="7D")
    with pytest.raises(ValueError, match="at midnight"):
        fit(freq="h")
