"""Fit given effects: choose lambda, and grow each basis until it no longer limits."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._glm.box_cox import PREDICTORS
from .._glm.likelihood import Likelihood
from .._glm.solver import LikelihoodFit, LikelihoodSolver
from .._pls.autocorrelation import whiten
from .._pls.descent import Minimum
from .._pls.folds import Fold, FoldSolver
from .._pls.problem import Solution
from .._pls.report import Fit, Solver
from .._pls.rows import ArrayDataset, Dataset
from .._pls.search import Search, UnreachableDf
from .._pls.solvers import solver_for
from .._pls.speckman import SpeckmanSolver
from .._spaces.blocks import Effect
from .._spaces.layout import Layout, Model, Penalty, Shrinkage
from .._spaces.margins import Size
from .._spaces.survey import Survey
from .._typing import Array
from .residuals import PatternCheck

Sizes = tuple[Size, ...]

# Shares of a basis's functions in use. Above the first it is too small whatever the
# data say; above the second, if they show detail at or beyond its roughest functions.
_FULL = 0.8
_BUSY = 0.6
_EXACT = 1e-10  # With this share of the deviance left, noise-free data stop the growth.
_RESIDUAL_ROWS = 4000


@dataclass(frozen=True)
class Task:
    """All that defines a fit. ``lam`` may also be a dict of some penalties by name."""

    effects: Sequence[Effect]
    survey: Survey
    search: Search
    lam: Any = None
    n_knots: int | str = "auto"
    shrinkage: Shrinkage = "none"
    likelihood: Likelihood | None = None
    folds: Sequence[Fold] | None = None
    autocorrelation: float | None = None
    speckman_terms: Sequence[int] | None = None
    intercept: Literal["first", "last", "none"] = "first"
    needs_basis: bool = False

    @property
    def data(self) -> Dataset:
        return self.survey.data

    @property
    def n_copies(self) -> int:
        """How many sets of penalties there are."""
        likelihood = self.likelihood
        return likelihood.n_outputs if likelihood and likelihood.separate_penalties else 1

    def unconstrained_lambda(self) -> Task:
        """Return the task with lambda left to the criterion.

        Structure is chosen this way, so a refit with ``lam=lambda_`` finds the same.
        """
        return replace(self, lam=None, search=replace(self.search, df=None))

    def model(self) -> Model:
        needs_basis = self.needs_basis or bool(self.likelihood or self.autocorrelation)
        n_outputs = self.likelihood.n_outputs if self.likelihood else 1
        return Model(
            self.effects,
            self.survey,
            self.n_knots,
            self.shrinkage,
            needs_basis,
            n_outputs,
            self.intercept,
        )

    def solver(self, layout: Layout) -> Solver:
        def make(data: Dataset) -> Solver:
            problem = layout.problem(data, self.n_copies)
            if self.likelihood is not None:
                return LikelihoodSolver(problem, self.likelihood)
            if self.speckman_terms is not None:
                return SpeckmanSolver(problem, self.speckman_terms)
            return solver_for(problem)

        if self.folds is not None:
            assert isinstance(self.data, ArrayDataset)
            return FoldSolver(make, self.data, self.folds)
        return make(
            whiten(self.data, self.autocorrelation) if self.autocorrelation else self.data
        )


class Stage:
    """A task laid out at given basis sizes, ready to be solved at any lambda."""

    def __init__(self, task: Task, model: Model, sizes: Sizes) -> None:
        self.task, self.model, self.sizes = task, model, sizes
        self.layout = model.layout(sizes)
        self.penalties: list[Penalty] = self.layout.penalties
        if task.n_copies > 1:
            self.penalties = [
                replace(penalty, name=f"{predictor}: {penalty.name}")
                for predictor in PREDICTORS
                for penalty in self.penalties
            ]
        self.log_units = np.array([penalty.log_unit for penalty in self.penalties])
        if (abs(self.log_units) > 500).any():
            name = self.penalties[int(abs(self.log_units).argmax())].name
            raise ValueError(
                f"The values in {name!r} are too large or too small. Rescale them."
            )
        self.log_units += np.log(task.data.total_weight)
        self.solver = task.solver(self.layout)

    def given_lambda(self, lam: Any) -> Array:
        """Return each penalty's fixed lambda, or NaN where it is to be chosen."""
        penalties = self.penalties
        if isinstance(lam, Mapping):
            return np.array([lam.get(penalty.name, np.nan) for penalty in penalties], float)
        given = np.full(len(penalties), np.nan)
        own = [k for k, penalty in enumerate(penalties) if penalty.role == "roughness"]
        if np.ndim(lam):
            if len(lam) not in (len(penalties), len(own)):
                raise ValueError(
                    f"lam has {len(lam)} entries, but the model has {len(penalties)} "
                    f"penalties: {[penalty.name for penalty in penalties]}."
                )
            given[slice(None) if len(lam) == len(penalties) else own] = lam
            return given
        if lam is not None:  # The ridge that "auto" adds is none of the caller's.
            given[[penalty.role != "shared" for penalty in penalties]] = lam
        for k in own:
            term = penalties[k].term
            if term is not None and self.task.effects[term].lam is not None:
                given[k] = self.task.effects[term].lam
        return given

    def log_alpha(self, lam: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(lam) + self.log_units

    def _pools(self) -> list[list[int]]:
        """Group like penalties, if the linear parts share one too."""
        if self.task.shrinkage != "shared":
            return []
        pools: dict[Any, list[int]] = {}
        for k, penalty in enumerate(self.penalties):
            effect = None if penalty.term is None else self.task.effects[penalty.term]
            predictor = k // len(self.layout.penalties)
            key = predictor, penalty.role, type(effect), effect and effect.is_smooth
            pools.setdefault(key, []).append(k)
        return list(pools.values())

    def _start(self, rough_terms: Collection[int], earlier: Array | None) -> Array:
        limits = self.solver.range
        start = limits.start.copy()
        for k, penalty in enumerate(self.penalties):
            if earlier is not None and penalty.term not in rough_terms:
                start[k] = earlier[k]
            elif penalty.role in ("linear", "shared"):
                start[k] -= 4  # Or a smooth part may take over the trend, by contortions.
            elif penalty.term in rough_terms and k < len(self.layout.penalties):
                start[k] = limits.rough[k]
            elif self.task.n_copies > 1:
                # A rough median lets the spread collapse, so come from the smooth side.
                start[k] = limits.reference[k] + 2
        return start

    def solve(
        self, lam: Any, rough_terms: Collection[int] = (), earlier: Array | None = None
    ) -> Outcome:
        """Search from the rough side for some terms, and from ``earlier`` for the rest."""
        given = self.given_lambda(lam)
        given[np.isnan(given) & np.array([p.is_empty for p in self.penalties], bool)] = np.inf
        search = replace(self.task.search, pools=self._pools())
        minimum = search.choose(
            self.solver, self.log_alpha(given), self._start(rough_terms, earlier)
        )
        was_chosen = np.isnan(given)
        lambdas = np.where(was_chosen, np.exp(minimum.log_alpha - self.log_units), given)
        return Outcome(self, lambdas, was_chosen, minimum, self.solver.fit(minimum.log_alpha))


@dataclass(frozen=True)
class Outcome:
    """A stage solved."""

    stage: Stage
    lam: Array
    was_chosen: Array
    minimum: Minimum
    fit: Fit

    @property
    def task(self) -> Task:
        return self.stage.task

    @property
    def whole_fit(self) -> Any:
        """The fit to all rows, without the wrapper that folds put around it."""
        return getattr(self.fit, "whole", self.fit)

    @cached_property
    def solution(self) -> Solution:
        return self.fit.solution()

    @cached_property
    def noise_variance(self) -> float:
        """The estimated noise variance or dispersion, NaN if no residual is left for it."""
        if isinstance(self.whole_fit, LikelihoodFit):
            return self.whole_fit.dispersion()
        fit = self.fit
        return (fit.pss if self._interpolates else fit.rss) / (self.residual_df or np.nan)

    @property
    def _interpolates(self) -> bool:
        """If so, only the likelihood's estimate of the noise has a proper limit."""
        return self.stage.solver.n_rows - self.fit.edf < 1e-6

    @property
    def residual_df(self) -> float:
        solver = self.stage.solver
        return float(solver.n_rows - (solver.null_dim if self._interpolates else self.fit.edf))

    def limited_terms(self, look_beyond: bool = False) -> list[int]:
        """Return the terms whose basis is too small for this fit.

        A basis that sees nothing of a fast oscillation looks idle. ``look_beyond``
        searches the residuals of idle terms too.
        """
        penalties = self.stage.penalties
        growable = [k for k, penalty in enumerate(penalties) if penalty.can_grow]
        if not growable or (use := self.fit.basis_use()) is None:
            return []
        if self.fit.rss < _EXACT * self.stage.solver.initial_loss:
            return []
        limited, doubtful = set(), set()
        for k in growable:
            term = penalties[k].term
            assert term is not None
            is_busy = use.share[k] > _BUSY
            noise = 1 + 4 * np.sqrt(2 / use.n_roughest[k])
            if use.share[k] > _FULL or (
                is_busy and use.roughest[k] > noise * self.noise_variance
            ):
                limited.add(term)
            elif is_busy or (look_beyond and self.was_chosen[k]):
                doubtful.add(term)
        return sorted(limited | self.patterned_terms(doubtful - limited))

    def patterned_terms(self, terms: Collection[int]) -> set[int]:
        """Return those of the terms in whose columns neighbours have like residuals."""
        # A shape that the data do not have leaves a pattern that no basis can remove.
        effects = self.stage.model.effects
        unknown = sorted(
            k for k in terms if k not in self._is_patterned and not effects[k].needs_basis
        )
        if unknown and not self.task.autocorrelation:
            groups = [effects[term].features for term in unknown]
            check = PatternCheck(self.solution, self.task.likelihood, groups)
            found = self.task.data.on_sample(check, _RESIDUAL_ROWS)
            self._is_patterned.update(zip(unknown, found, strict=True))
        return {term for term in terms if self._is_patterned.get(term)}

    @property
    def objective(self) -> float:
        return float(self.task.search.criterion.objective(self.fit, self.stage.solver))

    @cached_property
    def _is_patterned(self) -> dict[int, bool]:
        return {}


def solve(task: Task, grow: bool = True) -> Outcome:
    """Fit a task."""
    model = task.model()
    stages: dict[Sizes, Stage] = {}

    def stage(sizes: Sizes) -> Stage:
        if sizes not in stages:
            if task.search.progress:
                task.search.progress(f"setting up the {model.route} solver")
            stages[sizes] = Stage(task, model, sizes)
        return stages[sizes]

    def grown_fit(lam: Any, look_beyond: bool) -> Outcome:
        sizes, before, earlier = first, first, None
        while True:
            try:
                grown = [k for k, size in enumerate(sizes) if size != before[k]]
                outcome = stage(sizes).solve(lam, grown, earlier)
                earlier = outcome.minimum.log_alpha
                limited = outcome.limited_terms(look_beyond and len(stages) < 6) if grow else []
            except UnreachableDf as error:
                limited = [
                    p.term for p in stage(sizes).penalties if p.can_grow and p.term is not None
                ]
                if not error.too_many or model.grown(sizes, limited) == sizes:
                    raise
            sizes, before = model.grown(sizes, sorted(set(limited))), sizes
            if sizes == before:
                return outcome

    first = model.first_sizes()
    outcome = grown_fit(task.lam, look_beyond=True)
    if not outcome.was_chosen.any():
        return outcome
    if outcome.stage.sizes == first:
        # A descent from the smooth side can miss a fast oscillation altogether.
        if grow and len(outcome.lam) > 1 and (missed := outcome.patterned_terms(model.smooth)):
            return min(outcome, stage(first).solve(task.lam, missed), key=lambda o: o.objective)
        return outcome
    # Grow again at the chosen lambda alone, as a refit with ``lam=lambda_`` would.
    again = grown_fit(outcome.lam, look_beyond=False)
    if again.stage is outcome.stage:
        return outcome
    if task.search.has_target:
        with suppress(UnreachableDf):
            return again.stage.solve(task.lam)
        return outcome
    minimum = replace(outcome.minimum, log_alpha=again.minimum.log_alpha)
    return replace(again, was_chosen=outcome.was_chosen, minimum=minimum)
