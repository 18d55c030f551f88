"""Agreement with values from other programs and from published tables."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
    datasets,
)
from tests.support.reference import REFERENCE, lake, lake_anova

CRITERIA = ["gcv", "gml", "cv"]


def assert_matches(model, X, y, rows, expected, is_optimum=True):
    if is_optimum:
        assert_allclose(model.fit(X, y).lambda_, expected["lam"], rtol=1e-3)
    model.set_params(lam=expected["lam"]).fit(X, y)
    for name in "edf", "noise_variance", "criterion_value":
        assert_allclose(getattr(model, f"{name}_"), expected[name], rtol=1e-6)
    fitted, std = model.predict(X[rows], return_std=True)
    assert_allclose(fitted, expected["fitted"], rtol=1e-6)
    assert_allclose(std**2 / model.noise_variance_, expected["leverage"], rtol=1e-6)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("n_knots", ["auto", 94], ids=["state space", "basis"])
def test_motorcycle(n_knots, order, criterion):
    case = REFERENCE["motorcycle"]
    model = SmoothingSplineRegressor(order=order, lambda_selection=criterion, n_knots=n_knots)
    X, y = datasets.load_motorcycle(return_X_y=True)
    assert_matches(model, X, y, case["rows"], case[f"order {order}"][criterion])


@pytest.mark.parametrize("lam", ["1e-12", "0.0001", "1e+12"])
@pytest.mark.parametrize("n_knots", ["auto", 12], ids=["state space", "basis"])
def test_near_ties(n_knots, lam):
    case = REFERENCE["near_ties"]
    X = np.c_[case["x"]]
    model = SmoothingSplineRegressor(lam=float(lam), n_knots=n_knots).fit(X, case["y"])
    assert_allclose(model.predict(X), case[f"lam={lam}"]["fitted"], rtol=0, atol=1e-8)
    assert_allclose(model.edf_, case[f"lam={lam}"]["edf"], rtol=1e-8)


@pytest.mark.parametrize("n_knots", ["auto", 38], ids=["kernel", "basis"])
def test_cobar_mine(n_knots):
    case = REFERENCE["cobar_mine"]
    X, y = datasets.load_cobar_mine(return_X_y=True)
    model = ThinPlateSplineRegressor(n_knots=n_knots)
    assert_matches(model, X, y, case["rows"], case["lam=10/38"], is_optimum=False)
    model = ThinPlateSplineRegressor(lambda_selection="gml", n_knots=n_knots)
    assert_matches(model, X, y, case["rows"], case["gml"])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_lake_partial(criterion):
    case = REFERENCE["lake_partial"]
    model = PartialSplineRegressor(spline_features=[1, 2], lambda_selection=criterion)
    assert_matches(model, *lake(), case["rows"], case[criterion])
    assert_allclose(model.coef_, [case[criterion]["coef"]], rtol=1e-6)
    if criterion == "gml":
        assert_allclose(model.coef_std_, [case["gml"]["coef_std"]], atol=5e-5)


def test_lake_anova_at_the_published_lambdas():
    case = REFERENCE["lake_anova"]
    expected = case["at the local GCV minimum of the 1990 report"]
    model = lake_anova(lam=expected["lam"])
    assert_allclose(model.edf_, expected["edf"], rtol=1e-6)
    assert_allclose(model.criterion_value_, expected["gcv"], rtol=1e-6)
    assert_allclose(model.predict(lake()[0][case["rows"]]), expected["fitted"], rtol=1e-6)
    by_gml = lake_anova(lam=expected["lam"], lambda_selection="gml")
    assert_allclose(by_gml.criterion_value_, expected["gml"], rtol=1e-6)


def test_lake_anova_searches():
    case = REFERENCE["lake_anova"]
    model = lake_anova(lambda_selection="gml")
    assert_allclose(model.criterion_value_, case["gml"]["criterion_value"], rtol=1e-6)
    assert_allclose(model.edf_, case["gml"]["edf"], atol=0.005)
    assert_allclose(model.predict(lake()[0][case["rows"]]), case["gml"]["fitted"], atol=5e-4)
    # The lowest of GCV's minima is overfitted, and must not be the one found.
    gcv = lake_anova().criterion_value_
    assert min(abs(gcv - value) for value in case["local GCV minima"][1:]) < 1e-5


@pytest.mark.may_warn
@pytest.mark.parametrize("criterion", ["gml", "gcv", "ubre"])
def test_mortality(criterion):
    case, table = REFERENCE["mortality"], datasets.load_mortality()
    model = PenalizedGLMRegressor(family="binomial", lambda_selection=criterion)
    model.fit(table.data, table.target, sample_weight=table.population)
    logits = logit(model.predict(table.data[case["rows"]]))
    assert_allclose(model.edf_, case[criterion]["edf"], atol=0.02)
    assert_allclose(logits, case[criterion]["logit"], atol=0.002)
    assert_allclose(model.lambda_, case[criterion]["lam"], rtol=0.01)
    assert_allclose(model.deviance_, case[criterion]["deviance"], rtol=0.002)
