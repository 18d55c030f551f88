"""What the sparse bases share: setting the unpenalized functions aside, and a dense form."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.sparse import csr_array

from .._pls import LocalProducts, Span, cholesky
from .._typing import Array
from .block import Block
from .decomposition import Decomposition, split
from .functions import monomials

# A function that barely touches a site is held only if the sites lie on a line.
_LEAST_STRENGTH = 1e-3


def selection(kept: Array, n_columns: int) -> csr_array:
    """Return the transform that takes some columns, in the given order."""
    places = kept.astype(np.int32), np.arange(len(kept), dtype=np.int32)
    return csr_array((np.ones(len(kept)), places), shape=(n_columns, len(kept)))


def pinned_columns(values: csr_array, positions: Array, degree: int) -> Array:
    """Choose coefficients to hold at zero, so that no polynomial is left among the others.

    ``values`` are the functions at the sites. The polynomials' own columns are well determined
    only if the held ones have data and lie far apart.
    """
    strength = np.zeros(values.shape[1])
    np.maximum.at(strength, values.indices, values.data + _LEAST_STRENGTH)
    candidates = np.flatnonzero(strength)
    points = positions[candidates] - np.median(positions[candidates], axis=0)
    powers = monomials(points / (abs(points).max(axis=0) + 1e-300), degree)
    pivots = qr(powers.T * strength[candidates], mode="r", pivoting=True)[1]
    return candidates[pivots[: powers.shape[1]]]


def times(block: Block, multiplier: Span) -> Block:
    """Return a sparse block with all its functions multiplied by one more."""
    span = block.functions
    assert isinstance(span, Span) and isinstance(span.functions, LocalProducts)
    return replace(
        block, functions=Span(replace(span.functions, multiplier=multiplier), span.transform)
    )


def whitened(block: Block) -> Array:
    """Return a dense transform of a sparse block's functions, whose penalty is the identity."""
    assert isinstance(block.functions, Span) and block.sparse is not None
    root = cholesky(block.sparse.matrix.toarray())
    return block.functions.transform @ solve_triangular(root, np.eye(len(root)), lower=True).T


def smoothest(
    linear: Span | None,
    whole: Span,
    root: Array,
    null: Array,
    count: int | None,
    log_unit: float,
) -> Decomposition:
    """Keep ``count`` functions of a whitened span. See `split` for the other arguments."""
    smooth, sizes = split(root, null, whole.transform)
    kept = slice(count)
    dropped = smooth[:, len(sizes[kept]) :]
    return Decomposition(
        linear,
        Span(whole.functions, smooth[:, kept]),
        log_unit,
        sizes[kept],
        can_grow=dropped.size > 0,
        omitted=Span(whole.functions, dropped) if dropped.size else None,
    )
