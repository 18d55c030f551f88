"""All that defines one fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._data import Dataset, Fold
from .._losses import Hyperparameter, Loss
from .._pls import GML, Independent, Need, NoiseModel, Search, SparseColumns, can_solve
from .._spaces import AdaptiveSpace, Effect, NonlinearEffect, ScaledSpace, Survey, TunedEffect
from .tuning import LARGE_GRAM_ROWS, LARGE_ROWS, LARGE_UNKNOWNS, LEAST_CURVE

# Whether the linear parts have no penalty, one each, or one shared with their lambdas pooled.
Shrinkage = Literal["none", "each", "pooled"]
# Of columns that determine each other, the later ones are dropped.
Intercept = Literal["first", "last", "none"]


@dataclass(frozen=True)
class PredictorPlan:
    """A predictor with lambdas of its own. ``terms`` of None are all but those ``left_out``.

    With ``is_shrunk``, its terms can vanish even where the other predictors' cannot.
    """

    terms: tuple[int, ...] | None = None
    is_shrunk: bool = False
    left_out: tuple[int, ...] = ()

    def has(self, term: int) -> bool:
        return term not in self.left_out if self.terms is None else term in self.terms


@dataclass(frozen=True)
class FitPlan:
    """Effects, rows and a loss, and how lambda is to be chosen.

    ``lam`` is the estimator's parameter, or a dict that fixes some penalties by name.
    """

    survey: Survey
    loss: Loss
    search: Search
    effects: Sequence[Effect] = ()
    predictors: Sequence[PredictorPlan] = ()  # One for each of the loss's ``predictor_names``.
    noise: NoiseModel = field(default_factory=Independent)
    lam: Any = None
    n_knots: int | str = "auto"
    shrinkage: Shrinkage = "none"
    # Whether a shared penalty leaves out the effects that have no penalty of their own.
    spares_unpenalized: bool = False
    folds: Sequence[Fold] | None = None
    intercept: Intercept = "first"
    uses_speckman: bool = False
    subtracts_offset: bool = False  # Least squares takes any offset off y, once and for all.
    holds_loss: bool = False  # Whether the loss's own parameters stay as they are.
    most_coefficients: int | None = None  # For all automatic bases, which then do not grow.
    insists_on_basis: bool = False
    insists_on_dense: bool = False
    failure: str | None = None  # Why a nonlinear effect did not converge.
    concerns: tuple[str, ...] = ()  # Warnings that arose while the plan was made.

    @property
    def data(self) -> Dataset:
        return self.survey.data

    @cached_property
    def needs(self) -> Need:
        """What the solver of the penalized problem must support."""
        needs = self.loss.needs | self.noise._needs
        for effect in self.effects:
            needs |= (effect.needs | Need.CONSTRAINTS) if effect.constraints else effect.needs
        return needs

    @cached_property
    def is_large(self) -> bool:
        """Whether it is a plain, pooled fit by GML to so many rows that short cuts are safe.

        Pooling asks for a good prediction rather than the textbook's fit. Any hyperparameter
        needs the exact criterion.
        """
        loss, rows, q = self.loss, self.data.n_rows, self.loss.n_predictors
        return (
            self.shrinkage == "pooled"
            and (
                rows >= LARGE_ROWS or rows * q * (q + 1) / 2 >= LARGE_GRAM_ROWS or self._is_wide
            )
            and type(self.search.criterion) is GML
            and self.needs in Need.REWEIGHTING
            and self.noise == Independent()
            and not (loss.hyperparameters or loss.predictor_names or self.uses_speckman)
            and "all" not in (self.n_knots, *(effect.n_knots for effect in self.effects))
            and not any(isinstance(e, NonlinearEffect | TunedEffect) for e in self.effects)
            and not any(
                isinstance(s, ScaledSpace | AdaptiveSpace)
                for e in self.effects
                for s in e.spaces
            )
        )

    @property
    def is_quick(self) -> bool:
        """Whether it is one of the small models that a fit under a time limit begins with."""
        return self.most_coefficients is not None

    @property
    def column_cost(self) -> float:
        """How many coefficients a column counts for, by the size of the Gram matrices."""
        q = self.loss.n_predictors
        return (q + 1) ** 0.5 if self.is_large and q > 1 else q

    @property
    def _is_wide(self) -> bool:
        """Whether the classes multiply even the smallest bases into very many unknowns."""
        if (q := self.loss.n_predictors) == 1:
            return False
        mains = [effect for effect in self.effects if len(effect.spaces) == 1]
        sizes = (
            LEAST_CURVE if effect.is_smooth else effect.dimensions(self.survey).columns_per_knot
            for effect in mains
        )
        return q * sum(sizes) >= LARGE_UNKNOWNS

    @property
    def loss_unknowns(self) -> tuple[Hyperparameter, ...]:
        """The loss's parameters that need a search."""
        every = () if self.holds_loss else self.loss.hyperparameters
        return tuple(each for each in every if not each.is_nuisance)

    @property
    def open_effects(self) -> dict[int, TunedEffect]:
        """The effects whose parameters need a search, by their positions."""
        every = enumerate(self.effects)
        return {k: e for k, e in every if isinstance(e, TunedEffect) and e.n_unknown}

    @property
    def can_be_sparse(self) -> bool:
        is_plain = self.loss.n_predictors == 1 and not (
            self.uses_speckman or self.insists_on_dense
        )
        return is_plain and can_solve(SparseColumns, self.needs)

    @property
    def could_take_noise(self) -> bool:
        """Whether it is least squares with rows that no noise model ties together yet."""
        return not self.needs & (Need.REWEIGHTING | Need.MIXED_ROWS)

    def leaves_unpenalized(self, effect: Effect) -> bool:
        """Tell whether shrinkage adds no penalty to an effect's linear part."""
        if self.shrinkage == "pooled":
            return self.spares_unpenalized and not effect.labels
        return self.shrinkage == "none"

    @property
    def has_free_lambda(self) -> bool:
        return self.lam is None and self.search.df is None

    def with_free_lambda(self) -> FitPlan:
        """Return the plan with lambda left to the criterion."""
        return replace(self, lam=None, search=replace(self.search, df=None))

    def for_any_terms(self) -> FitPlan:
        """Return it without a ``df`` or a list of lambdas, which only suit the whole model."""
        return self.with_free_lambda() if np.ndim(self.lam) or self.search.df else self
