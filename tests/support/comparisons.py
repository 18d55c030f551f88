"""Measures, densities and assertions that several subjects use."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def inside(bounds, values):
    return (bounds[:, 0] <= values) & (values <= bounds[:, 1])


def assert_fit_agrees(model, X, y, weight, dense):
    for criterion in "gml", "cv", "gcv":
        model.set_params(lambda_selection=criterion).fit(X, y, sample_weight=weight)
        assert_allclose(model.criterion_value_, getattr(dense, criterion), rtol=1e-6)
    fitted, std = model.predict(X, return_std=True)
    assert_allclose(fitted, dense.fitted, atol=1e-7)
    assert_allclose(model.edf_, dense.edf, rtol=1e-7)
    assert_allclose(model.term_edf_.sum() + 1, dense.edf, rtol=1e-7)
    assert_allclose(model.noise_variance_, dense.noise_variance, rtol=1e-6)
    leverage = std**2 / model.noise_variance_ * weight / weight.mean()
    assert_allclose(leverage, dense.leverage, rtol=1e-5)
    terms = model.predict_terms(X)
    assert_allclose(terms.sum(axis=1) + model.intercept_, fitted, atol=1e-9)
    assert_allclose(weight @ terms, 0, atol=1e-7)


LOG_DENSITIES = {
    "gaussian": lambda y, mean: stats.norm.logpdf(y, mean),
    "poisson": stats.poisson.logpmf,
    "binomial": lambda y, mean: stats.binom.logpmf(20 * y, 20, mean) / 20,
    "gamma": lambda y, mean: stats.gamma.logpdf(y, 1, scale=mean),
    "inverse_gaussian": stats.invgauss.logpdf,
}
