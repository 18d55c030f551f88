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


CASES = {
    noise.Autoregressive(): autoregressive,
    noise.Autoregressive(2): autoregressive,
    noise.Autoregressive(3, coefficients=[0.9, -0.5, 0.2]): autoregressive,
}


def test_every_noise_model_has_a_case():
    assert {type(model).__name__ for model in CASES} == set(noise.__all__)


@pytest.mark.parametrize("model", CASES, ids=repr)
def test_the_contract(model):
    check_noise(model, CASES[model])
