"""What the iteration asks of a loss, besides its score and its information."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ..._pls import Need
from ..._typing import Array
from ..loss import Loss


class Likelihood(Loss):
    """A sum of the rows' deviances, minimised by reweighted least squares.

    The iteration takes all its sums over rows from `Passes`. A loss that couples the rows,
    as Cox's does, gives its solver a subclass of that.
    """

    needs = Need.REWEIGHTING
    # Whether the observed information is the expected one.
    is_canonical: bool = False
    # Whether the observed information is never negative. If it can be, its determinant
    # may come near zero by chance, so the Laplace approximation takes the expected one.
    is_concave: bool = False

    @abstractmethod
    def deviance(self, y: Array, eta: Array) -> Array:
        """Return each row's deviance, which is infinite where ``eta`` is invalid."""

    def curvature(self, y: Array, eta: Array) -> Array:
        """Return half the deviance's observed Hessian."""
        if self.is_canonical:
            return self.information(y, eta)
        hessian = -self.link.slopes(lambda moved: self.score(y, moved), eta)
        return (hessian + hessian.transpose(0, 2, 1)) / 2

    def shared_information(self, y: Array, eta: Array, weight: Array) -> tuple[Array, Array]:
        """Return the trace of each row's weighted information, and the sum of those matrices.

        In trying terms, a large model takes each row's to be that sum, scaled to its own trace.
        """
        each = self.information(y, eta) * weight[:, None, None]
        return np.einsum("iaa->i", each), each.sum(axis=0)

    def statistics(self, y: Array) -> Array:
        """Return the columns whose means `start` needs."""
        return y.reshape(len(y), -1)

    @abstractmethod
    def start(self, means: Array) -> Array:
        """Return a constant ``eta`` from which to iterate, and then any nuisance parameters."""


def shared_information(loss: Loss, y: Array, eta: Array, weight: Array) -> tuple[Array, Array]:
    """Return `Likelihood.shared_information`, or the same for least squares."""
    if isinstance(loss, Likelihood):
        return loss.shared_information(y, eta, weight)
    return weight, np.array([[weight.sum()]])
