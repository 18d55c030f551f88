"""Life among scikit-learn's meta-estimators and tools."""

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import clone, is_classifier
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import StackingClassifier
from sklearn.inspection import partial_dependence, permutation_importance
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from sklearn_splines import (
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SplineANOVARegressor,
)
from sklearn_splines.terms import Factor, Interaction, Spline
from tests.support.generators import mixed_table
from tests.support.zoo import every_estimator, every_smoother, output


@pytest.mark.slow
@every_smoother
def test_grid_search_and_parallel_cross_validation(estimator):
    X, y = mixed_table(estimator)
    X, pipeline = X[["a"]], make_pipeline(StandardScaler(), estimator())
    scoring = "roc_auc" if is_classifier(pipeline) else "r2"
    grid = {f"{pipeline.steps[-1][0]}__lambda_selection": ["gcv", "gml", "cv"]}
    search = GridSearchCV(pipeline, grid, cv=3, scoring=scoring, error_score="raise").fit(X, y)
    assert search.cv_results_["mean_test_score"].min() > 0.4
    serial, parallel = (cross_val_score(pipeline, X, y, cv=2, n_jobs=k) for k in (1, 2))
    assert_allclose(parallel, serial, rtol=1e-6)


@pytest.mark.slow
def test_calibration_and_stacking():
    X, y = mixed_table(PenalizedGLMClassifier)
    X = X[["a", "b"]]
    stack = StackingClassifier(
        [("spline", PenalizedGLMClassifier()), ("line", LogisticRegression())]
    )
    for model in stack, CalibratedClassifierCV(PenalizedGLMClassifier()):
        assert cross_val_score(model, X, y, cv=2, scoring="roc_auc").min() > 0.85


def test_terms_survive_wrappers_and_a_refit_forgets_the_old_knots():
    X, y = mixed_table(SplineANOVARegressor)
    terms = [Spline("a"), Factor("g"), Interaction(Spline("a"), Spline("b"))]
    inner = SplineANOVARegressor(terms=terms)
    before = clone(inner).get_params()
    wrapped = TransformedTargetRegressor(make_pipeline(inner), func=np.log, inverse_func=np.exp)
    grid = {"regressor__splineanovaregressor__terms": [terms, [Spline("b")]]}
    search = GridSearchCV(wrapped, grid, cv=2).fit(X, y)
    assert list(search.best_params_.values()) == [terms]
    assert inner.fit(X, y).get_params() == clone(inner).get_params() == before
    moved = X.assign(a=X.a * 100 + 5)[:100]
    assert_allclose(
        inner.fit(moved, y[:100]).predict(moved),
        clone(inner).fit(moved, y[:100]).predict(moved),
    )


def test_metadata_is_routed(rng):
    X, _ = mixed_table(PenalizedGLMRegressor)
    given = {
        "sample_weight": rng.integers(1, 4, 240),
        "groups": np.arange(240) % 6,
        "offset": rng.normal(size=240),
    }
    y = rng.poisson(np.exp(given["offset"] + X.a))
    model = PenalizedGLMRegressor(lambda_selection="cv", cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(sample_weight=True, groups=True, offset=True)
        model.set_predict_request(offset=True).set_score_request(
            offset=True, sample_weight=True
        )
        result = cross_validate(
            model,
            X,
            y,
            cv=GroupKFold(2),
            params=given,
            return_estimator=True,
            return_indices=True,
        )
        piped = make_pipeline(model).fit(X, y, **given).predict(X, offset=given["offset"])
    train = result["indices"]["train"][0]
    direct = clone(model).fit(
        X.iloc[train], y[train], **{k: v[train] for k, v in given.items()}
    )
    assert_allclose(result["estimator"][0].predict(X, offset=0), direct.predict(X, offset=0))
    assert_allclose(piped, model.predict(X, offset=given["offset"]))
    assert result["test_score"].min() > 0.6


@pytest.mark.skipif(
    "enable_metadata_auto_requests" not in sklearn.get_config(), reason="It is older than 1.10."
)
@pytest.mark.may_warn
@every_estimator
def test_weights_are_routed_unasked_as_to_scikit_learns_own(estimator, rng):
    X, y = mixed_table(estimator)
    weight, model = rng.integers(1, 4, 240), estimator(lam=0.01, n_knots=8)
    with sklearn.config_context(enable_metadata_routing=True):
        piped = make_pipeline(model).fit(X, y, sample_weight=weight)
        score = piped.score(X, y, sample_weight=weight)
        with pytest.raises(TypeError, match="not routed"):
            make_pipeline(clone(model).set_fit_request(sample_weight=False)).fit(
                X, y, sample_weight=weight
            )
    assert_allclose(score, clone(model).fit(X, y, weight).score(X, y, weight))


@every_estimator
def test_model_inspection_tools(estimator):
    X, y = mixed_table(estimator)
    model = estimator().fit(X, y)
    importance = permutation_importance(model, X, y, n_repeats=2, random_state=0)
    assert importance.importances_mean.argmax() == 0
    dependence = partial_dependence(model, X, ["a"], grid_resolution=4)
    expected = [
        output(model, X.assign(a=value)).mean() for value in dependence["grid_values"][0]
    ]
    assert_allclose(dependence["average"][0], expected)
