"""Fits in which most rows are censored, and the forms of a censored y.

Unpenalized lines are the reference for some. Those equal survreg's in `test_location_scale`.
"""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.model_selection import cross_val_score

from sklearn_splines import LocationScaleRegressor
from sklearn_splines._losses import DISTRIBUTIONS, LocationScale
from sklearn_splines.exceptions import FitWarning
from sklearn_splines.inspection import contrast, quantile_residuals
from sklearn_splines.terms import Factor, Linear, RandomEffect, Spline


def ended_at(time, end):
    return np.c_[np.minimum(time, end), np.where(time < end, time, np.inf)]


def inspected_once(seed, first=12, last=18, start=0, stop=np.inf):
    rng = np.random.default_rng(seed)
    X = rng.random((200, 1))
    time, visit = 10 * np.exp(X[:, 0]) * rng.weibull(2, 200), rng.uniform(first, last, 200)
    return X, np.c_[np.where(time < visit, start, visit), np.where(time < visit, visit, stop)]


def weibull(**options):
    return LocationScaleRegressor(distribution="weibull", **options)


def lines(X, distribution="weibull"):
    terms = [Linear(k) for k in range(X.shape[1])]
    return LocationScaleRegressor(distribution=distribution, terms=terms, scale_terms=[])


@pytest.mark.parametrize("distribution", ["normal", "loglogistic", "weibull"])
def test_a_straight_curve_through_open_bounds_is_maximum_likelihood(distribution):
    X, y = inspected_once(3, start=-np.inf)
    model = LocationScaleRegressor(distribution=distribution, scale_terms=[], lam=1e9)
    assert_allclose(
        model.fit(X, y).predict_location_scale(X),
        lines(X, distribution).fit(X, y).predict_location_scale(X),
        rtol=1e-4,
    )


