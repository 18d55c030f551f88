"""
Kriging, and where to drill next
================================

The Cobar mine under a Matérn kernel. The numbers are the five new holes that would most
reduce the variance of the map.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.gaussian_process.kernels import Matern

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.datasets import load_cobar_mine
from sklearn_splines.inspection import suggest_sites
from sklearn_splines.terms import Kernel

X, y = load_cobar_mine(return_X_y=True)
model = SplineANOVARegressor(
    terms=[Kernel([0, 1], Matern(20, nu=1.5))], lambda_selection="gml"
).fit(X, y)
east, north = np.meshgrid(*np.linspace(X.min(axis=0), X.max(axis=0), 40).T)
grid = np.column_stack([east.ravel(), north.ravel()])

figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", sharey=True)
for ax, title, values in zip(
    axes, ["Width", "Standard error"], model.predict(grid, return_std=True), strict=True
):
    figure.colorbar(ax.contourf(east, north, values.reshape(east.shape), 10), ax=ax)
    ax.scatter(*X.T, s=12, color="white", edgecolor="black", linewidth=0.5)
    ax.set(title=title, xlabel="East", aspect="equal")
for rank, site in enumerate(grid[suggest_sites(model, grid, 5)], start=1):
    axes[1].text(
        *site, rank, ha="center", va="center", bbox={"boxstyle": "circle", "color": "white"}
    )
axes[0].set_ylabel("North")
plt.show()
