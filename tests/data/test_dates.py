"""Columns of dates and durations."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor
from tests.support.contracts import reopened
from tests.support.generators import frame, numbers
from tests.support.zoo import every_estimator, output


@pytest.mark.may_warn
@every_estimator
def test_dates_and_durations_are_days(estimator):
    X, y = numbers(estimator)
    days = frame(X + np.array([19_000, 0]))
    expected = output(estimator(lam=1.0).fit(days, y), days)
    stamps = pd.to_datetime(days.a, unit="D")
    dates = [
        stamps.dt.as_unit("ns"),
        stamps.dt.as_unit("s"),
        stamps.dt.tz_localize("UTC"),
        stamps.dt.date,
        stamps.dt.to_period("D"),
        stamps.astype("timestamp[ms][pyarrow]"),
        stamps.astype("date32[pyarrow]"),
    ]
    tables = [days.assign(a=column) for column in dates]
    tables += [pl.from_pandas(tables[2]), pl.from_pandas(tables[0]).cast({"a": pl.Date})]
    model = estimator(lam=1.0).fit(tables[2], y)
    for table in tables:
        assert_allclose(output(model, table), expected, rtol=1e-9)
    tokyo = days.assign(a=dates[2].dt.tz_convert("Asia/Tokyo"))
    for table in tokyo, pl.from_pandas(tokyo):
        assert_allclose(output(model, table), expected, rtol=1e-9)
    spans = days.assign(a=pd.to_timedelta(days.a, unit="D"))
    model = estimator(lam=1.0).fit(spans, y)
    for table in spans.astype({"a": "timedelta64[s]"}), pl.from_pandas(spans):
        assert_allclose(output(model, table), expected, rtol=1e-9)
    with pytest.raises(ValueError, match="'a' held durations at fit, but now holds dates"):
        model.predict(tables[0])


def test_a_period_of_dates_is_in_days(rng):
    hours = np.datetime64("2024-01-01", "h") + rng.integers(0, 24 * 70, 300)
    y = np.sin(hours.astype(float) / 24 / 7 * 2 * np.pi)
    model = SmoothingSplineRegressor(period={0: 7}).fit(hours[:, None], y)
    assert_allclose(model.predict(hours[:, None] + np.timedelta64(7000, "D")), y, atol=1e-3)
    assert_allclose(model.predict([[np.datetime64("NaT", "h")]]), model.intercept_)
    assert_allclose(model.predict([[hours[0].astype(datetime.datetime)]]), y[0], atol=1e-3)


@pytest.mark.parametrize("as_objects", [False, True])
def test_dates_with_and_without_a_zone_are_not_mixed_in_silence(as_objects):
    naive = pd.Series(pd.date_range("2023-01-01", periods=100, freq="h"))
    zoned, y = naive.dt.tz_localize("America/New_York"), np.sin(np.arange(100) / 9)
    naive, zoned, utc = (
        (each.astype(object) if as_objects else each).to_frame("when")
        for each in (naive, zoned, naive.dt.tz_localize("UTC"))
    )
    for seen, new in (zoned, naive), (naive, zoned):
        model = reopened(SmoothingSplineRegressor(lam=1e-3).fit(seen, y))
        model.predict(seen)
        with pytest.warns(UserWarning, match="with and without a time zone"):
            model.predict(new[10:90])
    assert_allclose(model.predict(utc), model.predict(naive))


def test_a_daily_cycle_under_summer_time_gets_a_warning():
    when = pd.date_range("2023-03-10", periods=800, freq="h", tz="Europe/Berlin")
    y = np.random.default_rng(0).normal(np.sin(np.pi * when.hour / 12))
    with pytest.warns(UserWarning, match="summer time"):
        SmoothingSplineRegressor(period=1).fit(pd.DataFrame({"when": when}), y)
    SmoothingSplineRegressor(period=1).fit(pd.DataFrame({"when": when.tz_convert("UTC")}), y)
    SmoothingSplineRegressor().fit(pd.DataFrame({"when": when}), y)
