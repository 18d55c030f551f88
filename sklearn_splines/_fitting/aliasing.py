"""Find what some blocks of columns have in common, from their cross-products.

The blocks come in order of precedence, after a constant. Nothing here depends on how a block's
columns are coded, as long as they are of order one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._pls import ALIASED, add_product, independent_columns
from .._typing import Array

# Two priors are the same if they agree to this share in each function of one of them.
_SAME_PRIOR = 1e-6
# A penalized function lies in the unpenalized span if that leaves this share of its square.
_ABSORBED = 1e-9


@dataclass
class Aliasing:
    """Each dict is by the position of a block."""

    # The combinations of its columns that a linear block keeps, if it gives any up.
    kept: dict[int, Array] = field(default_factory=dict)
    # Coefficients, of all the columns, of a function that it gave up and that is zero at every
    # row. It is a random one, so it is nonzero wherever any such function is.
    null_vectors: dict[int, Array] = field(default_factory=dict)
    # A penalized block that adds nothing, and the block that it copies, if there is one.
    absent: dict[int, int | None] = field(default_factory=dict)


def find_aliasing(
    gram: Array, sizes: Sequence[int], is_linear: Array, is_free: Array, may_copy: Array
) -> Aliasing:
    """``gram`` has a mean weight of one. ``may_copy`` marks pairs (later block, earlier)."""
    ends = 1 + np.cumsum(sizes)
    blocks = [np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)]
    found = Aliasing()
    linear = np.flatnonzero(np.r_[True, np.repeat(is_linear, sizes)])
    own = gram[np.ix_(linear, linear)]
    has_full_rank = own.diagonal().min() > ALIASED and independent_columns(own).all()
    if has_full_rank and is_free.all():
        return found
    # An orthonormal basis of the unpenalized span so far, as coefficients.
    basis = np.eye(len(gram), 1)
    for k in np.flatnonzero(is_linear).tolist():
        kept, null, added = _side_conditions(gram, basis, blocks[k], is_free[k])
        if null.size:
            mixture = np.random.default_rng(0).uniform(1, 2, null.shape[1])
            found.kept[k], found.null_vectors[k] = kept, null @ mixture
        if is_free[k]:
            basis = np.hstack([basis, added])

    explained = basis.T @ gram
    left = add_product(gram.copy(), -explained.T, explained.T)
    is_left = left.diagonal() > _ABSORBED * gram.diagonal()
    left[~is_left] = left[:, ~is_left] = 0
    present = []
    for k in np.flatnonzero(~is_free).tolist():
        if is_left[blocks[k]].any():
            present.append(k)
        elif not is_linear[k]:
            found.absent[k] = None
    # The inner products of the blocks' prior covariances, beyond the unpenalized span.
    starts = ends - sizes
    overlap = np.add.reduceat(np.add.reduceat(left**2, starts, axis=0), starts, axis=1)
    norms = np.sqrt(overlap.diagonal())
    is_like = may_copy & (overlap > (1 - _SAME_PRIOR) * np.outer(norms, norms))
    for k in present:
        for j in np.flatnonzero(is_like[k, :k]).tolist():
            if j in present and j not in found.absent:
                # One far value can dominate both norms, so each function is compared too.
                mine, other = ((left[np.ix_(blocks[i], blocks[k])] ** 2).sum(0) for i in (k, j))
                if np.allclose(mine / norms[k], other / norms[j], rtol=_SAME_PRIOR, atol=0):
                    found.absent[k] = j
    return found


def _side_conditions(
    gram: Array, basis: Array, block: Array, is_free: bool
) -> tuple[Array, Array, Array]:
    """Hold a block orthogonal to the directions that it shares with ``basis``.

    Return the combinations that it keeps, the functions that are zero at every row, and the
    block's addition to the basis.
    """
    squares, vectors = np.linalg.eigh(gram[np.ix_(block, block)])
    is_seen = squares > ALIASED
    whitened = vectors[:, is_seen] / np.sqrt(squares[is_seen])
    cosines = basis.T @ gram[:, block] @ whitened
    sines, rotation = np.linalg.eigh(np.eye(cosines.shape[1]) - cosines.T @ cosines)
    directions = whitened @ rotation
    residuals = -basis @ (cosines @ rotation)
    residuals[block] += directions
    # The second part is the rounding error in a direction that few rows see.
    is_shared = sines < ALIASED + 1e-14 * (directions**2).sum(axis=0)

    kept, null = directions[:, ~is_shared], residuals[:, is_shared]
    null = null / np.linalg.norm(null, axis=0)
    if is_free:
        unseen = np.zeros((len(gram), np.count_nonzero(~is_seen)))
        unseen[block] = vectors[:, ~is_seen]
        null = np.hstack([null, unseen])
    else:  # What no row sees still has its prior.
        kept = np.hstack([kept, vectors[:, ~is_seen]])
    added = residuals[:, ~is_shared] / np.sqrt(sines[~is_shared])
    return np.linalg.qr(kept)[0], null, added
