"""
Correlated errors
=================

When each error resembles the one before, any criterion takes the noise for signal.
Estimating the AR(1) coefficient restores the smooth curve and an honest band.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import lfilter

from sklearn_splines import SmoothingSplineRegressor

time = np.linspace(0, 1, 400)
X, truth = time[:, None], np.sin(8 * time)
y = truth + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(0, 0.3, 400))

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", sharey=True)
for ax, autocorrelation in zip(axes, [None, "auto"], strict=True):
    model = SmoothingSplineRegressor(autocorrelation=autocorrelation).fit(X, y)
    ax.scatter(time, y, s=5, color="0.7")
    ax.plot(time, model.predict(X), label="Fit")
    ax.fill_between(time, *model.predict_interval(X).T, alpha=0.25)
    ax.plot(time, truth, "k--", linewidth=1, label="Truth")
    ax.set(
        title=f"AR(1) coefficient {model.autocorrelation_:.2f}, edf {model.edf_:.0f}",
        xlabel="Time",
    )
axes[1].legend(frameon=False)
plt.show()
