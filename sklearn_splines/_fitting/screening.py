"""Choose terms: screen the candidates on residuals, and fit only the promising ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._pls import BasisSolution, Independent, Span
from .._spaces import Effect, Size, Table, Term
from .._typing import Array
from ..terms import Interaction, Spline
from .growth import solve
from .patterns import scores
from .plan import FitPlan
from .sampling import on_subsample
from .selected import SelectedFit
from .tuning import (
    FACTORIZATIONS_PER_FIT,
    FEWEST_KNOTS,
    FULLY_TRIED_CURVES,
    LEAST_SURPRISE,
    MAX_PAIRS,
    MAX_PROBES,
    MAX_REJECTIONS,
    MAX_WORK,
    PAIR_MARGIN,
    SCREENING_ROWS,
    TRIAL_TOL,
)


def _probes(effect: Effect, plan: FitPlan) -> Array:
    """Return a few orthonormal columns that stand for a term in the screening."""
    rows = plan.data.rows
    if effect.sparse_form(plan.survey) and not effect.is_smooth:
        return np.zeros((len(rows.y), 0))
    blocks = effect.simplified(plan.survey).build(plan.survey, Size(FEWEST_KNOTS, True)).blocks
    spans = [block.functions for block in blocks if isinstance(block.functions, Span)]
    if not 0 < sum(span.size for span in spans) <= MAX_PROBES:
        return np.zeros((len(rows.y), 0))
    columns = np.hstack([span.evaluate(rows.X) for span in spans])
    q, r = np.linalg.qr(columns)
    return q[:, abs(r.diagonal()) > 1e-8 * np.linalg.norm(columns, axis=0)[: len(r)]]


def _surprise(selected: SelectedFit, left: Sequence[Array], right: Sequence[Array]) -> Array:
    """Return a z-score of the residuals' pattern in each product of two groups' columns."""
    rows = selected.plan.data.rows
    a, b = np.hstack(left), np.hstack(right)
    squared_z = np.zeros((a.shape[1], b.shape[1]))
    residuals = scores(selected.solution, selected.plan.loss, rows).T * rows.weight
    for residual in residuals:
        pulled = a * residual[:, None]
        squared_z += (pulled.T @ b) ** 2 / ((pulled**2).T @ b**2 + 1e-300)

    def membership(groups: Sequence[Array]) -> Array:
        return np.repeat(np.eye(len(groups)), [group.shape[1] for group in groups], axis=0)

    in_a, in_b = membership(left), membership(right)
    count = len(residuals) * np.outer(in_a.sum(axis=0), in_b.sum(axis=0))
    # Wilson and Hilferty's cube root makes chi-squares of any size comparable.
    spread = 2 / (9 * np.maximum(count, 1))
    z = (np.cbrt(in_a.T @ squared_z @ in_b / np.maximum(count, 1)) - 1 + spread) / np.sqrt(
        spread
    )
    return np.where(count > 0, z, -np.inf)


def choose_interactions(
    plan: FitPlan, terms: Sequence[Term], table: Table
) -> list[Interaction]:
    """Add pairs of terms one at a time, while they improve the criterion."""
    eligible = [k for k, effect in enumerate(plan.effects) if effect.can_interact]
    if len(eligible) < 2:
        return []
    plan = replace(on_subsample(plan, SCREENING_ROWS), insists_on_basis=True, n_knots="auto")
    plan = replace(plan, search=replace(plan.search, tol=max(plan.search.tol, TRIAL_TOL)))
    selected = solve(plan, grow=False)
    probes = [_probes(plan.effects[k], plan) for k in eligible]
    features = [set(plan.effects[k].features) for k in eligible]
    is_open = np.triu([[not a & b for b in features] for a in features])
    # The best of many useless pairs improves any criterion a little.
    margin = PAIR_MARGIN + 2 * np.log(max(is_open.sum(), 1))

    chosen: list[Interaction] = []
    rejections, work = 0, 0.0
    while len(chosen) < MAX_PAIRS and rejections < MAX_REJECTIONS and work < MAX_WORK:
        if not rejections:
            surprise = _surprise(selected, probes, probes)
        ranking = np.where(is_open, surprise, -np.inf)
        i, j = np.unravel_index(ranking.argmax(), ranking.shape)
        if ranking[i, j] < LEAST_SURPRISE:
            break
        is_open[i, j] = False
        pair = Interaction(*(terms[eligible[k]]._as_margin() for k in (i, j)))
        effect = pair._effect(table)
        if effect.name in [known.name for known in plan.effects]:
            continue
        settled = {
            p.name: lam for p, lam in zip(selected.sized.penalties, selected.lam, strict=True)
        }
        base = selected.plan
        trial = solve(replace(base, effects=[*base.effects, effect], lam=settled), grow=False)
        work += _work(trial)
        if trial.comparable_objective < selected.comparable_objective - margin:
            selected, rejections = trial, 0
            chosen.append(pair)
        else:
            rejections += 1
    return chosen


def _work(selected: SelectedFit) -> float:
    """Return roughly what a trial costs: passes over the rows, and factorizations."""
    assert isinstance(selected.solution, BasisSolution)
    size, n_passes = selected.solution.coefficients.size, selected.plan.loss.passes_per_fit
    return float(
        size**2 * (n_passes * selected.plan.data.n_rows + FACTORIZATIONS_PER_FIT * size)
    )


def choose_curve(
    linear: FitPlan, effects_with_curve: Callable[[int], Sequence[Effect]], table: Table
) -> int:
    """Return the column whose curve, in place of its line, improves the criterion most."""
    candidates = table.numeric
    # The candidates are compared as plain penalized fits, which are the fastest.
    linear = replace(
        on_subsample(linear, SCREENING_ROWS), noise=Independent(), uses_speckman=False
    )
    if len(candidates) > FULLY_TRIED_CURVES:
        bends = [_probes(Spline(k)._effect(table), linear)[:, 1:] for k in candidates]
        ones = [np.ones((linear.data.n_rows, 1))]
        ranking = np.argsort(-_surprise(solve(linear), bends, ones)[:, 0], kind="stable")
        candidates = [candidates[k] for k in ranking[:FULLY_TRIED_CURVES]]

    def criterion(feature: int) -> float:
        return solve(replace(linear, effects=effects_with_curve(feature))).comparable_objective

    return min(candidates, key=criterion)
