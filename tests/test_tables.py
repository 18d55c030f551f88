"""Tables as people have them, in every estimator."""

import datetime
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn_splines._pls.search import Search
from zoo import ESTIMATORS, every_estimator, every_smoother, output, target

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor, automl
from sklearn_splines.terms import Factor, Interaction, Sphere, Spline, ThinPlate


def numbers(estimator, n=80):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.integers(0, 40, n), rng.integers(0, 2, n)]) * 1.0
    return X, target(estimator, np.sin(X[:, 0] / 8) + X[:, 1] / 2)


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


def frame(X, *dtypes):
    return pd.DataFrame(X, columns=["a", "b"]).astype(dict(zip("ab", dtypes, strict=False)))


CONTAINERS = [
    lambda X: X.astype(np.float32),
    lambda X: X.astype(np.uint8),
    lambda X: X.astype(object),
    lambda X: X.tolist(),
    lambda X: [[Decimal(a), bool(b)] for a, b in X],
    read_only,
    np.asfortranarray,
    frame,
    lambda X: frame(X, "float32", "bool"),
    lambda X: frame(X, "Int64", "boolean"),
    lambda X: frame(X, "Float32", "object"),
    lambda X: frame(X, "int64[pyarrow]", "bool[pyarrow]"),
    lambda X: pl.DataFrame(X, schema=["a", "b"]).cast({"a": pl.Int16, "b": pl.Boolean}),
    lambda X: pa.table({"a": X[:, 0], "b": X[:, 1] > 0}),
]


@every_estimator
def test_any_container_and_dtype_gives_the_float64_result(estimator):
    X, y = numbers(estimator)
    expected = output(estimator(lam=1.0).fit(X, y), X)
    for convert in CONTAINERS:
        model = estimator(lam=1.0).fit(convert(X), pd.Series(y, index=np.arange(80)[::-1]))
        assert_allclose(output(model, convert(X)), expected, rtol=1e-10)


def grouped(estimator, n=120):
    rng = np.random.default_rng(0)
    x, codes = rng.random(n), rng.integers(0, 4, n)
    return x, codes, target(estimator, np.sin(5 * x) + np.array([0, 1, -1, 0.5])[codes])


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


@every_estimator
@pytest.mark.parametrize("n", [100, 1500])
def test_missing_values_get_a_learned_effect(estimator, n):
    x, codes, _ = grouped(estimator, n)
    no_x, no_g = np.arange(n) % 4 == 0, np.arange(n) % 5 == 0
    y = target(estimator, np.where(no_x, 1.5, -x) - no_g)
    table = pd.DataFrame({"x": np.where(no_x, np.nan, x), "g": np.array(list("abcd"))[codes]})
    table.loc[no_g, "g"] = None
    model = estimator().fit(table, y)
    fitted = output(model, table)
    assert fitted[no_x].mean() > 1.5 * fitted[~no_x].mean()
    assert fitted[no_g].mean() < fitted[~no_g].mean()
    for same in (
        table.convert_dtypes(),
        table.convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas(table),
    ):
        assert_allclose(output(model, same), fitted)


@every_smoother
def test_an_empty_column_changes_little(estimator):
    X, y = numbers(estimator)
    table = frame(X).assign(empty=np.nan, nothing=None)
    model = estimator().fit(table, y)
    assert_allclose(output(model, table.assign(empty=3.0, nothing="a")), output(model, table))
    assert np.corrcoef(output(model, table), output(estimator().fit(X, y), X))[0, 1] > 0.99


@every_estimator
def test_thousands_of_levels(estimator, rng):
    codes = np.r_[np.arange(5000), rng.integers(0, 20, 2000)]
    table = pd.DataFrame({"x": rng.random(7000), "id": pd.Categorical(codes)})
    with pytest.warns(UserWarning, match="'id' has 5,000 levels.*TargetEncoder"):
        model = estimator().fit(table, target(estimator, np.where(codes < 20, codes % 2, 0.5)))
    fitted = output(model, table.assign(x=0.5)[:20])
    assert fitted[1::2].min() > fitted[::2].max()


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
    assert_allclose(model.predict([[np.datetime64("NaT")]]), model.intercept_)
    assert_allclose(model.predict([[hours[0].astype(datetime.datetime)]]), y[0], atol=1e-3)


