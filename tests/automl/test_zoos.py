"""The gallery's adapters for FLAML and AutoGluon, which pass on their time budgets."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from sklearn.datasets import make_classification

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = [pytest.mark.integration, pytest.mark.filterwarnings("ignore")]


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def test_flaml():
    names = runpy.run_path(str(EXAMPLES / "flaml_learner.py"), run_name="__main__")
    zoo = names["zoo"]
    assert zoo.best_estimator == "spline"
    learner = names["SplineLearner"]("classification", interactions="all")
    learner.fit(*make_classification(20_000, random_state=0), budget=0.01)
    assert "max_time" in str(learner.estimator.summary())


def test_autogluon(tmp_path):
    pytest.importorskip("autogluon.tabular", reason="`make test-autogluon` runs it.")
    names = runpy.run_path(str(EXAMPLES / "autogluon_model.py"), run_name="__main__")
    assert names["scores"]["Spline"] > names["scores"]["RandomForest"]
    X, y = make_classification(600, n_informative=5, n_classes=3, random_state=0)
    pandas = names["pd"]
    model = names["SplineModel"](path=str(tmp_path), problem_type="multiclass")
    model.fit(X=(X := pandas.DataFrame(X).add_prefix("x")), y=pandas.Series(y), time_limit=10)
    assert 0 < model.model.max_time < 10 and model.predict_proba(X).shape == (600, 3)
