"""The choice of lambda."""

import numpy as np
import pytest
import textbook
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, KFold
from zoo import every_smoother, output, target

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.terms import Spline

ROUTES = pytest.mark.parametrize(
    "n_columns, n_knots", [(1, "auto"), (1, 12), (2, "all"), (2, 12)]
)


def waves(n, n_columns, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_columns))
    return X, np.sin(6 * X).sum(axis=1) + rng.normal(0, 0.3, n)


def assert_local_minimum(model, X, y, **fit_params):
    best, lams = model.criterion_value_, np.atleast_1d(model.lambda_)
    for step in np.vstack([np.eye(len(lams)), -np.eye(len(lams))]):
        moved = clone(model).set_params(lam=lams * 1.1**step).fit(X, y, **fit_params)
        assert moved.criterion_value_ >= best - 1e-7 * abs(best)


@ROUTES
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


def test_ubre_and_df_cost_follow_their_formulas():
    X, y = waves(50, 1)

    def risk(log_lam):
        dense = textbook.curve(X[:, 0], y, np.exp(log_lam))
        return (dense.rss + 2 * 1.4 * 0.09 * dense.edf) / 50 - 0.09

    best = minimize_scalar(risk, bounds=(-12, -4))
    model = SmoothingSplineRegressor(lambda_selection="ubre", noise_variance=0.09, df_cost=1.4)
    assert_allclose(
        [model.fit(X, y).lambda_, model.criterion_value_], [np.exp(best.x), best.fun], rtol=1e-3
    )
    assert model.noise_variance_ == 0.09


@ROUTES
def test_discrepancy_and_df_meet_their_targets(n_columns, n_knots):
    X, y = waves(70, n_columns)
    model = SmoothingSplineRegressor(
        n_knots=n_knots, lambda_selection="discrepancy", noise_variance=0.12
    )
    assert_allclose(np.mean((model.fit(X, y).predict(X) - y) ** 2), 0.12, rtol=1e-7)
    for df in n_columns + 1, 5.5, 11:
        model = SmoothingSplineRegressor(n_knots=n_knots, df=df).fit(X, y)
        assert_allclose(model.edf_, df, rtol=1e-6)
    for df, side in (1.5, "at least"), (71, "at most"):
        with pytest.raises(ValueError, match=f"df={df} is out of reach.*{side}"):
            model.set_params(df=df).fit(X, y)


def test_a_large_df_grows_the_basis(rng):
    X = rng.random((3000, 1))
    assert_allclose(
        PenalizedGLMRegressor(df=60).fit(X, rng.poisson(5, 3000)).edf_, 60, rtol=1e-6
    )


@ROUTES
def test_fold_wise_cv_equals_real_refits(n_columns, n_knots, rng):
    X, y = waves(90, n_columns)
    X, groups = np.round(X * 7) / 7, np.arange(90) % 9  # Every fold has every knot.
    lams = [1e-4] * n_columns
    for cv, splitter in (KFold(3), KFold(3)), (3, GroupKFold(3)):
        by_group = {"groups": groups} if cv == 3 else {}
        model = SmoothingSplineRegressor(lam=lams, n_knots=n_knots)
        errors = [
            model.fit(X[train], y[train]).predict(X[test]) - y[test]
            for train, test in splitter.split(X, **by_group)
        ]
        model.set_params(lambda_selection="cv", cv=cv, n_jobs=2).fit(X, y, **by_group)
        assert_allclose(model.criterion_value_, np.mean(np.square(errors)), rtol=1e-7)


def test_integer_cv_does_not_depend_on_the_row_order():
    X, y = waves(3000, 1)
    order, model = X[:, 0].argsort(), SmoothingSplineRegressor(lambda_selection="cv", cv=5)
    assert_allclose(model.fit(X, y).lambda_, model.fit(X[order], y[order]).lambda_, rtol=1e-6)
    with pytest.warns(UserWarning, match="groups is ignored"):
        SmoothingSplineRegressor().fit(X, y, groups=y > 0)


@pytest.mark.parametrize("n", [30, 100])
def test_gcv_rarely_interpolates_noise(n):
    edfs = [SmoothingSplineRegressor().fit(*waves(n, 1, seed)).edf_ for seed in range(1000)]
    assert np.mean(np.array(edfs) > 0.8 * n) < 0.01


def test_truly_rough_data_keep_their_small_lambda(rng):
    x = np.linspace(0, 1, 100)
    truth = np.sin(150 * x)
    model = SmoothingSplineRegressor().fit(x[:, None], truth + rng.normal(0, 0.02, 100))
    assert model.edf_ > 60 and np.std(model.predict(x[:, None]) - truth) < 0.03


@every_smoother
@pytest.mark.parametrize("frequency", [60, 250])
def test_an_automatic_basis_grows_to_fit_fine_detail(estimator, frequency, rng):
    X = rng.random((6000, 1 if "ThinPlate" in estimator.__name__ else 2))
    signal = np.sin(frequency * X[:, 0])
    model = estimator().fit(X, target(estimator, signal))
    assert np.corrcoef(output(model, X), signal)[0, 1] > 0.93


@pytest.mark.parametrize("n", [100, 2000])
def test_shrinkage_lets_useless_terms_vanish(n, rng):
    X = rng.random((n, 8))
    y = np.sin(6 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.2, n)
    free, shrunk = (
        SmoothingSplineRegressor(shrinkage=on, lambda_selection="gml").fit(X, y)
        for on in (False, True)
    )
    assert free.term_edf_[2:].min() > 0.999 and shrunk.term_edf_[2:].min() < 0.01
    assert shrunk.term_edf_[1] > 0.9 and shrunk.penalty_names_[8] == "x0: linear"
    constant = SmoothingSplineRegressor(shrinkage=True, lam=np.inf).fit(X, y)
    assert_allclose(constant.predict(X), y.mean())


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


@pytest.mark.parametrize("criterion", ["gcv", "gml"])
@pytest.mark.parametrize(
    "frequency, noise", [(12, 0.3), (12, 1e-7), (2e4, 0.3), (2e5, 0.1), (0, 1)]
)
def test_a_pilot_on_binned_rows_changes_nothing(criterion, frequency, noise, rng, monkeypatch):
    X, weight = rng.random((200_003, 1)), rng.uniform(1, 2, 200_003)
    y = np.sin(frequency * X[:, 0]) + rng.normal(0, noise / np.sqrt(weight))
    model = SmoothingSplineRegressor(lambda_selection=criterion)
    edf = model.fit(X, y, sample_weight=weight).edf_
    monkeypatch.setattr("sklearn_splines._pls.state_space._PILOT_FROM", np.inf)
    assert_allclose(edf, model.fit(X, y, sample_weight=weight).edf_, rtol=1e-3)
