"""The Linear term."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import PartialSplineRegressor, SplineANOVARegressor
from sklearn_splines.terms import Factor, Interaction, Linear


def test_linear_terms_and_free_factors_are_ordinary_least_squares(rng):
    X = np.column_stack([rng.normal(size=(50, 2)), rng.integers(5, 8, 50)])
    y = rng.normal(size=50)
    terms = [
        Linear(0),
        Linear(1),
        Interaction(Linear(0), Linear(1)),
        Factor(2, penalized=False),
    ]
    design = np.column_stack([X[:, :2], X[:, 0] * X[:, 1], X[:, 2:] == [5, 6, 7]])
    model = SplineANOVARegressor(terms=terms).fit(X, y)
    assert_allclose(model.predict(X), design @ np.linalg.lstsq(design, y, rcond=None)[0])
    assert_allclose(model.term_edf_, [1, 1, 1, 2])
    assert model.lambda_.shape == (0,)


@pytest.mark.parametrize("n", [300, 50_000])
def test_a_step_column_recovers_a_jump(n, rng):
    x = rng.random(n)
    y = np.sin(5 * x) + 0.8 * (x > 0.4) + rng.normal(0, 0.1, n)
    model = PartialSplineRegressor().fit(pd.DataFrame({"step": x > 0.4, "x": x}), y)
    assert (model.spline_features_, model.coef_names_) == (["x"], ["step"])
    assert abs(model.coef_[0] - 0.8) < 3 * model.coef_std_[0] < 0.2
    assert type(model._model.solution).__name__ == "CurveSolution"
