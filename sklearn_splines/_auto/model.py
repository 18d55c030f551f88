"""A model while it is being chosen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._fitting import FitPlan, SelectedFit, Sizes
from .._spaces import Table, Term, resolve_all
from .._typing import Array

Start = tuple[Sizes, Array]  # The sizes of the bases, and log(alpha).


@dataclass(frozen=True)
class Request:
    """What the user asked for. ``plan`` has all but the effects.

    With a ``curve_order``, the numeric column that gains most from it has its term
    replaced by a spline of that order.
    """

    plan: FitPlan
    table: Table
    terms: Sequence[Term]
    are_given: bool  # Whether the user wrote the terms.
    shrinkage: bool | str
    extrapolation: str
    interactions: Any = None
    monotonic_cst: Any = None
    curve_order: int | None = None
    has_joint_term: bool = False
    needs_every_term: bool = False  # Whether no default term may be left out.
    deadline: float = math.inf  # By ``time.monotonic``.

    def model(self, terms: Sequence[Term], start: Start | None = None) -> Model:
        """Return a model of some terms, for which nothing else is chosen yet."""
        elsewhere = self.plan.predictors[0].left_out if self.plan.predictors else ()
        effects = resolve_all(terms, self.table, self.monotonic_cst, elsewhere)
        return Model(self, terms, replace(self.plan, effects=effects), start)


@dataclass(frozen=True)
class Model:
    request: Request
    terms: Sequence[Term]
    plan: FitPlan
    # Where an earlier step's fit ended. What that step estimated may suit no other local
    # minimum of the criterion, so the final fit starts there.
    start: Start | None = None
    near: SelectedFit | None = None  # That fit, for a large model's iteration to start from.
    is_grown: bool = False  # Whether the sizes in ``start`` are final.
    fit: SelectedFit | None = None  # The final fit, once a step has made it.
