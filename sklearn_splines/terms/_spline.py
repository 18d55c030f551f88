"""The smoothing spline in one column, natural or periodic."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np

from .._pls import Curve
from .._spaces import (
    SHAPES,
    Decomposition,
    Effect,
    Features,
    Frame,
    IntegratedWiener,
    MainEffect,
    PeriodicWiener,
    Polynomials,
    SimpleTerm,
    Sites,
    Size,
    Space,
    Survey,
    Table,
    TermDescription,
    choose_knots,
    merge_sites,
    power_of_two,
    radial_decomposition,
    spline_decomposition,
    tuning,
)
from .._support import rules
from ._varying import multiplied_by

_SHAPE = rules.one_of(*SHAPES)


@dataclass(frozen=True, repr=False)
class Spline(SimpleTerm):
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

    feature: int | str
    _: KW_ONLY
    order: int = 2
    period: float | None = None
    by: int | str | None = None
    constraint: str | tuple[str, ...] | None = None
    n_knots: int | str = "auto"
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.ORDER,
        "period": rules.NONE | rules.POSITIVE,
        "constraint": rules.NONE | _SHAPE | rules.sequence_of(_SHAPE, "a tuple of those"),
    }

    def _space(self, table: Table) -> Space:
        (feature,) = table.numeric_features([self.feature], self)
        return SplineSpace(feature, self.order, self.period)

    def _effect(self, table: Table) -> Effect:
        space = self._space(table)
        names = [self.constraint] if isinstance(self.constraint, str) else self.constraint or ()
        shapes = tuple(SHAPES[name] for name in names)
        if shapes and self.by is not None:
            raise ValueError(f"A constraint cannot be combined with by, in {self!r}.")
        name = table.name(space.features)
        effect = MainEffect(name, space, shapes, n_knots=self.n_knots, lam=self.lam)
        return multiplied_by(self.by, effect, self, table)


@dataclass(frozen=True)
class SplineSpace(Space):
    """Functions penalized by the integral of their squared derivative of some order."""

    feature: int
    order: int = 2
    period: float | None = None
    divisor: float = 1.0  # Roughness is measured in ``x / divisor``.

    @property
    def wraps_around(self) -> bool:  # type: ignore[override]
        return self.period is not None

    @property
    def features(self) -> Features:  # type: ignore[override]
        return (self.feature,)

    @property
    def has_linear(self) -> bool:  # type: ignore[override]
        return self.order > 1 and self.period is None

    @property
    def max_constrained_derivative(self) -> int:  # type: ignore[override]
        return self.order

    @property
    def null_dimension(self) -> int:
        return self.order

    @property
    def scales(self) -> dict[int, float]:
        return {self.feature: self.divisor}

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
        x = survey[self.features].values
        if self.period is not None or len(x) <= self.order:
            return None
        unit = power_of_two(x[-1] - x[0])
        return Curve(term, self.feature, self.order, unit), self.log_unit(unit)

    def first_size(self, survey: Survey) -> int:
        count = survey[self.features].count
        wanted = tuning.CURVE_KNOTS_FACTOR * count**0.25
        return int(min(count, np.clip(wanted, *tuning.FIRST_CURVE_KNOTS)))

    def largest_size(self) -> int:
        return tuning.MOST_CURVE_KNOTS

    def suits_dual(self, survey: Survey) -> bool:
        x = survey[self.features].values
        if len(x) < 4:
            return True
        bulk = x[3 * len(x) // 4] - x[len(x) // 4]
        return self.order <= 2 and bool(x[-1] - x[0] < tuning.WIDE * bulk)

    def log_unit(self, unit: float) -> float:
        """Return the log of the roughness, as given, per roughness in ``x / unit``."""
        return (1 - 2 * self.order) * math.log(unit / self.divisor)

    def _sites(self, survey: Survey) -> Sites:
        sites = survey[self.features]
        if self.period is None or not len(sites.points):
            return sites
        # The phase is rounded, so that values a whole period apart become one site.
        phase = np.round(sites.points / self.period % 1 * 2**36) / 2**36 % 1
        points, weight = merge_sites(phase * self.period, sites.weight)
        return replace(sites, points=points, weight=weight)

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        sites = self._sites(survey)
        x = sites.values
        if len(x) < 2:
            return Decomposition()
        is_polynomial = size.count == 0 or (self.period is None and len(x) <= self.order)
        if size.count is None or is_polynomial:
            return self._whole(sites, min(self.order, len(x)) - 1, is_polynomial)

        fewest = self.order + 1
        count = max(size.count, tuning.MIN_KNOTS if size.is_automatic else fewest)
        if self.period is None:
            knots = choose_knots(x, count)
        else:
            knots = choose_knots(np.append(x, x[0] + self.period), count + 1)[:-1]
        n_smooth = max(size.count - self.order, 1) if size.count < min(count, len(x)) else None
        parts = spline_decomposition(
            self.feature,
            knots,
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
