"""The sparse solver is the basis solver, on another design and other equations."""

from __future__ import annotations

from typing import Any, cast

from ...problem import Columns, Need, Problem, SparseColumns, WideColumns
from ..basis.coordinates import Coordinates
from ..basis.design import Design
from ..basis.large import dense_coordinates
from ..basis.solver import BasisSolver
from ..choice import register
from ..wide import WideCoordinates, WideDesign
from .coordinates import SparseCoordinates
from .design import SparseDesign


def design_for(problem: Problem) -> Design:
    if problem.wide_columns:
        return cast(Design, WideDesign(problem))
    return SparseDesign(problem) if problem.sparse_columns else Design.of(problem)


def coordinates_for(
    problem: Problem, design: Design, gram: Any, n_predictors: int = 1
) -> Coordinates:
    if isinstance(design, WideDesign):
        return WideCoordinates(design, gram, n_predictors)
    if isinstance(design, SparseDesign):
        return SparseCoordinates(problem, design, gram)
    return dense_coordinates(problem, design, gram, n_predictors)


@register(cost=5)
class SparseSolver(BasisSolver):
    """Least squares on finitely many columns, most of which are sparse."""

    component_types = (Columns, SparseColumns, WideColumns)
    supports = Need.REWEIGHTING | Need.MIXED_ROWS | Need.KNOWN_COEFFICIENTS

    _design_for, _coordinates_for = staticmethod(design_for), staticmethod(coordinates_for)
