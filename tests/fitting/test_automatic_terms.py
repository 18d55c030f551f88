"""The automatic choice of interactions and of curved columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
)
from sklearn_splines._auto import screening


@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, PenalizedGLMClassifier])
def test_automatic_interactions(estimator, rng):
    X = rng.uniform(-1, 1, (1500, 6))
    additive = np.sin(3 * X[:, 0]) + X[:, 1]
    for signal, found in (
        (additive, []),
        (additive + 3 * X[:, 2] * np.abs(X[:, 4]), ["x2 x x4"]),
    ):
        y = rng.logistic(2 * signal)
        y = y > 0 if estimator is PenalizedGLMClassifier else y
        model = estimator(interactions="auto").fit(X, y)
        assert model.term_names_[6:] == found
        again = estimator(interactions="auto", lam=model.lambda_).fit(X, y)
        assert_allclose(again.predict_terms(X), model.predict_terms(X), atol=1e-5)


@pytest.mark.parametrize("d", [4, 40])
@pytest.mark.parametrize("criterion", ["gcv", "gml"])
def test_the_curved_column_is_found(d, criterion, rng):
    X = rng.random((300, d))
    y = X @ np.arange(d) + np.cos(7 * X[:, 2]) + rng.normal(0, 0.2, 300)
    model = PartialSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert model.spline_features_ == [2]
    assert_allclose(model.coef_, np.delete(np.arange(d), 2), atol=0.2)


def pairs_found(X, y, **options):
    model = SmoothingSplineRegressor(interactions="auto", lambda_selection="gml", **options)
    return model.fit(X, y).term_names_[X.shape[1] :]


def test_large_factors_and_constrained_columns_get_no_automatic_interaction(rng):
    def sample(n_levels):
        X = np.c_[rng.random(500), rng.integers(0, n_levels, 500)]
        return X, X[:, 0] * (1 + 3 * (X[:, 1] % 2)) + rng.normal(0, 0.1, 500)

    assert len(pairs_found(*sample(12), categorical_features=[1])) == 1
    assert not pairs_found(*sample(13), categorical_features=[1])
    assert not pairs_found(*sample(2), categorical_features=[1], monotonic_cst=[1, 0])


@pytest.mark.slow
def test_automatic_interactions_stop_at_twelve_pairs_or_at_their_budget(rng, monkeypatch):
    X = rng.choice([-1.0, 1.0], (600, 6))
    y = X.sum(axis=1) ** 2 + rng.normal(0, 0.5, 600)  # All 15 pairs matter.
    assert len(pairs_found(X, y)) == 12
    monkeypatch.setattr("sklearn_splines._auto.screening.MAX_WORK", 1)
    assert len(pairs_found(X, y)) <= 1


def test_automatic_interactions_stop_after_three_failures(rng, monkeypatch):
    monkeypatch.setattr(screening, "LEAST_PAIR_Z", -np.inf)
    monkeypatch.setattr(screening, "PAIR_MARGIN", np.inf)
    fits, solve = [], screening.fit_first_sizes
    monkeypatch.setattr(
        screening, "fit_first_sizes", lambda *a, **k: fits.append(1) or solve(*a, **k)
    )
    assert not pairs_found(rng.random((300, 5)), rng.normal(size=300))
    assert len(fits) == 1 + 3
