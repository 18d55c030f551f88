"""scikit-learn's own checks, with no expected failure."""

import pytest
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from sklearn_splines import (
    CoxSplineRegressor,
    LMSQuantileRegressor,
    LocationScaleRegressor,
    OrdinalSplineClassifier,
    QuantileSplineRegressor,
)
from tests.support.zoo import ESTIMATORS

INSTANCES = [estimator() for estimator in ESTIMATORS]


@pytest.mark.slow_when(
    estimator=[
        LMSQuantileRegressor,
        LocationScaleRegressor,
        CoxSplineRegressor,
        OrdinalSplineClassifier,
        QuantileSplineRegressor,
    ]
)
@pytest.mark.may_warn
@parametrize_with_checks(INSTANCES)
def test_check(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", INSTANCES, ids=repr)
def test_column_names_and_tags(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
    tags = get_tags(estimator)
    assert not (tags.regressor_tags or tags.classifier_tags).poor_score
    assert tags.input_tags.allow_nan and tags.input_tags.sparse
