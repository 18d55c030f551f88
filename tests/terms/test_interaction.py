"""The Interaction term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import BSpline

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines._pls import Derivative, Span
from sklearn_splines._spaces.bsplines import bspline_axis
from sklearn_splines._spaces.products import Products
from tests.support.comparisons import rmse


@pytest.mark.parametrize("n", [150, 2000])
def test_an_interaction_is_found_or_left_near_zero(n, rng):
    X = rng.random((n, 2))
    additive, product = np.sin(5 * X[:, 0]) + X[:, 1] ** 2, np.cos(2 * np.pi * X).prod(axis=1)
    model = SmoothingSplineRegressor(interactions=[(0, 1)], lambda_selection="gml")
    noise = rng.normal(0, 0.1, n)
    assert model.fit(X, additive + noise).predict_terms(X)[:, 2].std() < 0.02
    assert rmse(model.fit(X, additive + product + noise).predict_terms(X)[:, 2], product) < 0.13
    parts = ["smooth x linear", "linear x smooth", "smooth x smooth"]
    assert model.penalty_names_ == ["x0", "x1", *[f"x0 x x1: {part}" for part in parts]]
    # The side conditions: it averages to the same constant over either column's values.
    slices = [np.column_stack([np.full(n, x), X[:, 1]]) for x in (0.1, 0.5, 0.9)]
    assert np.ptp([model.predict_terms(rows)[:, 2].mean() for rows in slices]) < 1e-9


@pytest.mark.parametrize("sizes", [(6,), (1, 1), (1, 7), (7, 1), (5, 6), (3, 7, 2)], ids=str)
@pytest.mark.parametrize("width", [1, 3, 50])
@pytest.mark.parametrize("order", [0, 1])
def test_combinations_of_products_are_those_of_scipys_splines(sizes, width, order, rng):
    X, knots = rng.random((9, len(sizes))), np.linspace(0, 1, 5)
    transforms = [rng.normal(size=(7, size)) for size in sizes]
    index = rng.permutation(list(np.ndindex(*sizes)))[:20]
    matrix, expected = rng.normal(size=(len(index), width)), 1.0
    for k, transform in enumerate(transforms):
        splines = BSpline(np.pad(knots, 3, "edge"), transform, 3)
        expected = expected * splines(X[:, k], order * (k == 0))[:, index[:, k]]
    factors = [Span(bspline_axis(k, knots, 3, 2), each) for k, each in enumerate(transforms)]
    span = Span(Products(factors, index), matrix)
    found = span.evaluate(X, Derivative(0, order) if order else None)
    assert_allclose(found, expected @ matrix, atol=1e-12)
    assert span.evaluate(X[:0]).shape == (0, width)
