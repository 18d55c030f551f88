"""Lambda set by degrees of freedom or by the discrepancy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor
from tests.support.generators import waves
from tests.support.routes import every_search_route


@pytest.mark.may_warn
@every_search_route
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
