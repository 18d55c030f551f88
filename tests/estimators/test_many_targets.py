"""Several columns of y, each against its own single fit."""

import io

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import skops.io
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines._estimators.many_targets import map_columns
from sklearn_splines._support import warn
from sklearn_splines.exceptions import ExtrapolationWarning
from sklearn_splines.inspection import influence
from tests.support.contracts import reopened
from tests.support.zoo import every_curve_fitter

NUMBERS = (
    "lambda_",
    "edf_",
    "term_edf_",
    "criterion_value_",
    "noise_variance_",
    "intercept_",
    "aic_",
)


def curves(rng, x, count=12):
    Y = np.sin(np.outer(x, np.linspace(0, 25, count))) + rng.normal(
        size=(len(x), count)
    ) * rng.lognormal(-1.5, 1, count)
    Y[:, 1], Y[:, 2] = 3 * x, np.sin(5 * x)
    Y[rng.random(Y.shape) < np.linspace(-0.5, 0.7, count)] = np.nan
    return Y


def assert_single_fits(model, X, Y, weight, new):
    many = reopened(clone(model).fit(X, Y, sample_weight=weight))
    predictions = many.predict(new)
    for k, y in enumerate(Y.T):
        keep = ~np.isnan(y)
        one = clone(model).fit(X[keep], y[keep], sample_weight=weight[keep])
        assert_allclose(predictions[:, k], one.predict(new), atol=1e-4)
        assert_allclose(
            many.predict_interval(new)[..., k], one.predict_interval(new), atol=1e-6
        )
        for name in NUMBERS[one.edf_ < 2.01 + getattr(model, "order", 2) - 2 :] * (
            k not in (1, 2)
        ):
            assert_allclose(
                getattr(many, name)[..., k],
                getattr(one, name),
                rtol=1e-3,
                atol=1e-6,
                err_msg=name,
            )
    return many


@pytest.mark.may_warn
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lambda_selection": "gml"},
        {"order": 3},
        {"lam": 1e-5},
        {"df": 6},
        {"lambda_selection": "ubre", "noise_variance": 0.1},
    ],
    ids=repr,
)
@pytest.mark.parametrize("has_ties", [False, True])
def test_each_curve_is_its_own_fit(has_ties, options, rng):
    x = rng.random(150).round(2 if has_ties else 15)
    new = np.r_[x[:20], np.nan][:, None]
    assert_single_fits(
        SmoothingSplineRegressor(**options),
        x[:, None],
        curves(rng, x),
        rng.integers(0, 4, 150),
        new,
    )


@pytest.mark.may_warn
@every_curve_fitter
def test_any_least_squares_model(estimator, rng):
    X = rng.random((120, 2))
    Y = curves(rng, X[:, 0], 4) + rng.normal(X[:, 1:], 0.1, (120, 4))
    many = assert_single_fits(estimator(), X, Y, np.ones(120), X[:9])
    assert_allclose(
        estimator(lam=many.lambda_).fit(X, Y).predict(X), many.predict(X), atol=1e-5
    )
    assert many.predict_terms(X, return_std=True)[1].shape == (120, many.term_edf_.shape[0], 4)


def test_names_dates_scores_and_saving(rng):
    X = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=100)})
    Y = (
        pd.DataFrame(rng.normal(np.sin(np.arange(100) / 9)[:, None], 0.2, (100, 3)))
        .astype("Float64")
        .mask(np.eye(100, 3) > 0)
    )
    model = SmoothingSplineRegressor().fit(X, Y)
    saved = skops.io.dumps(model)
    model = skops.io.load(io.BytesIO(saved), trusted=skops.io.get_untrusted_types(data=saved))
    assert 0.9 < model.score(X, Y) < 1 and model.term_names_ == model.summary()[2].terms[
        "name"
    ] == ["day"]
    days = (X.day - pd.Timestamp(0)).dt.days
    assert_allclose(model.to_ppoly()(days) + model.intercept_, model.predict(X), atol=1e-4)
    assert_allclose(SmoothingSplineRegressor(lam=model.lambda_).fit(X, Y).edf_, model.edf_)
    with pytest.raises(ValueError, match="Pass one of its estimators_"):
        influence(model, X, Y)
    assert model.fit(X, Y[0].fillna(0)).predict(X).shape == (100,) and not hasattr(
        model, "estimators_"
    )


