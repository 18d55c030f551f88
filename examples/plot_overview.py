"""
Four fits at a glance
=====================

A curve whose noise changes, a table of death rates, and the acidity of lakes as a smooth of
calcium plus a map. The data come with the package.

Give a file name on the command line to save the plot.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import (
    LocationScaleRegressor,
    PenalizedGLMRegressor,
    SplineANOVARegressor,
    datasets,
)
from sklearn_splines.plotting import CurveDisplay, TermDisplay
from sklearn_splines.terms import Spline, ThinPlate

figure, axes = plt.subplots(2, 2, figsize=(9.5, 6.2), layout="constrained")
crash_ax, deaths_ax, calcium_ax, map_ax = axes.ravel()

X, y = datasets.load_motorcycle(return_X_y=True)
model = LocationScaleRegressor().fit(X, y)
CurveDisplay.from_estimator(model, X, y, quantiles=[0.05, 0.5, 0.95], ax=crash_ax)
crash_ax.set(title="Noise that changes", xlabel="Time (ms)", ylabel="Acceleration (g)")

table = datasets.load_mortality()
rows, weight = (table.data, table.target), table.population
model = PenalizedGLMRegressor(family="quasibinomial").fit(*rows, sample_weight=weight)
CurveDisplay.from_estimator(model, *rows, sample_weight=weight, ax=deaths_ax)
deaths_ax.set(title="Proportions", xlabel="Age", ylabel="Death rate")

lakes = datasets.load_lake_acidity()
X = np.column_stack([np.log(lakes.data[:, 0]), lakes.data[:, 3:]])
model = SplineANOVARegressor(terms=[Spline(0), ThinPlate([1, 2])], lambda_selection="gml")
model.fit(X, lakes.target)
TermDisplay.from_estimator(model, X, lakes.target, ax=[calcium_ax, map_ax], show_std=False)
calcium_ax.set(title="The pH of lakes: calcium", xlabel="Log calcium")
map_ax.set(title="The pH of lakes: place", xlabel="East", ylabel="North")

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
else:
    plt.show()
