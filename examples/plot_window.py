"""
The mine in a window
====================

A thin plate's roughness is summed over the whole plane, so its contours tend to close where the
data end. Counting it only inside the mine removes that habit (Green and Silverman 1994, section
7.7). Both fits have the same degrees of freedom.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import ThinPlateSplineRegressor
from sklearn_splines.datasets import load_cobar_mine

X, y = load_cobar_mine(return_X_y=True)
window = np.column_stack([X.min(axis=0) - 5, X.max(axis=0) + 5])
east, north = np.meshgrid(*np.linspace(*window.T, 100).T)
grid = np.column_stack([east.ravel(), north.ravel()])

plane, inside = (
    ThinPlateSplineRegressor(df=14, window=each).fit(X, y).predict(grid)
    for each in (None, window)
)
heights = {"levels": np.arange(6, 29, 2), "extend": "both"}
panels = {
    "Over the whole plane": (plane, heights),
    "In the window": (inside, heights),
    "The difference": (
        inside - plane,
        {"levels": np.linspace(-3, 3, 13), "cmap": "RdBu_r", "extend": "both"},
    ),
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.3), layout="constrained", sharey=True)
for ax, (title, (values, style)) in zip(axes, panels.items(), strict=True):
    figure.colorbar(
        ax.contourf(east, north, values.reshape(east.shape), **style), ax=ax, shrink=0.8
    )
    ax.scatter(*X.T, s=12, color="white", edgecolor="black", linewidth=0.5)
    ax.set(title=title, xlabel="East", aspect="equal")
axes[0].set_ylabel("North")
plt.show()
