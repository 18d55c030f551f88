"""What more columns would gain a fit, with its weights and its lambdas held.

That takes only the new columns' cross-products with the old, and no refit. Each predictor is a
least-squares problem of its own, and all have the same rows, weights and penalties.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._support import check_time
from ..._typing import Array
from ..algebra.factorization import DenseCholesky
from .tuning import FORWARD_ROUNDS, FORWARD_TOL


@dataclass(frozen=True)
class Candidate:
    """Some weighted columns with their best alphas, and the restricted deviance that they gain.

    By predictor, ``sides`` has the new rows of the Cholesky factor, ``coefficients`` the new
    estimates, and ``covariances`` their posterior's.
    """

    columns: Array
    alphas: Array
    gain: float
    sides: Array
    covariances: Array
    coefficients: Array


class ForwardSelection:
    """Row i has the information ``sizes[k] * weight[i]`` and the score ``scores[i, k]``."""

    def __init__(
        self,
        design: Array,
        alphas: Array,
        coefficients: Array,
        scores: Array,
        weight: Array,
        sizes: Array,
        dispersion: float,
    ) -> None:
        self.root_weight, self.sizes, self.dispersion = np.sqrt(weight), sizes, dispersion
        design *= self.root_weight[:, None]
        gram, self._blocks = design.T @ design, [design]
        penalty = np.diag(alphas + 1e-10 * gram.diagonal() + 1e-300)
        factors = [DenseCholesky(size * gram + penalty) for size in sizes]
        # With the factors' inverses, new rows take a product and no triangular solve.
        self._roots = np.array([each.forward(np.eye(len(gram))) for each in factors])
        self.residuals = scores / self.root_weight[:, None]
        # The rows may be only a sample of those that the coefficients were fitted to.
        slopes = design.T @ self.residuals - alphas[:, None] * coefficients
        steps = np.column_stack(
            [f.solve(own) for f, own in zip(factors, slopes.T, strict=True)]
        )
        self.residuals -= design @ steps * sizes

    @property
    def n_columns(self) -> int:
        return len(self._roots[0])

    def trial(self, columns: Array, penalties: Array) -> Candidate:
        """Choose each penalty's alpha, by setting it to its edf over its squared norm."""
        check_time()
        columns = columns * self.root_weight[:, None]
        own, sizes = columns.T @ columns, self.sizes[:, None, None]
        sides = sizes * (self._roots @ np.vstack([b.T @ columns for b in self._blocks]))
        information = sizes * own - sides.transpose(0, 2, 1) @ sides
        scores = self.residuals.T @ columns
        # Each penalty starts at its columns' mean information, which leaves the largest free.
        left = np.einsum("kaa->a", information).clip(1e-12 * own.diagonal()) / len(sizes)
        start = (np.bincount(penalties, left) / np.bincount(penalties))[penalties] + 1e-100
        alphas, best = start, None
        for _ in range(FORWARD_ROUNDS):
            matrices = information + np.diag(alphas)
            covariances = np.linalg.inv(matrices)
            estimates = np.einsum("kab,kb->ka", covariances, scores)
            log_det = (np.linalg.slogdet(matrices)[1] - np.log(alphas).sum()).sum()
            gain = float(np.vdot(estimates, scores) / self.dispersion - log_det)
            if best is not None and not gain > best.gain + FORWARD_TOL:
                break
            edf = (1 - alphas * np.einsum("kaa->ka", covariances)).sum(axis=0)
            best = Candidate(columns, alphas, gain, sides, covariances, estimates)
            squares = np.square(estimates).sum(axis=0) / self.dispersion + 1e-200
            alphas = (np.bincount(penalties, edf) / np.bincount(penalties, squares))[penalties]
            alphas = alphas.clip(1e-9 * start, 1e6 * start)
        assert best is not None
        return best

    def add(self, new: Candidate) -> None:
        # How the old coefficients move against each new one.
        slopes = self._roots.transpose(0, 2, 1) @ new.sides
        moves = np.einsum("kab,kb->ak", slopes, new.coefficients)
        ends = np.cumsum([block.shape[1] for block in self._blocks])
        fitted = new.columns @ new.coefficients.T
        for block, own in zip(self._blocks, np.split(moves, ends[:-1]), strict=True):
            fitted -= block @ own
        self.residuals -= fitted * self.sizes
        root = np.linalg.cholesky(new.covariances).transpose(0, 2, 1)
        corner = np.zeros(new.sides.shape)
        self._roots = np.block(
            [[self._roots, corner], [-root @ slopes.transpose(0, 2, 1), root]]
        )
        self._blocks.append(new.columns)

    def smoothed(self, new: Candidate, rows: Array) -> Array:
        """Return the first predictor's fits to a candidate's columns, at some rows."""
        slopes = self._roots[0].T @ new.sides[0]
        return np.hstack([block[rows] for block in self._blocks]) @ slopes
