"""The table that compares fitted models."""

import numpy as np
import pandas as pd
import pytest

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.inspection import compare, linearity_test, quantile_residuals
from sklearn_splines.noise import Autoregressive
from sklearn_splines.terms import Factor, Linear, RandomEffect, Spline
from tests.support.generators import sine


def test_an_added_term_has_its_own_test_in_either_order_and_under_any_name():
    X, y = sine(n_columns=2)
    smaller = SplineANOVARegressor().fit(X[:, [0]], y)
    larger = SplineANOVARegressor().fit(X[:, ::-1], y)
    expected = pytest.approx(larger.summary().terms["p_value"][0])
    assert (
        compare(smaller, larger).p_value[1] == expected == compare(larger, smaller).p_value[1]
    )
    assert list(pd.DataFrame(compare(smaller, larger))) == [
        "name",
        "edf",
        "deviance",
        "aic",
        "p_value",
    ]


def test_other_families_have_only_their_aic_and_other_data_are_refused(rng):
    X = pd.DataFrame({"<b>": rng.random(200)})
    y = rng.poisson(np.exp(1 + X["<b>"]))
    poisson, other = (
        PenalizedGLMRegressor(family=f).fit(X, y) for f in ("poisson", "negative_binomial")
    )
    table = compare(poisson, other)
    assert np.isnan(table.p_value).all() and table.aic.tolist() == [poisson.aic_, other.aic_]
    assert "s(<b>)" in repr(table) and "<b>" not in table._repr_html_()
    with pytest.raises(ValueError, match="same responses"):
        compare(poisson, PenalizedGLMRegressor().fit(X, y + 1))


PAIRS = {
    "bent line": ([Linear(0)], [Spline(0)]),
    "curve by group": ([Spline(0), Factor(1, penalized=False)], [Spline(0, by=1)]),
    "between subjects": (
        [Linear(0), RandomEffect(2)],
        [Linear(0), RandomEffect(2), Factor(1, penalized=False)],
    ),
}


@pytest.mark.slow
@pytest.mark.may_warn
@pytest.mark.parametrize("kind", PAIRS)
def test_a_true_smaller_model_is_seldom_rejected(kind, rng):
    p_values, subject = [], np.arange(160) % 16
    for _ in range(400):
        X = np.c_[rng.random(160), subject % 2, subject]
        y = rng.normal(np.sin(5 * X[:, 0]) if "group" in kind else X[:, 0], 0.5)
        y += rng.normal(size=16)[subject] * ("subjects" in kind)
        options = {"categorical_features": [1], "n_knots": 10, "lambda_selection": "gml"}
        models = [
            SplineANOVARegressor(terms=terms, **options).fit(X, y) for terms in PAIRS[kind]
        ]
        p_values.append(compare(*models).p_value[1])
    assert 0.02 < np.mean(np.array(p_values) < 0.05) < 0.08


def test_merged_copies_change_neither_the_aic_nor_the_deviance():
    X, y = sine()
    X, y = np.r_[X, X[:20]], np.r_[y, y[:20]]
    line = SplineANOVARegressor(terms=[Linear(0)]).fit(X, y)
    table = compare(line, SplineANOVARegressor(terms=[Spline(0)], lam=np.inf).fit(X, y))
    assert (table.aic[1], table.deviance[1]) == pytest.approx((table.aic[0], table.deviance[0]))
    assert table.p_value[1] > 0.99


def test_a_column_that_separates_the_classes_is_significant(rng):
    X = rng.normal(size=(300, 2))
    y = X[:, 1] > 0
    smaller, larger = (PenalizedGLMClassifier().fit(X[:, :k], y) for k in (1, 2))
    assert compare(smaller, larger).p_value[1] < 1e-10
    assert "nearly separated" in repr(larger.summary())


def test_a_term_that_its_constraint_holds_at_zero_is_not_significant(rng):
    X = rng.random((200, 2))
    y = rng.normal(np.sin(5 * X[:, 0]) + X[:, 1], 0.3)
    held = SmoothingSplineRegressor(monotonic_cst=[0, -1]).fit(X, y)
    assert compare(SmoothingSplineRegressor().fit(X[:, :1], y), held).p_value[1] > 0.5
    assert "without its shape constraints" in repr(held.summary())


def test_other_noise_or_another_offset_gets_no_test(rng):
    X, y = sine()
    series = [SmoothingSplineRegressor(noise=Autoregressive(p)).fit(X, y) for p in (1, 2)]
    offset = rng.random(len(y))
    counts = rng.poisson(5 * np.exp(offset))
    rates = [PenalizedGLMRegressor().fit(X, counts, offset=each) for each in (None, offset)]
    assert np.isnan([compare(*series).p_value, compare(*rates).p_value]).all()
    with pytest.raises(ValueError, match="needs its offset too"):
        quantile_residuals(rates[1], X, counts)
    with pytest.warns(UserWarning, match="offset that this test is not given"):
        linearity_test(rates[1], X, counts)
