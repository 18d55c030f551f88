"""What scikit-learn's tools expect of an estimator, beyond its own checks."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import get_tags

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    automl,
)
from sklearn_splines.noise import Autoregressive
from sklearn_splines.terms import Interaction, Spline
from tests.support.generators import sine, smooth_sample
from tests.support.zoo import every_estimator


@every_estimator
def test_routed_groups_go_to_the_outer_splitter(estimator):
    X, y = smooth_sample(estimator)
    groups = np.arange(len(y)) % 4
    expected = cross_val_score(estimator(), X, y, groups=groups, cv=GroupKFold(2))
    with sklearn.config_context(enable_metadata_routing=True):
        found = cross_val_score(estimator(), X, y, cv=GroupKFold(2), params={"groups": groups})
    assert_array_equal(found, expected)


def test_an_estimator_with_folds_must_say_whether_it_wants_groups():
    model, groups = SmoothingSplineRegressor(lambda_selection="cv", cv=2), np.arange(80) % 4
    with (
        sklearn.config_context(enable_metadata_routing=True),
        pytest.raises(UnsetMetadataPassedError),
    ):
        cross_val_score(model, *sine(), cv=GroupKFold(2), params={"groups": groups})


@pytest.mark.parametrize(
    "model, n",
    [
        (SmoothingSplineRegressor(), 60),
        (SmoothingSplineRegressor(), 600),
        (SmoothingSplineRegressor(autocorrelation=0.3), 200),
        (PartialSplineRegressor(), 600),
        (PenalizedGLMClassifier(), 600),
    ],
)
def test_importances_are_the_terms_shares_of_variance(model, n, rng):
    X, y = sine(n, 3)
    weight = rng.integers(1, 4, n) / 2
    model.fit(X, np.digitize(y, [0, 0.8]) if hasattr(model, "predict_proba") else y, weight)
    terms = model.predict_terms(X).reshape(n, 3, -1)
    variances = np.average(terms**2, axis=0, weights=weight).sum(axis=1)
    expected = variances[np.argsort(model.term_names_)] / variances.sum()
    assert_allclose(model.feature_importances_, expected, atol=1e-7)


def test_an_interaction_is_split_evenly():
    X, y = sine(300, 3)
    terms = [Spline(0), Interaction(Spline(0), Spline(2))]
    model = SplineANOVARegressor(terms=terms, lam=1e-6).fit(X, y)
    main, pair = model.predict_terms(X).var(axis=0)
    assert_allclose(model.feature_importances_ * (main + pair), [main + pair / 2, 0, pair / 2])


@pytest.mark.parametrize(
    "model, options",
    [
        (SmoothingSplineRegressor(), {}),
        (PartialSplineRegressor(), {"importance_getter": "feature_importances_"}),
    ],
)
def test_selectors_drop_the_useless_column(model, options, rng):
    X = rng.random((400, 4))
    y = np.sin(6 * X[:, 0]) + 3 * X[:, 2] + 5 * X[:, 3] + rng.normal(0, 0.1, 400)
    for selector in (
        RFE(model, n_features_to_select=3, **options),
        SelectFromModel(model, threshold=0.01, **options),
    ):
        assert selector.fit(X, y).get_support().tolist() == [True, False, True, True]


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
def test_a_links_tags_and_decisions_are_true(link, rng):
    X = rng.random((400, 1))
    y, model = rng.random(400) < X[:, 0], PenalizedGLMClassifier(link=link)
    assert get_tags(model).classifier_tags.multi_class == (link == "logit")
    assert_array_equal(
        OneVsRestClassifier(model).fit(X, y).predict(X), model.fit(X, y).predict(X)
    )


def test_fields_of_terms_and_noise_can_be_set_and_searched():
    terms = [Spline(0), Interaction(Spline(0), Spline(1))]
    model = SplineANOVARegressor(terms=terms, noise=Autoregressive())
    model.set_params(terms__0__lam=1, terms__1__terms__1__order=3, noise__order=2)
    assert model.terms == [Spline(0, lam=1), Interaction(Spline(0), Spline(1, order=3))]
    assert model.noise == Autoregressive(2) and terms[0] == Spline(0)
    for key in "terms__2__lam", "terms__0__lambda":
        with pytest.raises(ValueError, match=f"Invalid parameter '{key}'"):
            model.set_params(**{key: 1})
    search = GridSearchCV(
        SplineANOVARegressor(terms=[Spline(0)]), {"terms__0__lam": [1e-4, 1e3]}
    )
    assert search.fit(*sine()).best_estimator_.lambda_ == 1e-4


def test_a_pipeline_can_keep_the_names_for_terms():
    X, y = sine(80, 2)
    X = pd.DataFrame(X, columns=["a", "b"])
    pipeline = make_pipeline(StandardScaler(), SplineANOVARegressor(terms=[Spline("b")]))
    with pytest.raises(ValueError, match="set_output"):
        pipeline.fit(X, y)
    assert pipeline.set_output(transform="pandas").fit(X, y)[-1].term_names_ == ["b"]


@pytest.mark.parametrize("make", [automl.make_regressor, automl.make_classifier])
def test_the_presets_are_those_of_the_manual(make):
    promised = {
        "lambda_selection": "gml",
        "shrinkage": "pooled",
        "warp": "auto",
        "extrapolation": "constant",
        "interactions": "auto",
    }
    assert promised.items() <= make().get_params().items()
