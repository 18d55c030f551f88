"""A user's own columns, under the user's own penalties."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from .._pls import Derivative, Need, Span
from .._spaces import (
    FUNCTIONS,
    Block,
    BuiltEffect,
    Decomposition,
    Dimensions,
    Effect,
    Features,
    MainEffect,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    orthonormal,
    split,
)
from .._support import check_rows_are_apart, checked_call, difference, rules
from .._typing import Array

_NAME = "The basis of Basis"
# With a penalty's diagonal scaled to one, a smaller eigenvalue is taken for zero.
_NULL = 1e-11
_PROBE_ROWS = 200


@dataclass(frozen=True, repr=False)
class Basis(SimpleTerm):
    r"""A linear combination of functions of your own, with penalties of your own.

    Like other terms it is centred, and has intervals, a test and a plot. The functions may
    include the constant, which is then left to the intercept.

    Parameters
    ----------
    features : int, str or sequence of those
        The numeric columns.
    basis : callable
        ``basis(values)`` takes an array of shape (n_rows, n_features), and returns one of shape
        (n_rows, n_functions). Each row must depend on that row alone, so fix any knots
        beforehand. Rows with a missing value are not passed, and dates come as days since 1970.
        To save the model, it must be picklable.
    penalty : matrix or list of matrices, default=None
        Each is symmetric and positive semidefinite, with a row and a column for each function,
        and gets a lambda of its own. With several, the term cannot be in an `Interaction`.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    Kernel : A space that is given by its covariance.
    Parametric : A function that is nonlinear in its parameters.

    Notes
    -----
    For coefficients :math:`c` and a matrix :math:`S`, the penalty is :math:`c^T S c`. With
    several matrices, intervals and tests take their lambdas as known. An unpenalized
    combination that is constant over the training rows is left out.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 7.1.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_splines import SplineANOVARegressor
    >>> from sklearn_splines.terms import Basis
    >>> k = np.arange(1, 9)
    >>> def cosines(values):
    ...     return np.cos(np.pi * k * values)
    >>> x = np.linspace(0, 1, 50)[:, None]
    >>> model = SplineANOVARegressor(terms=[Basis(0, cosines, np.diag(k**4))])
    >>> model.fit(x, np.cos(2 * np.pi * x[:, 0])).predict([[0.5]]).round(3)
    array([-1.])
    """

    features: int | str | Sequence[int | str]
    basis: Callable[[Array], ArrayLike]
    penalty: Any = None
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"basis": rules.FUNCTION}

    @property
    def _is_penalized(self) -> bool:
        return self.penalty is not None

    def _matrices(self, size: int) -> Array:
        if self.penalty is None:
            if self.lam is not None:
                raise ValueError(f"lam needs a penalty, in {self!r}.")
            return np.zeros((0, size, size))
        matrices: Array = np.zeros(0)
        with suppress(TypeError, ValueError):
            matrices = np.array(self.penalty, float, ndmin=3)
        if matrices.shape[1:] != (size, size) or not np.isfinite(matrices).all():
            raise ValueError(
                f"The basis of {self!r} has {size} functions, so penalty must be a {size} by "
                f"{size} matrix of finite numbers, or a list of those."
            )
        for matrix in matrices:
            slack = 1e-9 * abs(matrix).max()
            if abs(matrix - matrix.T).max() > slack or np.linalg.eigvalsh(matrix)[0] <= -slack:
                raise ValueError(
                    f"Each penalty of {self!r} must be symmetric, positive semidefinite and "
                    "not all zero. For differences D of the coefficients, give D.T @ D."
                )
        return matrices

    def _whole_space(self, table: Table) -> BasisSpace:
        features = table.numeric_features(self.features, self)
        sites = table.survey[features]
        if not len(sites.points):
            raise ValueError(f"{self!r} has no row without a missing value.")
        probe = sites.points[:: len(sites.points) // _PROBE_ROWS + 1]
        size = checked_call(_NAME, self.basis, (len(probe), -1), probe).shape[1]
        functions = OwnFunctions(
            self.basis, features, size + 1, np.where(sites.varies, sites.std, 1)
        )
        check_rows_are_apart(_NAME, functions.call, probe)
        return BasisSpace(features, functions, self._matrices(size))

    def _space(self, table: Table) -> Space:
        if len((space := self._whole_space(table)).labels) > 1:
            raise ValueError(f"{self!r} has several penalties, so cannot be in an Interaction.")
        return space

    def _effect(self, table: Table) -> Effect:
        space = self._whole_space(table)
        kind = SeveralPenalties if len(space.labels) > 1 else MainEffect
        return kind(table.name(space.features), space, lam=self.lam)


@FUNCTIONS.named("own")
@dataclass(frozen=True)
class OwnFunctions:
    """The constant, and then the user's functions. ``spread`` is about each column's."""

    function: Callable[[Array], Any]
    features: Features
    n_columns: int
    spread: Array

    def call(self, values: Array) -> Array:
        result = np.zeros((len(values), self.n_columns))
        if (present := ~np.isnan(values).any(axis=1)).any():
            shape = int(present.sum()), self.n_columns - 1
            result[present, 0] = 1
            result[present, 1:] = checked_call(_NAME, self.function, shape, values[present])
        return result

    def evaluate(self, X: Array, derivative: Derivative | None) -> Array:
        values = X.take(self.features, axis=1)
        if derivative is None:
            return self.call(values)
        axis = self.features.index(derivative.feature)
        along = np.eye(len(self.features))[axis]
        return difference(
            lambda h: self.call(values + h * along), derivative.order, self.spread[axis]
        )


def _spectrum(matrix: Array) -> tuple[Array, Array, Array]:
    """Return a semidefinite matrix's root, a right inverse of that, and its null space."""
    scale = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))[:, None]
    values, vectors = np.linalg.eigh(matrix / scale / scale.T)
    keep = values > _NULL
    roots, kept = np.sqrt(values[keep]), vectors[:, keep]
    return (kept * roots * scale).T, kept / roots / scale, vectors[:, ~keep] / scale


