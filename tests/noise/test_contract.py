"""Every public noise model, against generalized least squares with its covariance."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from sklearn_splines import noise
from tests.support.contracts import check_noise


def autoregressive(model, X):
    response = lfilter([1], np.r_[1, np.negative(model.coefficients)], np.eye(1, 3000)[0])
    lags = np.correlate(response, response, "full")[len(response) - 1 :][: len(X)]
    return toeplitz(lags / lags[0])


def groups(model, X):
    return np.diag(model._variances(X))


def exponential(X):
    return np.exp(-abs(X[:, :1] - X[:, :1].T) * 20) + np.eye(len(X))


def subjects(model, X):
    same = X[:, 1:] == X[:, 1:].T
    place = np.tril(same).sum(axis=1)
    return same * autoregressive(model, X)[0][abs(place[:, None] - place)]


CASES = [
    (noise.Autoregressive(), autoregressive),
    (noise.Autoregressive(2), autoregressive),
    (noise.Autoregressive(3, coefficients=[0.9, -0.5, 0.2]), autoregressive),
    (noise.Autoregressive(2, by=1), subjects),
    (noise.Grouped(1), groups),
    (noise.Covariance(exponential), lambda _, X: exponential(X)),
]


def test_every_noise_model_has_a_case():
    assert {type(model).__name__ for model, _ in CASES} == set(noise.__all__)


@pytest.mark.parametrize("model, covariance", CASES, ids=[repr(m)[:30] for m, _ in CASES])
def test_the_contract(model, covariance):
    check_noise(model, covariance)
