"""The normal equations and their derivatives, in the form that suits the penalties."""

from ..._typing import Array
from .derivatives import Derivatives, LowRankDerivatives
from .diagonal_block import DiagonalBlockCholesky
from .normal_equations import NormalEquations, Quadratic
from .penalties import Penalties
from .sparse.derivatives import SparseDerivatives
from .sparse.equations import SparseEquations
from .sparse.penalties import SparsePenalties


def normal_equations(
    quadratic: Quadratic, penalties: Penalties, log_alpha: Array, floor: float = 0.0
) -> NormalEquations:
    kind = SparseEquations if isinstance(penalties, SparsePenalties) else NormalEquations
    return kind(quadratic, penalties, log_alpha, floor)


def derivatives(
    equations: NormalEquations, null_log_det: float = 0.0
) -> Derivatives | SparseDerivatives:
    if isinstance(equations, SparseEquations):
        return SparseDerivatives(equations, null_log_det)
    if equations.penalties.are_plain and isinstance(equations.factor, DiagonalBlockCholesky):
        return LowRankDerivatives(equations, null_log_det)
    return Derivatives(equations, null_log_det)
