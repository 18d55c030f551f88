"""What an estimator's parameters ask for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._auto import default_terms
from .._data import ReadTarget
from .._fitting import Intercept
from .._losses import Loss
from .._pls import Independent, NoiseModel
from .._spaces import Table, Term, check_terms

Terms = Sequence[Term] | str  # A list, or a formula.


@dataclass(frozen=True)
class Recipe:
    """All that differs between the estimators. A class leaves out what it does not offer.

    ``terms`` are the user's own. Without them, ``default_terms`` makes some for the table.
    """

    loss: Loss
    terms: Terms | None = None
    default_terms: Callable[[Table], list[Term]] = default_terms
    # Those of a second predictor. None stands for the first's, shrunk so that they can vanish.
    second_terms: tuple[Terms | None] | None = None
    second_parameter: str = "scale_terms"
    curve_order: int | None = None  # See `Request`.
    needs_every_term: bool = False  # Likewise.
    interactions: Any = None
    monotonic_cst: Any = None
    noise: NoiseModel = field(default_factory=Independent)
    offset_feature: int | str | None = None
    entry_feature: int | str | None = None
    strata: Any = None
    extrapolation: str = "natural"
    warp: str | None = None
    intercept: Intercept = "first"
    uses_speckman: bool = False
    criterion: str | None = None  # In place of ``lambda_selection``.
    read: ReadTarget | None = None  # In place of the loss's own reading of y.

    def __post_init__(self) -> None:
        self.noise._check()
        for terms in self.term_lists:
            if not isinstance(terms, str):
                check_terms(terms or ())

    @property
    def term_lists(self) -> list[Terms | None]:
        """The terms of each predictor that has its own."""
        return [self.terms, *(self.second_terms or ())]
