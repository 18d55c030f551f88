"""The order of the rows, and sorting them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_splines._data import sorting_order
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


@pytest.mark.parametrize("draw", ["normal", "lognormal", "poisson"])
def test_the_packed_sort_sorts(draw, rng):
    x = np.r_[1e9, getattr(rng, draw)(size=50_000) ** 3.0]
    order, values = sorting_order(x)
    assert_array_equal(values, np.sort(x))
    assert_array_equal(x[order], values)
    assert_array_equal(np.sort(order), np.arange(len(x)))