# From survival 3.5: survreg(Surv(lower, upper, type = "interval2") ~ x, dist = "weibull").
@pytest.mark.parametrize("seed, scale", [(0, 0.51), (1, 0.74), (5, 0.57)])
@pytest.mark.slow_when(seed=1)
def test_units_that_are_inspected_once_have_survregs_scale(seed, scale):
    X, y = inspected_once(seed)
    assert_allclose(weibull().fit(X, y).predict_location_scale(X)[:, 1], scale, rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_few_events_give_the_right_count_and_scale(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(500, 5))
    time = np.exp(0.4 * X[:, 0]) * rng.weibull(2, 500)
    y = ended_at(time, np.sort(time)[15])
    model = weibull().fit(X, y)
    # At the maximum of a Weibull likelihood, the cumulative hazards add up to the events.
    assert_allclose(-np.log1p(-model.predict_cdf(X, y[:, 0])).sum(), 15, rtol=0.03)
    scales = (each.predict_location_scale(X)[:, 1] for each in (model, lines(X).fit(X, y)))
    assert abs(np.log(np.divide(*scales))).max() < np.log(1.6)


@pytest.mark.parametrize(
    "distribution, start, stop",
    [("weibull", 1e-300, 1e30), ("normal", -1e30, np.finfo(float).max)],
)
def test_a_remote_bound_is_an_open_side(distribution, start, stop):
    model = LocationScaleRegressor(distribution=distribution, n_knots=6)
    X, y = inspected_once(0, 1, 30, -np.inf)
    expected = model.fit(X, y).predict_location_scale(X)
    model.fit(*inspected_once(0, 1, 30, start, stop))
    assert_allclose(model.predict_location_scale(X), expected, rtol=1e-5)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("censored_share", [0.5, 0.97])
def test_the_information_has_the_mean_of_the_squared_score(distribution, censored_share):
    loss = LocationScale(distribution, shape=3.0, has_censored_rows=True)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    seen = 1 - censored_share
    z = loss.link.standard.quantile(np.r_[seen * (nodes + 1) / 2, seen])
    y, eta = np.c_[z, np.r_[np.zeros(400), np.inf]], np.zeros((401, 2))
    weights, score = np.r_[seen * weights / 2, censored_share], loss.score(y, eta)
    information = loss.information(y, eta)
    assert_allclose(information.T @ weights, score.T * weights @ score, rtol=2e-3, atol=1e-4)
    assert np.linalg.eigvalsh(information).min() > -1e-9


@pytest.mark.slow
def test_wholly_censored_groups_have_the_spread_of_the_exact_likelihood():
    nodes, weights = hermegauss(100)
    ratios = []
    for seed in range(10, 14):
        rng = np.random.default_rng(seed)
        value = rng.normal(0, 1, (60, 1)) + rng.normal(0, 0.5, (60, 4))
        end = np.quantile(value, 0.25)

        def deviance(theta, value=value[..., None], end=end):
            rows = stats.norm(theta[0] + np.exp(theta[1]) * nodes, np.exp(theta[2]))
            each = np.where(value < end, rows.logpdf(value), rows.logsf(end))
            return -2 * special.logsumexp(each.sum(axis=1), b=weights, axis=1).sum()

        exact = np.exp(optimize.minimize(deviance, [0, 0, -0.7]).x[1:])
        model = LocationScaleRegressor(terms=[RandomEffect(0)], scale_terms=[])
        model.fit(np.c_[np.repeat(np.arange(60), 4)], ended_at(value.ravel(), end))
        scale = model.predict_location_scale([[0]])[0, 1]
        ratios.append([np.sqrt(model.variance_components_[0]), scale] / exact)
    assert_allclose(ratios, 1, atol=0.2)


def test_pairs_that_outlive_the_study_are_not_taken_for_copies():
    rng = np.random.default_rng(0)
    value = (rng.normal(0, 1, (60, 1)) + rng.normal(0, 0.2, (60, 2))).ravel()
    model = LocationScaleRegressor(terms=[RandomEffect(0)], scale_terms=[])
    model.fit(np.c_[np.repeat(np.arange(60), 2)], ended_at(value, np.quantile(value, 0.25)))
    assert 0.1 < model.predict_location_scale([[0]])[0, 1] < 0.4


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("levels, name", [(["a", "b"], "b"), ([0.0, 1.0], "1")])
def test_a_wholly_censored_level_is_named(side, levels, name, rng):
    X = pd.DataFrame({"make": np.repeat(levels, 60)})
    y = side * ended_at(rng.normal(np.repeat([0, 6], 60)), 1)[:, ::side]
    with pytest.warns(FitWarning, match=f"All rows with make = {name} are censored"):
        LocationScaleRegressor(scale_terms=[]).fit(X, y)


def test_a_level_that_is_censored_by_chance_is_not(rng):
    X = pd.DataFrame({"make": np.repeat(list("abcdefghij"), 15)})
    time = rng.weibull(2, 150)
    assert (time.reshape(10, 15) > 0.3).all(axis=1).any()
    assert not any(
        "censored" in note for note in weibull().fit(X, ended_at(time, 0.3)).summary().notes
    )


def test_a_scale_that_one_row_cannot_determine_is_named(rng):
    X = pd.DataFrame({"x": rng.random(60), "lab": ["c"] + ["a"] * 29 + ["b"] * 30})
    lab = Factor("lab", penalized=False)
    model = LocationScaleRegressor(terms=[Spline("x"), lab], scale_terms=[lab])
    with pytest.warns(FitWarning, match=r"not determine the scale in 1 row\(s\) \(lab = c\)"):
        model.fit(X, rng.normal(size=60))


def test_one_time_of_inspection_cannot_determine_the_scale():
    X, y = inspected_once(0, 15, 15)
    with pytest.raises(ValueError, match="All rows have the same bound"):
        lines(X).fit(X, y)


def test_equal_rows_inform_the_scale_as_distinct_ones_do(rng):
    X, y = np.c_[np.repeat(np.arange(6.0), 30)], rng.integers(0, 3, 180)
    model = LocationScaleRegressor(scale_terms=[], lam=1e-3)
    tied, apart = (
        model.fit(X, each).summary().coefficients["std"]
        for each in (y, y + 1e-9 * rng.random(180))
    )
    assert_allclose(tied, apart, rtol=1e-5)


@pytest.mark.slow_when(amplitude=10)
@pytest.mark.parametrize("amplitude", [2, 10])
def test_coarse_rounding_gives_a_smooth_fit(amplitude, rng):
    X = rng.random((300, 1))
    truth = amplitude * np.sin(6 * X[:, 0])
    y = np.round(rng.normal(truth, 0.05))
    model = LocationScaleRegressor().fit(X, np.c_[y - 0.5, y + 0.5])
    assert model.edf_ < 30 and np.std(model.predict(X) - truth) < 0.1


@pytest.fixture
def study(rng):
    X = rng.random((60, 1))
    time, end = 20 * np.exp(X[:, 0]) * rng.weibull(2, 60), rng.uniform(0, 80, 60)
    return X, time < end, np.minimum(time, end), ended_at(time, end)


@pytest.mark.parametrize(
    "library, kind, names",
    [
        ("pandas", "DataFrame", ("event", "time")),
        ("pandas", "DataFrame", ("Status", "Duration")),
        ("polars", "DataFrame", ("status", "time")),
        ("pyarrow", "table", ("event", "duration")),
        ("pyarrow", "record_batch", ("event", "days")),
    ],
)
@pytest.mark.parametrize("order, dtype", [(1, int), (-1, bool)])
def test_a_frame_of_events_and_times_is_read_by_name(library, kind, names, order, dtype, study):
    X, event, time, bounds = study
    columns = list(zip(names, (event.astype(dtype), time), strict=True))[::order]
    y = getattr(pytest.importorskip(library), kind)(dict(columns))
    model, expected = lines(X).fit(X, y), lines(X).fit(X, bounds)
    assert_allclose(model.predict(X), expected.predict(X))
    assert_allclose(model.score(X, y), expected.score(X, bounds))


def test_durations_count_in_days_and_events_may_be_categories(study):
    X, event, time, bounds = study
    y = pd.DataFrame({"time": pd.to_timedelta(time, "D"), "event": pd.Categorical(event * 1)})
    assert_allclose(lines(X).fit(X, y).predict(X), lines(X).fit(X, bounds).predict(X))


def test_a_first_field_that_is_named_for_censoring_warns(study):
    X, event, time, _ = study
    with pytest.warns(UserWarning, match="named 'censored'"):
        lines(X).fit(X, np.rec.fromarrays([~event, time], names=["censored", "time"]))


@pytest.mark.may_warn
@pytest.mark.parametrize("seed", range(3))
def test_useless_groups_are_not_significant_and_tests_agree_with_intervals(seed):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"arm": np.arange(150) % 2, "id": np.arange(150) // 3})
    time = np.exp(X.arm / 2) * rng.weibull(2, 150)
    model = LocationScaleRegressor(distribution="weibull", terms="arm + (1 | id)")
    summary = model.fit(X, ended_at(time.to_numpy(), np.quantile(time, 0.15))).summary()
    assert min(summary.terms[key][1] for key in summary.terms if "p_value" in key) > 0.005
    level = 1 - summary.coefficients["p_value"][1]
    ends = contrast(model, X[1:2], X[:1], level=level).interval[0]
    assert abs(ends).min() < 0.1 * abs(ends).max()


def test_such_a_frame_passes_through_splitters_inspection_and_dask(study):
    X, event, time, bounds = study
    y, model = pd.DataFrame({"time": time, "event": event}), lines(X).fit(X, bounds)
    for use in (
        lambda y: cross_val_score(model, X, y, cv=2),
        lambda y: quantile_residuals(model, X, y, random_state=0),
        lambda y: lines(X).fit(da.from_array(X, 30), y).score(da.from_array(X, 30), y),
    ):
        assert_allclose(use(y), use(bounds))


def test_unnamed_or_miscoded_events_are_refused(study):
    X, event, time, bounds = study
    model = lines(X).fit(X, bounds)
    for y, message in [
        (np.c_[event, time], "holds only 0 and 1"),
        (np.c_[time, event], "holds only 0 and 1"),
        (pd.DataFrame({"censored": ~event, "time": time}), "holds only 0 and 1"),
        (pd.DataFrame({"time": time, "status": event + 1}), "'status' is 2"),
        (pd.DataFrame({"time": time, "event": np.where(event, 1, np.nan)}), "'event' is nan"),
        (pd.DataFrame({"time": time, "event": "dead"}), "must hold numbers or booleans"),
    ]:
        for method in lines(X).fit, model.score:
            with pytest.raises(ValueError, match=message):
                method(X, y)
    assert model.score(X, pd.DataFrame({"lower": 1.0 * event, "upper": time + 1})) < 0
