"""The normal equations and their derivatives, in the form that suits the penalties."""

from ..._typing import Array
from .derivatives import Derivatives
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
    return Derivatives(equations, null_log_det)
