"""Leave-one-out and fold-wise cross-validation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import GroupKFold, KFold

from sklearn_splines import PenalizedGLMRegressor, SmoothingSplineRegressor
from tests.support.comparisons import LOG_DENSITIES
from tests.support.generators import quasi_random, seeds, tied_sample, waves
from tests.support.routes import every_search_route


@pytest.mark.slow
@given(seeds, st.sampled_from([(1, "auto"), (1, 30), (2, "all"), (2, 30)]))
def test_leave_one_out_equals_real_refits(seed, case):
    X, y, weight, lams, _ = tied_sample(seed, case[0])
    model = SmoothingSplineRegressor(lam=lams, n_knots=case[1], lambda_selection="cv")
    closed_form = model.fit(X, y, sample_weight=weight).criterion_value_
    errors = []
    for row in range(len(y)):
        others = np.where(np.arange(len(y)) == row, 0, weight)
        # Leaving a row out holds alpha, the product of lambda and the total weight.
        model.set_params(lam=lams * weight.sum() / others.sum()).fit(X, y, sample_weight=others)
        errors.append(y[row] - model.predict(X[[row]])[0])
    assert_allclose(closed_form, np.average(np.square(errors), weights=weight), rtol=1e-6)


@pytest.mark.may_warn
@pytest.mark.parametrize("family", ["binomial", "poisson", "gamma"])
def test_one_step_leave_one_out_tracks_real_refits(family):
    X, y = (part[:70] for part in quasi_random(family))
    X = X[:, :1].round(1)
    saturated = {
        "binomial": 0,
        "poisson": stats.poisson.logpmf(y, y),
        "gamma": -1 - np.log(y + 1e-300),
    }
    density = stats.bernoulli.logpmf if family == "binomial" else LOG_DENSITIES[family]
    for lam in 3e-4, 1e-2:
        model = PenalizedGLMRegressor(family=family, lam=lam * 70 / 69, shrinkage=False)
        means = [
            model.fit(np.delete(X, k, 0), np.delete(y, k)).predict(X[[k]])[0] for k in range(70)
        ]
        refitted = 2 * np.mean(saturated[family] - density(y, np.array(means)))
        model.set_params(lam=lam, lambda_selection="cv").fit(X, y)
        assert_allclose(model.criterion_value_, refitted, rtol=0.02)


@every_search_route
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
