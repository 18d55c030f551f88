"""The smoothing spline in one column, natural or periodic."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np

from .._data import read_positions
from .._pls import Curve
from .._spaces import (
    SHAPES,
    Decomposition,
    Dimensions,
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
    first_knots,
    merge_sites,
    power_of_two,
    radial_decomposition,
    spline_decomposition,
    tuning,
)
from .._support import rules
from .._typing import Position
from ._l_spline import OperatorSpace
from ._varying import multiplied_by

_SHAPE = rules.one_of(*SHAPES)


@dataclass(frozen=True, repr=False)
class Spline(SimpleTerm):
    r"""A smooth curve in one column.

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
    operator : sequence of float, default=None
        ``(c0, ..., cm)`` penalizes the square of ``c0 f + c1 f' + ... + cm f^(m)``, in place of
        ``order``, so that the solutions of that equation go free. ``(0, w**2, 0, 1)`` frees a
        level and a cycle of period ``2 pi / w``.
    knots : sequence of float or date, default=None
        The knots, in place of automatic ones. Beyond the outer ones the curve has no roughness.

    See Also
    --------
    ThinPlate : Several columns.
    Discrete : Consecutive integers or ordered levels.

    Notes
    -----
    The penalty is :math:`\int f^{(m)}(x)^2 \, dx`, with :math:`m` the ``order``. Polynomials
    of lower degree are free, unless the curve is periodic.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Sections 1.2 and 2.1.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 2.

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
    operator: Sequence[float] | None = None
    knots: Sequence[Position] | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.ORDER,
        "period": rules.NONE | rules.POSITIVE,
        "constraint": rules.NONE | _SHAPE | rules.sequence_of(_SHAPE, "a tuple of those"),
        "operator": rules.NONE
        | rules.Rule(
            lambda v: (
                rules.sequence_of(rules.FINITE, "").accepts(v)
                and 2 <= len(v) <= 5
                and v[-1] != 0
            ),
            "2 to 5 finite numbers, of which the last is not zero",
        ),
        "knots": rules.NONE | rules.Rule(rules.is_sequence, "a list of places"),
    }

    @property
    def _allows_warp(self) -> bool:
        return all(
            own is None
            for own in (self.by, self.lam, self.operator, self.knots, self.constraint)
        )

    def _space(self, table: Table) -> Space:
        (feature,) = table.numeric_features([self.feature], self)
        order = self.order if self.operator is None else len(self.operator) - 1
        if self.order not in (2, order):
            raise ValueError(f"operator sets the order, which is then {order}, in {self!r}.")
        knots = self._checked_knots(table.encoder.kinds[feature], order)
        if knots and not self.period and len(x := table.survey[(feature,)].values):
            if knots[-1] <= x[0] or x[-1] <= knots[0]:
                raise ValueError(
                    f"The knots of {self!r} all lie outside its data, which run from {x[0]:g} "
                    f"to {x[-1]:g}. For a column of dates, give the knots as dates."
                )
        if self.operator is None or not any(self.operator[:-1]):
            # A multiple of one derivative is that derivative in another unit.
            divisor = abs(self.operator[-1]) ** (2 / (2 * order - 1)) if self.operator else 1.0
            return SplineSpace(feature, order, self.period, divisor, knots)
        if self.period or self.constraint:
            raise ValueError(
                f"operator cannot be combined with period or constraint, in {self!r}."
            )
        return OperatorSpace((feature,), tuple(map(float, self.operator)), knots)

    def _checked_knots(self, kind: str, order: int) -> tuple[float, ...] | None:
        if self.knots is None:
            return None
        if self.n_knots != "auto":
            raise ValueError(f"knots cannot be combined with n_knots, in {self!r}.")
        knots = (
            read_positions(self.knots, "knots", len(self.knots), kind)
            if self.knots
            else np.zeros(0)
        )
        if len(knots := np.unique(knots % self.period if self.period else knots)) <= order:
            raise ValueError(f"knots needs at least {order + 1} distinct places, in {self!r}.")
        return tuple(knots.tolist())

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
    knots: tuple[float, ...] | None = None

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
        x = self._sites(survey).values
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
        if self.knots and not is_polynomial:
            points = sites.points[:, 0]
            parts = spline_decomposition(
                self.feature,
                np.array(self.knots),
                self.order,
                self.period,
                points,
                sites.weight,
            )
            return replace(parts, log_unit=parts.log_unit + self.log_unit(1.0))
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
