"""Sorting by the bits of floats, and searching on a grid, against NumPy's own."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sklearn_splines._data.sorting import sorting_order
from sklearn_splines._pls import Locator


@pytest.mark.parametrize(
    "values",
    [
        np.linspace(-3, 5, 10**5),
        [0.0, -0.0, 1.0],
        [-np.inf, 0, 2, np.inf],
        [-1.7e308, 1e308, 1.7e308, 5e-324],
        np.r_[-1e9, 1 + np.arange(999) * 2.0**-52],
        np.r_[-np.inf, np.linspace(-1, 1, 999)],
        np.float32([0.1, 0.2, -7]),
        np.r_[0, np.geomspace(1e-300, 1e300, 10**4)],
    ],
    ids=[
        "distinct",
        "zeros",
        "infinite",
        "overflowing",
        "a bit apart",
        "above minus infinity",
        "single",
        "of every size",
    ],
)
def test_it_sorts_as_numpy_does(rng, values):
    x = rng.choice(values, 5000)
    order, ordered = sorting_order(x)
    assert_array_equal(np.sort(order), np.arange(len(x)))
    assert_array_equal([ordered, x[order]], [np.sort(x)] * 2)


def test_rows_whose_numbers_reach_the_sorted_bits_keep_their_order(rng):
    x = rng.integers(1000, size=2**19 + 999) * 0.1
    assert_array_equal(sorting_order(x)[0], x.argsort(kind="stable"))


@pytest.mark.parametrize("n_breaks", [1, 2, 5, 70, 20_000])
@pytest.mark.parametrize("power", [1, 9])
def test_pieces_are_found_as_numpy_finds_them(rng, n_breaks, power):
    breaks = np.sort(rng.normal(size=n_breaks).round(3) ** power)
    x = np.r_[rng.normal(size=3000) ** power, breaks, np.nextafter(breaks, -np.inf), np.inf]
    assert_array_equal(Locator(breaks)(x), breaks.searchsorted(x, "right"))
