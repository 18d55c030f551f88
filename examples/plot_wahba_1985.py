"""
Wahba (1985), Table 2: GCV against GML
======================================

Periodic cubic splines are fitted to three smooth functions. Each entry is the mean, over
ten samples, of a criterion's squared error divided by that of the best lambda.

We find the paper's main result: for functions this smooth GML undersmooths, and loses
more as the noise falls. We differ where the paper's GCV has a large mean, at high noise
or small n. One of its ten samples then probably had a minimum near interpolation, which
this package passes over.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import beta

from sklearn_splines import SmoothingSplineRegressor

CASES = {
    1: [(1 / 3, 10, 5), (1 / 3, 7, 7), (1 / 3, 5, 10)],
    2: [(0.6, 30, 17), (0.4, 3, 11)],
    3: [(1 / 3, 20, 5), (1 / 3, 12, 12), (1 / 3, 7, 30)],
}
SIGMAS = [0.0125, 0.025, 0.05, 0.1, 0.2]
# By (n, case): GML and then GCV, for each sigma.
PUBLISHED = {
    (32, 1): [(1.49, 1.41), (1.32, 1.33), (1.22, 1.94), (1.25, 1.20), (1.39, 1.40)],
    (32, 2): [(1.38, 1.24), (1.83, 1.27), (1.41, 1.09), (1.23, 1.07), (1.05, 1.07)],
    (32, 3): [(1.50, 1.45), (1.51, 1.13), (1.62, 1.43), (1.17, 1.11), (1.12, 2.02)],
    (64, 1): [(1.40, 1.07), (1.40, 1.09), (1.23, 1.05), (1.48, 1.83), (1.22, 1.32)],
    (64, 2): [(2.09, 1.31), (1.49, 1.33), (1.43, 1.16), (1.24, 1.05), (1.18, 1.06)],
    (64, 3): [(1.94, 1.10), (1.51, 1.06), (1.30, 1.14), (1.20, 1.21), (1.12, 1.45)],
    (128, 1): [(1.67, 1.06), (1.39, 1.09), (1.29, 1.06), (1.32, 1.16), (1.07, 1.50)],
    (128, 2): [(1.75, 1.03), (1.59, 1.07), (1.38, 1.03), (1.26, 1.06), (1.30, 1.18)],
    (128, 3): [(1.69, 1.09), (1.34, 1.07), (1.28, 1.07), (1.20, 1.04), (1.23, 1.19)],
}
rng = np.random.default_rng(0)


def gains(X):
    """On an even grid a periodic smoother is a filter. Return it for many lambdas."""
    models = [
        SmoothingSplineRegressor(period=1, lam=lam) for lam in np.geomspace(1e-12, 1e-4, 60)
    ]
    return np.fft.rfft([model.fit(X, np.eye(len(X))[0]).predict(X) for model in models])


def inefficiencies(X, truth, sigma, filters):
    y = truth + rng.normal(0, sigma, len(X))
    models = [
        SmoothingSplineRegressor(period=1, lambda_selection=rule) for rule in ("gml", "gcv")
    ]
    chosen = [model.fit(X, y).predict(X) for model in models]
    errors = np.mean(
        (np.vstack([chosen, np.fft.irfft(filters * np.fft.rfft(y))]) - truth) ** 2, 1
    )
    return errors[:2] / errors.min()


ours = {}
print("GML/GCV in the paper, and ours")
print("  n case  " + "".join(f"sigma {sigma:<16}" for sigma in SIGMAS))
for n in 32, 64, 128:
    X = np.arange(1, n + 1)[:, None] / n
    filters = gains(X)
    for case, mixture in CASES.items():
        truth = sum(weight * beta.pdf(X[:, 0], p, q) for weight, p, q in mixture)
        ours[n, case] = [
            np.mean([inefficiencies(X, truth, sigma, filters) for _ in range(10)], axis=0)
            for sigma in SIGMAS
        ]
        pairs = zip(PUBLISHED[n, case], ours[n, case], strict=True)
        cells = ["{:.2f}/{:.2f} {:.2f}/{:.2f}".format(*paper, *own) for paper, own in pairs]
        print(f"{n:3} {case:4}  " + "   ".join(cells))

figure, axes = plt.subplots(1, 3, figsize=(11, 3.3), layout="constrained", sharey=True)
for ax, n in zip(axes, (32, 64, 128), strict=True):
    for table, source, style in (PUBLISHED, "paper", "o--"), (ours, "ours", "s-"):
        means = np.mean([table[n, case] for case in CASES], axis=0)
        for k, name in enumerate(["GML", "GCV"]):
            ax.semilogx(SIGMAS, means[:, k], style, color=f"C{k}", label=f"{name}, {source}")
    ax.set(title=f"n = {n}", xlabel="Noise")
    ax.set_xticks(SIGMAS, map(str, SIGMAS))
    ax.minorticks_off()
axes[0].set_ylabel("Inefficiency, mean of the cases")
axes[2].legend(frameon=False)
plt.show()
