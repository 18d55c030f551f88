"""The Interaction term."""

import numpy as np
import pytest

from sklearn_splines import SmoothingSplineRegressor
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
