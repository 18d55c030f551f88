"""A thin plate on a mesh, which is how it gets fine detail, a tension or a window."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from .._pls import Span
from .._spaces import (
    Block,
    Decomposition,
    Features,
    Mesh,
    SparsePenalty,
    Survey,
    Window,
    monomials,
    orthonormal,
    pinned_columns,
    selection,
    smoothest,
    tuning,
    whitened,
)
from .._typing import Array

# With the sites' extent as one, these are about the variances that each penalty allows.
_ROUGHNESS_REACH, _TENSION_REACH = 0.1, 1.0


@dataclass(frozen=True)
class MeshPlate:
    """Lengths are in ``divisors * unit``. A ``tension`` of None gets a penalty of its own."""

    survey: Survey
    features: Features
    order: int
    divisors: Array
    unit: float
    tension: float | None
    window: Window | None

    def _mesh(self, count: int) -> Mesh:
        units = self.divisors * self.unit
        return Mesh.over(self.survey, self.features, units, self.order, count, self.window)

    def _at_sites(self, mesh: Mesh) -> csr_array:
        return mesh.functions.evaluate(self.survey[self.features].as_rows(self.features), None)

    def _log_unit(self, order: int) -> float:
        return (len(self.features) - 2 * order) * math.log(self.unit)

    def _blocks(self, mesh: Mesh, can_grow: bool) -> tuple[Block, ...]:
        ratio = math.exp(self._log_unit(1) - self._log_unit(self.order))
        tension = tuning.LEAST_TENSION if self.tension is None else self.tension * ratio
        matrix, is_taut = mesh.roughness(self.order), tension >= tuning.LEAST_TENSION
        # A tension penalizes the mesh's own planes too. Those of the linear part stay free.
        held = pinned_columns(
            self._at_sites(mesh), mesh.positions, 0 if is_taut else self.order - 1
        )
        order = mesh.elimination_order()
        kept = order[~np.isin(order, held)]
        span = Span(mesh.functions, selection(kept, matrix.shape[0]))

        def block(label: str, order: int, matrix: csr_array, reach: float) -> Block:
            penalty = SparsePenalty(matrix[kept][:, kept], reach, tuning.MESH_FULL_SHARE)
            return Block(span, label, self._log_unit(order), can_grow, sparse=penalty)

        if not is_taut:
            return (block("", self.order, matrix, _ROUGHNESS_REACH),)
        slopes = mesh.roughness(1)
        reach = min(_ROUGHNESS_REACH, _TENSION_REACH / tension)
        first = block("", self.order, matrix + tension * slopes, reach)
        return (
            (first,) if self.tension else (first, block("tension", 1, slopes, _TENSION_REACH))
        )

    def sparse(self, linear: Span | None, count: int, can_grow: bool) -> Decomposition:
        return Decomposition(linear, sparse=self._blocks(self._mesh(count), can_grow))

    def dense(self, linear: Span | None, count: int | None) -> Decomposition:
        if self.tension is None:
            raise ValueError(
                'tension="auto" needs the sparse solver, so it cannot be in an interaction, '
                "have by, or go with several predictors, a shape constraint or Speckman's "
                "method. Give a number."
            )
        cells = tuning.DENSE_CELLS if len(self.features) > 1 else tuning.FIRST_CELLS[1]
        mesh = self._mesh(cells)
        (block,) = self._blocks(mesh, False)
        sites = self.survey[self.features]
        root = self._at_sites(mesh).toarray() * np.sqrt(sites.weight)[:, None]
        planes = monomials((mesh.positions - sites.mean) / mesh.units, 1)
        whole = Span(mesh.functions, whitened(block))
        return smoothest(
            linear, whole, root, planes @ orthonormal(root @ planes), count, block.log_unit
        )
