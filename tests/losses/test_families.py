"""Exponential families and their links."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit, ndtr
from sklearn.linear_model import TweedieRegressor

from sklearn_splines import PenalizedGLMRegressor, SmoothingSplineRegressor
from tests.support import textbook
from tests.support.comparisons import LOG_DENSITIES
from tests.support.generators import quasi_random

# R 4.2, mgcv 1.8-41, on the data of `quasi_random`, for the first six rows:
#   formula <- y ~ s(a, bs = "cr", k = 40) + s(b, bs = "cr", k = 40)
#   fit <- gam(formula, family, data, method = "REML")
#   sum(fit$edf); predict(fit, data[1:6, ], se.fit = TRUE)
# with the families binomial(), poisson(), Gamma("log") and nb().
MGCV = {
    "binomial": (
        9.531,
        [-1.4092, 2.1688, -1.8675, 0.7027, 2.493, -2.2645],
        [0.3392, 0.385, 0.3723, 0.331, 0.4393, 0.3734],
    ),
    "poisson": (
        13.71,
        [0.3852, 2.4663, 0.3161, 1.2086, 2.2095, 0.0814],
        [0.1018, 0.0655, 0.1128, 0.0834, 0.0734, 0.1104],
    ),
    "gamma": (
        13.22,
        [-0.5656, 1.4325, -0.6605, 0.2304, 1.1564, -0.8663],
        [0.0804, 0.0811, 0.0825, 0.0809, 0.0878, 0.0807],
    ),
    "negative_binomial": (
        11.513,
        [0.3573, 2.4429, 0.3155, 1.1286, 2.1672, 0.084],
        [0.1319, 0.1077, 0.1414, 0.1192, 0.1225, 0.1387],
    ),
}


@pytest.mark.parametrize("family", MGCV)
def test_additive_fits_agree_with_mgcv(family):
    X, y = quasi_random(family)
    model = PenalizedGLMRegressor(family=family, n_knots=40).fit(X, y)
    link = logit if family == "binomial" else np.log
    edf, eta, std = MGCV[family]
    assert_allclose(link(model.predict(X[:6])), eta, atol=0.005)
    assert_allclose(model.edf_, edf, rtol=0.01)
    fixed = PenalizedGLMRegressor(family=family, n_knots=40, lam=model.lambda_).fit(X, y)
    width = np.diff(link(fixed.predict_interval(X[:6])))[:, 0]
    assert_allclose(width / (2 * stats.norm.ppf(0.975)), std, rtol=0.03)
    if family == "negative_binomial":
        assert_allclose(model.shape_, 3.3235, rtol=0.005)


INVERSE_LINKS = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "sqrt": np.square,
    "inverse": np.reciprocal,
    "inverse_squared": lambda eta: eta**-0.5,
    "logit": expit,
    "probit": ndtr,
    "cloglog": lambda eta: 1 - np.exp(-np.exp(eta)),
}


@pytest.mark.parametrize(
    "family, link",
    [
        *[("gaussian", link) for link in ("identity", "log", "inverse")],
        *[("poisson", link) for link in ("log", "identity", "sqrt")],
        *[("binomial", link) for link in ("logit", "probit", "cloglog", "log")],
        *[("gamma", link) for link in ("log", "inverse", "identity")],
        *[("inverse_gaussian", link) for link in ("log", "inverse_squared")],
    ],
)
def test_the_fit_maximises_the_penalized_likelihood(family, link, rng):
    X = rng.integers(0, 6, (80, 2)) / 5
    y = 1.0 + rng.poisson(6 * np.exp(np.sin(4 * X[:, 0]) / 3))
    y, weight = y.clip(max=16) / 20 if family == "binomial" else y, rng.uniform(1, 2, 80)
    model = PenalizedGLMRegressor(family=family, link=link, lam=1e-3).fit(
        X, y, sample_weight=weight
    )
    design, penalty = textbook.additive_design(X, [1e-3, 1e-3])

    def objective(values):
        density = LOG_DENSITIES[family](y, INVERSE_LINKS[link](design @ values))
        return -2 * np.average(density, weights=weight) + values @ penalty @ values

    eta = model.predict_terms(X).sum(axis=1) + model.intercept_
    assert_allclose(model.predict(X), INVERSE_LINKS[link](eta))
    values = np.linalg.lstsq(design, eta, rcond=None)[0]
    for step in 1e-5 * abs(eta).mean() * np.vstack([np.eye(11), -np.eye(11)]):
        assert objective(values + step) > objective(values) - 1e-15
    assert np.isfinite(model.set_params(lam=None).fit(X, y).criterion_value_)


@pytest.mark.parametrize(
    "options, power",
    [
        ({"family": "poisson"}, 1),
        ({"family": "quasipoisson"}, 1),
        ({"family": "gamma"}, 2),
        ({"family": "inverse_gaussian"}, 3),
        ({"family": "tweedie"}, 1.5),
        ({"family": "tweedie", "power": 1.2}, 1.2),
    ],
)
def test_at_infinity_it_is_the_ordinary_glm(options, power):
    X, y = quasi_random("gamma")
    model = PenalizedGLMRegressor(lam=np.inf, shrinkage=False, **options).fit(X, y)
    plain = TweedieRegressor(power=power, alpha=0, link="log", tol=1e-12)
    mean = plain.fit(X, y).predict(X)
    assert_allclose(model.predict(X), mean, rtol=1e-6)
    pearson = ((y - mean) ** 2 / mean**power).sum() / (400 - 3)
    assert_allclose(
        model.dispersion_, 1 if options["family"] == "poisson" else pearson, rtol=1e-5
    )


@pytest.mark.parametrize("criterion", ["gcv", "gml", "cv"])
@pytest.mark.parametrize("n, n_columns", [(90, 1), (500, 3)])
def test_the_gaussian_family_is_least_squares(criterion, n, n_columns, rng):
    X, weight = rng.random((n, n_columns)), rng.uniform(1, 3, n)
    y = np.sin(6 * X).sum(axis=1) + rng.normal(0, 0.3, n)
    options = {"lambda_selection": criterion, "tol": 1e-8}
    glm = PenalizedGLMRegressor(family="gaussian", **options).fit(X, y, sample_weight=weight)
    plain = SmoothingSplineRegressor(**options).fit(X, y, sample_weight=weight)
    assert_allclose(
        glm.predict(X, return_std=True), plain.predict(X, return_std=True), atol=1e-4
    )
    assert_allclose([glm.edf_, glm.dispersion_], [plain.edf_, plain.noise_variance_], rtol=1e-3)


def test_an_offset_equals_rates_weighted_by_exposure(rng):
    X, exposure = rng.random((300, 2)), rng.lognormal(2, 1.5, 300)
    y = rng.poisson(exposure * np.exp(np.sin(5 * X[:, 0])))
    counts = PenalizedGLMRegressor().fit(X, y, offset=np.log(exposure))
    rates = PenalizedGLMRegressor().fit(X, y / exposure, sample_weight=exposure)
    assert_allclose(counts.predict(X, offset=0), rates.predict(X), rtol=1e-3)
    assert_allclose(
        counts.predict(X, offset=np.log(exposure)), exposure * counts.predict(X, offset=0)
    )
    assert counts.score(X, y, offset=np.log(exposure)) > 0.9


def test_the_negative_binomial_shape_survives_a_refit_and_can_be_infinite(rng):
    X, y = quasi_random("negative_binomial")
    model = PenalizedGLMRegressor(family="negative_binomial").fit(X, y)
    mean = model.predict(X)
    again = PenalizedGLMRegressor(family="negative_binomial", lam=model.lambda_).fit(X, y)
    assert_allclose(again.predict(X), mean, rtol=1e-6)
    assert model.fit(X, rng.binomial(6, 0.5, 400)).shape_ > 1e4


@pytest.mark.parametrize(
    "family, value", [("poisson", -1), ("binomial", 2), ("gamma", 0), ("tweedie", -0.5)]
)
def test_y_outside_the_range_is_named(family, value):
    with pytest.raises(ValueError, match=f"family='{family}' needs .* holds {value}"):
        PenalizedGLMRegressor(family=family).fit([[0], [1], [2]], [0.5, value, 1])
