"""The space of a smoothing spline in one column."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._pls import Curve
from .._spaces import (
    Decomposition,
    Dimensions,
    Features,
    Frame,
    IntegratedWiener,
    PeriodicWiener,
    Polynomials,
    Sites,
    Size,
    Space,
    Survey,
    TermDescription,
    choose_knots,
    first_knots,
    merge_sites,
    power_of_two,
    radial_decomposition,
    spline_decomposition,
    tuning,
)
from .._typing import Array


@dataclass(frozen=True)
class SplineSpace(Space):
    """Functions penalized by the integral of their squared derivative of some order."""

    feature: int
    order: int = 2
    period: float | None = None
    divisor: float = 1.0  # Roughness is measured in ``x / divisor``.
    knots: tuple[float, ...] | None = None
    log_weights: tuple[float, ...] = ()  # Each piece's in the penalty, if it is adaptive.

    @property
    def features(self) -> Features:  # type: ignore[override]
        return (self.feature,)

    @property
    def max_constrained_derivative(self) -> int:  # type: ignore[override]
        return self.order

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
        return 1 if self.period else self.order

    def describe(self, name: str) -> TermDescription:
        return TermDescription(
            name, self.features, degree=2 * self.order - 1, period=self.period
        )

    def constrainable(self, survey: Survey) -> Space:
        # With so few values the spline is a polynomial, which would turn around beyond
        # the data. A cubic spline continues as a line instead.
        if 2 < len(survey[self.features].values) <= self.order:
            return replace(self, order=2)
        return self

    def as_curve(self, survey: Survey, term: int) -> tuple[Curve, float] | None:
        x = self.sites(survey).values
        if self.knots or len(x) <= (1 if self.period else self.order):
            return None
        if self.period is not None:
            gaps = np.diff(x, append=x[0] + self.period)
            origin = float(x[gaps.argmax()] + gaps.max() / 2 - self.period)
            return Curve(term, self.feature, self.order, self.period, origin), self.log_unit(
                self.period
            )
        unit = power_of_two(x[-1] - x[0])
        return Curve(term, self.feature, self.order, unit), self.log_unit(unit)

    def dimensions(self, survey: Survey) -> Dimensions:
        own, n_given = super().dimensions(survey), len(self.knots or ())
        return Dimensions(
            n_given
            or first_knots(own.full, tuning.CURVE_KNOTS_FACTOR, tuning.FIRST_CURVE_KNOTS),
            tuning.MOST_CURVE_KNOTS,
            n_given or own.full,
            n_linear=own.n_linear,
            suits_dual=self._suits_dual(survey),
        )

    def _suits_dual(self, survey: Survey) -> bool:
        x = survey[self.features].values
        if self.knots or len(x) < 4:
            return not self.knots
        bulk = x[3 * len(x) // 4] - x[len(x) // 4]
        return self.order <= 2 and bool(x[-1] - x[0] < tuning.WIDE * bulk)

    def log_unit(self, unit: float) -> float:
        """Return the log of the roughness, as given, per roughness in ``x / unit``."""
        return (1 - 2 * self.order) * math.log(unit / self.divisor)

    def sites(self, survey: Survey) -> Sites:
        sites = survey[self.features]
        if self.period is None or not len(sites.points):
            return sites
        # The phase is rounded, so that values a whole period apart become one site.
        phase = np.round(sites.points / self.period % 1 * 2**36) / 2**36 % 1
        points, weight = merge_sites(phase * self.period, sites.weight)
        return replace(sites, points=points, weight=weight)

    def chosen_knots(self, x: Array, count: int) -> Array:
        if self.period is None:
            return choose_knots(x, count)
        return choose_knots(np.append(x, x[0] + self.period), count + 1)[:-1]

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = self.sites(survey)
        x = sites.values
        if len(x) < 2:
            return Decomposition()
        is_polynomial = size.count == 0 or (self.period is None and len(x) <= self.order)
        if self.knots and not is_polynomial:
            points = sites.points[:, 0]
            parts = spline_decomposition(
                self.feature,
                np.array(self.knots),
                self.order,
                self.period,
                points,
                sites.weight,
                piece_weights=np.exp(self.log_weights) if self.log_weights else None,
            )
            return replace(parts, log_unit=parts.log_unit + self.log_unit(1.0))
        if size.count is None or is_polynomial:
            return self._whole(sites, min(self.order, len(x)) - 1, is_polynomial)

        fewest = self.order + 1
        count = max(size.count, tuning.MIN_KNOTS if size.is_automatic else fewest)
        n_smooth = max(size.count - self.order, 1) if size.count < min(count, len(x)) else None
        parts = spline_decomposition(
            self.feature,
            self.chosen_knots(x, count),
            self.order,
            self.period,
            sites.points[:, 0],
            sites.weight,
            n_smooth,
        )
        log_unit = parts.log_unit + self.log_unit(1.0)
        return replace(parts, log_unit=log_unit, can_grow=size.count < len(x))

    def _whole(self, sites: Sites, degree: int, is_polynomial: bool) -> Decomposition:
        x = sites.values
        unit = self.period or power_of_two(x[-1] - x[0])
        frame = Frame(self.features, x[[len(x) // 2]], np.array([unit]))
        parts = radial_decomposition(
            PeriodicWiener(self.order) if self.period else IntegratedWiener(self.order),
            Polynomials(frame, 0 if self.period else degree),
            sites.points,
            sites.weight,
            self.log_unit(unit),
            centres=np.zeros(0, int) if is_polynomial else None,
        )
        breaks = np.append(x, x[0] + self.period) if self.period else x
        return replace(parts, breaks=breaks, can_grow=False)
