"""Quadrature, and the choice of new sites."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

from sklearn_splines import (
    PenalizedGLMClassifier,
    SmoothingSplineRegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.inspection import suggest_sites


def test_the_weights_of_three_points():
    model = SmoothingSplineRegressor(lam=0)
    weights = [
        model.fit([[0], [0.5], [1]], y).predict_integral([[0]], 0, 1)[0] for y in np.eye(3)
    ]
    assert_allclose(weights, np.array([3, 10, 3]) / 16)


def mean_variance(model, X, candidates):
    """Refit with alpha held, for which the responses do not matter."""
    model = (
        clone(model)
        .set_params(lam=1e-3 / len(X), noise_variance=1)
        .fit(X, np.arange(len(X)) % 2)
    )
    return np.mean(model.predict(candidates, True)[1] ** 2)


@pytest.mark.may_warn
@pytest.mark.parametrize(
    "model, d",
    [
        (SmoothingSplineRegressor(), 1),
        (ThinPlateSplineRegressor(), 2),
        (ThinPlateSplineRegressor(window=[(0, 1)] * 2, n_knots=400), 2),
    ],
    ids=["curve", "dual", "sparse"],
)
def test_each_pick_is_the_best_given_those_before(model, d, rng):
    X, candidates = (
        np.r_[np.zeros((1, d)), np.ones((1, d)), rng.random((12, d)) ** 2],
        rng.random((12, d)),
    )
    picks = suggest_sites(
        clone(model).set_params(lam=1e-3 / 14).fit(X, rng.random(14)), candidates, 3
    )
    for k, pick in enumerate(picks):
        others = np.setdiff1d(np.arange(12), picks[:k])
        variances = [
            mean_variance(model, np.r_[X, candidates[[*picks[:k], j]]], candidates)
            for j in others
        ]
        assert variances[others.searchsorted(pick)] < 1.002 * min(variances)


@pytest.mark.may_warn
def test_suggested_sites_beat_random_ones(rng):
    def error(X, candidates):
        model = ThinPlateSplineRegressor(lambda_selection="gml").fit(
            X, rng.normal(np.sin(5 * X).prod(axis=1), 0.1)
        )
        return model, np.mean(
            (model.predict(candidates) - np.sin(5 * candidates).prod(axis=1)) ** 2
        )

    ratios = []
    for _ in range(20):
        X, candidates = rng.random((30, 2)) ** 1.5, rng.random((200, 2))
        picks = suggest_sites(error(X, candidates)[0], candidates, 15)
        ratios.append(
            error(np.r_[X, candidates[picks]], candidates)[1]
            / error(np.r_[X, candidates[:15]], candidates)[1]
        )
    assert np.median(ratios) < 0.8


def test_labels_are_measured_where_they_inform(rng):
    x = rng.uniform(-9, 9, (200, 1))
    model = PenalizedGLMClassifier(lam=np.inf).fit(x, rng.logistic(x[:, 0]) > 0)
    candidates = np.linspace(-9, 9, 37)[:, None]
    assert (abs(abs(candidates[suggest_sites(model, candidates, 2)]) - 2.4) < 0.7).all()
