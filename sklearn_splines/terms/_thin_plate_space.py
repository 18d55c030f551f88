"""The functions of a thin plate: exact, on chosen centres, or on a mesh."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from .._spaces import (
    Decomposition,
    Dimensions,
    Features,
    Frame,
    Polyharmonic,
    Polynomials,
    ScaledSpace,
    Sites,
    Size,
    Space,
    SparseForm,
    Survey,
    Window,
    power_of_two,
    radial_decomposition,
    spread_centres,
    tuning,
)
from .._typing import Array
from ._mesh_plate import MeshPlate
from ._spline_space import SplineSpace


@dataclass(frozen=True)
class ThinPlateSpace(ScaledSpace):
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
    def labels(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("", "tension") if self.tension is None else ("",)

    def with_tension(self, tension: float) -> ScaledSpace:
        return replace(self, tension=tension)

    @property
    def max_constrained_derivative(self) -> int:  # type: ignore[override]
        return self.order if len(self.features) == 1 and not (self.tension or self.knots) else 0

    def rescaled(self, log_factors: Array, is_trial: bool) -> ScaledSpace:
        # Only ratios matter, because lambda absorbs a common factor.
        factors = np.exp(log_factors - log_factors.mean())
        return replace(
            self,
            divisors=tuple((factors * self.divisors).tolist()),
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
        space = self.simplified(survey)
        if isinstance(space, ThinPlateSpace) and (
            space._generator_range(survey[space.features]) > tuning.PLATE_RANGE
        ):
            return (
                "some sites lie so far from the others that rounding may hide the detail among "
                "near ones. Fit each cluster of sites alone."
            )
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

    def dimensions(self, survey: Survey) -> Dimensions:
        own, n_given = super().dimensions(survey), len(self.knots or ())
        sites = survey[self.features]
        is_accurate = self._reach(sites) < tuning.DUAL_PLATE_REACH[self.order]
        # The exact solver centres its covariance on the bulk, and so bears a few far sites.
        is_accurate &= self._generator_range(sites, outer_share=0.25) < tuning.DUAL_PLATE_RANGE
        return replace(
            own,
            first=n_given or own.first + self.null_dimension,
            full=n_given or (tuning.DENSE_CELLS if self.needs_mesh else own.full),
            sparse=self._sparse_form(survey),
            suits_dual=is_accurate and not (self.needs_mesh or self.knots),
        )

    def _sparse_form(self, survey: Survey) -> SparseForm | None:
        sites, d = survey[self.features], len(self.features)
        is_map = not self.knots and d == self.order == 2 and sites.count > tuning.MESH_SITES
        if not (self.needs_mesh or (is_map and self._reach(sites) < tuning.MESH_SPREAD)):
            return None
        first = tuning.FIRST_CELLS[d]
        most = min(tuning.MOST_CELLS[d], tuning.MOST_CELLS_ACROSS[self.order] ** d)
        largest = int(np.clip(tuning.CELLS_PER_SITE * sites.count, min(4 * first, most), most))
        return SparseForm(first, largest, self.needs_mesh)

    @property
    def null_dimension(self) -> int:  # type: ignore[override]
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

    def _generator_range(self, sites: Sites, outer_share: float = 0.0) -> float:
        """Return the generator's size across the sites, over that across a tenth of them.

        The ``outer_share`` of them at each end of a column is left out of their extent.
        """
        if len(sites.points) <= self.null_dimension or self.needs_mesh:
            return 1.0
        points = self._unscaled_frame(sites).scaled(sites.points) / self.divisors
        extent = np.ptp(np.quantile(points, [outer_share, 1 - outer_share], axis=0), axis=0)
        sample = points[:: len(points) // 100 + 1]
        k = min(max(len(sample) // 10, self.null_dimension), len(sample) - 1)
        near = np.median(np.partition(cdist(sample[::5], sample), k)[:, k])
        power = Polyharmonic.for_thin_plate(self.order, len(self.features)).power
        with np.errstate(all="ignore"):
            return float(np.nan_to_num((extent.max() / near) ** power))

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
            if size.is_sparse and size.count and (form := self._sparse_form(survey)):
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
