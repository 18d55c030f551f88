"""The levels of categorical columns."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    CoxSplineRegressor,
    FunctionalSplineRegressor,
    LMSQuantileRegressor,
    LocationScaleRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
)
from tests.support.generators import grouped
from tests.support.zoo import every_estimator, output, target


@pytest.mark.slow_when(estimator=[LMSQuantileRegressor, PenalizedGLMClassifier])
@every_estimator
def test_the_names_and_types_of_levels_change_nothing(estimator):
    x, codes, y = grouped(estimator)
    text, other = np.array(list("abcd"))[codes], np.array(["z", "_y", "$x$", "é"])[codes]
    X = np.column_stack([x, 7 - 10 * codes])
    expected = output(estimator(categorical_features=[1]).fit(X, y), X)
    tables = [
        pd.DataFrame({"x": x, "g": other}),
        pd.DataFrame({"x": x, "g": pd.Categorical(text, categories=list("dXcba"))}),
        pd.DataFrame({"x": x, "g": pd.Categorical(codes + 5)}),
        pd.DataFrame({"x": x, "g": pd.array(text, dtype="string[pyarrow]")}),
        pl.DataFrame({"x": x, "g": text}),
        pl.DataFrame({"x": x, "g": pl.Series(text, dtype=pl.Categorical)}),
        [[a, str(b)] for a, b in zip(x, text, strict=True)],
    ]
    for table in tables:
        assert_allclose(output(estimator().fit(table, y), table), expected, rtol=1e-5)
    named = pd.DataFrame(X, columns=["x", "g"])
    for features in ["g"], [False, True]:
        model = estimator(categorical_features=features).fit(named, y)
        assert_allclose(output(model, named), expected, rtol=1e-5)


@every_estimator
def test_unseen_levels_and_unseen_missing_values_get_the_average(estimator):
    x, codes, y = grouped(estimator)
    table = pd.DataFrame({"x": x, "g": np.array(list("abcd"))[codes]})
    model = estimator().fit(table, y)
    new = pd.DataFrame({"x": [np.nan, np.nan], "g": ["new", None]})
    assert_allclose(
        model.predict_terms(new) - model.predict_terms(table).mean(axis=0), 0, atol=1e-9
    )


@pytest.mark.slow
@pytest.mark.slow_when(estimator=FunctionalSplineRegressor)
@every_estimator
def test_thousands_of_levels(estimator, rng):
    codes = np.r_[np.arange(5000), rng.integers(0, 20, 2000)]
    table = pd.DataFrame({"x": rng.random(7000), "id": pd.Categorical(codes)})
    must_be_dense = estimator in (
        CoxSplineRegressor,
        LMSQuantileRegressor,
        LocationScaleRegressor,
    )
    warns = pytest.warns(UserWarning, match="'id' has 5,000 levels.*TargetEncoder")
    with warns if must_be_dense else nullcontext():
        model = estimator().fit(table, target(estimator, np.where(codes < 20, codes % 2, 0.5)))
    fitted = output(model, table.assign(x=0.5)[:20])
    assert fitted[1::2].min() > fitted[::2].max()


@pytest.mark.parametrize("at_fit, at_predict", [("float64", "float32"), ("float32", "float64")])
def test_levels_match_across_the_widths_of_floats(at_fit, at_predict, rng):
    X = pd.DataFrame({"dose": rng.choice([0.02, 0.06, 1.1], 60)})
    model = SmoothingSplineRegressor(categorical_features=["dose"])
    model.fit(X.astype(at_fit), rng.normal(X.dose, 0.01))
    assert_allclose(model.predict(X.astype(at_predict)), model.predict(X.astype(at_fit)))


def test_a_number_that_spells_a_level_warns(rng):
    X = pd.DataFrame({"model": rng.choice(["150", "A320", "B737"], 60)})
    model = SmoothingSplineRegressor().fit(X, rng.random(60))
    with pytest.warns(UserWarning, match="both '150' and 150"):
        model.predict(pd.DataFrame({"model": [150, "A320"]}))


def test_levels_that_are_dates_are_named_as_dates(rng):
    X = pd.DataFrame({"day": np.datetime64("2024-02-28") + np.arange(60) % 2})
    model = SmoothingSplineRegressor(categorical_features=["day"]).fit(X, rng.random(60))
    assert model.summary().coefficients["name"][1] == "day: 2024-02-29 vs 2024-02-28"


def test_the_index_that_arrow_keeps_for_pandas_is_no_column(rng):
    X = pd.DataFrame({"x": rng.random(60)}).sort_values("x")
    assert SmoothingSplineRegressor().fit(pa.table(X), rng.random(60)).term_names_ == ["x"]


# A decomposed accent, a full-width letter and a full stop.
@pytest.mark.parametrize("twin", ["cafe\u0301", "\uff43af\u00e9", "caf\u00e9."])
def test_levels_that_only_look_alike_warn(twin, rng):
    X = pd.DataFrame({"shop": ["caf\u00e9", twin, "bar"] * 10})
    with pytest.warns(UserWarning, match="normalize"):
        SmoothingSplineRegressor().fit(X, rng.normal(size=30))
