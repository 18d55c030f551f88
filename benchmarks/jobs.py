"""The simulated jobs of the speed benchmark. Inputs are uniform on [0, 1] and unsorted."""

import numpy as np


def additive_truth(X):
    x1, x2, x3, x4, x5 = X.T[:5]
    bumps = 0.2 * x3**11 * (10 * (1 - x3)) ** 6 + 10 * (10 * x3) ** 3 * (1 - x3) ** 10
    return 2 * np.sin(np.pi * x1) + np.exp(2 * x2) + bumps + x4 + np.sin(9 * x5)


def simulate(job, n, seed=0):
    """Return X, y and the truth, which for the logistic job is the logit."""
    rng = np.random.default_rng(seed)
    if job == "curve":
        X = rng.random((n, 1))
        truth = np.sin(12 * X[:, 0]) + np.exp(-200 * (X[:, 0] - 0.5) ** 2)
        return X, truth + rng.normal(0, 0.3, n), truth
    if job.endswith("surface"):
        X = rng.random((n, 2))
        truth = np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1])
        return X, truth + rng.normal(0, 0.3, n), truth
    X = rng.random((n, 10))
    truth = additive_truth(X)
    if job == "additive":
        return X, truth + rng.normal(0, 2, n), truth
    truth = (truth - truth.mean()) / 2
    return X, (rng.logistic(truth) > 0) * 1.0, truth
