"""The space of each kind of simple term.

A *kind* wraps a term whose features are column indices. It is all that the rest of the
package knows about the difference between a spline, a sphere and a factor.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .._pls.piecewise import Piecewise
from .._pls.problem import Span
from .._typing import Array
from .bsplines import choose_knots, spline_margin
from .generators import Bernoulli, IntegratedWiener, Polyharmonic, Spherical, unit_vectors
from .mesh import Margin, power_of_two
from .radial import radial_margin, spread_centres
from .sources import Frame, Polynomials
from .survey import Features, Sites, Survey, merge_sites

MIN_KNOTS = 20  # A smaller automatic basis is the smoothest functions on this many.
MAX_POLYNOMIALS = 3000


@dataclass(frozen=True)
class Size:
    """How much of a space to keep: ``count`` knots. None is all, and 0 the linear part."""

    count: int | None
    is_automatic: bool = False


class Kind(ABC):
    """A family of functions of some columns."""

    features: Features
    has_linear: bool = True  # By its definition, whatever the data.
    has_penalty: bool = True
    wraps_around: bool = False
    shape: ClassVar[str] = "surface"
    is_smooth: ClassVar[bool] = True  # Whether it has knots to choose.
    penalized_part: ClassVar[str] = "smooth"

    @abstractmethod
    def margin(self, survey: Survey, size: Size) -> Margin: ...

    def first_size(self, survey: Survey) -> int:
        """Return the number of knots that an automatic basis starts from."""
        count = survey[self.features].count
        return int(min(count, np.clip(12 * count**0.25, 80, 200)))

    def largest_size(self) -> int:
        return 2000

    def suits_kernel(self, survey: Survey) -> bool:
        """Whether a matrix of its kernel holds the detail that a fit can need."""
        return True

    def simplified(self, survey: Survey) -> Kind:
        """Return what this kind comes down to on the given data."""
        return self


@dataclass(frozen=True)
class SplineKind(Kind):
    feature: int
    order: int = 2
    period: float | None = None
    divisor: float = 1.0  # Roughness is measured in ``x / divisor``.

    shape = "curve"

    @property
    def wraps_around(self) -> bool:  # type: ignore[override]
        return self.period is not None

    @property
    def features(self) -> Features:  # type: ignore[override]
        return (self.feature,)

    @property
    def has_linear(self) -> bool:  # type: ignore[override]
        return self.order > 1 and self.period is None

    def first_size(self, survey: Survey) -> int:
        count = survey[self.features].count
        return int(min(count, np.clip(2.6 * count**0.25, MIN_KNOTS, 72)))

    def largest_size(self) -> int:
        return 1300

    def suits_kernel(self, survey: Survey) -> bool:
        x = survey[self.features].values
        if len(x) < 4:
            return True
        bulk = x[3 * len(x) // 4] - x[len(x) // 4]
        return self.order <= 2 and bool(x[-1] - x[0] < 30 * bulk)

    def log_unit(self, unit: float) -> float:
        """Return the log of the roughness, as given, per roughness in ``x / unit``."""
        return (1 - 2 * self.order) * math.log(unit / self.divisor)

    def _sites(self, survey: Survey) -> Sites:
        sites = survey[self.features]
        if self.period is None or not len(sites.points):
            return sites
        # Rounded, so that a value and the same one a period later become one site.
        phase = np.round(sites.points / self.period % 1 * 2**36) / 2**36 % 1
        points, weight = merge_sites(phase * self.period, sites.weight)
        return replace(sites, points=points, weight=weight)

    def margin(self, survey: Survey, size: Size) -> Margin:
        sites = self._sites(survey)
        x = sites.values
        if len(x) < 2:
            return Margin()
        is_polynomial = size.count == 0 or (self.period is None and len(x) <= self.order)
        if size.count is None or is_polynomial:
            return self._whole(sites, min(self.order, len(x)) - 1, is_polynomial)

        fewest = self.order + 1
        count = max(size.count, MIN_KNOTS if size.is_automatic else fewest)
        if self.period is None:
            knots = choose_knots(x, count)
        else:
            knots = choose_knots(np.append(x, x[0] + self.period), count + 1)[:-1]
        n_smooth = max(size.count - self.order, 1) if size.count < min(count, len(x)) else None
        margin = spline_margin(
            self.feature,
            knots,
            self.order,
            self.period,
            sites.points[:, 0],
            sites.weight,
            n_smooth,
        )
        log_unit = margin.log_unit + self.log_unit(1.0)
        return replace(margin, log_unit=log_unit, can_grow=size.count < len(x))

    def _whole(self, sites: Sites, degree: int, is_polynomial: bool) -> Margin:
        x = sites.values
        unit = self.period or power_of_two(x[-1] - x[0])
        frame = Frame(self.features, x[[len(x) // 2]], np.array([unit]))
        margin = radial_margin(
            Bernoulli(self.order) if self.period else IntegratedWiener(self.order),
            Polynomials(frame, 0 if self.period else degree),
            sites.points,
            sites.weight,
            self.log_unit(unit),
            centres=np.zeros(0, int) if is_polynomial else None,
        )
        breaks = np.append(x, x[0] + self.period) if self.period else x
        return replace(margin, breaks=breaks, can_grow=False)


@dataclass(frozen=True)
class ThinPlateKind(Kind):
    features: Features
    order: int = 2
    divisors: tuple[float, ...] | None = None
    tunes_divisors: bool = False  # Whether the criterion is still to choose them.
    # Divisors for placing the centres only, to hold those still while the others vary.
    spacing: tuple[float, ...] | None = None

    @property
    def has_linear(self) -> bool:  # type: ignore[override]
        return self.order > 1

    def _divisors(self) -> Array:
        return np.array(self.divisors or [1.0] * len(self.features))

    def simplified(self, survey: Survey) -> Kind:
        sites = survey[self.features]
        varies = sites.varies
        if sites.missing:  # One empty column would leave no complete row.
            varies = np.array([survey[(feature,)].varies[0] for feature in self.features])
        if varies.all() and len(varies) > 1:
            return self
        features = tuple(np.array(self.features)[varies].tolist())
        divisors = tuple(self._divisors()[varies].tolist())
        if len(features) < 2:
            return SplineKind(
                (features or self.features)[0], self.order, None, (*divisors, 1)[0]
            )
        return replace(self, features=features, divisors=divisors)

    def first_size(self, survey: Survey) -> int:
        return super().first_size(survey) + self._n_polynomials

    @cached_property
    def _n_polynomials(self) -> int:
        return math.comb(len(self.features) + self.order - 1, self.order - 1)

    def margin(self, survey: Survey, size: Size) -> Margin:
        if self._n_polynomials > MAX_POLYNOMIALS:
            raise ValueError(
                f"A thin plate of order {self.order} over {len(self.features)} columns has "
                f"{self._n_polynomials} unpenalized polynomials, and the limit is "
                f"{MAX_POLYNOMIALS}. Use a lower order or fewer columns."
            )
        sites = survey[self.features]
        if not sites.varies.any():
            return Margin()
        divisors = self._divisors()
        unit = power_of_two((np.ptp(sites.points, axis=0) / divisors).max())
        frame = Frame(self.features, np.median(sites.points, axis=0), divisors * unit)
        generator = Polyharmonic.for_thin_plate(self.order, len(self.features))
        centres = None
        if size.count is not None:
            count = max(size.count, self._n_polynomials + 1)
            centres = spread_centres(
                (sites.points - frame.origin) / (self.spacing or divisors), count
            )
        log_unit = -generator.power * math.log(unit)
        polynomials = Polynomials(frame, self.order - 1)
        return radial_margin(
            generator, polynomials, sites.points, sites.weight, log_unit, centres
        )


@dataclass(frozen=True)
class SphereKind(Kind):
    features: Features
    order: int = 2

    has_linear = False
    wraps_around = True

    def margin(self, survey: Survey, size: Size) -> Margin:
        sites = survey[self.features]
        if not sites.varies.any():
            return Margin()
        frame = Frame(self.features, np.zeros(2), np.full(2, 180 / np.pi))
        centres = None
        if size.count is not None:
            centres = spread_centres(unit_vectors(frame.scaled(sites.points)), size.count or 1)
        return radial_margin(
            Spherical(self.order),
            Polynomials(frame, 0),
            sites.points,
            sites.weight,
            0.0,
            centres,
        )


@dataclass(frozen=True)
class LinearKind(Kind):
    features: Features

    shape = "line"
    has_penalty = False
    is_smooth = False

    def margin(self, survey: Survey, size: Size) -> Margin:
        sites = survey[self.features]
        if not sites.varies.any():
            return Margin()
        source = Polynomials(Frame(self.features, sites.mean, sites.std), 1)
        return Margin(Span(source, np.array([[0.0], [1.0]])), breaks=sites.values[[0, -1]])


@dataclass(frozen=True)
class FactorKind(Kind):
    """A column of codes from 0 to ``n_levels - 1``."""

    features: Features
    n_levels: int
    has_penalty: bool = True

    shape = "factor"
    is_smooth = False
    penalized_part = "levels"

    @property
    def has_linear(self) -> bool:  # type: ignore[override]
        return not self.has_penalty

    def indicators(self) -> Span:
        n = self.n_levels
        table = np.ones((n + 2, 1, 1))
        table[[0, -1]] = 0
        start = np.arange(-1, n + 1).clip(0, n - 1)
        source = Piecewise(
            self.features[0],
            np.arange(n * 1.0),
            np.zeros(n + 2),
            np.ones(n + 2),
            start,
            table,
            n,
        )
        return Span(source, np.eye(n))

    def margin(self, survey: Survey, size: Size) -> Margin:
        sites = survey[self.features]
        if not sites.varies.any():
            return Margin()
        shares = np.bincount(sites.points[:, 0].astype(int), sites.weight, self.n_levels)
        span = self.indicators()
        centred = Span(span.source, span.transform - shares)
        return Margin(smooth=centred) if self.has_penalty else Margin(linear=centred)
