"""The warnings and notes about a fit. Any warning that a test does not expect fails it."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.datasets import load_digits
from sklearn.model_selection import KFold, cross_val_predict

from sklearn_splines import (
    LMSQuantileRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.exceptions import ExtrapolationWarning, FitWarning
from sklearn_splines.noise import Autoregressive, Grouped
from sklearn_splines.terms import Factor, Offset, Spline, ThinPlate
from tests.support.generators import sine, surface
from tests.support.real_data import r_data


def test_overdispersed_counts_name_the_family_that_mends_them(rng):
    X = rng.random((500, 1))
    y = rng.negative_binomial(1, 1 / (3 + 2 * X[:, 0]))
    with pytest.warns(FitWarning, match="overdispersed.*negative_binomial") as caught:
        model = PenalizedGLMRegressor().fit(X, y)
    assert caught[0].filename == __file__
    assert str(caught[0].message) in pickle.loads(pickle.dumps(model)).summary().notes
    assert model.set_params(family="negative_binomial").fit(X, y).edf_ < 5


def test_a_basis_at_its_limit_names_n_knots(rng):
    X = rng.random((1000, 2))
    y = np.sin(40 * X[:, 0]) + rng.normal(0, 0.3, 1000)
    with pytest.warns(FitWarning, match="basis of x0 .* n_knots above 8"):
        SmoothingSplineRegressor(n_knots=8).fit(X, y)
    assert SmoothingSplineRegressor(n_knots=60).fit(X, y).term_edf_[0] > 20


def test_a_near_interpolant_is_named(rng):
    X = np.linspace(0, 1, 100)[:, None]
    with pytest.warns(FitWarning, match="nearly interpolates.*smoothing with df"):
        SmoothingSplineRegressor().fit(X, np.sin(150 * X[:, 0]) + rng.normal(0, 0.02, 100))
    assert SmoothingSplineRegressor().fit(X, np.sin(9 * X[:, 0])).edf_ > 50


def test_a_lambda_that_rounding_swamps_is_named_and_a_basis_mends_it(rng):
    X = np.c_[rng.integers(0, 12, 150), rng.random(150)]
    y = rng.normal(np.sin(X[:, 0]) + np.sin(6 * X[:, 1]))
    model = SplineANOVARegressor(terms=[Spline(0, lam=0), Spline(1, lam=1e-4)])
    with pytest.warns(FitWarning, match="too small for an exact fit of x0: .* integer n_knots"):
        model.fit(X, y)
    # Without a penalty, a curve through twelve values is a factor.
    terms = [Factor(0, penalized=False), Spline(1, lam=1e-4)]
    expected = SplineANOVARegressor(terms=terms).fit(X, y).predict(X)
    assert abs(model.set_params(n_knots=150).fit(X, y).predict(X) - expected).max() < 1e-6


@pytest.mark.parametrize("noise", [None, Grouped(3)])
def test_a_surface_that_can_interpolate_is_not_said_to_be_lost_in_rounding(rng, noise):
    X = np.c_[rng.random((80, 3)), np.arange(80) % 2]
    model = SplineANOVARegressor(terms=[ThinPlate([0, 1]), Offset(2)], lam=0, noise=noise)
    model.fit(X, y := rng.normal(1e4, 1, 80), sample_weight=rng.lognormal(size=80))
    assert abs(model.predict(X) - y).max() < 1e-6


def test_unlike_units_in_a_thin_plate_name_scale():
    X, y, _ = surface(150)
    with pytest.warns(FitWarning, match='spreads .* scale="std"'):
        ThinPlateSplineRegressor().fit(X * [1, 1000], y)
    assert (
        ThinPlateSplineRegressor(scale="std").fit(X * [1, 1000], y).score(X * [1, 1000], y)
        > 0.6
    )
    X[0, 0] = 1e5
    with pytest.warns(FitWarning, match="Far values inflate"):
        ThinPlateSplineRegressor(scale="std").fit(X, y)


def test_noise_at_the_limit_of_its_search_is_named(rng):
    X = np.arange(400.0)[:, None]
    y = (-1) ** X[:, 0] + rng.normal(0, 0.001, 400)
    with pytest.warns(FitWarning, match="limit of its search"):
        SmoothingSplineRegressor(noise=Autoregressive(), n_knots=5).fit(X, y)


def test_correlated_residuals_are_a_note(rng):
    X, y = sine(400)
    assert "autocorrelation" not in str(SmoothingSplineRegressor().fit(X, y).summary())
    y += lfilter([1], [1, -0.8], rng.normal(0, 0.3, 400))
    assert 'autocorrelation="auto"' in str(SmoothingSplineRegressor().fit(X, y).summary())


def test_only_far_predictions_are_warned_of():
    X, y = sine(100, 2)
    model = SmoothingSplineRegressor().fit(X, y)
    assert np.isfinite(model.predict([[0.5, 1.1]]))
    with pytest.warns(ExtrapolationWarning, match='1 row.*term x1.*"constant"') as caught:
        model.predict([[0.5, 0.5], [0.5, 9]])
    assert caught[0].filename == __file__
    assert model.set_params(extrapolation="constant").fit(X, y).predict([[0.5, 9]]) < 2


def test_a_count_that_runs_off_to_zero_is_warned_of(rng):
    X = rng.random((300, 1))
    model = PenalizedGLMRegressor().fit(X, rng.poisson(100 - 30 * X[:, 0]))
    with pytest.warns(ExtrapolationWarning):
        model.predict([[4]])


def test_a_large_offset_is_no_extrapolation(rng):
    X = rng.random((300, 1))
    model = PenalizedGLMRegressor().fit(X, rng.poisson(5, 300), offset=rng.normal(0, 0.01, 300))
    assert model.predict([[0.5]], offset=[np.log(100)]) == pytest.approx(500, rel=0.1)


@pytest.mark.integration
def test_a_row_far_beyond_a_skewed_column_is_warned_of():
    table = r_data("MASS", "cpus")
    X, folds = table.loc[:, "syct":"chmax"], KFold(3, shuffle=True, random_state=0)
    with pytest.warns(ExtrapolationWarning):
        cross_val_predict(SmoothingSplineRegressor(), X, np.log(table.perf), cv=folds)


@pytest.mark.integration
@pytest.mark.filterwarnings("ignore::sklearn_splines.exceptions.FitWarning")
def test_a_forecast_of_flights_that_follows_a_holiday_dip_is_warned_of():
    flights = r_data("nycflights13", "flights").dropna(subset="dep_time")
    hours = pd.date_range("2013", periods=8760, freq="h")
    times = pd.to_datetime(flights[["year", "month", "day"]]) + pd.to_timedelta(
        flights.dep_time // 100 % 24, unit="h"
    )
    y = times.value_counts().reindex(hours, fill_value=0).to_numpy()
    X = pd.DataFrame({"day": hours.day_of_year, "hour": hours.hour, "name": hours.day_name()})
    terms = [Spline("day"), Factor("name"), Spline("hour", period=24, by="name")]
    model = PenalizedGLMRegressor(terms=terms).fit(X[:-672], y[:-672])
    with pytest.warns(ExtrapolationWarning, match='term day.*"constant"'):
        model.predict(X[-672:])


def test_overdispersion_that_the_curve_absorbs_is_named(rng):
    X = np.linspace(0, 1, 100)[:, None]
    y = 40 * rng.poisson(40 + 10 * np.sin(6 * X[:, 0]))
    with pytest.warns(FitWarning) as caught:
        assert PenalizedGLMRegressor().fit(X, y).edf_ > 50
    factor = re.match(
        r".*overdispersed.* vary (\d+) times.*quasipoisson", str(caught[0].message)
    )
    assert 30 < int(factor[1]) < 55


@pytest.mark.parametrize(
    "weight, cause", [(10, "follows single rows"), (0.01, "count as only 2")]
)
def test_relative_weights_that_pass_for_counts_are_named(weight, cause, rng):
    X = rng.random((200, 1))
    with pytest.warns(FitWarning) as caught:
        PenalizedGLMClassifier().fit(X, rng.random(200) < X[:, 0], np.full(200, weight))
    assert re.search(f"{cause}.*divide sample_weight by its mean", str(caught[0].message))


def test_centiles_that_collapse_around_weighted_rows_are_named(rng):
    X = rng.random((30, 1))
    with pytest.warns(UserWarning) as caught:
        LMSQuantileRegressor().fit(X, rng.lognormal(X[:, 0], 0.2), np.full(30, 10))
    assert any("follows single rows" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("seed", range(3))
def test_centiles_are_warned_of_just_if_they_collapse(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((2040, 3))
    y = rng.lognormal(np.tanh(4 * X[:, 0] - 2) / 2, 0.15)
    # The mean weight is under 1.5, which is too little to be named as the cause.
    for weight, is_sound in (np.ones(40), True), (np.tile([0.5, 0.5, 3.2, 1], 10), False):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = LMSQuantileRegressor().fit(X[:40], y[:40], weight)
            low, high = model.predict_quantiles(X[40:], [0.05, 0.95]).T
        assert (np.mean((low < y[40:]) & (y[40:] < high)) > 0.65) == is_sound
        assert any("at its lower limit" in str(each.message) for each in caught) != is_sound


def test_a_table_of_frequencies_is_not_warned_of(rng):
    x = np.linspace(0, 1, 15)
    events = rng.binomial(1000, 0.5 + 0.4 * np.sin(12 * x))
    X, y = np.r_[x, x][:, None], np.repeat([1, 0], 15)
    assert PenalizedGLMClassifier().fit(X, y, np.r_[events, 1000 - events]).edf_ > 8


def test_a_rough_fit_to_a_series_is_a_note(rng):
    X, y = np.arange(500.0)[:, None], lfilter([1], [1, -0.8], rng.normal(size=500))
    model = SmoothingSplineRegressor(lambda_selection="gml").fit(X, y)
    assert 'autocorrelation="auto"' in str(model.summary())


@pytest.mark.slow
def test_separated_classes_do_not_blame_the_bases():
    X, y = load_digits(n_class=5, return_X_y=True)
    assert not [
        note for note in PenalizedGLMClassifier().fit(X, y).summary().notes if "limits" in note
    ]


@pytest.mark.parametrize(
    "model", [PenalizedGLMClassifier(), PenalizedGLMRegressor(family="binomial")], ids=repr
)
def test_survey_weights_that_separate_labels_are_named(model, rng):
    X = rng.random((120, 3))
    y = rng.random(120) < X[:, 0]
    with pytest.warns(FitWarning, match="divide sample_weight by its mean"):
        model.fit(X, y, sample_weight=rng.uniform(10, 30, 120))


def test_a_missed_cycle_is_noted_with_its_length(rng):
    day = np.arange(365.0)
    y = 6 * np.sin(2 * np.pi * day / 7) + rng.normal(0, 3, 365)
    notes = SmoothingSplineRegressor(df=4).fit(day[:, None], y).summary().notes
    assert any("repeat every 7" in note for note in notes)


def test_curves_that_interpolate_each_subject_name_the_pooled_form(rng):
    subject, x = np.repeat(np.arange(8), 6), np.tile(np.linspace(0, 1, 6), 8)
    y = 5 * np.sin(5 * x + rng.normal(0, 0.5, 8)[subject]) + rng.normal(0, 20, 8)[subject]
    X, y = pd.DataFrame({"x": x, "g": pd.Categorical(subject)}), rng.normal(y, 0.5)
    with pytest.warns(FitWarning, match='interpolates.*bs="fs"'):
        SplineANOVARegressor(terms="s(x, by=g)").fit(X, y)
    pooled = SplineANOVARegressor(terms='s(x) + s(x, g, bs="fs")', lambda_selection="gml")
    # The truth is 0.25, which six rows a curve show only roughly: mgcv finds 0.12.
    assert 0.025 < pooled.fit(X, y).noise_variance_ < 2.5


def test_a_rate_is_no_extrapolation_but_a_far_age_is(rng):
    X = pd.DataFrame({"age": rng.uniform(20, 80, 400), "years": rng.uniform(2e-3, 4e-3, 400)})
    model = PenalizedGLMRegressor(terms="s(age) + offset(log(years))")
    model.fit(X, rng.poisson(X.years * np.exp(4 + X.age / 20)))
    rates = model.predict(pd.DataFrame({"age": [50.0, 80.0], "years": 1.0}))
    assert rates == pytest.approx(np.exp([6.5, 8]), rel=0.15)
    with pytest.warns(ExtrapolationWarning):
        model.predict(pd.DataFrame({"age": [250.0], "years": 1.0}))
