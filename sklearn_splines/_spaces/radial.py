"""Spaces made from a closed-form covariance: whole, or spanned by well-spread centres."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from .._data import in_blocks, rows_per_block
from .._pls import Derivative, Span, add_product
from .._typing import Array
from .decomposition import Decomposition, inverse_root, orthonormal, split
from .functions import Frame, Polynomials, monomials
from .generators import Generator
from .omitted import BetweenCentres
from .tuning import CANDIDATES_PER_CENTRE


@dataclass(frozen=True)
class CentredCovariance:
    """``(I - P) (I - P) E``, where ``P`` projects on the polynomials over the mesh.

    This is theorem 2.1 of Gu and Wahba (1990), with ``E`` the generator.
    """

    generator: Generator
    frame: Frame
    degree: int
    null: Array  # Makes the monomials orthonormal.
    mesh: Array
    projector: Array  # The orthonormal polynomials on the mesh, times its weights.
    mesh_side: Array  # ``E(mesh, mesh) @ projector``

    @property
    def features(self) -> tuple[int, ...]:
        return self.frame.features

    def _side(self, points: Array, axis: int = 0, order: int = 0) -> Array:
        return in_blocks(
            lambda x: self.generator.between(x, self.mesh, axis, order) @ self.projector,
            points,
            len(self.mesh),
        )

    def _factors(self, points: Array, side: Array, axis: int, order: int) -> list[Array]:
        polynomials = monomials(points, self.degree, axis, order) @ self.null
        return [polynomials, side - polynomials @ (self.projector.T @ self.mesh_side) / 2]

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        (x, x_absent), (y, y_absent) = self.frame.read(X), self.frame.read(Y)
        axis, order, factor = self.frame.local(derivative)
        matrix = self.generator.between(x, y, axis, order)
        if np.array_equal(y, self.mesh):
            x_side, y_side = matrix @ self.projector, self.mesh_side
        else:
            x_side, y_side = self._side(x, axis, order), self._side(y)
        left = np.hstack(self._factors(x, x_side, axis, order))
        right = np.hstack(self._factors(y, y_side, 0, 0)[::-1])
        matrix = add_product(matrix, -left, right)
        matrix[x_absent] = 0
        matrix[:, y_absent] = 0
        return matrix * factor if order else matrix

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        x, absent = self.frame.read(X)
        axis, order, factor = self.frame.local(derivative)
        diagonal = self.generator.diagonal(x, axis, order)
        if diagonal is None:
            return None
        polynomials, side = self._factors(x, self._side(x, axis, order), axis, order)
        diagonal = diagonal - 2 * (polynomials * side).sum(axis=1)
        return np.where(absent, 0, diagonal * factor**2)


@dataclass(frozen=True)
class Translates:
    """The monomials, and then the generator at each centre."""

    generator: Generator
    polynomials: Polynomials
    centres: Array

    @property
    def features(self) -> tuple[int, ...]:
        return self.polynomials.features

    @property
    def n_columns(self) -> int:
        return self.polynomials.n_columns + len(self.centres)

    def at(self, points: Array, axis: int = 0, order: int = 0) -> Array:
        values = np.empty((len(points), self.n_columns))
        k = self.polynomials.n_columns
        values[:, :k] = monomials(points, self.polynomials.degree, axis, order)
        step = rows_per_block(len(self.centres))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            values[rows, k:] = self.generator.between(points[rows], self.centres, axis, order)
        return values

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        frame = self.polynomials.frame
        points, absent = frame.read(X)
        axis, order, factor = frame.local(derivative)
        values = self.at(points, axis, order)
        values[absent] = 0
        return values * factor if order else values

    def generator_between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        frame = self.polynomials.frame
        (x, x_absent), (y, y_absent) = frame.read(X), frame.read(Y)
        axis, order, factor = frame.local(derivative)
        return self.generator.between(x, y, axis, order) * np.outer(
            factor * ~x_absent, ~y_absent
        )

    def generator_diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        x, absent = self.polynomials.frame.read(X)
        axis, order, factor = self.polynomials.frame.local(derivative)
        diagonal = self.generator.diagonal(x, axis, order)
        return None if diagonal is None else diagonal * ~absent * factor**2


def radial_decomposition(
    generator: Generator,
    polynomials: Polynomials,
    points: Array,
    weight: Array,
    log_unit: float,
    centres: Array | None,
) -> Decomposition:
    """Return the space spanned by the given centres, or with None all of it."""
    frame, degree = polynomials.frame, polynomials.degree
    mesh, root_weight = frame.scaled(points), np.sqrt(weight)[:, None]
    on_mesh = monomials(mesh, degree)
    null = orthonormal(on_mesh * root_weight)
    rank = null.shape[1]
    linear = Span(polynomials, null[:, 1:]) if rank > 1 else None
    if len(mesh) <= rank:
        return Decomposition(linear)

    if centres is None:
        projector = on_mesh @ null * weight[:, None]
        side = in_blocks(lambda x: generator.between(x, mesh) @ projector, mesh, len(mesh))
        whole = CentredCovariance(generator, frame, degree, null, mesh, projector, side)
        return Decomposition(linear, whole, log_unit)

    can_grow = len(centres) < len(mesh)
    if len(centres) <= rank:
        return Decomposition(linear, can_grow=can_grow)
    centres = frame.scaled(centres)
    # The coefficients must annihilate the polynomials (Wahba 1990, section 7.1).
    contrasts = np.linalg.qr(monomials(centres, degree) @ null, mode="complete")[0][:, rank:]
    penalty = contrasts.T @ generator.between(centres, centres) @ contrasts
    translates = Translates(generator, polynomials, centres)
    smooth = np.pad(contrasts @ inverse_root(penalty), ((polynomials.n_columns, 0), (0, 0)))
    if not smooth.size:
        return Decomposition(linear)
    padded_null = np.pad(null, ((0, len(centres)), (0, 0)))
    smooth, sizes = split(translates.at(mesh) * root_weight, padded_null, smooth)
    span, omitted = Span(translates, smooth), BetweenCentres(translates)
    return Decomposition(linear, span, log_unit, sizes, can_grow, omitted=omitted)


def spread_centres(points: Array, count: int) -> Array:
    """Return the indices of well-spread points, whatever the points' order or rotation.

    They are picked farthest first from a sample, so dense regions get their share.
    """
    if count >= len(points):
        return np.arange(len(points))
    # Distances tie on a lattice. They are rounded, so that the unit cannot break those ties.
    from_mean = np.square(points - points.mean(axis=0)).sum(axis=1)
    by_distance = np.argsort((from_mean / from_mean.max()).astype(np.float32), kind="stable")
    ranks = np.linspace(0, len(points) - 1, min(len(points), CANDIDATES_PER_CENTRE * count))
    sample = by_distance[ranks.round().astype(int)]
    candidates = np.ascontiguousarray(points[sample].T)
    distance = np.full(len(sample), np.inf)
    chosen = [0]
    for _ in range(count - 1):
        to_last = np.square(candidates - candidates[:, [chosen[-1]]]).sum(axis=0)
        farthest = np.minimum(distance, to_last, out=distance).max()
        chosen.append(int((distance >= farthest * (1 - 1e-9)).argmax()))
    return np.unique(sample[chosen])


def leading_components(points: Array, count: int) -> Array:
    """Return the points' coordinates along their first principal axes."""
    size = points.shape[1]
    return points @ eigh(points.T @ points, subset_by_index=[max(size - count, 0), size - 1])[1]
