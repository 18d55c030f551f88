"""Ordinary data on which an automatic choice can go badly wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from sklearn_splines import (
    FunctionalSplineRegressor,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
)
from sklearn_splines._auto import first_sizes
from sklearn_splines.noise import Autoregressive
from tests.support.comparisons import inside, rmse
from tests.support.real_data import r_data


def test_a_weekend_effect_is_found_among_tied_days(rng):
    day, other = rng.integers(0, 365, 2000) * 1.0, rng.random(2000)
    X, truth = np.c_[day, other], day / 150 + 2 * (day % 7 > 4) + other
    model = SmoothingSplineRegressor().fit(X, truth + rng.normal(0, 0.5, 2000))
    assert rmse(model.predict(X), truth) < 0.3


@pytest.mark.parametrize("n", [4000, 4200, 12_000])
def test_a_panel_is_fitted_alike_in_any_row_order(n, rng):
    X = np.c_[np.tile(np.arange(200.0), n // 200), rng.random(n)]
    truth = np.sin(2 * np.pi * X[:, 0] / 10) + X[:, 1]
    y, order = truth + rng.normal(0, 0.5, n), rng.permutation(n)
    fitted = SmoothingSplineRegressor().fit(X, y).predict(X)
    assert rmse(fitted, truth) < 0.1
    assert_allclose(
        SmoothingSplineRegressor().fit(X[order], y[order]).predict(X), fitted, atol=1e-6
    )


@pytest.mark.slow_when(autocorrelation="auto")
@pytest.mark.parametrize("autocorrelation", [1e-6, "auto"])
def test_a_noise_model_does_not_hide_a_cycle(autocorrelation, rng):
    X = np.linspace(0, 1, 2000)[:, None]
    truth = np.sin(80 * np.pi * X[:, 0])
    model = SmoothingSplineRegressor(autocorrelation=autocorrelation)
    model.fit(X, truth + rng.normal(0, 0.5, 2000))
    assert rmse(model.predict(X), truth) < 0.17 and abs(model.autocorrelation_) < 0.1
    assert inside(model.predict_interval(X), truth).mean() > 0.9


@pytest.mark.integration
def test_the_sunspots_keep_their_cycle():
    table = r_data("datasets", "sunspot.month")
    model = SmoothingSplineRegressor(autocorrelation="auto", lambda_selection="gml")
    curve = model.fit(table[["time"]], table.value).to_ppoly()
    n_peaks = (curve(curve.derivative().roots(extrapolate=False), 2) < 0).sum()
    # The record spans 265 years of an 11-year cycle.
    assert 24 <= n_peaks <= 26 and model.autocorrelation_ == pytest.approx(0.36, abs=0.02)


@pytest.mark.integration
def test_the_fit_is_the_one_that_the_noise_was_estimated_with():
    table = r_data("datasets", "sunspot.year")
    model = SmoothingSplineRegressor(autocorrelation="auto").fit(table[["time"]], table.value)
    # With a line, nlme's gls gives 0.82. A higher coefficient goes only with the cycle.
    assert model.edf_ > 50 or model.autocorrelation_ == pytest.approx(0.82, abs=0.01)


@pytest.mark.slow
def test_a_long_autoregression_is_estimated(rng):
    X = np.linspace(0, 1, 400)[:, None]
    y = X[:, 0] + lfilter([1], np.r_[1, np.zeros(11), -0.7], rng.normal(0, 0.2, 400))
    model = SmoothingSplineRegressor(noise=Autoregressive(12), n_knots=10).fit(X, y)
    assert_allclose(model.noise_.coefficients, 0.7 * np.eye(12)[-1], atol=0.15)


@pytest.mark.integration
def test_gml_overrules_gcv_on_a_temperature_series():
    table = r_data("datasets", "nottem").assign(month=np.arange(240) % 12)
    X, y = table[["time", "month"]], table.value
    model = SmoothingSplineRegressor(period={"month": 12}).fit(X[:-24], y[:-24])
    assert rmse(model.predict(X[-24:]), y[-24:]) < 2.2  # mgcv 1.8-41 with REML: 2.09
    assert "Lambda is GML's" in str(model.summary())


@pytest.mark.integration
def test_gml_overrules_gcv_on_spectra():
    table = r_data("modeldata", "meats")
    X, y = table.filter(like="x_").to_numpy(), table.fat.to_numpy()
    model = FunctionalSplineRegressor(lambda_selection="gcv").fit(X[:172], y[:172])
    assert rmse(model.predict(X[172:]), y[172:]) < 2.7  # mgcv 1.8-41 with REML: 2.64
    assert "Lambda is GML's" in str(model.summary())


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_table_keeps_a_noise_level(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(12, 40))
    model = SmoothingSplineRegressor().fit(X, X[:, 0] + rng.normal(0, 0.5, 12))
    assert model.edf_ < 11 and 0.05 < model.noise_variance_ < 3


@pytest.mark.slow
def test_a_constraint_at_lambda_zero_does_not_cycle(rng, monkeypatch):
    from sklearn_splines._pls.algebra import constraints

    calls, nnls = [], constraints.nnls
    monkeypatch.setattr(constraints, "nnls", lambda *a, **k: calls.append(1) or nnls(*a, **k))
    X = rng.random((240, 2))
    y = np.sin(3 * X[:, 0]) + rng.normal(0, 0.2, 240)
    model = SmoothingSplineRegressor(lam=0, monotonic_cst=[1, 0]).fit(X, y)
    curve = model.predict_terms(np.linspace(0, 1, 500)[:, None] * [1, 1])[:, 0]
    assert len(calls) < 150 and np.diff(curve).min() > -1e-6


@pytest.mark.parametrize("family", ["gamma", "quasipoisson", "tweedie", "negative_binomial"])
@pytest.mark.parametrize("n_years", [6, 10])
def test_a_free_noise_level_does_not_take_up_a_short_series_season(family, n_years, rng):
    month = np.arange(12.0 * n_years)
    mean = 2000 * np.exp(0.2 * np.sin(2 * np.pi * month / 12) + month / 100)
    y = rng.gamma(400, mean / 400).round()
    model = PenalizedGLMRegressor(family=family).fit(month[:, None], y)
    # The season's own standard deviation is 0.14.
    assert np.std(np.log(model.predict(month[:, None]) / mean)) < 0.05


def test_a_few_events_are_no_pattern():
    X = np.linspace(0, 1, 1500)[:, None]
    # No other row shares the finest cells of these.
    y = np.isin(np.arange(1500), [304, 606, 909, 1213])
    selected, _ = PenalizedGLMRegressor()._fit(X, y)
    assert selected.sized.sizes == first_sizes(selected.sized.bases)
