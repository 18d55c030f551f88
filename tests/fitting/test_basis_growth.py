"""The growth of automatic bases."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import LMSQuantileRegressor, PenalizedGLMRegressor, SplineANOVARegressor
from sklearn_splines._auto.bases import sizes
from sklearn_splines.terms import Factor, RandomEffect, Spline, ThinPlate
from tests.support.zoo import every_smoother, output, target


def test_a_large_df_grows_the_basis(rng):
    X = rng.random((3000, 1))
    assert_allclose(
        PenalizedGLMRegressor(df=60).fit(X, rng.poisson(5, 3000)).edf_, 60, rtol=1e-6
    )


@pytest.mark.slow_when(estimator=LMSQuantileRegressor)
@every_smoother
@pytest.mark.parametrize("frequency", [60, 250])
def test_an_automatic_basis_grows_to_fit_fine_detail(estimator, frequency, rng):
    X = rng.random((6000, 1 if "ThinPlate" in estimator.__name__ else 2))
    signal = np.sin(frequency * X[:, 0])
    model = estimator().fit(X, target(estimator, signal))
    assert np.corrcoef(output(model, X), signal)[0, 1] > 0.93


@pytest.mark.parametrize("shrinkage", ["auto", "pooled"])
@pytest.mark.parametrize(
    "other", [RandomEffect(1), Factor(1), Spline(1, n_knots=300)], ids=repr
)
def test_columns_that_fill_the_budget_leave_a_curve_room(other, shrinkage, rng, monkeypatch):
    for budget in "FIRST", "GROWN", "LARGE_FIRST", "LARGE":
        monkeypatch.setattr(sizes, f"{budget}_COEFFICIENTS", 250)
    X = np.c_[rng.random(6000), np.arange(6000) % 300]
    wave = np.sin(20 * X[:, 0])
    model = SplineANOVARegressor(
        terms=[Spline(0), other], shrinkage=shrinkage, lambda_selection="gml"
    ).fit(X, rng.normal(wave + np.sin(X[:, 1] / 50)))
    assert (model.predict_terms(X)[:, 0] - wave).std() < 0.1


def test_a_column_of_ties_leaves_the_check_of_residuals_silent(rng):
    X = np.c_[rng.random(30_000), np.ones(30_000)]
    truth = np.sin(6 * X[:, 0])
    model = SplineANOVARegressor(terms=[Spline(0, by=1)]).fit(X, rng.normal(truth, 0.3))
    assert_allclose(model.predict(X), truth, atol=0.05)


def test_a_rough_map_of_counts_is_as_good_as_with_many_centres(rng):
    X, waves = rng.random((1500, 2)), 5 * rng.standard_t(3, (2, 200))
    truth = 1 + 0.07 * np.cos(X @ waves + rng.uniform(0, 7, 200)).sum(axis=1)
    y = rng.poisson(np.exp(truth))
    automatic, rich = (
        PenalizedGLMRegressor(terms=[ThinPlate([0, 1], n_knots=k)]).fit(X, y)
        for k in ("auto", 300)
    )
    errors = [np.std(np.log(model.predict(X)) - truth) for model in (automatic, rich)]
    assert errors[0] < 1.02 * errors[1] and automatic.edf_ > 0.85 * rich.edf_
