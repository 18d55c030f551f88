"""
A thin-plate spline over a mine
===============================

The width of an ore-bearing layer at 38 sites (Green and Silverman 1994, chapter 7): the
surface through the data, the one that GML chooses, and the latter's standard error. The
interpolant overshoots between the sites, and warns of that.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import ThinPlateSplineRegressor
from sklearn_splines.datasets import load_cobar_mine

X, y = load_cobar_mine(return_X_y=True)
east, north = np.meshgrid(*np.linspace(X.min(axis=0) - 5, X.max(axis=0) + 5, 100).T)
grid = np.column_stack([east.ravel(), north.ravel()])

model = ThinPlateSplineRegressor(lambda_selection="gml").fit(X, y)
print(model.summary())
smooth, std = model.predict(grid, return_std=True)
panels = {
    "Interpolated width": ThinPlateSplineRegressor(lam=0).fit(X, y).predict(grid),
    f"Smoothed width, edf {model.edf_:.1f}": smooth,
    "Its standard error": std,
}

figure, axes = plt.subplots(1, 3, figsize=(12, 3.3), layout="constrained", sharey=True)
for ax, (title, values) in zip(axes, panels.items(), strict=True):
    figure.colorbar(ax.contourf(east, north, values.reshape(east.shape), 10), ax=ax, shrink=0.8)
    ax.scatter(*X.T, s=12, color="white", edgecolor="black", linewidth=0.5)
    ax.set(title=title, xlabel="East", aspect="equal")
axes[0].set_ylabel("North")
plt.show()
