"""What the kernel is given."""

from __future__ import annotations

import enum
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from .._data import Dataset, distinct_rows
from .._typing import Array
from .functions import Covariance, Span

FREE = -1  # The penalty of an unpenalized column.
INTERCEPT = -1  # The term of the constant column.


class TooLarge(ValueError):
    """A model is beyond a limit on its size, or on what a model of its size can do."""


class Need(enum.Flag):
    """What a problem may ask of a solver, beyond its kinds of component."""

    NOTHING = 0
    REWEIGHTING = enum.auto()  # Weights that change as an iteration goes on.
    MIXED_ROWS = enum.auto()  # Observations that each combine several rows of X.
    CONSTRAINTS = enum.auto()
    PENALTY_MATRICES = enum.auto()
    KNOWN_COEFFICIENTS = enum.auto()
    PARTIALLING = enum.auto()  # Slopes by Speckman's method.
    MATRIX_FREE = enum.auto()  # So many columns that no Gram matrix is formed.
    COUPLED_ROWS = (
        enum.auto()
    )  # A loss that is no sum over rows, so that its Gram matrix is full.


@dataclass(frozen=True)
class Part:
    """Finitely many functions that belong to one term."""

    term: int
    span: Span


@dataclass(frozen=True)
class Columns(Part):
    """A part whose coefficients are to be found.

    A penalty is a sum of squares, and ``penalties`` names the penalty of each square.
    Without a ``root``, the squares are those of the coefficients. With one, they are
    those of ``root @ coefficients``, so that penalties are matrices and may overlap.
    A root must have full column rank: unpenalized functions go in a part of their own.
    """

    penalties: Array
    root: csr_array | None = None
    known: Array | None = None  # Coefficients that are given, and NaN for those to be found.

    @property
    def is_free(self) -> Array:
        """Mark the unpenalized columns."""
        return self.penalties == FREE if self.root is None else np.zeros(self.span.size, bool)


@dataclass(frozen=True)
class SparseColumns(Part):
    """Many columns, few of them other than zero in any row, with a sparse transform.

    They should be in a good order for elimination. Each penalty has a matrix, and the first is
    positive definite. ``reaches`` are about the variances that an alpha of one would allow.
    """

    penalties: tuple[int, ...]
    matrices: tuple[csr_array, ...]
    reaches: tuple[float, ...]
    is_centred: bool = True  # Whether the solution is to count their mean with the intercept.


@dataclass(frozen=True)
class Process:
    """A whole space of functions, penalized by the squared norm that its covariance defines."""

    term: int
    covariance: Covariance
    penalty: int


@dataclass(frozen=True)
class Curve:
    """Any centred function of ``x / unit``, penalized by its squared derivative.

    With an ``origin``, which should lie well between two rows, it has a period of one unit.
    """

    term: int
    feature: int
    order: int
    unit: float
    origin: float | None = None

    def position(self, x: Array) -> Array:
        if self.origin is None:
            return x / self.unit
        return ((x - self.origin) / self.unit % 1).clip(2.0**-40, 1 - 2.0**-40)


@dataclass(frozen=True)
class WideColumns:
    """The columns of a sparse X times some scales, under the problem's only penalty."""

    scales: Array


Component = Columns | SparseColumns | WideColumns | Process | Curve


@dataclass(frozen=True)
class PredictorTerms:
    """One of several linear predictors: its terms, and its number for each of their penalties.

    ``terms`` of None are all. Every predictor has the intercept.
    """

    penalties: Array
    terms: Collection[int] | None = None

    def has(self, terms: Array) -> Array:
        return (
            np.isin(terms, [INTERCEPT, *self.terms])
            if self.terms is not None
            else terms >= INTERCEPT
        )

    def renumbered(self, penalties: Array) -> Array:
        return np.append(self.penalties, FREE)[penalties].astype(int)


@dataclass(frozen=True)
class Problem:
    """Rows, and the components whose sum is fitted to them.

    ``constraints`` pairs a component's position with a matrix whose product with that
    component's coefficients must not be negative. ``partialled_terms`` are the lines
    whose slopes are to be found by Speckman's method. Without ``predictors``, all those of
    the loss have every component, and share each penalty.
    """

    data: Dataset
    components: Sequence[Component]
    n_penalties: int
    features: Sequence[int]  # The columns of X that the components read.
    constraints: Sequence[tuple[int, Array]] = ()
    partialled_terms: Sequence[int] | None = None
    predictors: Sequence[PredictorTerms] = ()
    bounds: tuple[float, float] | None = None  # On the whole function. One may be infinite.
    # Whether a solver may approximate the information, in choosing lambda and in the posterior.
    is_large: bool = False
    contrasts: Array | None = None  # If the predictors are orthonormal contrasts of classes.
    n_nuisance: int = 0  # See `with_nuisance`.
    term_names: Sequence[str] = ()  # For messages.

    def with_nuisance(self, count: int) -> Problem:
        """Add unknowns for a loss's own parameters, as columns of zeros after the intercept.

        Only the loss has information on them. They are the first predictor's.
        """
        if not count:
            return self
        intercept, *others = self.components
        assert isinstance(intercept, Columns)
        zeros = Span(intercept.span.functions, np.zeros((1, count)))
        return replace(
            self,
            components=[intercept, Columns(INTERCEPT, zeros, np.full(count, FREE)), *others],
            constraints=[(position + 1, matrix) for position, matrix in self.constraints],
            n_nuisance=count,
        )

    @property
    def is_constrained(self) -> bool:
        return bool(self.constraints or self.bounds)

    @property
    def columns(self) -> list[Columns]:
        return [part for part in self.components if isinstance(part, Columns)]

    @property
    def sparse_columns(self) -> list[SparseColumns]:
        return [part for part in self.components if isinstance(part, SparseColumns)]

    @property
    def wide_columns(self) -> WideColumns | None:
        return next((part for part in self.components if isinstance(part, WideColumns)), None)

    @property
    def needs(self) -> Need:
        needs = Need.NOTHING
        if self.data.is_mixed:
            needs |= Need.MIXED_ROWS
        if self.is_constrained:
            needs |= Need.CONSTRAINTS
        if any(part.known is not None for part in self.columns):
            needs |= Need.KNOWN_COEFFICIENTS
        if any(part.root is not None for part in self.columns):
            needs |= Need.PENALTY_MATRICES
        if self.partialled_terms is not None:
            needs |= Need.PARTIALLING
        return needs

    def unpenalized(self) -> Problem:
        """Return the problem with only its unpenalized columns."""
        parts = self.columns
        free = keep_columns(parts, np.concatenate([part.is_free for part in parts]))
        return replace(
            self, components=free, n_penalties=0, constraints=(), predictors=(), is_large=False
        )

    def sites(self) -> tuple[Array, Array]:
        """Return one row of X for each distinct site, and each row's site."""
        X = self.data.rows.X
        first, site_of_row = distinct_rows(X[:, list(self.features)])
        return X[first], site_of_row


def keep_columns(parts: Sequence[Columns], keep: Array) -> list[Columns]:
    """Return the parts with only those of their stacked columns that are marked.

    No column of a part with a ``root`` may be marked.
    """
    kept, stop = [], 0
    for part in parts:
        start, stop = stop, stop + part.span.size
        mask = keep[start:stop]
        if mask.any():
            kept.append(Columns(part.term, part.span.select(mask), part.penalties[mask]))
    return kept
