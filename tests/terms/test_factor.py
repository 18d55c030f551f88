"""The Factor term."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.terms import Factor, Spline
from tests.support import textbook
from tests.support.comparisons import assert_fit_agrees
from tests.support.generators import seeds, tied_sample


@given(seeds, st.sampled_from(["all", 30]))
def test_curve_with_a_shrunken_factor(seed, n_knots):
    X, y, weight, lams, rng = tied_sample(seed, 2)
    X[:, 1] = rng.integers(3, 7, len(y))
    x, same_level = X[:, 0], X[:, 1:] == X[:, 1]
    K = textbook.spline_kernel(x, x, 2) / lams[0] + same_level / lams[1]
    dense = textbook.Dense.weighted(np.c_[np.ones(len(y)), x], K, y, weight)
    model = SplineANOVARegressor(terms=[Spline(0), Factor(1)], lam=lams, n_knots=n_knots)
    assert_fit_agrees(model, X, y, weight, dense)
