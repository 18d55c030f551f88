"""The search for the criterion's minimum."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.terms import Spline
from tests.support.generators import waves
from tests.support.routes import every_search_route


def assert_local_minimum(model, X, y, **fit_params):
    best, lams = model.criterion_value_, np.atleast_1d(model.lambda_)
    for step in np.vstack([np.eye(len(lams)), -np.eye(len(lams))]):
        moved = clone(model).set_params(lam=lams * 1.1**step).fit(X, y, **fit_params)
        assert moved.criterion_value_ >= best - 1e-7 * abs(best)


@every_search_route
@pytest.mark.parametrize(
    "options",
    [
        {"lambda_selection": "gcv"},
        {"lambda_selection": "gcv", "df_cost": 1.4},
        {"lambda_selection": "gml"},
        {"lambda_selection": "gml", "noise_variance": 0.09},
        {"lambda_selection": "cv"},
        {"lambda_selection": "cv", "cv": 4},
        {"lambda_selection": "ubre", "noise_variance": 0.09},
    ],
    ids=str,
)
def test_the_search_ends_at_a_minimum(n_columns, n_knots, options, rng):
    X, y = waves(70, n_columns)
    weight = rng.uniform(0.5, 2, 70)
    model = SmoothingSplineRegressor(n_knots=n_knots, **options).fit(X, y, sample_weight=weight)
    assert_local_minimum(model, X, y, sample_weight=weight)


@pytest.mark.parametrize("criterion", ["gcv", "gml"])
@pytest.mark.parametrize("n, n_columns", [(20_000, 1), (600, 2)], ids=["lanes", "band"])
def test_fast_scans_find_the_minimum_of_the_plain_fit(n, n_columns, criterion):
    X, y = waves(n, n_columns)
    model = ThinPlateSplineRegressor(lambda_selection=criterion).fit(X, y)

    def at(shift):
        return clone(model).set_params(lam=model.lambda_ * np.exp(shift)).fit(X, y)

    assert_allclose(at(0).edf_, model.edf_, rtol=1e-6)
    before, here, after = (at(shift).criterion_value_ for shift in (-0.03, 0, 0.03))
    assert abs(0.03 * (before - after) / (2 * (before - 2 * here + after))) < 0.005


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv", "ubre"])
@pytest.mark.parametrize("case", ["logit", "probit", "multinomial", "gamma", "poisson folds"])
def test_likelihood_searches_end_at_a_minimum(case, criterion, rng):
    X = rng.random((400, 2))
    eta = np.sin(6 * X).sum(axis=1)
    model, y = PenalizedGLMClassifier(), rng.logistic(1.5 * eta) > 0
    if case == "probit":
        model.set_params(link="probit")
    elif case == "multinomial":
        y = (np.outer(eta, [-1, 0, 1.5]) + rng.gumbel(size=(400, 3))).argmax(axis=1)
    elif case == "gamma":
        model, y = PenalizedGLMRegressor(family="gamma"), rng.gamma(3, np.exp(eta))
    elif case == "poisson folds":
        model, y = PenalizedGLMRegressor(cv=3), rng.poisson(np.exp(eta))
    model.set_params(lambda_selection=criterion, n_knots=10, tol=1e-7)
    if (case, criterion) == ("gamma", "ubre"):
        with pytest.raises(ValueError, match="needs a known noise level"):
            model.fit(X, y)
    else:
        assert_local_minimum(model.fit(X, y), X, y)


def test_a_terms_own_lambda_is_kept_while_the_others_are_chosen():
    X, y = waves(300, 2)
    model = SplineANOVARegressor(terms=[Spline(0, lam=0.5), Spline(1)]).fit(X, y)
    assert model.lambda_[0] == 0.5 and model.lambda_[1] < 1e-3
    assert model.set_params(lam=2.0).fit(X, y).lambda_.tolist() == [0.5, 2.0]


def test_running_out_of_steps_warns_and_verbose_reports(capsys):
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        SmoothingSplineRegressor(max_iter=1, verbose=1).fit(*waves(500, 3))
    assert "GML objective" in capsys.readouterr().out


def test_an_exact_additive_fit_finds_a_fast_oscillation(rng):
    X = rng.random((250, 2))
    truth = np.sin(90 * X[:, 0])
    model = SmoothingSplineRegressor().fit(X, truth + rng.normal(0, 0.1, 250))
    assert np.std(model.predict(X) - truth) < 0.15


@pytest.mark.slow_when(frequency=[2e4, 2e5])
@pytest.mark.parametrize("criterion", ["gcv", "gml"])
@pytest.mark.parametrize(
    "frequency, noise", [(12, 0.3), (12, 1e-7), (2e4, 0.3), (2e5, 0.1), (0, 1)]
)
def test_a_pilot_on_binned_rows_changes_nothing(criterion, frequency, noise, rng, monkeypatch):
    X, weight = rng.random((200_003, 1)), rng.uniform(1, 2, 200_003)
    y = np.sin(frequency * X[:, 0]) + rng.normal(0, noise / np.sqrt(weight))
    model = SmoothingSplineRegressor(lambda_selection=criterion)
    edf = model.fit(X, y, sample_weight=weight).edf_
    monkeypatch.setattr("sklearn_splines._pls.solvers.state_space.solver.PILOT_FROM", np.inf)
    assert_allclose(edf, model.fit(X, y, sample_weight=weight).edf_, rtol=1e-3)
