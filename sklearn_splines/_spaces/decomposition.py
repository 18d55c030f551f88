"""Split a space into a constant, a linear and a smooth part that are orthogonal.

Orthogonal means over the weighted sites: the normalizing mesh of Gu and Wahba (1990).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular

from .._pls import Covariance, Span
from .._typing import Array
from .block import Block


@dataclass(frozen=True)
class Decomposition:
    """The centred functions of one space, split into a linear and a smooth part.

    A part that is empty is None.

    ``linear`` is unpenalized and orthonormal. The textbook roughness of a function in
    ``smooth`` is ``exp(log_unit)`` times its squared norm there. ``sizes`` are the root
    mean squares of the smooth functions, largest first, if they may be truncated.
    """

    linear: Span | None = None
    smooth: Covariance | None = None
    log_unit: float = 0.0
    sizes: Array | None = None
    can_grow: bool = False
    breaks: Array | None = None  # Where a curve's polynomial pieces meet.
    # At a sparse size these take the place of ``smooth``. The solver centres them.
    sparse: tuple[Block, ...] = ()
    omitted: Covariance | None = None  # What the whole space has beyond ``smooth``.


def orthonormal(values: Array, tolerance: float = 1e-9) -> Array:
    """Return a transform that makes columns orthonormal, and keeps the first in place.

    Columns that depend on the others, as on collinear sites, are dropped.
    """
    transform = np.eye(values.shape[1])
    transform[0, 1:] = -(values[:, 0] @ values[:, 1:]) / (values[:, 0] @ values[:, 0])
    norms = np.sqrt(np.einsum("ij,ij->j", values, values))
    transform /= np.where(norms > 0, norms, 1)
    if values.shape[1] == 1:
        return transform
    if values.shape[1] == 2:  # A constant and a line, which is the usual case.
        size = np.linalg.norm(values @ transform[:, 1])
        return transform / [1, size] if size > tolerance else transform[:, :1]
    r, pivots = qr(values @ transform[:, 1:], mode="r", pivoting=True, check_finite=False)
    rank = int((abs(r.diagonal()) > tolerance).sum())
    rest = transform[:, 1 + pivots[:rank]] @ solve_triangular(r[:rank, :rank], np.eye(rank))
    return np.column_stack([transform[:, 0], rest])


def split(root: Array, null: Array, smooth: Array) -> tuple[Array, Array]:
    """Project the orthonormal ``null`` out of ``smooth``, and order what is left.

    Both hold coefficients, and ``root`` takes those to weighted values on the mesh. The
    rotation to the basis of Demmler and Reinsch leaves the penalty the identity and
    makes the cross-products nearly diagonal, which keeps their Cholesky factor accurate.
    """
    on_null = (root @ null).T @ root
    # The second round removes what cancellation left behind in the first.
    for _ in range(2):
        smooth = smooth - null @ (on_null @ smooth)
    values = root @ smooth
    squares, rotation = np.linalg.eigh(values.T @ values)
    return smooth @ rotation[:, ::-1], np.sqrt(np.maximum(squares[::-1], 0))


def inverse_root(penalty: Array) -> Array:
    """Return a transform after which a semidefinite penalty is the identity."""
    values, vectors = np.linalg.eigh(penalty)
    keep = values > 1e-14 * max(values[-1], 0)
    return vectors[:, keep] / np.sqrt(values[keep])


def power_of_two(length: float) -> float:
    """Return a unit near ``length`` that divides without rounding."""
    return 2.0 ** math.frexp(length)[1]
