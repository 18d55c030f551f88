"""The thin-plate spline over several columns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np

from .._data import Rows
from .._spaces import (
    Decomposition,
    Effect,
    Features,
    Frame,
    MainEffect,
    Polyharmonic,
    Polynomials,
    SimpleTerm,
    Sites,
    Size,
    Space,
    SparseForm,
    Survey,
    Table,
    Window,
    power_of_two,
    radial_decomposition,
    spread_centres,
    tuning,
)
from .._support import rules
from .._typing import Array
from ._mesh_plate import MeshPlate
from ._spline import SplineSpace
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
                f"The site {tuple(found[0])} of {table.name(features)} is outside the "
                "window. Widen "
                "that, or drop the row. Two pairs are read as a (lower, upper) for each column."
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


@dataclass(frozen=True)
class ThinPlateSpace(Space):
    """Functions penalized by the integral of all their squared derivatives of some order."""

    features: Features
    order: int
    divisors: tuple[float, ...]
    tunes_divisors: bool = False  # Whether the criterion is still to choose them.
    # Divisors for placing the centres only, to hold those still while the others vary.
    spacing: tuple[float, ...] | None = None
    # "none" or "std", if neither the user nor the criterion has judged the divisors.
    assumed_scale: str | None = None
    tension: float | None = 0.0  # None is still to be chosen.
    window: Window | None = None
    knots: tuple[tuple[float, ...], ...] | None = None

    @property
    def needs_mesh(self) -> bool:
        return self.tension != 0 or self.window is not None

    @property
    def labels(self) -> list[str]:
        return ["", "tension"] if self.tension is None else [""]

    @property
    def tension_in_use(self) -> float | None:
        return self.tension

    def with_penalty_ratio(self, ratio: float) -> Space:
        return replace(self, tension=ratio)

    @property
    def has_linear(self) -> bool:  # type: ignore[override]
        return self.order > 1

    @property
    def max_constrained_derivative(self) -> int:  # type: ignore[override]
        return self.order if len(self.features) == 1 and not (self.tension or self.knots) else 0

    @property
    def scales(self) -> dict[int, float]:
        return dict(zip(self.features, self.divisors, strict=True))

    @property
    def n_free_scales(self) -> int:
        return len(self.divisors) if self.tunes_divisors else 0

    def rescaled(self, log_factors: Array, is_trial: bool) -> Space:
        # Only ratios matter, because lambda absorbs a common factor.
        factors = np.exp(log_factors - log_factors.mean())
        return replace(
            self,
            divisors=tuple((self.divisors * factors).tolist()),
            tunes_divisors=False,
            spacing=self.divisors if is_trial else None,
        )

    def simplified(self, survey: Survey) -> Space:
        sites = survey[self.features]
        varies = sites.varies
        if sites.missing:
            # Each column is judged alone, since one empty column leaves no complete row.
            varies = np.array([survey[(feature,)].varies[0] for feature in self.features])
        if (varies.all() and len(varies) > 1) or self.knots:
            return self
        features = tuple(np.array(self.features)[varies].tolist())
        divisors = tuple(np.array(self.divisors)[varies].tolist())
        # A window makes no difference to a curve, which is straight beyond the data anyway.
        if len(features) < 2 and self.tension == 0:
            return SplineSpace(
                (features or self.features)[0], self.order, None, (*divisors, 1)[0]
            )
        window = (
            self.window if self.window and len(self.window.bounds) == len(features) else None
        )
        return (
            replace(self, features=features, divisors=divisors, window=window)
            if features
            else self
        )

    def concern(self, survey: Survey) -> str | None:
        sites = survey[self.features]
        if not self.assumed_scale or sites.varies.sum() < 2:
            return None
        spreads = (sites.bulk / self.divisors)[sites.varies]
        if spreads.max() < tuning.UNLIKE_SPREADS * spreads.min():
            return None
        remedy = (
            "Far values inflate a standard deviation: remove them, or give scale as numbers."
            if self.assumed_scale == "std"
            else 'Use scale="std" or scale="auto". If the columns do share a unit, give a '
            "scale of one for each."
        )
        return (
            f"one column spreads {spreads.max() / spreads.min():.3g} times as far as another, "
            f"so the surface can hardly bend along the narrower. {remedy}"
        )

    def first_size(self, survey: Survey) -> int:
        return len(self.knots or ()) or super().first_size(survey) + self.null_dimension

    def full_size(self, survey: Survey) -> float:
        if self.knots:
            return len(self.knots)
        return tuning.DENSE_CELLS if self.needs_mesh else super().full_size(survey)

    def sparse_form(self, survey: Survey) -> SparseForm | None:
        sites, d = survey[self.features], len(self.features)
        is_map = not self.knots and d == self.order == 2 and sites.count > tuning.MESH_SITES
        if not (self.needs_mesh or (is_map and self._reach(sites) < tuning.MESH_SPREAD)):
            return None
        first = tuning.FIRST_CELLS[d]
        most = min(tuning.MOST_CELLS[d], tuning.MOST_CELLS_ACROSS[self.order] ** d)
        largest = int(np.clip(tuning.CELLS_PER_SITE * sites.count, min(4 * first, most), most))
        return SparseForm(first, largest, self.needs_mesh)

    @property
    def null_dimension(self) -> int:
        return math.comb(len(self.features) + self.order - 1, self.order - 1)

    def _unscaled_frame(self, sites: Sites) -> Frame:
        origin = np.median(sites.points, axis=0)
        return Frame(self.features, origin, np.ones(len(origin)))

    def _reach(self, sites: Sites) -> float:
        """Return the sites' whole extent, as a multiple of their bulk's."""
        if not sites.varies.any():
            return 1.0
        extent = np.ptp(self._unscaled_frame(sites).scaled(sites.points), axis=0)
        return float((extent / self.divisors).max() / (sites.bulk / self.divisors).max())

    def suits_dual(self, survey: Survey) -> bool:
        return (
            not (self.needs_mesh or self.knots)
            and self._reach(survey[self.features]) < tuning.DUAL_PLATE_REACH[self.order]
        )

    def decompose(self, survey: Survey, size: Size) -> Decomposition:
        if self.null_dimension > tuning.MOST_POLYNOMIALS:
            raise ValueError(
                f"A thin plate of order {self.order} over {len(self.features)} columns has "
                f"{self.null_dimension} unpenalized polynomials, and the limit is "
                f"{tuning.MOST_POLYNOMIALS}. Use a lower order or fewer columns."
            )
        sites = survey[self.features]
        if not sites.varies.any():
            return Decomposition()
        if (reach := self._reach(sites)) > tuning.PLATE_REACH[self.order]:
            raise ValueError(
                f"Some sites of a thin plate lie {reach:.2g} times as far apart as the bulk is "
                f"wide. At order {self.order} that leaves no digits to fit the bulk with. "
                "Remove those rows, or transform the columns."
            )
        divisors, frame = np.array(self.divisors), self._unscaled_frame(sites)
        shifted = frame.scaled(sites.points)
        unit = power_of_two((np.ptp(shifted, axis=0) / divisors).max())
        frame = replace(frame, unit=divisors * unit)
        generator = Polyharmonic.for_thin_plate(self.order, len(self.features))
        polynomials, centres = Polynomials(frame, self.order - 1), None
        if size.is_sparse or self.needs_mesh:
            linear = radial_decomposition(
                generator, polynomials, sites.points, sites.weight, 0.0, np.zeros(0, int)
            ).linear
            plate = MeshPlate(
                survey, self.features, self.order, divisors, unit, self.tension, self.window
            )
            if size.is_sparse and size.count and (form := self.sparse_form(survey)):
                is_finest = (
                    form.largest <= size.count
                    and form.largest < tuning.MOST_CELLS[len(divisors)]
                )
                return plate.sparse(linear, size.count, not is_finest)
            return Decomposition(linear) if size.count == 0 else plate.dense(linear, size.count)
        if size.count is not None:
            count = max(size.count, self.null_dimension + 1)
            centres = sites.points[spread_centres(shifted / (self.spacing or divisors), count)]
        if self.knots is not None and size.count != 0:
            centres = np.unique(self.knots, axis=0)
        log_unit = -generator.power * math.log(unit)
        parts = radial_decomposition(
            generator, polynomials, sites.points, sites.weight, log_unit, centres
        )
        return replace(parts, can_grow=parts.can_grow and self.knots is None)
