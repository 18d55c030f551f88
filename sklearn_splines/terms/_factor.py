"""The effects of a categorical column's levels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.linalg import helmert
from scipy.sparse import eye_array

from .._data import MAX_DENSE_LEVELS, FeatureNames
from .._pls import LocalProducts, Piecewise, Span
from .._spaces import (
    Block,
    Decomposition,
    Dimensions,
    Features,
    SimpleTerm,
    Size,
    Space,
    SparseForm,
    SparsePenalty,
    Survey,
    Table,
    selection,
    tuning,
)
from .._support import rules
from .._typing import Array


@dataclass(frozen=True, repr=False)
class Factor(SimpleTerm):
    """One effect for each distinct value of a column.

    Parameters
    ----------
    feature : int or str
        The column. It is read as categorical whatever its type.
    penalized : bool, default=True
        Whether the effects are shrunk, by a penalty on the sum of their squares.

    See Also
    --------
    RandomEffect : Levels that are a sample from a population.
    Discrete : Levels that have neighbours.

    Notes
    -----
    The effects are centred, so the other terms describe the average of the levels in the
    table, and their errors leave out that other levels might have been drawn. For subjects or
    sites that stand for a population, use `RandomEffect`.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 11.4.

    Examples
    --------
    >>> from sklearn_splines.terms import Factor
    >>> Factor("region", penalized=False)
    Factor('region', penalized=False)
    """

    feature: int | str
    _: KW_ONLY
    penalized: bool = True

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"penalized": rules.BOOLEAN}

    _allows_warp = True

    @property
    def _is_penalized(self) -> bool:
        return self.penalized

    def _categorical(self, names: FeatureNames) -> set[int]:
        return {names.index(self.feature, self)}

    def _space(self, table: Table) -> Space:
        feature = table.names.index(self.feature, self)
        return FactorSpace((feature,), len(table.encoder.levels[feature] or ()), self.penalized)


@dataclass(frozen=True)
class FactorSpace(Space):
    """A column of codes from 0 to ``n_levels - 1``."""

    features: Features
    n_levels: int
    has_penalty: bool = True

    is_smooth = False
    models_missing = True

    @property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("",) * self.has_penalty

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return 1 if self.has_penalty else max(self.n_levels, 2)

    def steps(self, has_unknown: bool = False) -> Piecewise:
        """Return a step function for each level, and perhaps one for levels never seen."""
        n = self.n_levels
        # The first piece lies below all codes, and the last stands for NaN.
        table = np.ones((n + 2, 1, 1))
        table[0], table[-1] = 0, has_unknown
        start = np.arange(-1, n + 1).clip(0, n - 1 + has_unknown)
        breaks, origin, unit = np.arange(n * 1.0), np.zeros(n + 2), np.ones(n + 2)
        return Piecewise(self.features[0], breaks, origin, unit, start, table, n + has_unknown)

    @cached_property
    def _identity(self) -> Array:
        """Bases of all sizes share it, since it takes up to 8 MB."""
        return np.eye(self.n_levels)

    def indicators(self, unknown: Array | None = None) -> Span:
        """For a level that was never seen they are zero, or take the values ``unknown``."""
        each = self._identity
        return Span(
            self.steps(unknown is not None),
            each if unknown is None else np.vstack([each, unknown]),
        )

    @property
    def _is_large(self) -> bool:
        return self.n_levels > MAX_DENSE_LEVELS

    def dimensions(self, survey: Survey) -> Dimensions:
        n, sparse = self.n_levels, None
        if n > tuning.SPARSE_LEVELS_FROM:
            sparse = SparseForm(n, n, self._is_large, has_dense_form=not self._is_large)
        n_linear = 0 if self._is_large else super().dimensions(survey).n_linear
        return Dimensions(columns_per_knot=n, n_linear=n_linear, sparse=sparse, suits_dual=True)

    def _sparse_block(self, survey: Survey) -> Block:
        kept, unit = np.arange(self.n_levels), 1.0
        if not self.has_penalty:  # The commonest level is left to the intercept.
            kept = np.delete(kept, self._shares(survey).argmax())
            # This gives the determinant of the dense contrasts, and so the same criterion.
            unit = self.n_levels ** (0.5 / len(kept))
        span = Span(LocalProducts([self.steps()]), unit * selection(kept, self.n_levels))
        penalty = SparsePenalty(eye_array(len(kept), format="csr"))
        return Block(span, "" if self.has_penalty else None, sparse=penalty)

    def _shares(self, survey: Survey) -> Array:
        sites = survey[self.features]
        return np.bincount(sites.points[:, 0].astype(int), sites.weight, self.n_levels)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = survey[self.features]
        if size.is_sparse:
            return Decomposition(sparse=(self._sparse_block(survey),))
        if not sites.varies.any() or (size.count == 0 and (self._is_large or self.has_penalty)):
            return Decomposition()
        span = self.indicators()
        centred = Span(span.functions, span.transform - self._shares(survey))
        if self.has_penalty:
            return Decomposition(smooth=centred)
        # These contrasts are orthonormal, so that any shrinkage treats all levels alike.
        return Decomposition(linear=centred.combined(helmert(self.n_levels).T))

    def multipliers(self, survey: Survey) -> tuple[Span, Span | None, float]:
        """Return its part as a term's ``by``. See `VaryingEffect`."""
        # A level that was never seen gets the average of the others' curves.
        return (
            self.indicators(self._shares(survey)),
            self.decompose(survey, Size(0)).linear,
            0.0,
        )
