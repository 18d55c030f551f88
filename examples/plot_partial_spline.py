"""
A partial spline measures a jump
================================

A smooth trend has a step on a known date. One column holds the date and another says
whether it is past the step, so the step's size is a coefficient with a standard error.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_splines import PartialSplineRegressor
from sklearn_splines.plotting import CriterionDisplay, ResidualDisplay

days = pd.date_range("2023-01-01", periods=500)
X = pd.DataFrame({"day": days, "after the change": days >= "2023-09-01"})
noise = np.random.default_rng(0).normal(0, 0.3, 500)
y = np.sin(np.arange(500) / 50) + 1.0 * X["after the change"] + noise

model = PartialSplineRegressor().fit(X, y)
print(model.summary())

figure, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
ax.scatter(days, y, s=6, color="0.6")
ax.plot(days, model.predict(X))
ax.fill_between(days, *model.predict_interval(X, kind="simultaneous").T, alpha=0.25)
ax.set_title(
    f"A true jump of 1 is estimated as {model.coef_[0]:.2f} ± {model.coef_std_[0]:.2f}"
)

# %%
# The criterion has a clear minimum, and the residuals show nothing amiss.
CriterionDisplay.from_estimator(model, X, y)
ResidualDisplay.from_estimator(model, X, y)
plt.show()
