"""A plan laid out at given basis sizes, ready to be solved at any lambda."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._data import Dataset, Rows
from .._pls import GML, Evaluation, FoldLandscape, Independent, Landscape, Need, Solver
from .._spaces import Effect
from .._typing import Array
from .bases import Bases, Sizes
from .layout import Layout
from .plan import FitPlan
from .tuning import LINEAR_HEAD_START, MAX_LOG_UNIT, MISSING_SIZE, PAIR_SIZE


class SizedProblem:
    """Holds the solver, and converts between the user's lambda and the kernel's alpha.

    ``landscape`` is what the search sees. It differs from ``solver`` only under folds.
    """

    def __init__(self, plan: FitPlan, bases: Bases, sizes: Sizes) -> None:
        self.plan, self.bases, self.sizes = plan, bases, sizes
        if plan.search.progress:
            plan.search.progress(f"setting up the {bases.route} solver")
        self.layout = Layout(bases, sizes)
        self.penalties = self.layout.penalties
        for penalty in self.penalties:
            if abs(penalty.log_unit) > MAX_LOG_UNIT:
                raise ValueError(
                    f"The values in {penalty.name!r} are too large or too small. Rescale them."
                )
        log_weight = np.log(plan.data.total_weight)
        self.log_units = np.array([penalty.log_unit + log_weight for penalty in self.penalties])
        self.data = plan.data.mapped(_less_offset) if plan.subtracts_offset else plan.data
        self.solver = self.solver_on(plan.noise._whitened(self.data))
        self.landscape: Landscape = self.solver
        if plan.folds is not None:
            self.landscape = FoldLandscape(self.solver, self.solver_on, plan.folds)

    def under(self, plan: FitPlan) -> SizedProblem:
        """Return the same solver for a plan that differs only in what the solver never sees."""
        other = copy.copy(self)
        other.plan = plan
        return other

    def solver_on(self, data: Dataset) -> Solver:
        plan = self.plan
        problem = replace(self.layout.problem(data), is_large=plan.is_large)
        if plan.uses_speckman:
            lines = [k for k, effect in enumerate(plan.effects) if effect.describe().is_line]
            problem = replace(problem, partialled_terms=lines)
        return plan.loss.solver(problem)

    @cached_property
    def likelihood_shift(self) -> float:
        """What the search leaves out of the restricted deviance, since lambda cannot change it.

        The unpenalized columns' determinant is taken relative to that for independent errors,
        so that those have the textbook's criterion.
        """
        plan, solver = self.plan, self.solver
        shift = solver.saturated_deviance
        if (known := plan.loss.known_dispersion) and Need.REWEIGHTING not in plan.needs:
            shift += solver.residual_dim * np.log(2 * np.pi * known)
        if plan.noise != Independent():
            shift += plan.noise._log_determinant(plan.data) + solver.null_log_det
            shift -= self.solver_on(self.data).null_log_det
        return float(shift)

    def criterion_value(self, fit: Evaluation) -> float:
        """Return the criterion as it is reported. GML's also compares hyperparameters."""
        criterion = self.plan.search.criterion
        shift = self.likelihood_shift if type(criterion) is GML else 0.0
        return criterion.value(fit, self.landscape, shift)

    def given_lambda(self, lam: Any) -> Array:
        """Return each penalty's fixed lambda, or NaN where it is to be chosen."""
        penalties = self.penalties
        if isinstance(lam, Mapping):
            return np.array([lam.get(penalty.name, np.nan) for penalty in penalties], float)
        given = np.full(len(penalties), np.nan)
        own = [k for k, penalty in enumerate(penalties) if penalty.role == "roughness"]
        if lam is not None and np.ndim(lam):
            if len(lam) not in (len(penalties), len(own)):
                raise ValueError(
                    f"lam has {len(lam)} entries, but the model has {len(penalties)} "
                    f"penalties: {[penalty.name for penalty in penalties]}."
                )
            given[slice(None) if len(lam) == len(penalties) else own] = lam
            return given
        if lam is not None:
            # The caller did not ask for the ridge that pooling adds, so it is still chosen.
            given[[penalty.role != "shared" for penalty in penalties]] = lam
        for k in own:
            term = penalties[k].term
            if term is not None and self.plan.effects[term].lam is not None:
                given[k] = self.plan.effects[term].lam
        return given

    def log_alpha(self, lam: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(lam) + self.log_units

    @property
    def growable_terms(self) -> list[int]:
        """The terms whose basis does not yet have every knot."""
        return sorted({p.term for p in self.penalties if p.can_grow and p.term is not None})

    def pools(self) -> list[list[int]]:
        """Group like penalties, if the linear parts share one too."""
        if self.plan.shrinkage != "pooled":
            return []
        pools: dict[Any, list[int]] = {}
        for k, penalty in enumerate(self.penalties):
            effect = None if penalty.term is None else self.plan.effects[penalty.term]
            key = penalty.predictor, penalty.role, effect and _pool(effect, penalty.name)
            pools.setdefault(key, []).append(k)
        return list(pools.values())

    def effect_sizes(self) -> Array:
        """Return the size that each penalty's effects are expected to have, as a share."""
        sizes = np.ones(len(self.penalties))
        for k, penalty in enumerate(self.penalties):
            if penalty.term is None:
                continue
            if penalty.role == "missing":  # A size is a root mean square over all rows.
                sizes[k] = MISSING_SIZE * np.sqrt(self.bases.missing[penalty.term])
            elif self.plan.effects[penalty.term].describe().is_pure_product:
                sizes[k] = PAIR_SIZE
        return sizes

    @property
    def is_wide(self) -> bool:
        """Whether pooled linear parts could by themselves pass for most of an unknown noise."""
        if self.plan.loss.known_dispersion is not None:
            return False
        n_linear = sum(each.n_linear for each in self.bases.dimensions)
        return 2 * n_linear >= self.solver.n_rows

    def start(self, rough_terms: Collection[int], earlier: Array | None) -> Array:
        """Start on the rough side for some terms, and from an earlier search for the rest."""
        limits = self.solver.range
        start = limits.start.copy()
        for k, penalty in enumerate(self.penalties):
            is_known = earlier is not None and not np.isnan(earlier[k])
            if earlier is not None and is_known and penalty.term not in rough_terms:
                start[k] = earlier[k]
            elif penalty.role in ("linear", "shared"):
                start[k] -= LINEAR_HEAD_START
            elif penalty.term in rough_terms and not penalty.predictor:
                # A fit that was already rougher than that is the nearer start.
                start[k] = np.fmin(limits.rough[k], np.nan if earlier is None else earlier[k])
        return start


def _less_offset(rows: Rows) -> Rows:
    return rows if rows.offset is None else replace(rows, y=rows.y - rows.offset, offset=None)


def _pool(effect: Effect, penalty_name: str) -> object:
    """Return a key that is equal for effects whose lambdas may be drawn together."""
    # A random effect's variance is a result in itself, so it is drawn towards no other.
    if not effect.is_centred and any(space.is_random for space in effect.spaces):
        return effect.name if effect.is_smooth else penalty_name
    return type(effect), effect.is_smooth
