"""
A smoothing spline, with lambda chosen three ways
=================================================

The head of a dummy accelerates in a simulated motorcycle crash. GCV, GML and
leave-one-out cross-validation agree closely on how much to smooth. The band assumes one
noise level, so it is too wide before the impact and too narrow just after.

Give a file name on the command line to save the plot.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import KFold, cross_val_score

from sklearn_splines import SmoothingSplineRegressor
from sklearn_splines.datasets import load_motorcycle

X, y = load_motorcycle(return_X_y=True)
times = np.linspace(X.min(), X.max(), 400)[:, None]
folds = KFold(10, shuffle=True, random_state=0)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ax.scatter(X, y, s=10, color="0.5")
print("criterion  lambda    edf  cross-validated R2")
for criterion, style in ("gcv", "-"), ("gml", "--"), ("cv", ":"):
    model = SmoothingSplineRegressor(lambda_selection=criterion).fit(X, y)
    score = cross_val_score(model, X, y, cv=folds).mean()
    print(f"{criterion:9} {model.lambda_:7.4f} {model.edf_:6.2f}  {score:.3f}")
    ax.plot(
        times, model.predict(times), style, label=f"{criterion.upper()}, edf {model.edf_:.1f}"
    )
    if criterion == "gcv":
        ax.fill_between(
            times[:, 0], *model.predict_interval(times).T, alpha=0.2, label="95% band"
        )
ax.set(xlabel="Time after impact (ms)", ylabel="Acceleration (g)")
ax.legend(frameon=False, loc="lower right")

if len(sys.argv) > 1:
    Path(sys.argv[1]).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(sys.argv[1], dpi=110)
    print(f"Saved {sys.argv[1]}")
else:
    plt.show()
