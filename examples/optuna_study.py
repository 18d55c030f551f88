"""
An Optuna study
===============

``search_space`` lists what is worth tuning, and Optuna draws from it.
"""

import matplotlib.pyplot as plt
import optuna
from sklearn.datasets import load_diabetes
from sklearn.model_selection import cross_val_score

from sklearn_splines.automl import make_regressor, search_space

X, y = load_diabetes(return_X_y=True)


def objective(trial):
    model = make_regressor()
    for name, values in search_space(model).items():
        if isinstance(values, list):
            model.set_params(**{name: trial.suggest_categorical(name, values)})
        else:
            model.set_params(**{name: trial.suggest_float(name, *values.support())})
    return cross_val_score(model, X, y, cv=3).mean()


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
study.optimize(objective, n_trials=8)
print(f"Best R2 {study.best_value:.3f} with {study.best_params}")

figure, ax = plt.subplots(figsize=(5, 3.2), layout="constrained")
ax.plot([trial.value for trial in study.trials], "o")
ax.set(xlabel="Trial", ylabel="Cross-validated R squared")
plt.show()