@every_estimator
@pytest.mark.parametrize(
    "make, advice",
    [
        (lambda k: f"{k % 9},5", "to_numeric"),
        (lambda k: f" {k % 9}", "to_numeric"),
        (lambda k: "n/a" if k == 3 else k % 9 / 2, "to_numeric"),
        (lambda k: f"2024-01-{k % 9 + 1:02}", "to_datetime"),
        (lambda k: f"{k % 9 + 1}/12/2024 10:30", "to_datetime"),
        (lambda k: f"user{k}", "identifier"),
    ],
)
def test_text_that_is_not_categories_gets_a_warning(estimator, make, advice):
    X, y = numbers(estimator, 30)
    table = frame(X).assign(odd=[make(k) for k in range(30)])
    with pytest.warns(UserWarning, match=f"'odd'.*{advice}"):
        estimator(lam=1.0).fit(table, y)
    estimator(lam=1.0, categorical_features=["odd"]).fit(table, y)


@every_estimator
def test_bad_input_is_named_and_changes_nothing(estimator):
    X, y = numbers(estimator)
    table = frame(X)
    model = estimator(lam=1.0).fit(table, y)
    expected = output(model, table)
    infinite = table.assign(b=np.where(X[:, 0] == X[3, 0], np.inf, 0))
    cases = [
        ((infinite, y), "infinity in column 'b'"),
        ((table, np.where(np.arange(80) == 7, np.nan, y)), "y contains NaN in row 7"),
        ((table, y, -np.ones(80)), "sample_weight must not be negative"),
        ((table, y, np.zeros(80)), "weights are zero"),
        ((table, y[:-1]), "inconsistent numbers of samples"),
        ((X[:, 0], y), "Reshape your data"),
        ((table.a, y), "2-dimensional|Reshape your data"),
        ((sparse.csr_array(X), y), "Sparse input is not supported"),
        ((table[:0], y[:0]), "at least 1 sample"),
    ]
    for arguments, message in cases:
        with pytest.raises(ValueError, match=message):
            model.fit(*arguments)
        assert_allclose(output(model, table), expected)
    for new, message in (
        (infinite, "infinity in column 'b'"),
        (table.assign(a="x"), "'a' held numbers"),
    ):
        with pytest.raises(ValueError, match=message):
            model.predict(new)
    with pytest.raises(ValueError, match="'c', but X has only 'a', 'b'"):
        estimator(categorical_features=["c"]).fit(table, y)


