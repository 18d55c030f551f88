"""Densities, against known ones and the penalized likelihood's own conditions."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad, trapezoid
from scipy.optimize import brentq
from sklearn.utils.estimator_checks import parametrize_with_checks

from sklearn_splines import SplineDensity
from sklearn_splines.exceptions import FitWarning


def divergence(model, log_density, draws):
    return np.mean(log_density(draws) - model.score_samples(draws.reshape(len(draws), -1)))


@pytest.mark.may_warn
@parametrize_with_checks([SplineDensity()])
def test_scikit_learns_checks_on_up_to_two_columns(estimator, check):
    try:
        check(estimator)
    except (ValueError, AssertionError) as error:
        if "one or two columns" not in f"{error} {error.__cause__} {error.__context__}":
            raise
        pytest.skip("The check needs more columns.")


def test_an_infinite_lambda_gives_the_exponential_family(rng):
    x = stats.truncexpon.rvs(2, scale=0.5, size=500, random_state=rng)
    rate = brentq(lambda r: stats.truncexpon.mean(r, scale=1 / r) - x.mean(), 0.1, 9)
    model = SplineDensity(bounds=(0, 1), lam=np.inf).fit(x[:, None])
    assert_allclose(
        model.score_samples(x[:, None]),
        stats.truncexpon.logpdf(x, rate, scale=1 / rate),
        atol=2e-3,
    )


def test_lambda_weighs_the_roughness_against_the_mean_deviance(rng):
    """Scaling the log density cannot improve the penalized likelihood."""
    x, grid = rng.beta(3, 3, (800, 1)), np.linspace(0, 1, 101)
    model = SplineDensity(bounds=(0, 1), lam=1e-4).fit(x)
    logs = model.score_samples(grid[:, None])
    gain = model.score_samples(x).mean() - trapezoid(np.exp(logs) * logs, grid)
    assert_allclose(gain, 1e-4 * np.square(np.diff(logs, 2) / 1e-4).sum() / 100, rtol=0.03)


@given(
    st.integers(0, 1000),
    st.sampled_from([None, (0, None), (-1, 1e4)]),
    st.sampled_from([5, 300]),
)
def test_it_integrates_to_one_and_draws_follow_it(seed, bounds, n):
    model = SplineDensity(bounds=bounds).fit(np.random.default_rng(seed).lognormal(size=(n, 1)))
    grid = np.sinh(np.linspace(-14, 14, 400_001))
    density = np.exp(model.score_samples(grid[:, None]))
    is_inside = (
        np.ones(len(grid), bool)
        if bounds is None
        else (grid >= bounds[0]) & (grid <= (bounds[1] or np.inf))
    )
    assert (np.isfinite(model.score_samples(grid[:, None])) == is_inside).all()
    below = np.cumsum(density * np.gradient(grid))
    assert_allclose(below[-1], 1, atol=1e-3)
    assert (
        stats.kstest(np.interp(model.sample(2000, seed)[:, 0], grid, below), "uniform").pvalue
        > 1e-4
    )


@pytest.mark.parametrize("criterion", ["gml", "gcv", "cv"])
def test_each_criterion_finds_a_normal_in_any_unit(criterion, rng):
    x, new = rng.normal(size=(2, 2000))
    model = SplineDensity(lambda_selection=criterion).fit(x[:, None])
    assert divergence(model, stats.norm.logpdf, new) < 0.01
    moved = SplineDensity(lambda_selection=criterion).fit(1e6 + x[:, None] / 1e3)
    assert_allclose(
        moved.score_samples(1e6 + new[:, None] / 1e3),
        model.score_samples(new[:, None]) + np.log(1e3),
        atol=0.02,
    )
    assert_allclose(
        SplineDensity(lam=model.lambda_).fit(x[:, None]).score(x[:, None]),
        model.score(x[:, None]),
    )


def test_an_outlier_a_narrow_peak_and_rounding_do_little_harm(rng):
    x, new = rng.normal(size=(2, 2000))
    for rows in np.r_[x, 1e7], (2 * x).round() / 2:
        assert divergence(SplineDensity().fit(rows[:, None]), stats.norm.logpdf, new) < 0.02
    for each in x, new:
        each[:400] = 1 + each[:400] / 1000

    def peaked(x):
        return np.log(0.8 * stats.norm.pdf(x) + 0.2 * stats.norm.pdf(x, 1, 1e-3))

    assert divergence(SplineDensity().fit(x[:, None]), peaked, new) < 0.05
    with pytest.warns(FitWarning, match="exactly 0 in 5"):
        SplineDensity().fit(x[400:, None].clip(0))


def test_a_period_wraps(rng):
    hours, new = rng.vonmises(0, 2, (2, 2000)) * 12 / np.pi
    model = SplineDensity(period=24).fit(hours.round()[:, None] % 24)
    assert divergence(model, stats.vonmises(2, scale=12 / np.pi).logpdf, new) < 0.01
    assert_allclose(model.score_samples([[-1], [23], [47]]), model.score_samples([[23]])[0])
    assert_allclose(
        quad(lambda x: np.exp(model.score_samples([[x]]))[0], 0, 24, epsabs=1e-4, limit=200)[0],
        1,
        1e-3,
    )
    assert 0 <= model.sample(500, 0).min() < model.sample(500, 0).max() < 24


@pytest.mark.parametrize("correlation", [0.5, 0.9999])
def test_two_columns(correlation, rng):
    truth = stats.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]])
    X, new = truth.rvs((2, 2000), rng)
    model = SplineDensity().fit(pd.DataFrame(X, columns=["a", "b"]))
    assert (
        abs(
            np.mean(
                truth.logpdf(new) - model.score_samples(pd.DataFrame(new, columns=["a", "b"]))
            )
        )
        < 0.03
    )
    assert_allclose(np.cov(model.sample(20_000, 0).T), np.cov(X.T), atol=0.06)


def test_weights_dask_and_saving_keep_it(rng):
    X, weight = rng.gamma(3, size=(600, 1)), rng.integers(0, 3, 600)
    model = SplineDensity().fit(X, sample_weight=weight)
    copies = X.repeat(weight, axis=0)
    for other in (
        SplineDensity().fit(copies),
        SplineDensity().fit(da.from_array(copies, 100)),
        pickle.loads(pickle.dumps(model)),
    ):
        assert_allclose(
            other.score_samples(da.from_array(X, 100)).compute(),
            model.score_samples(X),
            atol=1e-5,
        )


def test_what_has_no_density_is_refused_by_name(rng):
    X = rng.random((50, 2))
    for message, options, rows in [
        ("one or two columns", {}, X[:, [0, 1, 1]]),
        ("only one value", {}, X * [0, 1]),
        ("line in the other", {}, X[:, :1] * [1, 2]),
        ("contains NaN", {}, np.where(X > 0.9, np.nan, X)),
        ("outside its bounds", {"bounds": [(0, 1), (0.5, None)]}, X),
        ("one period apart", {"bounds": (0, 1), "period": 2}, X),
        ("has text", {}, np.array([["a"], ["b"]])),
    ]:
        with pytest.raises(ValueError, match=message):
            SplineDensity(**options).fit(rows)


def test_little_mass_leaks_past_an_abrupt_end():
    rng = np.random.default_rng(0)
    X = np.exp(2 * rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 200))
    assert np.mean(SplineDensity().fit(X).sample(5000, random_state=0)[:, 0] < 0) < 0.05
