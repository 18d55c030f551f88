"""Bootstrap intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import SmoothingSplineRegressor, inspection
from tests.support import textbook
from tests.support.comparisons import inside
from tests.support.generators import smooth_sample
from tests.support.zoo import NO_DISTRIBUTION, every_estimator, output


@pytest.mark.slow
def test_the_bootstrap_of_a_linear_smoother_has_its_sampling_variance(capsys):
    X, y = smooth_sample(SmoothingSplineRegressor, 40, 1)
    model = SmoothingSplineRegressor(lam=1e-4).fit(X, y)
    bounds = inspection.bootstrap_interval(
        model, X, level=0.8, n_resamples=600, random_state=0, verbose=1
    )
    hat = np.eye(40) - textbook.curve(X[:, 0], y, 1e-4).P
    std = np.sqrt(model.noise_variance_ * (hat**2).sum(axis=1))
    assert_allclose(np.diff(bounds)[:, 0], 2 * stats.norm.ppf(0.9) * std, rtol=0.12)
    assert "600 of 600" in capsys.readouterr().out
    serial, parallel = (
        inspection.bootstrap_interval(model, X, n_resamples=8, random_state=0, n_jobs=k)
        for k in (1, 2)
    )
    assert_allclose(serial, parallel)


@pytest.mark.slow
@every_estimator
def test_every_estimator_can_be_bootstrapped(estimator):
    X, y = smooth_sample(estimator, n_columns=1)
    model = estimator().fit(X, y)
    if estimator in NO_DISTRIBUTION:
        with pytest.raises(ValueError, match="new responses"):
            inspection.bootstrap_interval(model, X)
        return
    bounds = inspection.bootstrap_interval(
        model, X, X_new=X[:20], n_resamples=20, random_state=0
    )
    assert inside(bounds, output(model, X[:20])).mean() > 0.8
