"""Missing values in X."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from tests.support.generators import frame, grouped, numbers
from tests.support.zoo import every_estimator, every_smoother, output, target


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


@pytest.mark.may_warn
@every_smoother
def test_an_empty_column_changes_little(estimator):
    X, y = numbers(estimator)
    table = frame(X).assign(empty=np.nan, nothing=None)
    model = estimator().fit(table, y)
    assert_allclose(output(model, table.assign(empty=3.0, nothing="a")), output(model, table))
    assert np.corrcoef(output(model, table), output(estimator().fit(X, y), X))[0, 1] > 0.99
