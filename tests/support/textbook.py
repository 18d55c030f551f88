"""Dense solutions straight from the formulas, sharing no code with the package."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.special import bernoulli, comb


def spline_kernel(s, t, order, derivative=(0, 0)):
    """Return the integral of G(s, u) G(t, u) over u > -1 (Wahba 1990, section 1.2)."""
    nodes, weights = np.polynomial.legendre.leggauss(order + 1)
    s, t = np.asarray(s, float)[:, None, None], np.asarray(t, float)[None, :, None]
    half = (np.minimum(s, t) + 1) / 2
    u = -1 + half * (nodes + 1)
    a, b = (order - 1 - k for k in derivative)
    return ((s - u) ** a * (t - u) ** b * weights * half).sum(-1) / factorial(a) / factorial(b)


def periodic_kernel(s, t, order, derivative=(0, 0)):
    degree = 2 * order - sum(derivative)
    coefficients = comb(degree, np.arange(degree + 1)) * bernoulli(degree)
    lag = np.subtract.outer(s, t) % 1
    return (
        (-1) ** (order - 1 + derivative[1]) * np.polyval(coefficients, lag) / factorial(degree)
    )


def plate_kernel(s, t):
    r = np.linalg.norm(s[:, None] - t, axis=2)
    return r**2 * np.log(np.where(r > 0, r, 1)) / (8 * np.pi)


@dataclass
class Dense:
    """``y ~ T b + f`` with prior covariance ``K`` for f and noise covariance ``N``.

    ``K`` is the kernel over ``n * lambda``, and ``N`` the inverse of the scaled weights.
    """

    T: np.ndarray
    K: np.ndarray
    N: np.ndarray
    y: np.ndarray

    @classmethod
    def weighted(cls, T, kernel_over_lambda, y, weight=None):
        weight = np.ones(len(y)) if weight is None else weight / weight.mean()
        return cls(T, kernel_over_lambda / len(y), np.diag(1 / weight), y)

    @cached_property
    def system(self):
        zeros = np.zeros((self.T.shape[1],) * 2)
        return np.block([[self.K + self.N, self.T], [self.T.T, zeros]])

    @cached_property
    def P(self):
        Q = null_space(self.T.T)
        return Q @ np.linalg.solve(Q.T @ (self.K + self.N) @ Q, Q.T)

    @property
    def n(self):
        return len(self.y)

    @property
    def residual(self):
        return self.N @ self.P @ self.y

    @property
    def fitted(self):
        return self.y - self.residual

    @property
    def leverage(self):
        return 1 - np.diag(self.N @ self.P)

    @property
    def edf(self):
        return self.leverage.sum()

    @property
    def rss(self):
        return self.residual @ np.linalg.solve(self.N, self.residual)

    @property
    def noise_variance(self):
        return self.rss / (self.n - self.edf)

    @property
    def gcv(self):
        return self.n * self.rss / (self.n - self.edf) ** 2

    @property
    def gml(self):
        root = np.linalg.cholesky(self.N)
        values = np.linalg.eigvalsh(root.T @ self.P @ root)[self.T.shape[1] :]
        return self.y @ self.P @ self.y / np.exp(np.log(values).mean())

    def whole_gml(self, independent):
        """Return GML with the noise's determinant, relative to that of some variances."""
        Q = null_space(self.T.T)
        own, plain = (np.linalg.slogdet(Q.T @ N @ Q)[1] for N in (self.N, np.diag(independent)))
        return self.gml * np.exp((own - plain) / Q.shape[1])

    @property
    def cv(self):
        return np.mean((self.residual / (1 - self.leverage)) ** 2 / np.diag(self.N))

    def posterior(self, T_new, cross, prior):
        """Return the mean and covariance of functionals, for a noise variance of one.

        ``cross`` and ``prior`` are kernels over lambda: with the data, and among them.
        """
        right = np.vstack([cross.T / self.n, T_new.T])
        solved = np.linalg.solve(self.system, right)
        return solved[: self.n].T @ self.y, prior / self.n - right.T @ solved


def curve(x, y, lam, order=2, weight=None, columns=None):
    T = np.vander(x, order, increasing=True)
    if columns is not None:
        T = np.column_stack([T, columns])
    return Dense.weighted(T, spline_kernel(x, x, order) / lam, y, weight)


def roughness_matrix(knots):
    """Return K of Green and Silverman (1994), eq. 2.3: g'K g is the cubic's roughness."""
    h, n = np.diff(knots), len(knots)
    Q, R = np.zeros((n, n - 2)), np.zeros((n - 2, n - 2))
    for j in range(n - 2):
        Q[j : j + 3, j] = 1 / h[j], -1 / h[j] - 1 / h[j + 1], 1 / h[j + 1]
        R[j, j] = (h[j] + h[j + 1]) / 3
        if j:
            R[j, j - 1] = R[j - 1, j] = h[j] / 6
    return Q @ np.linalg.solve(R, Q.T)


def additive_design(X, lams):
    """Return incidence and penalty matrices for cubic curves' values at their knots."""
    blocks, penalties = [], []
    for j, lam in enumerate(lams):
        knots, index = np.unique(X[:, j], return_inverse=True)
        keep = slice(j > 0, None)  # One constant is enough.
        blocks.append(np.eye(len(knots))[index][:, keep])
        penalties.append(lam * roughness_matrix(knots)[keep, keep])
    return np.hstack(blocks), block_diag(*penalties)
