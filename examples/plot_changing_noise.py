"""
Noise that changes
==================

Before the impact the motorcycle readings scatter by 1.5 g, and after it by 30. A model with one
noise level gives both stretches the same band. A smooth scale follows them.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import LocationScaleRegressor, SmoothingSplineRegressor
from sklearn_splines.datasets import load_motorcycle

X, y = load_motorcycle(return_X_y=True)
times = np.linspace(X.min(), X.max(), 300)[:, None]
models = {
    "One noise level": SmoothingSplineRegressor(),
    "A smooth scale": LocationScaleRegressor(),
}

figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, (title, model) in zip(axes, models.items(), strict=True):
    band = model.fit(X, y).predict_interval(times, kind="prediction")
    ax.fill_between(times[:, 0], *band.T, alpha=0.2, linewidth=0, label="95% of new readings")
    ax.plot(times, model.predict(times))
    ax.scatter(X, y, s=10, color="0.4")
    ax.set(title=title, xlabel="Time after impact (ms)")
axes[0].set(ylabel="Acceleration (g)")
axes[1].legend(frameon=False, loc="lower right")
plt.show()
