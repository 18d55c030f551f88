"""
Gu and Wahba (1990), Table 5.2: the acidity of lakes
====================================================

A lake's pH is split into an effect of calcium, an effect of place, and their
interaction. At the lambdas of a local minimum of GCV, the diagnostics are the paper's.

GCV has at least seven local minima on these data. GML has one, where the interaction is
far smaller, so the paper's evidence for it is weak.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.datasets import load_lake_acidity
from sklearn_splines.inspection import anova_diagnostics
from sklearn_splines.plotting import TermDisplay
from sklearn_splines.terms import Interaction, Spline, ThinPlate

X, y = load_lake_acidity(return_X_y=True, as_frame=True)
X = X.assign(log_calcium=np.log(X["calcium"]))
calcium, place = Spline("log_calcium"), ThinPlate(["east", "north"])
terms = [calcium, place, Interaction(calcium, place)]

paper = SplineANOVARegressor(terms=terms, lam=[1000, 3.543e-7, 0.034, 4.781e-8, 0.1743])
by_gml = SplineANOVARegressor(terms=terms, lambda_selection="gml")
ours, gml = (anova_diagnostics(model.fit(X, y), X, y) for model in (paper, by_gml))

PUBLISHED = {
    "cos_response": [0.648, 0.574, 0.358],
    "cos_residual": [0.000, 0.124, 0.249],
    "norm": [2.45, 1.44, 1.14],
    "collinearity": [1.08, 1.07, 1.03],
    "residual_norm": [2.07],
    "r2": [0.632],
}
print(f"{'':15}{'published':24}{'ours at its lambdas':24}ours by GML")
for name, published in PUBLISHED.items():
    power = 2 if name == "collinearity" else 1  # The paper prints the index squared.
    rows = published, np.atleast_1d(ours[name]) ** power, np.atleast_1d(gml[name]) ** power
    print(f"{name:15}" + "".join(" ".join(f"{v:.4f}" for v in row).ljust(24) for row in rows))

TermDisplay.from_estimator(paper, X, y)
plt.show()
