"""Dispersions, shapes and powers, estimated together with lambda."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

from sklearn_splines import LMSQuantileRegressor, PenalizedGLMRegressor
from sklearn_splines._fitting.selected import SelectedFit
from tests.support.comparisons import rmse


def claims(rng, mean, dispersion, power=1.5):
    """Draw Tweedie responses as Poisson sums of gamma amounts."""
    counts = rng.poisson(mean ** (2 - power) / (dispersion * (2 - power)))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    return rng.gamma(counts * shape, scale)


def wave(rng, n):
    X = rng.random((n, 2))
    return X, 0.7 * np.sin(2 * np.pi * X[:, 0])


def bumps(X):
    a, b, c, _ = X.T
    f = 2 * np.sin(np.pi * a) + np.exp(2 * b) + 2e5 * c**11 * (1 - c) ** 6
    return np.exp(0.2 * (f + 1e4 * c**3 * (1 - c) ** 10) - 0.5)


@pytest.mark.parametrize("dispersion", [10, 20, 40])
def test_mostly_zero_claims_are_smoothed(dispersion, rng):
    X, eta = wave(rng, 1000)
    model = PenalizedGLMRegressor(family="tweedie").fit(X, claims(rng, np.exp(eta), dispersion))
    assert model.edf_ < 10 and rmse(np.log(model.predict(X)), eta) < 0.5
    assert model.dispersion_ == pytest.approx(dispersion, rel=0.3)


@pytest.mark.parametrize("seed", range(3))
def test_claims_that_depend_on_nothing_give_a_line(seed):
    rng = np.random.default_rng(seed)
    X = rng.random((5000, 1))
    y = (rng.random(5000) < 0.03) * rng.gamma(2, 500, 5000)
    assert PenalizedGLMRegressor(family="tweedie").fit(X, y).edf_ < 3


@pytest.mark.parametrize("power", [1.2, 1.7])
def test_the_tweedie_power_is_estimated(power, rng):
    X, eta = wave(rng, 800)
    model = PenalizedGLMRegressor(family="tweedie", power="auto")
    assert model.fit(X, claims(rng, np.exp(eta), 2, power)).power_ == pytest.approx(
        power, abs=0.04
    )


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize("seed", range(4))
def test_a_quasi_family_is_near_its_plain_one_on_rare_events(family, seed):
    rng = np.random.default_rng(seed)
    X, eta = wave(rng, 1000)
    y = rng.binomial(1, expit(eta - 3.5))
    plain, quasi = (PenalizedGLMRegressor(family=q + family).fit(X, y) for q in ("", "quasi"))
    assert abs(quasi.edf_ - plain.edf_) < 1.5
    assert rmse(quasi.predict(X), plain.predict(X)) < 0.005


@pytest.mark.slow
def test_leave_one_out_gets_off_the_plateau_of_lines(rng):
    X, eta = wave(rng, 10_000)
    y = claims(rng, np.exp(eta), 40)
    model = PenalizedGLMRegressor(family="tweedie", n_knots=40, lambda_selection="cv")
    lowest = model.fit(X, y).criterion_value_
    assert model.edf_ > 4
    assert lowest <= model.set_params(lam=[1e-4, 1e3]).fit(X, y).criterion_value_


def test_the_shape_and_lambda_converge_together(monkeypatch):
    rng = np.random.default_rng([2, 100, 1, 4])
    X = ndtr(0.1**0.5 * rng.normal(size=(100, 4)) + 0.9**0.5 * rng.normal(size=(100, 1)))
    y = rng.negative_binomial(3, 3 / (3 + bumps(X)))
    searches, search = [], SelectedFit.search
    monkeypatch.setattr(
        SelectedFit, "search", lambda *a, **k: searches.append(1) or search(*a, **k)
    )
    shapes = {
        PenalizedGLMRegressor(family="negative_binomial", max_iter=k).fit(X, y).shape_
        for k in (21, 22)
    }
    assert len(shapes) == 1 and len(searches) < 60


@pytest.mark.slow
def test_the_shape_allows_for_the_degrees_of_freedom():
    def shape(rng):
        X = rng.random((50, 4))
        y = rng.negative_binomial(3, 3 / (3 + bumps(X)))
        return PenalizedGLMRegressor(family="negative_binomial").fit(X, y).shape_

    # mgcv 1.8-41 with nb() and REML has a median of 4.0 on these samples.
    shapes = [shape(np.random.default_rng(seed)) for seed in range(20)]
    assert np.median(shapes) == pytest.approx(4.0, abs=0.3)


@pytest.mark.parametrize("level", [1e3, 1e6, 1e9])
def test_centiles_resolve_a_tiny_spread(level, rng):
    X, y = rng.random((500, 1)), level + rng.normal(size=500)
    assert LMSQuantileRegressor().fit(X, y).z_score(X, y).std() == pytest.approx(1, abs=0.02)


def test_gcv_does_not_interpolate_counted_centiles(rng):
    X = rng.random((200, 2))
    y = np.exp(0.4 * np.tanh(4 * X[:, 0] - 2) + rng.normal(0, 0.15, 200))
    assert (
        LMSQuantileRegressor(lambda_selection="gcv").fit(X, y, rng.integers(0, 4, 200)).edf_
        < 45
    )
