"""Dense matrix routines that tolerate the rank deficiency of real tables."""

import numpy as np
from scipy.linalg import blas, lapack

from ..._support import blas_threads_for, check_time
from ..._typing import Array

NOT_DEFINITE = "The penalized normal equations are not positive definite."
# A column is redundant once the others leave less than this share of its square.
ALIASED = 1e-11
# The diagonal is inflated by these shares in turn, until a factorization succeeds.
_JITTERS = 1e-14, 1e-12, 1e-9, 1e-5
# Large matrices are updated in panels of this many columns, which need no large temporary.
_PANEL = 64
_ABOVE = np.triu(np.ones((_PANEL, _PANEL), bool), 1)


def cholesky(matrix: Array, overwrite: bool = False) -> Array:
    """Return the lower factor of a matrix that is positive definite but for rounding."""
    check_time()
    # The transpose is the same matrix in the order that LAPACK works in.
    work = (
        matrix.T if overwrite and matrix.flags.c_contiguous else np.array(matrix.T, order="F")
    )
    diagonal = matrix.diagonal().copy()
    for jitter in (*_JITTERS, None):
        with blas_threads_for(len(work)):
            failed = lapack.dpotrf(work, lower=True, clean=False, overwrite_a=True)[1]
        if not failed:
            break
        if jitter is None:
            raise np.linalg.LinAlgError(NOT_DEFINITE)
        # LAPACK has overwritten only the lower triangle.
        np.fill_diagonal(mirrored(work), diagonal * (1 + jitter))
    for start in range(0, len(work), _PANEL):
        block = slice(start, start + _PANEL)
        work[:start, block] = 0
        work[block, block][_ABOVE[: len(work) - start, : len(work) - start]] = 0
    return work


def triangular_inverse(lower: Array) -> Array:
    """Invert a lower triangle by halves, whose products are up to twice as fast as LAPACK."""
    if len(lower) <= _PANEL:
        return lapack.dtrtri(lower, lower=True)[0]
    half, inverse = len(lower) // 16 * 8, np.zeros(lower.shape, order="F")
    inverse[:half, :half] = top = triangular_inverse(lower[:half, :half])
    inverse[half:, half:] = bottom = triangular_inverse(lower[half:, half:])
    side = blas.dtrmm(-1.0, top, lower[half:, :half], side=1, lower=True)
    inverse[half:, :half] = blas.dtrmm(1.0, bottom, side, lower=True, overwrite_b=True)
    return inverse


def mirrored(upper: Array) -> Array:
    """Copy a matrix's upper triangle to its lower one, in place, and return it."""
    for start in range(0, len(upper), _PANEL):
        block, size = slice(start, start + _PANEL), len(upper) - start
        upper[block, :start] = upper[:start, block].T
        np.copyto(upper[block, block], upper[block, block].T, where=_ABOVE[:size, :size].T)
    return upper


def add_product(matrix: Array, left: Array, right: Array) -> Array:
    """Return ``matrix + left @ right.T``, overwriting ``matrix`` to spare a copy."""
    if not left.size or not right.size:
        return matrix
    result: Array = blas.dgemm(1.0, right, left, 1.0, matrix.T, 0, 1, overwrite_c=True)
    return result.T


def add_multiple(total: Array, factor: float, matrix: Array) -> None:
    """Add ``factor * matrix`` to ``total`` without a temporary of their size."""
    for start in range(0, len(total), _PANEL):
        total[start : start + _PANEL] += factor * matrix[start : start + _PANEL]


def square_root(covariance: Array, is_unique: bool = False) -> Array:
    """Return ``R`` with ``R @ R.T`` equal to each positive semidefinite matrix given.

    A unique root costs one more product, but rounding cannot flip the signs of its columns.
    """
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", covariance), 1e-300))
    with np.errstate(over="ignore"):  # Beside a variance of zero, a covariance is rounding.
        correlation = covariance / scale[..., :, None] / scale[..., None, :]
    values, vectors = np.linalg.eigh(np.clip(correlation, -1, 1))
    result: Array = vectors * np.sqrt(np.maximum(values, 0))[..., None, :]
    if is_unique:
        result = result @ vectors.swapaxes(-1, -2)
    return result * scale[..., :, None]


def independent_columns(gram: Array, squared_norms: Array | None = None) -> Array:
    """Mark the columns that the ones before them do not explain.

    ``squared_norms`` are the columns' sizes before anything was projected out of them.
    """
    floor = ALIASED * (gram.diagonal() if squared_norms is None else squared_norms)
    factor, failed = lapack.dpotrf(gram, lower=True)
    if not failed and (factor.diagonal() ** 2 > floor).all():
        return np.ones(len(gram), bool)
    keep = np.zeros(len(gram), bool)
    factor = np.zeros_like(gram)
    for k in range(len(gram)):
        remainder = gram[k:, k] - factor[k:, :k] @ factor[k, :k]
        if remainder[0] > floor[k]:
            keep[k] = True
            factor[k:, k] = remainder / np.sqrt(remainder[0])
    return keep


def dependent_columns(gram: Array) -> Array:
    """Mark the columns that larger ones explain to about rounding, by one factorization."""
    order = np.argsort(-gram.diagonal(), kind="stable")
    matrix = gram[np.ix_(order, order)]
    sizes = matrix.diagonal() + 1e-300
    np.fill_diagonal(matrix, sizes * (1 + 1e-12))
    is_dependent = np.empty(len(gram), bool)
    is_dependent[order] = cholesky(matrix, overwrite=True).diagonal() ** 2 < 1e-8 * sizes
    return is_dependent


def rounded(values: Array, bits: int = 13) -> Array:
    """Keep so many bits of each number. The zeros that follow take no room in a saved model."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(fraction, bits)), exponent - bits)
