"""
A diffusion coefficient from a differential equation
====================================================

Heat is made evenly along a rod whose ends are kept cold, so its temperature u solves -(c u')'
= 1. Simulated readings of u then tell of the conductivity c (Wahba 1990, section 9.7). They
say least where u is flat, and the band shows that.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import cumulative_trapezoid

from sklearn_splines import FunctionalSplineRegressor

grid = np.linspace(0, 1, 60)


def temperature(X, log_conductivity):
    resistance = np.exp(-log_conductivity)
    first, second = cumulative_trapezoid([resistance, grid * resistance], grid, initial=0)
    return np.interp(X[:, 0], grid, first * second[-1] / first[-1] - second)


rng = np.random.default_rng(0)
truth, places = np.log(1 + 0.8 * np.sin(6 * grid) ** 2), rng.random((200, 1))
readings = rng.normal(temperature(places, truth), 0.0005)
model = FunctionalSplineRegressor(
    grid=grid, forward=temperature, fit_intercept=False, lambda_selection="gml"
)
model.fit(places, readings)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.scatter(places, readings, s=6, color="0.5")
left.plot(grid, model.predict(grid[:, None]))
left.set(xlabel="Place", ylabel="Temperature")
right.plot(grid, np.exp(truth), "k:", label="Truth")
right.plot(grid, np.exp(model.coef_), label="Estimate")
right.fill_between(
    grid, *np.exp(model.coef_ + np.outer([-2, 2], model.coef_std_)), alpha=0.2, linewidth=0
)
right.set(xlabel="Place", ylabel="Conductivity")
right.legend(frameon=False)
plt.show()
