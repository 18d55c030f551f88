"""Columns of dates and durations."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor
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
        stamps.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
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
