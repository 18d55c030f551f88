"""Functions of an effect that have one penalty, or none."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.sparse import csr_array

from .._pls import Covariance
from .._typing import Array


@dataclass(frozen=True)
class SparsePenalty:
    """A penalty on the coefficients of a span that has a sparse transform."""

    matrix: csr_array
    reach: float = 1.0  # See `SparseColumns`.
    # The basis is too coarse for a fit that spends this share of its functions.
    full_share: float = 1.0


@dataclass(frozen=True)
class Block:
    """Functions with one penalty, or with ``label`` None unpenalized ones.

    The penalty is their squared norm, or with a ``root`` the squared norm of that matrix
    times their coefficients. Consecutive blocks with roots, or ``sparse`` ones, may share one
    span, and their penalties then overlap.
    """

    functions: Covariance | None
    label: str | None = None
    log_unit: float = 0.0
    can_grow: bool = False
    root: csr_array | None = None
    sparse: SparsePenalty | None = None
    known: Array | None = None  # See `Columns`.
    omitted: Covariance | None = None  # What the penalty's whole space has beyond a span.
    scales: Array | None = None  # In place of functions: see `WideColumns`.
