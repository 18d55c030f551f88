"""Tensor products of spaces."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._data import distinct_rows
from .._pls import Covariance, Derivative, Span
from .._typing import Array
from .omitted import CovarianceSum, Unspanned


def _own(derivative: Derivative | None, factor: Covariance) -> Derivative | None:
    """Factors share no column, so a derivative acts on just one of them."""
    return derivative if derivative and derivative.feature in factor.features else None


@dataclass(frozen=True)
class Products:
    """Products of one function from each span: those in the rows of ``index``."""

    factors: list[Span]
    index: Array

    @property
    def features(self) -> tuple[int, ...]:
        return tuple(feature for factor in self.factors for feature in factor.features)

    @property
    def n_columns(self) -> int:
        return len(self.index)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        return _multiplied(self.factors, self.index, X, derivative)

    @cached_property
    def _beside_largest(self) -> tuple[int, Array, Array]:
        """The largest factor, the others' distinct products, and which each column has."""
        largest = int(np.argmax([factor.size for factor in self.factors]))
        others = np.delete(self.index, largest, axis=1)
        first, which = distinct_rows(others)
        return largest, others[first], which

    def times(self, X: Array, matrix: Array, derivative: Derivative | None) -> Array:
        """Sum over the largest factor's functions first, if that leaves fewer columns."""
        (largest, others, which), width = self._beside_largest, matrix.shape[1]
        if len(others) * width >= self.n_columns:
            return self.evaluate(X, derivative) @ matrix
        factors = list(self.factors)
        factor = factors.pop(largest)
        table = np.zeros((factor.size, len(others), width))
        table[self.index[:, largest], which] = matrix
        sums = factor.combined(table.reshape(factor.size, -1)).evaluate(
            X, _own(derivative, factor)
        )
        rest = _multiplied(factors, others, X, derivative)
        return np.einsum("ijk,ij->ik", sums.reshape(len(X), len(others), width), rest)


def _multiplied(
    factors: Sequence[Span], index: Array, X: Array, derivative: Derivative | None
) -> Array:
    values = None
    for factor, own in sorted(
        zip(factors, index.T, strict=True), key=lambda pair: -pair[0].size
    ):
        each = factor.evaluate(X, _own(derivative, factor))
        if factor.size > 1 and not np.array_equal(own, np.arange(factor.size)):
            each = each.take(own, axis=1)
        values = each if values is None else np.multiply(values, each, out=values)
    return np.ones((len(X), 1)) if values is None else values


@dataclass(frozen=True)
class ProductCovariance:
    """The covariance of a tensor product of spaces."""

    factors: list[Covariance]

    @property
    def features(self) -> tuple[int, ...]:
        return tuple(feature for factor in self.factors for feature in factor.features)

    def between(self, X: Array, Y: Array, derivative: Derivative | None) -> Array:
        first, *others = self.factors
        matrix = first.between(X, Y, _own(derivative, first))
        for factor in others:
            matrix *= factor.between(X, Y, _own(derivative, factor))
        return matrix

    def diagonal(self, X: Array, derivative: Derivative | None) -> Array | None:
        product = np.ones(len(X))
        for factor in self.factors:
            diagonal = factor.diagonal(X, _own(derivative, factor))
            if diagonal is None:
                return None
            product *= diagonal
        return product


@dataclass(frozen=True)
class Representers:
    """A covariance with each of the given rows. These functions span the exact solution."""

    covariance: Covariance
    rows: Array

    @property
    def features(self) -> tuple[int, ...]:
        return self.covariance.features

    @property
    def n_columns(self) -> int:
        return len(self.rows)

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        return self.covariance.between(X, self.rows, derivative)


def product(
    factors: Sequence[Covariance | None],
    sizes: Sequence[Array | None] | None = None,
    count: int | None = None,
) -> Covariance | None:
    """Return the tensor product of spaces, or None if one of them is empty.

    Among the spans that have ``sizes``, only the ``count`` largest products are kept.
    """
    present = [factor for factor in factors if factor is not None]
    if len(present) < len(factors):
        return None
    spans = [factor for factor in present if isinstance(factor, Span)]
    if len(spans) < len(present):
        return ProductCovariance(present)
    sizes = sizes or [None] * len(spans)
    index, magnitude = np.zeros((1, len(spans)), int), np.ones(1)
    # The factors that can be truncated come first. Each product of theirs that is kept
    # is then multiplied by every function of the remaining factors.
    for axis in sorted(range(len(spans)), key=lambda axis: sizes[axis] is None):
        own, n = sizes[axis], spans[axis].size
        index = np.repeat(index, n, axis=0)
        index[:, axis] = np.arange(len(index)) % n
        if own is not None:
            magnitude = np.outer(magnitude, own).ravel()
            keep = np.argsort(-magnitude, kind="stable")[:count]
            index, magnitude = index[keep], magnitude[keep]
    used = [
        span.select(slice(last + 1)) for span, last in zip(spans, index.max(0), strict=True)
    ]
    return Span(Products(used, index), np.eye(len(index)))


def omitted_products(
    kept: Covariance | None,
    factors: Sequence[Covariance | None],
    omitted: Sequence[Covariance | None],
) -> Covariance | None:
    """Return what a `product` lacks, given what each of its factors does."""
    if not isinstance(kept, Span):
        return None
    pairs = zip(factors, omitted, strict=True)
    wholes = [CovarianceSum([each for each in pair if each is not None]) for pair in pairs]
    return Unspanned(ProductCovariance(list(wholes)), kept)