@dataclass(frozen=True, eq=False)
class BasisSpace(Space):
    features: Features
    functions: OwnFunctions
    matrices: Array

    is_smooth, has_ends = False, True

    @property
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        count = len(self.matrices)
        return ("",) if count == 1 else tuple(f"penalty {k}" for k in range(count))

    def _penalized_and_free(self) -> tuple[Array, Array]:
        """Return coefficients of all the functions. The first free one is the constant."""
        units = (
            abs(self.matrices).max(axis=(1, 2), keepdims=True) if len(self.labels) > 1 else 1
        )
        _, penalized, free = _spectrum((self.matrices / units).sum(axis=0))
        free = np.pad(free, (1, 0))
        free[0, 0] = 1
        return np.pad(penalized, ((1, 0), (0, 0))), free

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return self._penalized_and_free()[1].shape[1]

    def dimensions(self, survey: Survey) -> Dimensions:
        return replace(
            super().dimensions(survey), columns_per_knot=self.functions.n_columns - 1
        )

    def _root(self, survey: Survey) -> Array:
        """Return a root of the functions' mean cross-products."""
        sites = survey[self.features]
        root = self.functions.call(sites.points) * np.sqrt(sites.weight)[:, None]
        if not sites.are_sampled:
            return root

        # A sample can miss the only rows at which some function is not zero.
        def products(rows: Any) -> tuple[Array]:
            values = self.functions.evaluate(rows.X, None)
            return (values.T * rows.weight @ values,)

        (gram,) = survey.data.reduce(products)
        return np.vstack([root, _spectrum(gram / gram[0, 0])[0]]) / np.sqrt(2)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        if not len(survey[self.features].points):
            return Decomposition()
        root, (penalized, free) = self._root(survey), self._penalized_and_free()
        # What is left of a function that cancels on these rows is only rounding error.
        sizes = np.linalg.norm(abs(root) @ abs(free), axis=0)
        free = free[:, np.linalg.norm(root @ free, axis=0) > 1e-12 * sizes]
        free = free @ orthonormal(root @ free)
        linear = Span(self.functions, free[:, 1:]) if free.shape[1] > 1 else None
        if size.count == 0 or not penalized.size:
            return Decomposition(linear)
        smooth, sizes = split(root, free, penalized)
        unit = float(sizes[0]) or 1.0
        return Decomposition(linear, Span(self.functions, smooth / unit), -2 * np.log(unit))


@dataclass(frozen=True)
class SeveralPenalties(MainEffect):
    """The penalties may overlap, so each is a matrix on all the penalized functions."""

    space: BasisSpace

    can_interact = False
    needs = Need.PENALTY_MATRICES

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        parts = self.space.decompose(survey, size)
        blocks = [Block(parts.linear)]
        for label, matrix in zip(self.labels, self.space.matrices, strict=True):
            if isinstance(parts.smooth, Span):
                root = _spectrum(matrix)[0] @ parts.smooth.transform[1:]
                unit = abs(root).max()
                blocks.append(
                    Block(parts.smooth, label, 2 * np.log(unit), root=csr_array(root / unit))
                )
            else:
                blocks.append(Block(None, label))
        return BuiltEffect(blocks, is_centred=True)
