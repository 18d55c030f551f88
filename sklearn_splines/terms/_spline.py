"""The smoothing spline in one column, natural or periodic."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from .._data import read_positions
from .._spaces import (
    SHAPES,
    Effect,
    MainEffect,
    SimpleTerm,
    Space,
    Table,
)
from .._support import rules
from .._typing import Position
from ._adaptive import AdaptiveSplineSpace
from ._l_spline import OperatorSpace
from ._spline_space import SplineSpace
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
    adaptive : bool, default=False
        If True, lambda varies along the curve, as far as the restricted likelihood wants, and
        the knots gather where the detail is. That suits sharp peaks beside flat stretches.
        ``lambda_`` is then the geometric mean over the pieces.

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
    adaptive: bool = False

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
        "adaptive": rules.BOOLEAN,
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
        if self.adaptive:
            if self.by is not None or self.operator is not None:
                raise ValueError(
                    f"adaptive cannot be combined with by or operator, in {self!r}."
                )
            return AdaptiveSplineSpace(feature, order, self.period, knots=knots)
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
