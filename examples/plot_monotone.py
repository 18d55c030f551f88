"""
A monotone curve, and reading it backwards
==========================================

A dose-response curve cannot fall. The constraint removes the wiggles on its flat parts,
and makes it possible to infer a dose from a new response.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import expit

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines.inspection import calibrate

rng = np.random.default_rng(3)
dose, grid = rng.uniform(0, 10, (120, 1)), np.linspace(0, 10, 300)[:, None]
response = expit(2.5 * (dose[:, 0] - 5)) + rng.normal(0, 0.1, 120)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.scatter(dose, response, s=8, color="0.6")
for name, constraint in ("Free", None), ("Increasing", [1]):
    model = SmoothingSplineRegressor(monotonic_cst=constraint).fit(dose, response)
    ax.plot(grid, model.predict(grid), label=f"{name}, edf {model.edf_:.1f}")

result = calibrate(model, 0.5)
ax.plot(result.interval[0], [0.5, 0.5], "k|-", label="95% interval for the dose at 0.5")
ax.set(xlabel="Dose", ylabel="Response")
ax.legend(frameon=False)
plt.show()
