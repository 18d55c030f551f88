"""
Deconvolution
=============

Each observation is a weighted sum of an unknown function. Here two peaks are blurred into one
hump, as in Wahba (1990), section 9.5. Knowing that the function is positive removes the side
lobes and sharpens the peaks.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

from sklearn_splines import FunctionalSplineRegressor

grid = np.linspace(0, 1, 64)
truth = np.exp(-(((grid - 0.4) / 0.04) ** 2)) + 0.7 * np.exp(-(((grid - 0.58) / 0.04) ** 2))
blur = norm.pdf(grid[:, None], grid, 0.06) / 64
y = blur @ truth + np.random.default_rng(0).normal(0, 0.005, 64)

figure, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
ax.plot(grid, y, ".", color="0.6", label="Data")
ax.plot(grid, truth, "k--", linewidth=1, label="Truth")
for positive in False, True:
    model = FunctionalSplineRegressor(positive=positive, fit_intercept=False).fit(blur, y)
    error = np.sqrt(np.mean((model.coef_ - truth) ** 2))
    ax.plot(grid, model.coef_, label=f"{'Positive' if positive else 'Free'}, error {error:.3f}")
ax.set_xlabel("Grid")
ax.legend(frameon=False)
plt.show()
