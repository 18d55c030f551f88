"""One orthogonal reduction of a covariance matrix that serves every lambda.

Wahba (1990, section 11.2) reduces it to tridiagonal form. Half of that work is
matrix-vector products, which wait on memory. Stopping at a narrow band takes only
matrix-matrix products, and a banded Cholesky factor for each lambda is still cheap.

With LAPACK's tridiagonal reduction instead, the benchmark's exact surface on 4,000 sites
took 1.5 times as long, on the machine of the manual's page on performance. This module
calls BLAS and LAPACK through SciPy.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ...._support import blas_threads_for
from ...._typing import Array

# A wider band is reached sooner, but costs more for each lambda. So the width is at least
# this many columns, and that many for each thousand rows.
_NARROWEST, _PER_THOUSAND = 32, 16
# The unfinished block is packed anew once this share of the matrix is done with.
_REPACK_SHARE = 1 / 24


@dataclass(frozen=True)
class BandForm:
    """A matrix as ``Q B Q'``, with ``B`` in LAPACK's lower band storage.

    ``Q`` is a product of reflections ``I - V T V'``, each of which acts on the last rows.
    """

    band: Array
    reflections: list[tuple[Array, Array]]

    def rotated(self, vector: Array, back: bool = False) -> Array:
        """Return ``Q' vector``, or ``Q vector`` on the way ``back``."""
        vector = vector.copy()
        for reflectors, mixing in self.reflections[:: -1 if back else 1]:
            last = vector[-len(reflectors) :]
            last -= reflectors @ ((mixing if back else mixing.T) @ (last @ reflectors))
        return vector


def reduce_to_band(matrix: Array) -> BandForm:
    """Reduce a symmetric matrix, which is overwritten."""
    n = len(matrix)
    width = min(max(_NARROWEST, n // 1000 * _PER_THOUSAND), n - 1)
    band, reflections = np.zeros((width + 1, n), order="F"), []
    work, origin = matrix.T, 0  # ``work`` is the trailing block from row ``origin`` on.
    with blas_threads_for(n):
        for first in range(0, n, max(width, 1)):
            done = first - origin
            if done > _REPACK_SHARE * len(work):
                work, origin, done = _without_leading(work, done), first, 0
            panel = work[done:, done : done + width or 1]
            head, below = panel[:width], panel[width:]
            if len(below):
                factored, mixing, _ = lapack.dgeqrt(min(below.shape), below)
                count = len(mixing)
                head = np.vstack([head, np.triu(factored[:count])])
                # BLAS takes only whole arrays, so finished rows get zeros.
                reflectors = np.zeros((len(work), count), order="F")
                reflectors[done + width :] = factored[:, :count]
                top = reflectors[done + width : done + width + count]
                top[:] = np.tril(top, -1) + np.eye(count)
                _reflect(work, reflectors, mixing)
                reflections.append((reflectors, mixing))
            for k in range(head.shape[1]):
                column = head[k : k + width + 1, k]
                band[: len(column), first + k] = column
    return BandForm(band, reflections)


def _reflect(work: Array, reflectors: Array, mixing: Array) -> None:
    """Apply ``I - V T V'`` to both sides of the lower triangle."""
    mixed = blas.dgemm(1.0, reflectors, mixing)
    side = blas.dsymm(1.0, work, mixed, lower=True)
    inner = blas.dgemm(1.0, mixed, side, trans_a=True)
    side = blas.dgemm(-0.5, reflectors, inner, 1.0, side, overwrite_c=True)
    blas.dsyr2k(-1.0, reflectors, side, 1.0, work, lower=True, overwrite_c=True)


def _without_leading(work: Array, count: int) -> Array:
    """Pack the lower triangle of the trailing block into the start of the same memory."""
    size = len(work) - count
    packed = work.ravel(order="F")[: size * size].reshape(size, size, order="F")
    for start in range(0, size, 32):
        columns = slice(start, start + 32)
        packed[start:, columns] = work[count:, count:][start:, columns]
    return packed
