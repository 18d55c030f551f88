"""Left truncation in the location and scale model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import minimize

from sklearn_splines import LocationScaleRegressor
from sklearn_splines.inspection import quantile_residuals
from tests.support.contracts import slopes

ERRORS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def survivors(name, n, rng, curve=lambda x: x):
    """Only those who lasted until their entry are seen."""
    x, entry = rng.random(n), rng.uniform(0, 2, n) * (rng.random(n) < 0.8)
    time = np.exp(curve(x) + 0.6 * ERRORS[name].rvs(size=n, random_state=rng))
    limit, is_seen = entry + rng.exponential(4, n), time > entry
    y = pd.DataFrame({"time": np.minimum(time, limit), "event": time < limit})
    return pd.DataFrame({"x": x, "entry": entry})[is_seen], y[is_seen]


@pytest.mark.parametrize("name", ERRORS)
def test_lines_maximise_the_conditional_likelihood(name, rng):
    (X, y), errors = survivors(name, 400, rng), ERRORS[name]

    def loss(theta):
        own = {"loc": theta[0] + theta[1] * X.x, "scale": np.exp(theta[2])}
        logs = np.log(y.time)
        seen = np.where(y.event, errors.logpdf(logs, **own) - logs, errors.logsf(logs, **own))
        return (errors.logsf(np.log(X.entry + 1e-300), **own) - seen).sum()

    best = minimize(loss, np.zeros(3), tol=1e-9)
    model = LocationScaleRegressor(
        distribution=name, terms="x", scale_terms=[], entry_feature="entry"
    )
    found = model.fit(X, y).summary().coefficients
    assert_allclose(found["estimate"], best.x, atol=1e-5)
    hessian = slopes(lambda t: slopes(loss, t, 1e-3), best.x, 1e-3)
    assert_allclose(found["std"] ** 2, np.linalg.inv(hessian).diagonal(), rtol=1e-3)
    assert_allclose([model.log_likelihood_, model.score(X, y) * len(y)], -best.fun)


@pytest.mark.parametrize("name", ERRORS)
def test_a_curve_is_not_biased_by_who_survived(name, rng):
    X, y = survivors(name, 3000, rng, lambda x: np.sin(5 * x) / 2)
    model = LocationScaleRegressor(distribution=name, entry_feature="entry").fit(X, y)
    assert model.term_names_ == ["x"]
    location, scale = model.predict_location_scale(X.assign(entry=np.nan)).T
    assert np.sqrt(np.mean((location - np.sin(5 * X.x) / 2) ** 2)) < 0.1
    assert abs(scale.mean() - 0.6) < 0.05
    assert stats.kstest(quantile_residuals(model, X, y), "norm").pvalue > 0.05
    assert_allclose(model.predict_survival(X, [2])[:, 0], 1 - model.predict_cdf(X, 2))


def test_an_entry_after_the_exit_is_refused(rng):
    X, y = survivors("weibull", 100, rng)
    with pytest.raises(ValueError, match="after its exit"):
        LocationScaleRegressor(entry_feature="entry").fit(X.assign(entry=X.entry + 1), y)
