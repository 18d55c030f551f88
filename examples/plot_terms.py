"""
Every kind of term
==================

One call draws a model, with the picture that suits each term. The data are simulated
sales.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_splines import SplineANOVARegressor
from sklearn_splines.plotting import TermDisplay
from sklearn_splines.terms import Factor, Interaction, Linear, Sphere, Spline

rng, n = np.random.default_rng(0), 1500
X = pd.DataFrame(
    {
        "date": np.datetime64("2022-01-01") + rng.integers(0, 900, n),
        "hour": rng.uniform(0, 24, n),
        "price ($)": rng.normal(10, 2, n),
        "channel": rng.choice(["phone", "shop", "web"], n),
        "size": rng.choice(["large", "small"], n),
        "latitude": rng.normal(20, 25, n).clip(-85, 85),
        "longitude": rng.uniform(-180, 180, n),
        "age": rng.uniform(20, 70, n),
        "discount": rng.random(n),
    }
)
daily, age = np.cos(X["hour"] * np.pi / 12), (X["age"] - 45) / 25
y = (
    np.sin((X["date"] - X["date"].min()).dt.days / 120)
    - daily * X["channel"].map({"phone": 1.0, "shop": 1.6, "web": 0.4})
    - 0.2 * X["price ($)"]
    + X["channel"].map({"phone": -0.5, "shop": 0.0, "web": 0.5}) * (1 + (X["size"] == "large"))
    + np.cos(np.radians(X["latitude"])) * np.sin(np.radians(X["longitude"]))
    + 2 * X["discount"] * np.exp(-4 * age**2)
    + 0.15 * age * (X["price ($)"] - 10)
    + rng.normal(0, 0.4, n)
)

hour = Spline("hour", period=24)
terms = [
    Spline("date"),
    hour,
    Linear("price ($)"),
    Factor("channel"),
    Sphere("latitude", "longitude"),
    Spline("age", by="discount"),
    Interaction(hour, Factor("channel")),
    Interaction(Spline("age"), Linear("price ($)")),
    Interaction(Factor("channel"), Factor("size")),
]
model = SplineANOVARegressor(terms=terms, lambda_selection="gml").fit(X, y)
print(model.summary())
TermDisplay.from_estimator(model, X, y)
plt.show()
