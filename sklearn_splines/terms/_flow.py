"""The two parts of a vector field on the sphere (Wahba 1990, section 2.3)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from .._pls import Derivative, Need, Span
from .._spaces import (
    FUNCTIONS,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Features,
    Size,
    Space,
    Spherical,
    Survey,
    Table,
    Term,
    TermDescription,
    inverse_root,
    split,
    spread_centres,
    tuning,
    unit_vectors,
)
from .._typing import Array
from ._sphere import SphereSpace

# A row is a latitude, a longitude, and which of these it reads.
EAST, NORTH, DIVERGENCE, VORTICITY = range(4)
# Nearer than this to the same point or to its antipode, the term in the bend is only rounding.
_LEAST_SQUARED_SINE = 1e-14
# By order, the width of a region below which a fit to 200 sites began to lose accuracy.
_FEWEST_DEGREES = {3: 0.02, 4: 2.5}


@dataclass(frozen=True, repr=False)
class _Flow(Term):
    """The gradient of a potential, or that of a stream function turned to the left."""

    is_turned: bool
    order: int
    radius: float

    def _effect(self, table: Table) -> Effect:
        return FlowEffect("stream function" if self.is_turned else "potential", self)


@FUNCTIONS.named("flows")
@dataclass(frozen=True)
class Flows:
    """The covariance of a reading with each of those in ``centres``."""

    is_turned: bool
    order: int
    radius: float
    centres: Array

    features = (0, 1)

    @property
    def n_columns(self) -> int:
        return len(self.centres)

    def _directions(self, rows: Array) -> Array:
        """Return the direction in which each component differentiates."""
        points = np.radians(rows[:, :2])
        north = unit_vectors(points, 0, 1)
        east = np.cross(north, unit_vectors(points))
        first, second = (-north, east) if self.is_turned else (east, north)
        return np.where(rows[:, 2:] == EAST, first, second)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        p, q = (unit_vectors(np.radians(rows[:, :2])) for rows in (X, self.centres))
        a, b = self._directions(X), self._directions(self.centres)
        h = np.minimum(cdist(p, q, "sqeuclidean") / 4, 1)
        own, lower = Spherical(self.order), Spherical(self.order - 1)
        values, is_component = np.zeros(h.shape), X[:, 2] <= NORTH
        if is_component.any():
            near, slope = h[is_component], own.at(h[is_component], 1)
            # Legendre's equation gives the bend, since the Laplacian lowers the order by one.
            squared_sine = 4 * near * (1 - near)
            bend = (
                2 * (1 - 2 * near) * slope - lower.at(near, 0) - lower.subtracted
            ) / np.maximum(squared_sine, _LEAST_SQUARED_SINE)
            values[is_component] = slope * (a[is_component] @ b.T) + bend * (
                a[is_component] @ q.T
            ) * (p[is_component] @ b.T)
        if (is_laplacian := X[:, 2] == (VORTICITY if self.is_turned else DIVERGENCE)).any():
            values[is_laplacian] = (
                -lower.at(h[is_laplacian], 1) * (p[is_laplacian] @ b.T) / self.radius
            )
        return values


@dataclass(frozen=True)
class FlowEffect(Effect):
    """A size counts centres, each of which has two functions."""

    flow: _Flow

    is_centred = False
    needs = Need.KNOWN_COEFFICIENTS

    @property
    def spaces(self) -> Sequence[Space]:
        return [SphereSpace((0, 1))]

    @property
    def features(self) -> Features:
        return 0, 1, 2

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, latitudes=(0,))

    def concerns(self, survey: Survey) -> list[str]:
        points, order = unit_vectors(np.radians(survey[(0, 1)].points)), self.flow.order
        degrees = np.degrees(np.linalg.norm(np.ptp(points, axis=0)))
        if not (self.flow.is_turned and 0 < degrees < _FEWEST_DEGREES[order]):
            return []
        return [
            f"The sites span only {degrees:.2g} degrees, where rounding hides the detail of a "
            f"field of order {order}. Use {'order=3, or ' * (order > 3)}a thin plate for each "
            "component."
        ]

    def dimensions(self, survey: Survey) -> Dimensions:
        return replace(self.spaces[0].dimensions(survey), columns_per_knot=2, suits_dual=False)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        sites, flow = survey[(0, 1)], self.flow
        centres = sites.points[
            spread_centres(unit_vectors(np.radians(sites.points)), size.count or 1)
        ]
        functions = Flows(flow.is_turned, flow.order, flow.radius, both_components(centres))
        smooth = inverse_root(functions.evaluate(functions.centres, None))
        step = -(-len(sites.points) // (tuning.CANDIDATES_PER_CENTRE * len(centres)))
        root = functions.evaluate(both_components(sites.points[::step]), None)
        smooth = split(root, np.zeros((len(smooth), 0)), smooth)[0]
        # A site is two rows, and its loss is their sum.
        log_unit = (4 - 2 * flow.order) * math.log(flow.radius) - math.log(2)
        block = Block(Span(functions, smooth), "", log_unit, len(centres) < len(sites.points))
        return BuiltEffect([block], replaces_intercept=True)


def both_components(points: Array) -> Array:
    return np.column_stack([np.repeat(points, 2, axis=0), np.tile([EAST, NORTH], len(points))])
