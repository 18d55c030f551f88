"""
Craven and Wahba (1979), Table 1: GCV, UBRE and discrepancy
===========================================================

A criterion's *inefficiency* is its mean squared error over that of the best lambda. The
paper reports one sample of 50 points for each case, so we give the median and the range
from the 5th to the 95th percentile of 40 samples, and star a published figure that falls
outside it.

The conclusion stands: GCV does about as well as UBRE, which is told the noise level, and
the discrepancy rule does worse than either.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import beta

from sklearn_splines import SmoothingSplineRegressor

MIXTURES = {
    "I": [(0.2, 4, 15), (0.7, 5, 7), (0.1, 12, 5)],
    "II": [(0.4, 12, 7), (0.6, 4, 11)],
    "III": [(0.5, 10, 30), (0.2, 20, 20), (0.3, 30, 10)],
}
PUBLISHED = {
    ("I", 0.1): (1.01, 1.00, 1.21),
    ("II", 0.1): (1.04, 1.10, 1.14),
    ("III", 0.1): (1.42, 1.01, 2.02),
    ("I", 0.01): (1.02, 1.06, 2.38),
    ("II", 0.01): (1.01, 1.04, 1.07),
    ("III", 0.01): (1.22, 1.00, 2.06),
    ("II", 0.001): (1.12, 1.04, 1.97),
}
t, rng = np.arange(1, 51) / 50, np.random.default_rng(0)
X = t[:, None]


def mixture(example, t):
    return sum(weight * beta.pdf(t, p, q) for weight, p, q in MIXTURES[example])


# At a fixed lambda the fit is linear in y, so its matrix serves every sample.
smoothers = np.array(
    [
        [SmoothingSplineRegressor(lam=lam).fit(X, unit).predict(X) for unit in np.eye(50)]
        for lam in np.geomspace(1e-11, 1e-4, 36)
    ]
)


def inefficiencies(truth, sigma):
    y = truth + rng.normal(0, sigma, 50)
    models = [SmoothingSplineRegressor()] + [
        SmoothingSplineRegressor(lambda_selection=rule, noise_variance=sigma**2)
        for rule in ("ubre", "discrepancy")
    ]
    fits = np.vstack([[model.fit(X, y).predict(X) for model in models], y @ smoothers])
    errors = np.mean((fits - truth) ** 2, axis=1)
    return errors[:3] / errors.min()


print(
    f"{'':12}"
    + "".join(f"{name + ': paper, ours':27}" for name in ("GCV", "UBRE", "Discrepancy"))
)
for (example, sigma), published in PUBLISHED.items():
    samples = [inefficiencies(mixture(example, t), sigma) for _ in range(40)]
    ranges = np.quantile(samples, [0.05, 0.5, 0.95], axis=0).round(2).T
    cells = [
        f"{paper:.2f}{' ' if low <= paper <= high else '*'} {median:.2f} ({low:.2f}-{high:.2f})"
        for paper, (low, median, high) in zip(published, ranges, strict=True)
    ]
    print(f"{example:4}{sigma:<8}" + "".join(cell.ljust(27) for cell in cells))

# %%
# As in the paper's Figure 5, the fit's derivative is a good estimate at 1% noise.
figure, axes = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
grid = np.linspace(0.02, 1, 300)
for ax, example in zip(axes, MIXTURES, strict=True):
    model = SmoothingSplineRegressor().fit(X, mixture(example, t) + rng.normal(0, 0.01, 50))
    ax.plot(grid, model.predict_derivative(grid[:, None]), label="Estimate")
    ax.plot(grid, np.gradient(mixture(example, grid), grid), "k--", linewidth=1, label="Truth")
    ax.set(title=f"Example {example}", xlabel="t")
axes[0].set_ylabel("Derivative")
axes[0].legend(frameon=False)
plt.show()
