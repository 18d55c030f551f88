"""Arrays, lists and data frames of any dtype."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor, SplineANOVARegressor
from sklearn_splines.terms import Spline
from tests.support.generators import frame, numbers
from tests.support.zoo import every_estimator, output


def read_only(X):
    X = X.copy()
    X.flags.writeable = False
    return X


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


@pytest.mark.may_warn
@every_estimator
def test_any_container_and_dtype_gives_the_float64_result(estimator):
    X, y = numbers(estimator)
    expected = output(estimator(lam=1.0).fit(X, y), X)
    for convert in CONTAINERS:
        model = estimator(lam=1.0).fit(convert(X), pd.Series(y, index=np.arange(80)[::-1]))
        assert_allclose(output(model, convert(X)), expected, rtol=1e-10)


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_other_frames_keep_their_names(make, rng):
    a, b = rng.random((2, 30))
    model = SplineANOVARegressor(terms=[Spline("b")]).fit(make({"a": a, "b": b}), b)
    assert_allclose(model.predict(pd.DataFrame({"a": a, "b": b})), b)
    with pytest.raises(ValueError, match="same order"):
        model.predict(make({"b": b, "a": a}))


def test_arrow_dictionaries_are_categories_and_views_are_text(rng):
    codes = rng.integers(0, 6, 90)
    y = codes % 2 + rng.normal(0, 0.1, 90)
    text = pd.DataFrame({"g": codes.astype(str)}).radd("level ")
    expected = SmoothingSplineRegressor().fit(text, y).predict(text)
    for column in pa.array(codes).dictionary_encode(), pa.array(list(text.g), pa.string_view()):
        X = pa.table({"g": column})
        assert_allclose(SmoothingSplineRegressor().fit(X, y).predict(X), expected, atol=1e-8)
