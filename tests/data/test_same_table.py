"""One table gives one fit, whatever holds it."""

import itertools

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from sklearn_splines import (
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.terms import Factor, Spline

FIRST_ID = 1234567890123456789


def random_table(rng, n=120):
    """Return an Arrow table with nulls in every type, some of them in a run, and a target."""
    codes = rng.integers(0, 4, (8, n))
    stamps = np.datetime64("2024-01-01", "us") + rng.integers(0, 10**13, n).astype("m8[us]")

    def column(values, kind=None):
        gaps = rng.random(n) < 0.1
        gaps[: rng.choice([0, 50])] = True
        return pa.array(values, kind, mask=gaps)

    columns = {
        "float": column(rng.random(n)),
        "integer": column(rng.integers(-50, 50, n), pa.int16()),
        "flag": column(codes[0] > 1),
        "text": column(np.array(list("abcd"))[codes[1]]),
        "category": column(np.array(list("zyxw"))[codes[2]]).dictionary_encode(),
        "id": column(FIRST_ID + codes[3]),
        "day": column(stamps.astype("M8[D]")),
        "stamp": column(rng.permutation(stamps), pa.timestamp("us", "UTC")),
        "duration": column(rng.integers(0, 10**11, n).astype("m8[us]")),
    }
    names = [*rng.choice([name for name in columns if name != "id"], 4, replace=False), "id"]
    y = np.sin(codes[:4]).sum(axis=0) + rng.normal(0, 0.3, n)
    return pa.table({str(name): columns[name] for name in names}), y


def containers(table, rng):
    n = len(table)
    cuts = [0, *sorted(rng.choice([0, 30, 50, 50, 90, n], 3)), n]
    slices = [slice(*pair) for pair in itertools.pairwise(cuts)]
    nullable = {
        pa.int64(): pd.Int64Dtype(),
        pa.int16(): pd.Int16Dtype(),
        pa.bool_(): pd.BooleanDtype(),
    }
    frame = table.to_pandas(types_mapper=nullable.get, date_as_object=False)
    objects = np.array([column.to_pylist() for column in table.columns], object).T
    gaps = np.equal(objects, None)
    return {
        "arrow in chunks": pa.concat_tables([table[rows] for rows in slices]),
        "record batch": table.to_batches()[0],
        "polars": pl.from_arrow(table),
        "pandas": frame,
        "pandas on arrow": table.to_pandas(types_mapper=pd.ArrowDtype),
        "objects": objects,
        "lists": objects.tolist(),
        "masked": np.ma.masked_array(np.where(gaps, -999, objects), gaps),
        "xarray": xr.DataArray(objects),
        "dask frame": dd.from_map(lambda rows: frame[rows], slices, meta=frame[:0]),
        "dask array": da.from_array(objects, (tuple(np.diff(cuts)), 2)),
    }


@pytest.mark.may_warn
@pytest.mark.slow_when(seed=list(range(3, 30)))
@pytest.mark.parametrize("seed", range(30))
def test_every_container_gives_the_same_fit(seed):
    rng = np.random.default_rng(seed)
    table, y = random_table(rng)

    def fitted(X):
        model = SmoothingSplineRegressor(
            n_knots=6, lam=1.0, shrinkage=False, categorical_features=[4]
        )
        return np.asarray(model.fit(X, y).predict(X))

    expected = fitted(table)
    for name, X in containers(table, rng).items():
        assert_allclose(fitted(X), expected, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    "holder",
    [
        lambda ids: pd.DataFrame({"id": pd.Categorical(ids)}),
        lambda ids: pd.DataFrame({"id": pd.array([None, *ids[1:]], "Int64")}),
        lambda ids: pl.DataFrame({"id": pl.Series(ids.tolist(), dtype=pl.Int128)}),
        lambda ids: np.ma.masked_array(ids[:, None], np.arange(120)[:, None] == 0),
        lambda ids: ids[:, None],
    ],
)
def test_large_integer_levels_stay_apart(holder):
    codes = np.arange(120) % 12
    X = holder(FIRST_ID + codes)
    model = SmoothingSplineRegressor(categorical_features=[0]).fit(
        X, np.sin(codes) + np.arange(120) * 1e-7
    )
    assert_allclose(model.predict(X), np.sin(codes), atol=1e-3)


@pytest.mark.parametrize("unit", ["D", "us", "ns"])
def test_masked_dates_are_days(unit):
    days = (np.datetime64("2020-01-01") + np.arange(30))[:, None]
    X = np.ma.masked_array(days.astype(f"M8[{unit}]"), days == days[3])
    model = SmoothingSplineRegressor().fit(X, np.arange(30.0))
    assert model.predict_derivative(X[:1]) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "holder", [pd.DataFrame, pa.table, pl.from_pandas, lambda t: dd.from_pandas(t, 2)]
)
def test_levels_keep_their_order_and_their_type(holder, rng):
    sizes = ["small", "medium", "large"]
    frame = pd.DataFrame(
        {"x": rng.random(90), "size": pd.Categorical(sizes[::-1] * 30, sizes, ordered=True)}
    )
    frame["n"] = pd.Categorical([10**17, 10**17 + 1] * 45)
    X = (
        holder(frame[["x", "size"]]).with_columns(
            pl.col("size").cast(pl.Enum(sizes)), n=frame.n.to_numpy()
        )
        if holder is pl.from_pandas
        else holder(frame)
    )
    terms = [Spline("x", by="size"), Spline("x", by="n"), Factor("n")]
    model = SplineANOVARegressor(terms=terms, lam=1.0).fit(X, rng.normal(size=90))
    labels = [name.split(": ")[-1] for name in model.penalty_names_[:5]]
    assert labels == [*sizes, str(10**17), str(10**17 + 1)]


