"""
A FLAML custom learner
======================

A small adapter puts the presets in FLAML's model zoo, here beside a random forest. It passes
on what is left of the time budget as ``max_time``.
"""

import matplotlib.pyplot as plt
from flaml import AutoML, tune
from flaml.automl.model import SKLearnEstimator
from sklearn.datasets import make_friedman1

from sklearn_splines import automl


class SplineLearner(SKLearnEstimator):
    def __init__(self, task="regression", **config):
        super().__init__(task, **config)
        make = (
            automl.make_classifier if self._task.is_classification() else automl.make_regressor
        )
        self.estimator_class = lambda **parameters: make().set_params(**parameters)

    def fit(self, X_train, y_train, budget=None, **kwargs):
        # FLAML's budget may already be spent, and it still expects a model.
        self.params["max_time"] = None if budget is None else max(budget, 0.1)
        return super().fit(X_train, y_train, budget, **kwargs)

    @classmethod
    def search_space(cls, data_size, task):
        return {
            "interactions": {
                "domain": tune.choice([None, "auto", "all"]),
                "init_value": "auto",
            },
            "lambda_selection": {"domain": tune.choice(["gml", "gcv"]), "init_value": "gml"},
        }


X, y = make_friedman1(600, noise=1, random_state=0)
zoo = AutoML()
zoo.add_learner("spline", SplineLearner)
zoo.fit(
    X,
    y,
    task="regression",
    estimator_list=["spline", "rf"],
    time_budget=30,
    max_iter=6,
    seed=0,
    verbose=0,
)
print(f"Best learner: {zoo.best_estimator}, with R2 {1 - zoo.best_loss:.3f}")

losses = zoo.best_loss_per_estimator
figure, ax = plt.subplots(figsize=(5, 2.2), layout="constrained")
ax.barh(list(losses), list(losses.values()))
ax.set(xlabel="Held-out error, as 1 - R squared")
plt.show()
