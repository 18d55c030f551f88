"""
An AutoGluon custom model
=========================

A small adapter puts the presets in AutoGluon's model zoo. It passes on the model's share of the
time budget as ``max_time``, and AutoGluon's ensemble then weighs it against a random forest.

AutoGluon asks for older versions of scikit-learn and pandas, so this page shows no output.
"""

import tempfile

import matplotlib.pyplot as plt
import pandas as pd
from autogluon.core.models import AbstractModel
from autogluon.tabular import TabularPredictor
from sklearn.datasets import make_friedman1

from sklearn_splines import automl


class SplineModel(AbstractModel):
    ag_key = ag_name = "Spline"

    def _fit(self, X, y, sample_weight=None, time_limit=None, **kwargs):
        is_regression = self.problem_type == "regression"
        make = automl.make_regressor if is_regression else automl.make_classifier
        # A fit may run a fifth over its limit, and AutoGluon still has to score it.
        self.model = make("all", max_time=time_limit and 0.7 * time_limit)
        self.model.set_params(**self._get_model_params())
        self.model.fit(self.preprocess(X), y, sample_weight=sample_weight)

    @classmethod
    def supported_problem_types(cls):
        return ["binary", "multiclass", "regression"]


if __name__ == "__main__":
    X, y = make_friedman1(2000, noise=1, random_state=0)
    table = pd.DataFrame(X).add_prefix("x").assign(y=y)
    with tempfile.TemporaryDirectory() as folder:
        zoo = TabularPredictor("y", eval_metric="r2", path=folder, verbosity=0)
        zoo.fit(table, hyperparameters={SplineModel: {}, "RF": {}}, time_limit=60)
        scores = zoo.leaderboard().set_index("model").score_val
    print(scores)

    figure, ax = plt.subplots(figsize=(5, 2.2), layout="constrained")
    ax.barh(scores.index, 1 - scores)
    ax.set(xlabel="Held-out error, as 1 - R squared")
    plt.show()