def test_another_spelling_of_a_level_is_named(rng):
    X, y = pd.DataFrame({"region": ["north", "south"] * 20}), rng.normal(size=40)
    model = SmoothingSplineRegressor().fit(X, y)
    for spelling in "NORTH", "north ":
        new = pd.DataFrame({"region": [spelling]})
        with pytest.warns(UserWarning, match=f"'region'.*'north' and '{spelling}'"):
            model.predict(new)
        with pytest.warns(UserWarning, match=f"'region'.*'{spelling}'"):
            SmoothingSplineRegressor().fit(pd.concat([X, new]), np.r_[y, 0])
    assert np.isfinite(model.predict(pd.DataFrame({"region": ["east"]})))


@pytest.mark.parametrize(
    "X",
    [
        pl.DataFrame({"x": [{"a": k, "b": k} for k in [1, 2, 3] * 10]}),
        pl.DataFrame(
            {"x": pl.Series([[k, k] for k in [1, 2, 3] * 10], dtype=pl.Array(pl.Int64, 2))}
        ),
        pa.table({"x": [[k] for k in [1, 2, 3] * 10]}),
        pd.DataFrame({"x": [([k],) for k in [1, 2, 3] * 10]}),
        xr.Dataset({"x": ("row", [1, 2, 3] * 10)}),
    ],
)
def test_nested_values_are_levels(X):
    y = np.tile([0.0, 5, 1], 10) + np.arange(30) * 1e-5
    assert_allclose(SmoothingSplineRegressor().fit(X, y).predict(X), y, atol=0.01)


X_LINE = np.linspace(0, 1, 30)[:, None]
MASKED = np.ma.masked_array(X_LINE[:, 0], np.arange(30) == 7)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@pytest.mark.parametrize(
    "X, y, message",
    [
        (X_LINE, MASKED, "NaN in row 7.*masked"),
        (X_LINE, MASKED[:, None], "NaN in row 7.*masked"),
        (da.from_array(X_LINE, 15), MASKED, "NaN in row 7.*masked"),
        (X_LINE[:3], pd.Series(["0.5", "(2.5)", "3"]), r"row 1 holds '\(2.5\)'.*to_numeric"),
        (pl.DataFrame({"x": [1, 2]}).lazy(), [1, 2], r"LazyFrame.*collect\(\)"),
        (pd.DataFrame({"z": [1j, 2, 3]}), [1, 2, 3], "Column 'z'.*Complex"),
    ],
)
def test_a_refusal_names_the_culprit(X, y, message):
    with pytest.raises(ValueError, match=message):
        SmoothingSplineRegressor().fit(X, y)


def test_a_missing_response_is_refused_unless_its_weight_is_zero(rng):
    weight, labels = np.arange(30) != 7, rng.choice(["a", "b"], 30).tolist()
    model = SmoothingSplineRegressor().fit(X_LINE, MASKED, sample_weight=weight)
    assert_allclose(model.predict(X_LINE), X_LINE[:, 0], atol=1e-8)
    gappy = [*labels[:7], np.nan, *labels[8:]]
    with pytest.raises(ValueError, match="NaN in row 7"):
        PenalizedGLMClassifier().fit(X_LINE, gappy)
    found, expected = (PenalizedGLMClassifier().fit(X_LINE, y, weight) for y in (gappy, labels))
    assert_allclose(found.predict_proba(X_LINE), expected.predict_proba(X_LINE))


def test_levels_that_a_conversion_has_changed_are_named(rng):
    codes = np.arange(60) % 3
    X = pd.DataFrame({"id": FIRST_ID + codes, "band": pd.cut(codes, 3)})
    model = SmoothingSplineRegressor(categorical_features=["id", "band"]).fit(
        X, rng.normal(codes)
    )
    with pytest.warns(UserWarning, match="'id'.* as floats.*Int64"):
        model.predict(X.astype({"id": float}))
    structs = pa.table({"id": X.id, "band": [{"left": k, "right": k + 1} for k in codes]})
    with pytest.warns(UserWarning, match="No value of column 'band'"):
        model.predict(structs)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "category"])
def test_identifiers_that_single_precision_has_merged_are_named(dtype, rng):
    X = pd.DataFrame({"id": 2**24 + np.arange(60) % 3})
    model = SmoothingSplineRegressor(categorical_features=["id"]).fit(X, rng.normal(X.id))
    assert_allclose(model.predict(X.astype(float)), model.predict(X))
    with pytest.warns(UserWarning, match="'id'.* as floats.*float32"):
        model.predict(X.astype("float32").astype(dtype))


def test_masked_rows_and_labelled_arrays_keep_their_meaning():
    rows = np.ma.masked_equal(np.c_[np.r_[:9, -999], np.r_[:10] % 3], -999)
    y = np.arange(10.0) ** 2
    expected = SmoothingSplineRegressor(lam=1).fit(rows, y).predict(rows)
    assert_allclose(SmoothingSplineRegressor(lam=1).fit(list(rows), y).predict(rows), expected)
    labelled = xr.DataArray(pd.DataFrame(rows, columns=["a", "b"]))
    assert SmoothingSplineRegressor(lam=1).fit(labelled, y).term_names_ == ["a", "b"]
