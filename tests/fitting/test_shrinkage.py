"""The shrinkage of whole terms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import SmoothingSplineRegressor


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
