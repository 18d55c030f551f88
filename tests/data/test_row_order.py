"""The order of the rows."""

import pytest
from numpy.testing import assert_allclose

from tests.support.generators import sine
from tests.support.zoo import every_estimator, output, target


@every_estimator
@pytest.mark.parametrize("n", [60, 2500])
def test_row_order_does_not_matter(estimator, n, rng):
    X, signal = sine(n, 2, noise=0)
    X, y, order = X.round(2), target(estimator, signal), rng.permutation(n)
    model, shuffled = estimator().fit(X, y), estimator().fit(X[order], y[order])
    assert_allclose(output(shuffled, X[order]), output(model, X)[order], rtol=1e-6)
    assert_allclose(shuffled.lambda_, model.lambda_, rtol=1e-4)
