"""The spline on the globe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from .._data import check_latitudes
from .._spaces import (
    Decomposition,
    Features,
    Frame,
    Polynomials,
    SimpleTerm,
    Sites,
    Size,
    Space,
    Spherical,
    Survey,
    Table,
    TermDescription,
    radial_decomposition,
    spread_centres,
    tuning,
    unit_vectors,
)
from .._support import rules
from ._thin_plate_space import ThinPlateSpace


@dataclass(frozen=True, repr=False)
class Sphere(SimpleTerm):
    r"""A smooth function on the globe.

    Parameters
    ----------
    latitude : int or str
        The column of latitudes, in degrees from -90 to 90.
    longitude : int or str
        The column of longitudes, in degrees.
    order : {2, 3, 4}, default=2
        The penalty is the integral of ``(Laplacian ** (order / 2) f) ** 2`` over the
        unit sphere. A region too small to tell from a plane gets the thin plate of this order.
    n_knots : "auto", "all" or int, default="auto"
        The number of centres. ``"auto"`` leaves it to the estimator.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    ThinPlate : A flat map.
    sklearn_splines.VectorSplineRegressor : Winds and currents.

    Notes
    -----
    The penalty is :math:`\int (\Delta^{m/2} f)^2` over the unit sphere, with :math:`m` the
    ``order``.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 2.2.

    Examples
    --------
    >>> from sklearn_splines.terms import Sphere
    >>> Sphere("lat", "lon").order
    2
    """

    latitude: int | str
    longitude: int | str
    _: KW_ONLY
    order: int = 2
    n_knots: int | str = "auto"
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {"order": rules.integer(2, 4)}

    def _space(self, table: Table) -> Space:
        features = table.numeric_features([self.latitude, self.longitude], self)
        check_latitudes(table.survey[features[:1]].points, table.name(features[:1]))
        return SphereSpace(features, self.order)


@dataclass(frozen=True)
class SphereSpace(Space):
    """Functions of a latitude and a longitude, penalized by a power of the Laplacian."""

    features: Features
    order: int = 2

    def describe(self, name: str) -> TermDescription:
        return TermDescription(name, self.features, latitudes=self.features[:1])

    def simplified(self, survey: Survey) -> Space:
        """A small region is a plane, whose covariance keeps the digits that this one loses."""
        sites = survey[self.features]
        if not sites.varies.any():
            return self
        vectors = unit_vectors(np.radians(sites.points))
        centre = vectors.mean(axis=0)
        width = 2 * np.degrees(np.linalg.norm(vectors - centre, axis=1).max())
        if width > tuning.FLAT_DEGREES[self.order]:
            return self
        x, y, z = centre
        latitude, longitude = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
        if width > tuning.FLAT_LONGITUDES * np.cos(latitude):
            raise ValueError(
                f"A Sphere of order {self.order} cannot resolve a region {width:.2g} degrees "
                "wide this near a pole. Use a lower order, or a ThinPlate over projected "
                "coordinates."
            )
        divisors = np.degrees([1, 1 / np.cos(latitude)]).tolist()
        origin = np.degrees([latitude, longitude]).tolist()
        return PatchSpace(self.features, self.order, tuple(divisors), origin=tuple(origin))

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = survey[self.features]
        if not sites.varies.any():
            return Decomposition()
        frame = Frame(self.features, np.zeros(2), np.full(2, 180 / np.pi))
        centres = None
        if size.count is not None:
            centres = sites.points[
                spread_centres(unit_vectors(frame.scaled(sites.points)), size.count or 1)
            ]
        return radial_decomposition(
            Spherical(self.order),
            Polynomials(frame, 0),
            sites.points,
            sites.weight,
            0.0,
            centres,
        )


@dataclass(frozen=True)
class PatchSpace(ThinPlateSpace):
    """The plane that touches the unit sphere at ``origin``."""

    origin: tuple[float, ...] = ()

    def describe(self, name: str) -> TermDescription:
        return SphereSpace(self.features).describe(name)

    def simplified(self, survey: Survey) -> Space:
        return self

    def _unscaled_frame(self, sites: Sites) -> Frame:
        return Frame(self.features, np.array(self.origin), np.ones(2), period=360.0)
