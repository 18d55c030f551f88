"""The responses and the weights of a GLM."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._typing import Array
from ..response import Response
from .builtin import Gamma, InverseGaussian, QuasiBinomial
from .family import FAMILIES, Family, is_built_in, typical_means


@dataclass(frozen=True)
class GLMResponse(Response):
    family: Family = field(kw_only=True)

    def read(self, y: Any, weight: Array) -> tuple[Array, Array]:
        y, weight = super().read(y, weight)
        if (outside := ~allows(self.family, y) & (weight > 0)).any():
            raise ValueError(
                f"{as_argument(self.family)} needs {self._range_text()}, but y holds "
                f"{y[outside][0]:g} in row {outside.argmax()}. Drop such rows, or "
                f"{self._remedy()}."
            )
        if (
            not is_built_in(self.family)
            and self.family._is_discrete
            and (is_part := (y % 1 != 0) & (weight > 0)).any()
        ):
            raise ValueError(
                f"The distribution of {self.family!r} is of whole numbers, but y holds "
                f"{y[is_part][0]:g} in row {is_part.argmax()}. For rates give counts and an "
                "offset, and for proportions a row for each outcome, with its count as weight."
            )
        return y, weight

    def _range_text(self) -> str:
        if isinstance(self.family, QuasiBinomial):
            return "proportions with 0 <= y <= 1, and the trials as sample_weight"
        ends = zip(self.family.mean_range, "><", allowed_ends(self.family), strict=True)
        return " and ".join(
            f"y {op}{'=' * on} {end:g}" for end, op, on in ends if np.isfinite(end)
        )

    def _remedy(self) -> str:
        if not is_built_in(self.family):
            return (
                "set its mean_range. On an end of that, unit_deviance must be finite, for "
                "which scipy.special.xlogy helps"
            )
        if isinstance(self.family, Gamma | InverseGaussian):
            return 'use family="tweedie" if y can be zero'
        if isinstance(self.family, QuasiBinomial):
            return 'use family="poisson" for counts'
        return 'use family="gaussian"'

    def copies_and_precision(self, y: Array, weight: Array) -> tuple[Array, Array]:
        # A count that is not whole is a rate, and its weight an exposure.
        if self.family._is_discrete and (y != np.round(y)).any():
            return np.ones(len(y)), weight
        return super().copies_and_precision(y, weight)


def allowed_ends(family: Family) -> list[bool]:
    """Tell for each end of the range whether y may lie on it."""
    ends = np.array(family.mean_range, float)
    with np.errstate(all="ignore"):
        deviance = family.unit_deviance(ends, typical_means(family)[:2])
    return list((np.isfinite(ends) & np.isfinite(deviance)).tolist())


def allows(family: Family, y: Array) -> Array:
    (low, high), (has_low, has_high) = family.mean_range, allowed_ends(family)
    return (y >= low if has_low else y > low) & (y <= high if has_high else y < high)


def name_of(family: Family) -> str:
    return FAMILIES.name_of(family) if is_built_in(family) else repr(family)


def as_argument(family: Family) -> str:
    quote = "'" * is_built_in(family)
    return f"family={quote}{name_of(family)}{quote}"