@every_estimator
def test_every_parameter_is_checked(estimator):
    X, y = numbers(estimator)
    for name in estimator().get_params():
        with pytest.raises(ValueError, match=name):
            estimator(**{name: "nonsense"}).fit(X, y)
    for parameters, message in [
        ({"lam": -1}, "lam must be"),
        ({"lam": np.nan}, "lam must be"),
        ({"lam": [1] * 11}, "lam has 11 entries"),
        ({"lam": 1, "df": 3}, "only one of them"),
        ({"n_knots": 2}, "at least 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimator(**parameters).fit(X, y)


@pytest.mark.parametrize(
    "term, message",
    [
        (Spline("nope"), "'nope', but X has only"),
        (Spline(5), "column 5, but X has 3"),
        (Spline("g"), "'g' is categorical"),
        (Spline("a", order=7), "order of Spline must be an integer from 1 to 4"),
        (Spline("a", by="a"), "another column"),
        (ThinPlate(["a", "a"]), "each only once"),
        (ThinPlate(["a", "b"], scale=[1]), "one divisor for each"),
        (Sphere("a", "b", order=1), "from 2 to 4"),
        (Interaction(Spline("a")), "two or more"),
        (Interaction(Spline("a", lam=1), Factor("g")), "cannot have lam"),
        ("a", "must come from sklearn_splines.terms"),
    ],
    ids=repr,
)
def test_bad_terms_are_named(term, message):
    X, y = numbers(SplineANOVARegressor)
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=[term]).fit(frame(X).assign(g="k"), y)


@every_estimator
def test_an_interrupted_fit_leaves_nothing_half_done(estimator, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    X, y = numbers(estimator)
    fresh, fitted = estimator(), estimator().fit(X, y)
    expected = output(fitted, X)
    monkeypatch.setattr(Search, "choose", interrupt)
    for model in fresh, fitted:
        with pytest.raises(KeyboardInterrupt):
            model.fit(X[:, :1], y)
    assert vars(fresh) == vars(estimator())
    with pytest.raises(NotFittedError):
        fresh.predict(X)
    assert_allclose(output(fitted, X), expected)


@every_smoother
def test_constant_extrapolation_holds_the_last_value(estimator):
    X, y = numbers(estimator)
    model = estimator(extrapolation="constant").fit(X[:, :1], y)
    assert_allclose(
        output(model, [[-1e9], [1e9]]), output(model, [[X[:, 0].min()], [X[:, 0].max()]])
    )


def test_a_warp_evens_out_only_skewed_columns(rng):
    X = np.column_stack([rng.lognormal(0, 2.5, 600), rng.random(600)])
    truth = np.sin(np.log(X[:, 0])) + X[:, 1]
    y = truth + rng.normal(0, 0.2, 600)
    plain, warped = (SmoothingSplineRegressor(warp=warp).fit(X, y) for warp in (None, "auto"))
    assert np.std(warped.predict(X) - truth) < 0.7 * np.std(plain.predict(X) - truth)
    step = X * [1e-6, 0]
    slope = (warped.predict(X + step) - warped.predict(X - step)) / (2 * step[:, 0])
    assert_allclose(warped.predict_derivative(X), slope, rtol=1e-4, atol=1e-7)
    assert_allclose(warped.to_ppoly(1)(X[:, 1]), warped.predict_terms(X)[:, 1], atol=1e-9)
    with pytest.raises(ValueError, match="was warped"):
        warped.to_ppoly(0)


COLUMNS = {
    "normal": lambda rng, n: rng.normal(size=n) * 10.0 ** rng.integers(-12, 12),
    "skewed": lambda rng, n: rng.lognormal(0, 4, n),
    "mostly zero": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.1),
    "few": lambda rng, n: rng.integers(0, rng.integers(1, 5), n),
    "flag": lambda rng, n: rng.random(n) < 0.3,
    "text": lambda rng, n: rng.choice(list("abcdefgh")[: rng.integers(1, 9)], n),
    "category": lambda rng, n: pd.Categorical(rng.integers(0, n, n)),
    "date": lambda rng, n: np.datetime64("2020-01-01", "s") + rng.integers(0, 10**8, n),
    "near ties": lambda rng, n: rng.integers(0, 3, n) + 1e-13 * rng.integers(0, 3, n),
}
MODELS = [estimator() for estimator in ESTIMATORS] + [
    automl.make_regressor(),
    automl.make_classifier(),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@settings(max_examples=settings().max_examples * 3 // 5)
@given(
    kinds=st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4),
    n=st.sampled_from([1, 2, 3, 5, 12, 40, 250]),
    missing=st.sampled_from([0, 0, 0.1, 0.9]),
    criterion=st.sampled_from(["gcv", "gml", "cv"]),
    seed=st.integers(0, 1000),
)
def test_any_table_gives_finite_predictions_or_a_named_cause(
    model, kinds, n, missing, criterion, seed
):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {f"{kind} {k}": COLUMNS[kind](rng, 2 * n) for k, kind in enumerate(kinds)}
    )
    table = table.mask(rng.random(table.shape) < missing) if missing else table
    y = rng.integers(0, 2 + seed % 2, n) if is_classifier(model) else rng.lognormal(size=n)
    weight = rng.lognormal(size=n) if seed % 3 == 0 else None
    model = clone(model).set_params(lambda_selection=criterion)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Column .* new value|The number of unique classes")
        if is_classifier(model) and len(set(y)) < 2:
            with pytest.raises(ValueError, match="only 1 class"):
                model.fit(table[:n], y)
            return
        if "LMS" in type(model).__name__ and (n if weight is None else weight.sum()) < 4:
            with pytest.raises(ValueError, match="at least 4 observations"):
                model.fit(table[:n], y, sample_weight=weight)
            return
        model.fit(table[:n], y, sample_weight=weight)
    assert np.isfinite(output(model, table)).all()


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_other_frames_keep_their_names(make, rng):
    a, b = rng.random((2, 30))
    model = SplineANOVARegressor(terms=[Spline("b")]).fit(make({"a": a, "b": b}), b)
    assert_allclose(model.predict(pd.DataFrame({"a": a, "b": b})), b)
    with pytest.raises(ValueError, match="same order"):
        model.predict(make({"b": b, "a": a}))
