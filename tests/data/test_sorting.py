"""The order that is packed into the last bits of floats, against NumPy's own sort."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_splines._data.sorting import sorting_order


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-3, 5, 10**5),
        [0.0, -0.0, 1.0],
        [-np.inf, 0, 2, np.inf],
        [-1.7e308, 1e308, 1.7e308, 5e-324],
        np.r_[-1e9, 1 + np.arange(999) * 2.0**-52],
        np.float32([0.1, 0.2, -7]),
    ],
    ids=["distinct", "zeros", "infinite", "overflowing", "a bit apart", "single"],
)
def test_it_sorts_as_numpy_does(rng, values):
    x = rng.choice(values, 5000)
    order, ordered = sorting_order(x)
    assert_array_equal(np.sort(order), np.arange(len(x)))
    assert_array_equal([ordered, x[order]], [np.sort(x)] * 2)
