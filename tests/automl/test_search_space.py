"""The search spaces for tuning."""

import pytest
from sklearn.base import is_classifier
from sklearn.model_selection import RandomizedSearchCV
from sklearn.pipeline import make_pipeline

from sklearn_splines import (
    LMSQuantileRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
    automl,
)
from tests.support.generators import mixed_table
from tests.support.zoo import ESTIMATORS


@pytest.mark.slow
@pytest.mark.slow_when(
    model=[LMSQuantileRegressor, PenalizedGLMRegressor, ThinPlateSplineRegressor]
)
@pytest.mark.parametrize(
    "model",
    [
        *(e() for e in ESTIMATORS),
        automl.make_classifier(),
        make_pipeline(automl.make_regressor()),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_search_space_can_be_searched(model):
    X, y = mixed_table(
        PenalizedGLMClassifier if is_classifier(model) else SmoothingSplineRegressor, 120
    )
    options = {"n_iter": 3, "cv": 2, "random_state": 0, "error_score": "raise"}
    assert (
        RandomizedSearchCV(model, automl.search_space(model), **options).fit(X, y).best_score_
        > 0.3
    )
