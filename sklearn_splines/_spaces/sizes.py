"""How large a basis is, and how large it can be."""

from __future__ import annotations

from dataclasses import dataclass

from .tuning import MOST_SURFACE_CENTRES


@dataclass(frozen=True)
class Size:
    """How much of a space to keep: ``count`` knots. None is all, and 0 the linear part."""

    count: int | None
    is_automatic: bool = False
    is_sparse: bool = False


@dataclass(frozen=True)
class SparseForm:
    """The first and the largest automatic count of a sparse basis.

    One that is not preferred is built only once a dense basis has proved too small, or beside
    another sparse one.
    """

    first: int
    largest: int
    is_preferred: bool
    has_dense_form: bool = True
    copies: int = 1
    # Whether its smaller sizes give the same fit as the largest, with less rounding error.
    is_exact_when_coarser: bool = False


@dataclass(frozen=True)
class Dimensions:
    """What is known of a basis before it is built. The defaults suit one that has no knots."""

    first: int = 1  # The number of knots that an automatic basis starts from.
    largest: int = MOST_SURFACE_CENTRES  # How far it may grow.
    full: float = 1  # The number of knots at which the basis is the exact spline.
    columns_per_knot: int = 1
    n_linear: int = 0  # About how many unpenalized columns it has.
    sparse: SparseForm | None = None  # Its sparse sizes, if it has any.
    # Whether its reproducing kernel at the sites is accurate enough for the dual solver.
    suits_dual: bool = False

    def n_columns(self, n_knots: float) -> float:
        return self.columns_per_knot * min(n_knots, self.full)
