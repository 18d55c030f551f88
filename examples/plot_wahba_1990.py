"""
Wahba (1990), section 11.3: an additive model
=============================================

One hundred points in four columns, of which the first does nothing, with noise of
variance one and four lambdas chosen together by GCV. The book's Table 11.1 follows one
sample through its iterations. We print the range of those values beside our distribution
over 50 samples, for the criterion V and the true mean squared error T.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_splines import SmoothingSplineRegressor

COMPONENTS = [
    np.zeros_like,
    lambda x: 10 * np.sin(np.pi * x),
    lambda x: np.exp(3 * x),
    lambda x: 1e6 * x**11 * (1 - x) ** 6 + 1e4 * x**3 * (1 - x) ** 10,
]
rng, results = np.random.default_rng(0), []
for _ in range(50):
    X = rng.random((100, 4))
    truth = sum(f(x) for f, x in zip(COMPONENTS, X.T, strict=True))
    model = SmoothingSplineRegressor().fit(X, truth + rng.normal(size=100))
    results.append([model.criterion_value_, np.mean((model.predict(X) - truth) ** 2)])

print("    the book     ours: median (5th to 95th percentile)")
ranges = np.quantile(results, [0.05, 0.5, 0.95], axis=0).T
for name, book, (low, median, high) in zip(
    "VT", ["1.41 to 1.50", "0.23 to 0.29"], ranges, strict=True
):
    print(f"{name}   {book}  {median:.2f} ({low:.2f} to {high:.2f})")

# %%
# The last sample's components, as in the book's Figure 11.2.
grid = np.linspace(0, 1, 200)
effects, std = model.predict_terms(np.tile(grid, (4, 1)).T, return_std=True)
figure, axes = plt.subplots(1, 4, figsize=(12, 3), layout="constrained", sharey=True)
for k, (ax, f) in enumerate(zip(axes, COMPONENTS, strict=True)):
    ax.plot(grid, effects[:, k], label="Estimate")
    ax.fill_between(
        grid, effects[:, k] - 2 * std[:, k], effects[:, k] + 2 * std[:, k], alpha=0.25
    )
    ax.plot(grid, f(grid) - f(X[:, k]).mean(), "k--", linewidth=1, label="Truth")
    ax.set_xlabel(f"x{k + 1}")
axes[0].legend(frameon=False)
plt.show()
