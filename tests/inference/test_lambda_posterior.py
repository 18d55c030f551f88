"""What the uncertainty of lambda adds to intervals, to the noise level and to the AIC."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import (
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines._inference.tuning import PRIOR_POWER
from sklearn_splines.terms import Linear, Spline
from tests.support import textbook
from tests.support.generators import sine


def interval_variance(model, X):
    width = np.diff(model.predict_interval(X))[:, 0] / 2
    return (width / stats.t.ppf(0.975, len(X) - model.edf_)) ** 2


@pytest.mark.parametrize("n_knots", ["all", 40])
@pytest.mark.parametrize("height", [0, 1], ids=["line", "wave"])
def test_intervals_and_bands_follow_dense_fits_at_every_lambda(height, n_knots, rng):
    x = np.linspace(0.01, 1, 40)
    y = x + height * np.sin(7 * x) + 0.3 * np.sin(np.arange(40) * 2.4)
    model = SmoothingSplineRegressor(lambda_selection="gml", n_knots=n_knots).fit(x[:, None], y)
    assert (model.edf_ < 2.001) == (height == 0)

    def hat(lam):
        return np.eye(40) - textbook.curve(x, y, lam).P

    left = np.eye(40) - hat(model.lambda_)
    noise = np.square(left @ y).sum() / np.trace(left @ left)
    hats = np.array([hat(lam) for lam in np.geomspace(1e3, 1e-9, 300)])
    log_det = np.log(np.linalg.eigvalsh(np.eye(40) - hats)[:, 2:]).sum(axis=1)
    likelihood = np.exp((log_det - (y - hats @ y) @ y / noise) / 2)
    weight = likelihood * np.gradient((np.einsum("kii->k", hats) - 2).clip(0) ** PRIOR_POWER)
    errors = noise * np.einsum("kii->ki", hats) + (hats @ y - model.predict(x[:, None])) ** 2
    assert_allclose(
        interval_variance(model, x[:, None]), weight @ errors / weight.sum(), rtol=0.02
    )

    picked = rng.choice(len(hats), 10_000, p=weight / weight.sum())
    values, vectors = np.linalg.eigh(hats)
    roots = vectors * np.sqrt(noise * values.clip(0))[:, None]
    draws = [hats[k] @ y + roots[k] @ rng.normal(size=40) for k in picked]
    df = 40 - model.edf_
    misses = abs(draws - model.predict(x[:, None])).T / np.sqrt(rng.chisquare(df, 10_000) / df)
    margin = np.diff(model.predict_interval(x[:, None], kind="simultaneous")) / 2
    assert_allclose((misses < margin).all(axis=0).mean(), 0.95, atol=0.01)


def test_exact_solvers_and_a_basis_with_every_knot_agree():
    X, y = sine(45, 2)
    X[:, 1] = X[:, 1].round(1)
    for terms in [Spline(0), Linear(1)], [Spline(0), Spline(1)]:
        exact, basis = (
            SplineANOVARegressor(terms=terms, n_knots=k).fit(X, y) for k in ("all", 45)
        )
        assert_allclose(exact.predict_interval(X), basis.predict_interval(X), atol=2e-3)
        assert_allclose(exact.aic_, basis.aic_, atol=0.01)
        p_values = (np.log(each.summary().terms["p_value"]) for each in (exact, basis))
        assert_allclose(*p_values, rtol=0.01, atol=0.01)


def test_a_curve_that_vanished_has_the_aic_of_a_line(rng):
    X = np.linspace(0, 1, 50)[:, None]
    y = X[:, 0] + 0.1 * (-1) ** np.arange(50)
    line, curve = (SplineANOVARegressor(terms=[term(0)]).fit(X, y) for term in (Linear, Spline))
    assert_allclose(curve.aic_, line.aic_, atol=1e-3)


def test_the_aic_pays_for_the_choice_of_lambda():
    X, y = sine()
    chosen = SmoothingSplineRegressor().fit(X, y)
    fixed = SmoothingSplineRegressor(lam=chosen.lambda_).fit(X, y)
    noise = np.std(y - fixed.predict(X))
    assert_allclose(fixed.log_likelihood_, stats.norm.logpdf(y, fixed.predict(X), noise).sum())
    assert_allclose(fixed.aic_, 2 * (fixed.edf_ + 1 - fixed.log_likelihood_))
    hat = np.eye(80) - textbook.curve(X[:, 0], y, chosen.lambda_).P
    assert 0.2 < chosen.aic_ - fixed.aic_ <= 2 * np.trace(hat - hat @ hat)


def test_a_surface_that_spends_half_of_its_rows_does_not_understate_the_noise(rng):
    X = np.mgrid[:13, :13].reshape(2, -1).T / 12
    truth = np.sin(7 * X[:, 0]) * np.cos(6 * X[:, 1])
    fits = [ThinPlateSplineRegressor().fit(X, rng.normal(truth, 0.08)) for _ in range(20)]
    assert np.mean([fit.edf_ for fit in fits]) > 80
    assert np.mean([fit.noise_variance_**0.5 for fit in fits]) < 0.9 * 0.08
    assert_allclose(
        np.mean([fit._model.inference.noise[0] ** 0.5 for fit in fits]), 0.08, rtol=0.07
    )
    assert "take the noise variance to be" in str(fits[0].summary())
