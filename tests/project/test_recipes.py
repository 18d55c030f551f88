"""The architecture page's recipes: each is one file that passes its seam's contract."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sklearn_splines import PenalizedGLMRegressor, SmoothingSplineRegressor
from sklearn_splines._losses import glm_loss
from sklearn_splines.noise import Grouped
from tests.support import contracts

RECIPES = Path(__file__).parents[2] / "doc" / "recipes"


@pytest.fixture
def load(monkeypatch):
    def load(name):
        spec = importlib.util.spec_from_file_location(f"{name}_recipe", RECIPES / f"{name}.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
        return module

    return load


def test_the_term(load):
    contracts.check_term(load("term").Bumps([0, 1]))


def test_the_family(load, rng):
    family = load("family").Geometric()
    for link in family.links:
        contracts.check_loss(glm_loss(family, link))
    X = rng.random((1500, 1))
    mean = np.exp(1 + np.sin(6 * X[:, 0]))
    model = PenalizedGLMRegressor(family=family).fit(X, rng.geometric(1 / (1 + mean)) - 1)
    model = contracts.reopened(model)
    assert np.std(np.log(model.predict(X) / mean)) < 0.12
    upper = model.predict_interval(X[:50], level=0.8, kind="prediction")[:, 1]
    assert_allclose(upper, stats.geom.ppf(0.9, 1 / (1 + model.predict(X[:50]))) - 1, atol=2)


def test_the_noise_model(load):
    def covariance(model, X):
        return np.diag(np.exp(2 * model.rate * X[:, 0]))

    contracts.check_noise(load("noise").Drift(), covariance)


def test_a_given_noise_model_goes_beside_an_estimated_one(load, rng):
    X = np.c_[rng.random(400), np.arange(400) % 2]
    spread = np.exp(0.5 * X[:, 0]) * (1 + 2 * X[:, 1])
    model = SmoothingSplineRegressor(noise=[load("noise").Drift(0.5), Grouped(1)])
    model.fit(X, np.sin(5 * X[:, 0]) + rng.normal(0, spread / 10))
    first, second = dict(model.noise_[1].variances).values()
    assert second / first == pytest.approx(9, rel=0.3)
    assert "Drift rate" in str(model.summary())


def test_a_new_response_gets_the_noise_of_its_place(load, rng):
    X = rng.random((600, 1))
    y = rng.normal(np.sin(5 * X[:, 0]), np.exp(3 * X[:, 0]) / 50)
    model = SmoothingSplineRegressor(noise=load("noise").Drift()).fit(X, y)
    widths = np.diff(model.predict_interval([[0.1], [0.9]], kind="prediction"))[:, 0]
    assert widths == pytest.approx(2 * 1.96 * np.exp([0.3, 2.7]) / 50, rel=0.15)


def test_a_noise_model_that_cannot_whiten_is_named(load, rng):
    with pytest.raises(ValueError, match=r"Drift\(nan\) has no finite"):
        SmoothingSplineRegressor(noise=load("noise").Drift(np.nan)).fit(
            rng.random((30, 1)), rng.random(30)
        )


SEARCH = """
import pickle, sys
import numpy as np
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn_splines import PenalizedGLMRegressor, SplineANOVARegressor

rng = np.random.default_rng(0)
X = rng.random((150, 2))
y = rng.poisson(np.exp(2 + np.sin(3 * X[:, 0])))
model = {model}
grid = {{"lambda_selection": ["gml", "gcv"]}}
serial = GridSearchCV(model, grid, cv=2, error_score="raise").fit(X, y)
search = GridSearchCV(model, grid, cv=2, n_jobs=2, error_score="raise").fit(X, y)
np.testing.assert_allclose(search.best_score_, serial.best_score_)
sent_back = cross_validate(model, X, y, cv=2, n_jobs=2, return_estimator=True)["estimator"][0]
sys.stdout.buffer.write(pickle.dumps((sent_back, X, sent_back.predict_interval(X))))
"""
REOPEN = """
import pickle, sys
import numpy as np
import skops.io

model, X, interval = pickle.load(sys.stdin.buffer)
saved = skops.io.dumps(model)
model = skops.io.loads(saved, trusted=skops.io.get_untrusted_types(data=saved))
np.testing.assert_allclose(model.predict_interval(X), interval)
"""


@pytest.mark.slow
@pytest.mark.parametrize("is_pasted", [False, True])
@pytest.mark.parametrize(
    ("recipe", "model"),
    [
        ("term", "SplineANOVARegressor(terms=[Bumps([0, 1])])"),
        ("family", "PenalizedGLMRegressor(family=Geometric())"),
        ("noise", "SplineANOVARegressor(noise=Drift())"),
    ],
)
def test_it_works_in_a_parallel_search_and_opens_in_a_new_process(recipe, model, is_pasted):
    """Workers get a class that was pasted into a script by value, and never import it."""
    head = (RECIPES / f"{recipe}.py").read_text() if is_pasted else f"from {recipe} import *"

    def run(script, given=None):
        command = [sys.executable, "-B", "-c", head + script]
        done = subprocess.run(command, cwd=RECIPES, input=given, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    run(REOPEN, run(SEARCH.format(model=model)))
