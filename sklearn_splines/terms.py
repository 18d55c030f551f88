"""The terms that a model is a sum of.

A term is an unfitted specification. It compares by value, survives ``clone`` and is
never changed by ``fit``. A *feature* is a column index or, with a data frame, a name.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

__all__ = ["Factor", "Interaction", "Linear", "Sphere", "Spline", "ThinPlate"]

_Feature = int | str


class _Term:
    def __post_init__(self) -> None:
        # Tuples make a term immutable, and equal however its sequences were written.
        for name, value in vars(self).items():
            if isinstance(value, str) or not np.iterable(value):
                continue
            items = (v.item() if isinstance(v, np.generic) else v for v in value)
            object.__setattr__(self, name, tuple(items))

    def __repr__(self) -> str:
        specification: Any = self
        arguments = [
            f"{f.name}={getattr(self, f.name)!r}" if f.kw_only else repr(getattr(self, f.name))
            for f in fields(specification)
            if getattr(self, f.name) != f.default
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"


@dataclass(frozen=True, repr=False)
class Spline(_Term):
    """A smooth curve in one column.

    Parameters
    ----------
    feature : int or str
        The column.
    order : {1, 2, 3, 4}, default=2
        The derivative whose squared integral is penalized. 2 gives a cubic spline.
    period : float, default=None
        The length after which the curve repeats. In days, for dates.
    by : int or str, default=None
        A numeric column that multiplies the curve, or a categorical one each of whose
        levels gets a curve and a lambda of its own.
    constraint : str or tuple of str, default=None
        Any of ``"increasing"``, ``"decreasing"``, ``"convex"`` and ``"concave"``.
    n_knots : "auto", "all" or int, default="auto"
        The size of the basis. ``"auto"`` leaves it to the estimator.
    lam : float, default=None
        A fixed lambda for this term. It takes precedence over a single number given as
        the estimator's ``lam``.

    Examples
    --------
    >>> from sklearn_splines.terms import Spline
    >>> Spline("hour", period=24) == Spline("hour", period=24.0)
    True
    """

    feature: _Feature
    _: KW_ONLY
    order: int = 2
    period: float | None = None
    by: _Feature | None = None
    constraint: str | tuple[str, ...] | None = None
    n_knots: int | str = "auto"
    lam: float | None = None


@dataclass(frozen=True, repr=False)
class ThinPlate(_Term):
    """A smooth surface over several columns, unchanged by rotating them.

    Parameters
    ----------
    features : sequence of int or str
        The columns.
    order : {1, 2, 3, 4}, default=2
        The order of the derivatives in the penalty.
    scale : None, "std", "auto" or sequence of float, default=None
        What to divide each column by: nothing, its standard deviation, a number chosen
        by the criterion, or the numbers given.
    by : int or str, default=None
        As for `Spline`.
    n_knots : "auto", "all" or int, default="auto"
        The number of centres. ``"auto"`` leaves it to the estimator.
    lam : float, default=None
        As for `Spline`.

    Examples
    --------
    >>> from sklearn_splines.terms import ThinPlate
    >>> ThinPlate(["east", "north"], n_knots=50)
    ThinPlate(('east', 'north'), n_knots=50)
    """

    features: Sequence[_Feature]
    _: KW_ONLY
    order: int = 2
    scale: str | Sequence[float] | None = None
    by: _Feature | None = None
    n_knots: int | str = "auto"
    lam: float | None = None


@dataclass(frozen=True, repr=False)
class Sphere(_Term):
    """A smooth function on the globe (Wahba 1990, section 2.2).

    Parameters
    ----------
    latitude : int or str
        The column of latitudes, in degrees from -90 to 90.
    longitude : int or str
        The column of longitudes, in degrees.
    order : {2, 3, 4}, default=2
        The penalty is the integral of ``(Laplacian ** (order / 2) f) ** 2`` over the
        unit sphere.
    n_knots : "auto", "all" or int, default="auto"
        The number of centres. ``"auto"`` leaves it to the estimator.
    lam : float, default=None
        As for `Spline`.

    Examples
    --------
    >>> from sklearn_splines.terms import Sphere
    >>> Sphere("lat", "lon").order
    2
    """

    latitude: _Feature
    longitude: _Feature
    _: KW_ONLY
    order: int = 2
    n_knots: int | str = "auto"
    lam: float | None = None


@dataclass(frozen=True, repr=False)
class Linear(_Term):
    """A straight line in one column.

    Parameters
    ----------
    feature : int or str
        The column.

    Examples
    --------
    >>> from sklearn_splines.terms import Linear
    >>> Linear(0)
    Linear(0)
    """

    feature: _Feature


@dataclass(frozen=True, repr=False)
class Factor(_Term):
    """One effect for each distinct value of a column.

    Parameters
    ----------
    feature : int or str
        The column. It is read as categorical whatever its type.
    penalized : bool, default=True
        Whether the effects are shrunk, by a penalty on the sum of their squares.

    Examples
    --------
    >>> from sklearn_splines.terms import Factor
    >>> Factor("region", penalized=False)
    Factor('region', penalized=False)
    """

    feature: _Feature
    _: KW_ONLY
    penalized: bool = True


@dataclass(frozen=True, init=False)
class Interaction:
    """The pure interaction of terms in different columns, without their main effects.

    Each product of the terms' linear and smooth parts has its own lambda (Gu and Wahba
    1990). For two curves the order is smooth x linear, linear x smooth, smooth x smooth.

    Parameters
    ----------
    *terms : Spline, ThinPlate, Sphere, Linear or Factor
        Two or more terms.

    Examples
    --------
    >>> from sklearn_splines.terms import Interaction, Spline
    >>> [Spline(0), Spline(1), Interaction(Spline(0), Spline(1))][2]
    Interaction(Spline(0), Spline(1))
    """

    terms: tuple[Any, ...]

    def __init__(self, *terms: Spline | ThinPlate | Sphere | Linear | Factor) -> None:
        object.__setattr__(self, "terms", terms)

    def __repr__(self) -> str:
        return f"Interaction({', '.join(map(repr, self.terms))})"
