"""Links that can take a mean out of its family's range."""

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.metrics import mean_poisson_deviance

from sklearn_splines import PenalizedGLMRegressor
from sklearn_splines.exceptions import ExtrapolationWarning
from sklearn_splines.terms import Linear


@pytest.fixture
def ramp(rng):
    X = rng.random((400, 1))
    mean = 10 * np.maximum(X[:, 0] - 0.4, 0)
    return X, rng.poisson(mean), mean


def test_the_deviance_on_the_edge_is_the_true_one(ramp):
    X, y, mean = ramp
    model = PenalizedGLMRegressor(link="identity").fit(X, y)
    deviance = 400 * mean_poisson_deviance(y, model.predict(X))
    assert model.deviance_ == pytest.approx(deviance, rel=1e-4)
    assert deviance < 1.05 * 400 * mean_poisson_deviance(y, mean + 1e-12)


@pytest.mark.may_warn
def test_a_line_on_the_edge_is_the_best_in_range(ramp):
    X, y, _ = ramp
    share = (X[:, 0] - X.min()) / np.ptp(X)
    best = minimize(
        lambda ends: 400 * mean_poisson_deviance(y, np.interp(share, [0, 1], ends)),
        [1, 1],
        bounds=[(1e-12, None)] * 2,
    )
    model = PenalizedGLMRegressor(link="identity", terms=[Linear(0)], shrinkage=False)
    assert model.fit(X, y).deviance_ == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize(
    "family, link, draw, highest",
    [
        ("inverse_gaussian", "inverse_squared", lambda rng, x: rng.wald(1 + 5 * x, 30), np.inf),
        ("poisson", "identity", lambda rng, x: rng.poisson(2 + 9 * x), np.inf),
        ("quasibinomial", "log", lambda rng, x: rng.binomial(20, 0.2 + x / 2) / 20, 1),
    ],
)
def test_no_impossible_mean_passes_unremarked(family, link, draw, highest, rng):
    X = rng.random((200, 1))
    model = PenalizedGLMRegressor(family=family, link=link).fit(X, draw(rng, X[:, 0]))
    with pytest.warns(ExtrapolationWarning, match="link"):
        means = model.predict([[-1], [3]])
    assert (means >= 0).all() and (means <= highest).all()
