"""The space of any reproducing kernel."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._spaces import (
    GENERATORS,
    Decomposition,
    Features,
    Frame,
    Polynomials,
    SimpleTerm,
    Size,
    Space,
    Survey,
    Table,
    radial_decomposition,
    spread_centres,
)
from .._support import checked_call, difference, rules
from .._typing import Array

# A kernel is checked on this many sites, and its diagonal is found for as many rows at a time.
_CHECKED_SITES = 200
# Asymmetry or a negative eigenvalue beyond this share of the matrix is not rounding.
_ROUNDING = 1e-7


@dataclass(frozen=True, repr=False)
class Kernel(SimpleTerm):
    """A function with a reproducing kernel of your own: kriging.

    The penalty is the squared norm in the kernel's space. Lambda sets the kernel's height; its
    other parameters stay as you give them.

    Parameters
    ----------
    features : sequence of int or str
        The columns, which the kernel sees in their own units.
    kernel : callable
        One of scikit-learn's Gaussian-process kernels, or a function that takes two arrays of
        rows and returns their matrix. To save the model, it must be picklable.
    n_knots : "auto", "all" or int, default="auto"
        As for `ThinPlate`.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    ThinPlate : A surface whose kernel needs no choosing.

    Notes
    -----
    The kernel is saved with the model, so a function of your own must stand at the top of a
    module.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Sections 1.1 and 2.5.

    Examples
    --------
    >>> from sklearn.gaussian_process.kernels import Matern
    >>> from sklearn_splines.terms import Kernel
    >>> Kernel(["east", "north"], Matern(20, nu=0.5))
    Kernel(('east', 'north'), Matern(length_scale=20, nu=0.5))
    """

    features: Sequence[int | str]
    kernel: Callable[[Array, Array], ArrayLike]
    n_knots: int | str = "auto"
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"kernel": rules.FUNCTION}

    def __hash__(self) -> int:
        return hash(self.features)  # Those of scikit-learn cannot be hashed.

    def _space(self, table: Table) -> Space:
        features = table.numeric_features(self.features, self)
        sites = table.survey[features]
        origin = (
            sites.points[len(sites.points) // 2]
            if len(sites.points)
            else np.zeros(len(features))
        )
        generator = GivenKernel(self.kernel, origin, np.where(sites.std > 0, sites.std, 1.0))
        if len(points := sites.points[:: len(sites.points) // _CHECKED_SITES + 1] - origin):
            _check_matrix(generator.between(points, points))
        return KernelSpace(features, generator)


def _check_matrix(matrix: Array) -> None:
    if abs(matrix - matrix.T).max() > _ROUNDING * abs(matrix).max():
        raise ValueError("The kernel of Kernel is not symmetric.")
    # A constant goes to the intercept, so minus a variogram will do.
    centred = matrix - matrix.mean(axis=0) - matrix.mean(axis=1, keepdims=True) + matrix.mean()
    if np.linalg.eigvalsh(centred)[0] < -_ROUNDING * np.linalg.norm(matrix):
        raise ValueError(
            "The kernel of Kernel is not positive definite. It must be a covariance, not a "
            "distance."
        )


@GENERATORS.named("given_kernel")
@dataclass(frozen=True, eq=False)
class GivenKernel:
    """Points come less ``origin``, a site, which keeps a missing one in the kernel's domain."""

    kernel: Callable[[Array, Array], ArrayLike]
    origin: Array
    spread: Array

    def between(self, x: Array, y: Array, axis: int = 0, order: int = 0) -> Array:
        def moved(step: float) -> Array:
            points = x + self.origin + step * np.eye(len(self.origin))[axis]
            return checked_call(
                "The kernel of Kernel", self.kernel, (len(x), len(y)), points, y + self.origin
            )

        return np.array(difference(moved, order, self.spread[axis]))

    def diagonal(self, x: Array, axis: int, order: int) -> Array | None:
        if order:  # Nothing says that the kernel is smooth enough for it.
            return None
        blocks = np.split(x, range(_CHECKED_SITES, len(x), _CHECKED_SITES))
        return np.concatenate(
            [self.between(block, block).diagonal().copy() for block in blocks]
        )


@dataclass(frozen=True)
class KernelSpace(Space):
    features: Features
    generator: GivenKernel

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites, generator = survey[self.features], self.generator
        if not sites.varies.any():
            return Decomposition()
        centres = None
        if size.count is not None:
            centres = sites.points[
                spread_centres(sites.points / generator.spread, size.count or 1)
            ]
        constant = Polynomials(
            Frame(self.features, generator.origin, np.ones(len(self.features))), 0
        )
        return radial_decomposition(
            generator, constant, sites.points, sites.weight, 0.0, centres
        )
