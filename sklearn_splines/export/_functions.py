"""The graph of each kind of function and covariance, beside whose own code it is to be read."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add, mul, or_
from typing import Any

import numpy as np
from scipy.special import bernoulli

from .._pls import LocalProducts, Piecewise, Span
from .._spaces import (
    FUNCTIONS,
    CentredCovariance,
    Frame,
    IntegratedWiener,
    Missingness,
    PeriodicWiener,
    Polyharmonic,
    Polynomials,
    ProductCovariance,
    Products,
    Readings,
    Representers,
    Translates,
    monomials,
)
from .._typing import Array
from ._graph import DOUBLE, INT64, Graph, Tensor


class NoGraph(TypeError):
    """A kind of function that cannot be written out."""


@dataclass(frozen=True)
class Columns:
    """The solution's columns, and the functions of them."""

    graph: Graph
    columns: Sequence[Tensor]

    @property
    def ones(self) -> Tensor:
        return 1 + (self.columns[0] < -np.inf).cast(DOUBLE)

    def are_absent(self, features: Sequence[int]) -> Tensor:
        return reduce(or_, (self.columns[k]("IsNaN") for k in features))

    def span(self, span: Span) -> Tensor:
        functions, matrix = span.functions, span.transform
        if isinstance(functions, Piecewise):
            return self._horner(functions, functions.polynomials(matrix))
        if isinstance(functions, LocalProducts):
            return self._local(functions, matrix)
        return self._values(functions) @ np.asarray(matrix, float)

    def _values(self, functions: Any) -> Tensor:
        match functions:
            case Polynomials(frame, degree):
                if not frame.features:
                    return self.ones
                return self._present(frame, self._monomials(frame, degree))
            case Translates(generator, Polynomials(frame, degree), centres):
                parts = [
                    self._monomials(frame, degree),
                    self._radial(generator, frame, centres),
                ]
                return self._present(frame, self.graph.beside(parts))
            case Products(factors, index):
                pairs = zip(factors, index.T, strict=True)
                return reduce(mul, (self.span(factor).columns(own) for factor, own in pairs))
            case Representers(covariance, rows):
                return self.between(covariance, rows)
            case Missingness(watched, share):
                return self.are_absent(watched).cast(DOUBLE) - share
            case Readings(features, fill):
                values = self.graph.beside([self.columns[k] for k in features])
                return values("IsNaN").choose(fill, values)
        name = FUNCTIONS.name_of(functions)
        if name not in ("side_by_side", "joint"):
            raise NoGraph
        points = self.graph.beside([self.span(span) for span in functions.spans])
        if name == "side_by_side":
            return points
        centres = functions.centres
        squares = (points * points) @ np.ones((centres.shape[1], 1))
        exponent = points @ centres.T - squares / 2 - (centres**2).sum(axis=1) / 2
        return self.graph.beside([self.ones, exponent("Exp")])

    def _locate(self, axis: Piecewise) -> tuple[Tensor, Tensor]:
        x, first = self.columns[axis.feature], float(axis.breaks[0])
        if axis.period is not None:
            x = first + ((x - first) / axis.period).fraction() * axis.period
        filled = x("IsNaN").choose(first, x)
        piece = x("IsNaN").choose(len(axis.table) - 1, filled.rank(axis.breaks))
        return piece, (filled - piece.look_up(axis.origin)) / piece.look_up(axis.unit)

    def _horner(self, axis: Piecewise, table: Array) -> Tensor:
        return horner(table, *self._locate(axis))

    def _local(self, functions: LocalProducts, coefficients: Array) -> Tensor:
        """Only a sparse term's own coefficients, which are one column, are ever asked for."""
        sizes = [axis.table.shape[2] for axis in functions.axes]
        values, place = self.ones, 0 * self.ones
        steps = np.indices(sizes).reshape(len(sizes), -1)
        for axis, own in zip(functions.axes, steps, strict=True):
            values = values * self._horner(axis, axis.table).columns(own)
            start = self._locate(axis)[0].look_up(axis.start)
            place = place * axis.n_columns + start + own * 1.0
        found = self.graph.node("Gather", coefficients[:, 0], place.cast(INT64), axis=0)
        total = (values * found) @ np.ones((functions.width, 1))
        return total * self.span(functions.multiplier) if functions.multiplier else total

    def _scaled(self, frame: Frame) -> list[Tensor]:
        points = []
        for k, origin, unit in zip(frame.features, frame.origin, frame.unit, strict=True):
            x = self.columns[k] - origin
            if frame.period:
                x = x - frame.period * (x / frame.period + 0.5)("Floor")
            points.append(x("IsNaN").choose(0, x / unit))
        return points

    def _present(self, frame: Frame, values: Tensor) -> Tensor:
        return values * (1 - self.are_absent(frame.features).cast(DOUBLE))

    def _monomials(self, frame: Frame, degree: int) -> Tensor:
        padded = self.graph.beside([self.ones, *self._scaled(frame)])
        factors = itertools.combinations_with_replacement(
            range(len(frame.features) + 1), degree
        )
        return reduce(mul, map(padded.columns, zip(*factors, strict=True)), self.ones)

    def _radial(self, generator: Any, frame: Frame, centres: Array) -> Tensor:
        x, *_ = points = self._scaled(frame)
        match generator:
            case Polyharmonic(power, constant):
                gaps = (each - own for each, own in zip(points, centres.T, strict=True))
                # A tiny addend would not keep the logarithm finite: onnxruntime drops it.
                squared = reduce(add, (gap * gap for gap in gaps)).clipped(1e-300, np.inf)
                return (
                    squared("Sqrt" if power % 2 else "Log") * squared ** (power // 2) * constant
                )
            case IntegratedWiener(m):
                a, b, a_larger, b_larger = x("Abs"), abs(centres[:, 0]), 0 * x, 0 * x
                for low, high in zip(range(m), range(2 * m - 1, 0, -1), strict=False):
                    factor = (-1) ** (m - 1 - low) / math.factorial(low) / math.factorial(high)
                    a_larger += a**low * (factor * b**high)
                    b_larger += a**high * (factor * b**low)
                is_same_side = (x * centres[:, 0] > 0).cast(DOUBLE)
                return (a < b).choose(b_larger, a_larger) * is_same_side
            case PeriodicWiener(m):
                lag, values = (x.fraction() - centres[:, 0] % 1).fraction(), 0 * x
                for k, number in enumerate(bernoulli(2 * m)):
                    values = values * lag + number / math.factorial(k) / math.factorial(
                        2 * m - k
                    )
                return values * (-1) ** (m - 1)
        raise NoGraph

    def between(self, covariance: Any, rows: Array) -> Tensor:
        """Return the covariance of each row with some encoded ones."""
        match covariance:
            case Span():
                return self.span(covariance) @ covariance.evaluate(rows).T
            case ProductCovariance(factors):
                return reduce(mul, (self.between(factor, rows) for factor in factors))
            case CentredCovariance(generator, frame, degree, null, mesh, projector, mesh_side):
                sites, is_absent = frame.read(rows)
                polynomials = monomials(sites, degree) @ null
                side = generator.between(sites, mesh) @ projector
                side -= polynomials @ (projector.T @ mesh_side)
                matrix = self._radial(generator, frame, sites)
                matrix -= self._radial(generator, frame, mesh) @ projector @ polynomials.T
                matrix -= self._monomials(frame, degree) @ (null @ side.T)
                return self._present(frame, matrix) * (1.0 - is_absent)
        raise NoGraph


def horner(table: Array, piece: Tensor, offset: Tensor) -> Tensor:
    """Evaluate polynomials that are stored as (piece, rising power, column)."""
    value = piece.look_up(table[:, -1])
    for power in range(table.shape[1] - 2, -1, -1):
        value = value * offset + piece.look_up(table[:, power])
    return value
