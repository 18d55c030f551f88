"""Choose terms: screen the candidates on residuals, and fit only the promising ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._fitting import FitPlan, SelectedFit, scores
from .._pls import BasisSolution, Independent, Need, Span
from .._spaces import Effect, Size, simplified
from .._typing import Array
from ..terms import Interaction, Spline
from .bases.growth import fit_first_sizes, fit_growing
from .model import Model
from .sampling import for_trials, on_subsample
from .shrinkage import choose_shrinkage
from .terms import can_interact
from .tuning import (
    FACTORIZATIONS_PER_FIT,
    FEWEST_KNOTS,
    FULLY_TRIED_CURVES,
    LEAST_PAIR_Z,
    LIKELIHOOD_PASSES,
    MAX_PAIRS,
    MAX_PROBES,
    MAX_REJECTIONS,
    MAX_WORK,
    PAIR_MARGIN,
    SCREENING_ROWS,
)


def _probes(effect: Effect, plan: FitPlan) -> Array:
    """Return a few orthonormal columns that stand for a term in the screening."""
    rows = plan.data.rows
    if not effect.is_smooth and effect.dimensions(plan.survey).sparse:
        return np.zeros((len(rows.y), 0))
    blocks = simplified(effect, plan.survey).build(plan.survey, Size(FEWEST_KNOTS, True)).blocks
    spans = [block.functions for block in blocks if isinstance(block.functions, Span)]
    if not 0 < sum(span.size for span in spans) <= MAX_PROBES:
        return np.zeros((len(rows.y), 0))
    columns = np.hstack([span.evaluate(rows.X) for span in spans])
    q, r = np.linalg.qr(columns)
    return q[:, abs(r.diagonal()) > 1e-8 * np.linalg.norm(columns, axis=0)[: len(r)]]


def _score_tests(selected: SelectedFit, left: Sequence[Array], right: Sequence[Array]) -> Array:
    """Return the z-score of a score test for each product of two groups' columns."""
    rows = selected.plan.data.rows
    a, b = np.hstack(left), np.hstack(right)
    squared_z = np.zeros((a.shape[1], b.shape[1]))
    residuals = scores(selected.solution, selected.plan.loss, rows).T * rows.weight
    for residual in residuals:
        weighted = a * residual[:, None]
        squared_z += (weighted.T @ b) ** 2 / ((weighted**2).T @ b**2 + 1e-300)

    def membership(groups: Sequence[Array]) -> Array:
        return np.repeat(np.eye(len(groups)), [group.shape[1] for group in groups], axis=0)

    in_a, in_b = membership(left), membership(right)
    count = len(residuals) * np.outer(in_a.sum(axis=0), in_b.sum(axis=0))
    # Wilson and Hilferty's cube root makes chi-squares of any size comparable.
    spread = 2 / (9 * np.maximum(count, 1))
    mean_square = in_a.T @ squared_z @ in_b / np.maximum(count, 1)
    z = (np.cbrt(mean_square) - 1 + spread) / np.sqrt(spread)
    return np.where(count > 0, z, -np.inf)


def add_best_pairs(model: Model) -> Model:
    """Add pairs of terms one at a time, while they improve the criterion."""
    terms, table = model.terms, model.request.table
    eligible = [k for k, effect in enumerate(model.plan.effects) if can_interact(effect)]
    if len(eligible) < 2:
        return model.request.model(terms)
    plan = replace(for_trials(model.plan), n_knots="auto")
    selected = fit_first_sizes(plan)
    probes = [_probes(plan.effects[k], plan) for k in eligible]
    features = [set(plan.effects[k].features) for k in eligible]
    is_open = np.triu([[not a & b for b in features] for a in features])
    # The best of many useless pairs improves any criterion a little.
    margin = PAIR_MARGIN + 2 * np.log(max(is_open.sum(), 1))

    chosen: list[Interaction] = []
    rejections, work = 0, 0.0
    while len(chosen) < MAX_PAIRS and rejections < MAX_REJECTIONS and work < MAX_WORK:
        if not rejections:
            z = _score_tests(selected, probes, probes)
        ranking = np.where(is_open, z, -np.inf)
        i, j = np.unravel_index(ranking.argmax(), ranking.shape)
        if ranking[i, j] < LEAST_PAIR_Z:
            break
        is_open[i, j] = False
        pair = Interaction(*(terms[eligible[k]]._as_margin() for k in (i, j)))
        effect = pair._effect(table)
        if effect.name in [known.name for known in plan.effects]:
            continue
        held = dict(zip((p.name for p in selected.sized.penalties), selected.lam, strict=True))
        base = selected.plan
        trial = fit_first_sizes(replace(base, effects=[*base.effects, effect], lam=held))
        work += _work(trial)
        if trial.comparable_objective < selected.comparable_objective - margin:
            selected, rejections = trial, 0
            chosen.append(pair)
        else:
            rejections += 1
    return model.request.model([*terms, *chosen])


def _work(selected: SelectedFit) -> float:
    """Return roughly what a trial costs: passes over the rows, and factorizations."""
    assert isinstance(selected.solution, BasisSolution)
    size, plan = selected.solution.coefficients.size, selected.plan
    n_passes = LIKELIHOOD_PASSES if Need.REWEIGHTING in plan.needs else 1
    return float(size**2 * (n_passes * plan.data.n_rows + FACTORIZATIONS_PER_FIT * size))


def choose_curve_column(model: Model) -> Model:
    """Replace one column's line by a curve, where that improves the criterion most."""
    request, table = model.request, model.request.table
    if (order := request.curve_order) is None or not (candidates := table.numeric):
        return model

    def with_curve(feature: int) -> Model:
        others = [t for t in model.terms if t._main_feature(table.names) != feature]
        return request.model([Spline(feature, order=order), *others])

    if len(candidates) == 1:
        return with_curve(candidates[0])
    # The candidates are compared as plain penalized fits, which are the fastest.
    linear = on_subsample(choose_shrinkage(model).plan, SCREENING_ROWS)
    linear = replace(linear, noise=Independent(), uses_speckman=False)
    if len(candidates) > FULLY_TRIED_CURVES:
        bends = [_probes(Spline(k)._effect(table), linear)[:, 1:] for k in candidates]
        z = _score_tests(fit_growing(linear), bends, [np.ones((linear.data.n_rows, 1))])[:, 0]
        candidates = [candidates[k] for k in np.argsort(-z, kind="stable")[:FULLY_TRIED_CURVES]]

    def criterion(feature: int) -> float:
        trial = replace(linear, effects=with_curve(feature).plan.effects)
        return fit_growing(trial).comparable_objective

    return with_curve(min(candidates, key=criterion))
