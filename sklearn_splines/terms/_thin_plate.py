"""The thin-plate spline over several columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from .._data import Rows
from .._spaces import Effect, Features, MainEffect, SimpleTerm, Space, Survey, Table, Window
from .._support import rules
from ._thin_plate_space import ThinPlateSpace
from ._varying import multiplied_by


@dataclass(frozen=True, repr=False)
class ThinPlate(SimpleTerm):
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
    tension : float or "auto", default=None
        Adds this multiple of the squared gradient's integral to the roughness, with the plane
        left free. The surface then levels off across gaps wider than ``tension ** -0.5``, where
        it would otherwise overshoot. ``"auto"`` lets the criterion choose it, as ``tension_``.
    window : array-like, default=None
        The region in which roughness counts, which must hold the data: a ``(lower, upper)``
        for each column, or the corners of a polygon. By default the whole plane.
    knots : array-like of shape (n_knots, n_features), default=None
        The centres, in place of automatic ones.
    by : int or str, default=None
        As for `Spline`.
    n_knots : "auto", "all" or int, default="auto"
        The number of centres, or of a mesh's cells. ``"auto"`` leaves it to the estimator.
    lam : float, default=None
        As for `Spline`.

    See Also
    --------
    Interaction : Columns that do not share a unit.
    Sphere : Latitude and longitude.

    Notes
    -----
    The penalty is the integral of all squared derivatives of the given order. Polynomials of
    lower total degree are free.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 2.4.
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Chapter 7.

    Examples
    --------
    >>> from sklearn_splines.terms import ThinPlate
    >>> ThinPlate(["east", "north"], n_knots=50)
    ThinPlate(('east', 'north'), n_knots=50)
    """

    features: Sequence[int | str]
    _: KW_ONLY
    order: int = 2
    scale: str | Sequence[float] | None = None
    by: int | str | None = None
    n_knots: int | str = "auto"
    lam: float | None = None
    tension: float | str | None = None
    window: Sequence[Sequence[float]] | None = None
    knots: Sequence[Sequence[float]] | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.ORDER,
        "scale": rules.SCALE,
        "tension": rules.TENSION,
        "window": rules.WINDOW,
        "knots": rules.NONE
        | rules.sequence_of(
            rules.sequence_of(rules.FINITE, ""), "a row of finite numbers for each centre"
        ),
    }

    def _space(self, table: Table) -> Space:
        features = table.numeric_features(self.features, self)
        divisors = self._divisors(features, table.survey)
        return ThinPlateSpace(
            features,
            self.order,
            divisors,
            self.scale == "auto",
            assumed_scale={None: "none", "std": "std"}.get(
                self.scale if isinstance(self.scale, str | None) else ""
            ),
            tension=None if isinstance(self.tension, str) else float(self.tension or 0),
            window=self._checked_window(features, table),
            knots=self._checked_knots(len(features)),
        )

    def _checked_knots(self, d: int) -> tuple[tuple[float, ...], ...] | None:
        if self.knots is None:
            return None
        if self.tension or self.window or self.n_knots != "auto":
            raise ValueError("knots cannot be combined with n_knots, tension or window.")
        fewest = math.comb(d + self.order - 1, d) + 1
        if {len(row) for row in self.knots} != {d} or len(set(self.knots)) < fewest:
            raise ValueError(
                f"knots needs at least {fewest} distinct rows, each of {d} number(s)."
            )
        return tuple(tuple(map(float, row)) for row in self.knots)

    def _checked_window(self, features: Features, table: Table) -> Window | None:
        if (self.tension or self.window) and (len(features) > 2 or self.order < 2):
            raise ValueError(
                "tension and window need an order of 2 or more and at most two columns, but "
                f"this thin plate has order {self.order} over {table.name(features)}."
            )
        if self.window is None:
            return None
        window = Window(tuple((float(a), float(b)) for a, b in self.window))
        window.check(len(features))

        def outside(rows: Rows) -> list[list[float]]:
            points = rows.X[rows.weight > 0][:, features]
            return list(points[window.excludes(points)][:1].tolist())

        if found := table.survey.data.reduce(outside, list.__add__):
            raise ValueError(
                f"The site {tuple(found[0])} of {table.name(features)} is outside the window. "
                "Widen that, or drop the row. Two pairs are read as a (lower, upper) for each "
                "column."
            )
        return window

    def _effect(self, table: Table) -> Effect:
        space = self._space(table)
        effect = MainEffect(
            table.name(space.features), space, n_knots=self.n_knots, lam=self.lam
        )
        return multiplied_by(self.by, effect, self, table)

    def _divisors(self, features: Features, survey: Survey) -> tuple[float, ...]:
        if self.scale is None:
            return (1.0,) * len(features)
        if isinstance(self.scale, str):
            survey.collect((feature,) for feature in features)
            return tuple(float(survey[(feature,)].std[0]) or 1.0 for feature in features)
        if len(self.scale) != len(features):
            raise ValueError(
                f"scale needs one divisor for each of the surface's {len(features)} columns, "
                f"got {len(self.scale)}."
            )
        return tuple(map(float, self.scale))
