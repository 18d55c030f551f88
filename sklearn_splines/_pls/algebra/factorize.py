"""Factorize the matrix of the normal equations in the way that suits it."""

from contextlib import suppress
from typing import Any

import numpy as np

from .diagonal_block import DiagonalBlockCholesky, diagonal_block
from .factorization import DenseCholesky, Factorization


def factorize(matrix: Any, overwrite: bool = False) -> Factorization:
    if not isinstance(matrix, np.ndarray):
        return matrix.factorized()
    if (block := diagonal_block(matrix)) is not None:
        # If rounding leaves a column less than nothing, only the whole can be mended.
        with suppress(np.linalg.LinAlgError):
            return DiagonalBlockCholesky(matrix, block)
    return DenseCholesky(matrix, overwrite)
