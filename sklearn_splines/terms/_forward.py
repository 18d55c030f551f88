"""A function that is observed through a nonlinear map (Wahba 1990, sections 8.3 and 9.6)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._pls import Need, Solution, Span
from .._spaces import (
    POSITIVE,
    Block,
    BuiltEffect,
    Dimensions,
    Effect,
    Estimates,
    Features,
    Linearized,
    NonlinearEffect,
    Shape,
    Size,
    Survey,
    Table,
    Term,
    TermDescription,
    own_parts,
    tuning,
    variances,
)
from .._typing import Array
from ._functional import FunctionalEffect
from ._parametric import formula_of


@dataclass(frozen=True, repr=False)
class _Forward(Term):
    """The functional regressor's model under ``forward``."""

    features: Sequence[int]
    grid: Sequence[float]
    order: int
    positive: bool
    n_knots: int | str
    forward: Any
    jacobian: Any
    initial: Sequence[float]

    def _effect(self, table: Table) -> Effect:
        features = table.numeric_features(self.features, self)
        start = np.array(self.initial, float)
        # The basis never changes, so that all steps are in the same coordinates.
        count = self.n_knots if isinstance(self.n_knots, int) else tuning.MOST_FUNCTIONAL_KNOTS
        linear, smooth, parts, rows = FunctionalEffect(
            "", features, tuple(self.grid), self.order, self.positive
        ).on_grid(Size(count))
        basis = linear if smooth is None else np.hstack([linear, smooth])
        point = np.linalg.lstsq(basis, start - start[0], rcond=None)[0]
        point[0] += start[0]
        formula, probe = formula_of(
            "forward", self.forward, self.jacobian, features, table.survey, start
        )
        return ForwardEffect(
            "functional",
            formula,
            probe,
            np.array(self.grid),
            basis,
            linear.shape[1],
            parts.log_unit,
            rows,
            point=point,
            is_held=True,
        )


@dataclass(frozen=True, eq=False)
class ForwardEffect(NonlinearEffect):
    """The function on the grid is ``basis @ point``. The first ``n_free`` are unpenalized."""

    formula: Linearized
    probe: Array
    grid: Array
    basis: Array
    n_free: int
    log_unit: float
    inequalities: Array | None

    is_centred = False
    needs = Need.KNOWN_COEFFICIENTS

    @property
    def groups(self) -> list[Features]:
        return [(feature,) for feature in self.formula.features]

    @property
    def constraints(self) -> tuple[Shape, ...]:
        return () if self.inequalities is None else (POSITIVE,)

    @property
    def held_roughness(self) -> float:
        return float(np.exp(self.log_unit) * np.square(self.point[self.n_free :]).sum())

    def describe(self) -> TermDescription:
        return TermDescription(self.name, self.features, grid=self.grid)

    def dimensions(self, survey: Survey) -> Dimensions:
        return Dimensions(columns_per_knot=len(self.point))

    def _linearized(self) -> Linearized:
        values = self.basis @ self.point
        values = values.clip(0) if self.constraints else values
        sizes = np.maximum(abs(values), np.mean(abs(values)) / 10 or 1.0)
        return replace(self.formula, point=values, sizes=sizes)

    def concerns(self, survey: Survey) -> list[str]:
        return [
            "jacobian does not agree with differences of forward, so the fit and its errors "
            "are wrong. Mend it, or leave it out."
        ] * self._linearized().has_wrong_jacobian(self.probe)

    def build(self, survey: Survey, size: Size) -> BuiltEffect:
        formula, known = self._linearized(), np.ones(1)
        if self.is_held:
            here = replace(formula, sizes=np.zeros(0))
            return BuiltEffect(
                [
                    Block(Span(here, np.ones((1, 1))), known=known),
                    Block(None, "", self.log_unit),
                ]
            )
        # What is known is the map at this point, less its slopes times the point.
        transform = np.block([[1, 0 * self.point], [-formula.point[:, None], self.basis]])
        span, split = Span(formula, transform), 1 + self.n_free
        smooth = span.select(slice(split, None)) if span.size > split else None
        blocks = [
            Block(span.select(slice(1)), known=known),
            Block(span.select(slice(1, split))),
            Block(smooth, "", self.log_unit),
        ]
        return BuiltEffect(
            blocks,
            None if self.inequalities is None else np.pad(self.inequalities, ((0, 0), (1, 0))),
        )

    def step(self, solution: Solution, term: int) -> Array:
        return own_parts(solution, term, Linearized)[0][1][1:] - self.point

    def estimates(self, solution: Solution, term: int, n_features: int) -> Estimates:
        ((_, coefficients, covariance),) = own_parts(solution, term, Linearized)
        values = self.basis @ coefficients[1:, None]
        spread = variances(self.basis, covariance[1:, 1:])
        return Estimates(
            names=[f"f({each:g})" for each in self.grid],
            values=values.clip(0) if self.constraints else values,
            variances=spread,
        )
