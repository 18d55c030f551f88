"""How columns are read, and what is said about those that cannot be."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier
from sklearn.exceptions import ConvergenceWarning

from sklearn_splines import (
    LMSQuantileRegressor,
    LocationScaleRegressor,
    QuantileSplineRegressor,
    automl,
)
from tests.support.generators import frame, numbers
from tests.support.zoo import ESTIMATORS, every_estimator, output


@pytest.mark.may_warn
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


@pytest.mark.may_warn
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


@pytest.mark.slow
@pytest.mark.may_warn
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
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("ignore", "Column .* new value|The number of unique classes")
        if is_classifier(model) and len(set(y)) < 2:
            with pytest.raises(ValueError, match="only 1 class"):
                model.fit(table[:n], y)
            return
        if type(model) is QuantileSplineRegressor and n == 1:
            with pytest.raises(ValueError, match="beyond what 1 sample"):
                model.fit(table[:n], y)
            return
        fewest = {LMSQuantileRegressor: 4, LocationScaleRegressor: 3}.get(type(model), 0)
        if (n if weight is None else weight.sum()) < fewest:
            with pytest.raises(ValueError, match=f"at least {fewest} observations"):
                model.fit(table[:n], y, sample_weight=weight)
            return
        # A level's only row, if it counts as several, lets a scale collapse without end.
        if fewest and weight is not None:
            warnings.simplefilter("always", ConvergenceWarning)
        model.fit(table[:n], y, sample_weight=weight)
    if caught:
        assert any("follows single rows" in note for note in model.summary().notes)
    assert np.isfinite(output(model, table)).all()