def test_lazy_columns(rng):
    X = rng.random((300, 2))
    Y = rng.normal(np.sin(5 * X), 0.2)
    model = SmoothingSplineRegressor(n_knots=9)
    expected, lazy = (
        model.fit(X, Y).predict(X),
        [da.from_array(each, (100, 2)) for each in (X, Y)],
    )
    assert_allclose(model.fit(*lazy).predict(lazy[0]).compute(), expected, atol=1e-7)


@pytest.mark.parametrize(
    "value, message", [(np.nan, "Column 1 of y has only NaN"), (np.inf, "infinity .* column 1")]
)
def test_a_bad_column_is_named(value, message, rng):
    with pytest.raises(ValueError, match=message):
        SmoothingSplineRegressor().fit(
            rng.random((30, 1)), np.c_[rng.random(30), np.full(30, value)]
        )


@pytest.mark.parametrize("return_std", [False, True])
def test_series_that_end_early_give_one_warning_that_names_a_column(return_std, rng):
    x = np.arange(60.0)[:, None]
    Y = rng.normal(x + np.zeros(6), 0.5)
    Y[15:, 2:] = np.nan
    model = SmoothingSplineRegressor().fit(x, Y)
    with pytest.warns(
        ExtrapolationWarning, match="Column 2 of y, and likewise 3 more"
    ) as caught:
        model.predict(x, return_std=return_std)
    assert len(caught) == 1 and caught[0].filename == __file__


def test_each_cause_in_any_column_gets_one_warning():
    causes = ["It spends 3.5 df.", "It spends 12 df.", "Its basis is too small."]
    with pytest.warns(UserWarning) as caught:
        map_columns(lambda column: warn(causes[column]), range(3))
    assert [str(each.message) for each in caught] == [
        "Column 0 of y, and likewise 1 more: It spends 3.5 df.",
        "Column 2 of y: Its basis is too small.",
    ]


def test_showing_many_curves_fits_none_of_them_again():
    rng = np.random.default_rng(0)
    X = rng.random((100, 1))
    model = SmoothingSplineRegressor().fit(X, rng.normal(np.sin(6 * X), 0.3, (100, 20)))
    n_waiting = model._targets.fits.count(None)
    model._repr_html_()
    assert model._targets.fits.count(None) == n_waiting > 10
    assert len(model.estimators_) == 20


def test_gml_overrules_the_same_curves_as_in_single_fits():
    rng = np.random.default_rng(0)
    X = rng.random((500, 1))
    truth = np.sin(X * rng.uniform(2, 25, 500) + rng.uniform(0, 6, 500))
    # In these columns GCV's minimum is far rougher than GML's, on both sides of the margin.
    Y = rng.normal(truth, rng.uniform(0.1, 0.5, 500))[:, [0, 297, 311, 366, 457, 498]]
    singly = [SmoothingSplineRegressor().fit(X, y).edf_ for y in Y.T]
    assert_allclose(SmoothingSplineRegressor().fit(X, Y).edf_, singly, rtol=1e-6)


@pytest.mark.may_warn
@pytest.mark.parametrize("has_gaps", [False, True])
def test_short_curves_that_need_the_whole_search_stay_in_the_bank(has_gaps, rng):
    X, weight = rng.random((40, 1)), rng.integers(0, 4, 40) if has_gaps else np.ones(40)
    Y = rng.normal(np.sin(X * rng.uniform(2, 15, 60)), 0.3)
    Y[rng.random(Y.shape) < 0.1 * has_gaps] = np.nan
    model = SmoothingSplineRegressor().fit(X, Y, sample_weight=weight)
    assert model._targets.fits.count(None) > 54
    for k, y in enumerate(Y.T):
        one = SmoothingSplineRegressor().fit(X[y == y], y[y == y], sample_weight=weight[y == y])
        assert_allclose(model.edf_[k], one.edf_, rtol=1e-4)
