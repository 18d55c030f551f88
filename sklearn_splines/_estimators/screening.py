"""Choose terms: screen the candidates on residuals, and fit only the promising ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._pls.basis import BasisSolution
from .._pls.problem import Span
from .._spaces.blocks import Effect, MainEffect
from .._spaces.margins import Size
from .._typing import Array
from ..terms import Interaction, Spline
from .effects import Table
from .fitting import Outcome, Task, solve
from .residuals import scores
from .structure import comparable, on_subsample

_ROWS = 20_000
_MAX_PAIRS = 12
_MAX_REJECTIONS = 3
_MAX_WORK = 2e11  # Arithmetic operations. A clock would make fits differ between runs.
_MAX_PROBES = 12  # A factor with more levels is left out of automatic interactions.
_FULLY_TRIED_CURVES = 5


def _probes(effect: Effect, task: Task) -> Array:
    """Return a few orthonormal columns that stand for a term in the screening."""
    rows = task.data.rows
    blocks = effect.simplified(task.survey).build(task.survey, Size(4, True)).blocks
    spans = [block.space for block in blocks if isinstance(block.space, Span)]
    if not 0 < sum(span.size for span in spans) <= _MAX_PROBES:
        return np.zeros((len(rows.y), 0))
    columns = np.hstack([span.evaluate(rows.X) for span in spans])
    q, r = np.linalg.qr(columns)
    return q[:, abs(r.diagonal()) > 1e-8 * np.linalg.norm(columns, axis=0)[: len(r)]]


def _surprise(outcome: Outcome, left: Sequence[Array], right: Sequence[Array]) -> Array:
    """Return a z-score of the residuals' pattern in each product of two groups' columns."""
    rows = outcome.task.data.rows
    a, b = np.hstack(left), np.hstack(right)
    squared_z = np.zeros((a.shape[1], b.shape[1]))
    residuals = scores(outcome.solution, outcome.task.likelihood, rows).T * rows.weight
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


def choose_interactions(task: Task, terms: Sequence[Any], table: Table) -> list[Interaction]:
    """Add pairs of terms one at a time, while they improve the criterion."""
    eligible = [
        k
        for k, effect in enumerate(task.effects)
        if type(effect) is MainEffect and not effect.shapes
    ]
    if len(eligible) < 2:
        return []
    task = replace(on_subsample(task, _ROWS), needs_basis=True, n_knots="auto")
    task = replace(task, search=replace(task.search, tol=max(task.search.tol, 0.3)))
    outcome = solve(task, grow=False)
    probes = [_probes(task.effects[k], task) for k in eligible]
    features = [set(task.effects[k].features) for k in eligible]
    is_open = np.triu([[not a & b for b in features] for a in features])
    # The best of many useless pairs improves any criterion a little.
    margin = 4 + 2 * np.log(max(is_open.sum(), 1))

    chosen: list[Interaction] = []
    rejections, work = 0, 0.0
    while len(chosen) < _MAX_PAIRS and rejections < _MAX_REJECTIONS and work < _MAX_WORK:
        if not rejections:
            surprise = _surprise(outcome, probes, probes)
        ranking = np.where(is_open, surprise, -np.inf)
        i, j = np.unravel_index(ranking.argmax(), ranking.shape)
        if ranking[i, j] < 1.5:
            break
        is_open[i, j] = False
        pair = Interaction(*(as_margin(terms[eligible[k]]) for k in (i, j)))
        effect = table.effect(pair)
        if effect.name in [known.name for known in task.effects]:
            continue
        settled = {
            p.name: lam for p, lam in zip(outcome.stage.penalties, outcome.lam, strict=True)
        }
        base = outcome.task
        trial = solve(replace(base, effects=[*base.effects, effect], lam=settled), grow=False)
        work += _work(trial)
        if comparable(trial) < comparable(outcome) - margin:
            outcome, rejections = trial, 0
            chosen.append(pair)
        else:
            rejections += 1
    return chosen


def _work(outcome: Outcome) -> float:
    """Return roughly what a trial costs: passes over the rows, and factorizations."""
    assert isinstance(outcome.solution, BasisSolution)
    size, n_passes = outcome.solution.coefficients.size, 20 if outcome.task.likelihood else 1
    return float(size**2 * (n_passes * outcome.task.data.n_rows + 15 * size))


def as_margin(term: Any) -> Any:
    """Return a main effect's term without the options that an interaction cannot have."""
    options = {"lam": None, "constraint": None, "n_knots": "auto"}
    return replace(
        term, **{name: value for name, value in options.items() if hasattr(term, name)}
    )


def choose_curve(task_with_curve: Callable[[int | None], Task], table: Table) -> int:
    """Return the column whose curve, in place of its line, improves the criterion most."""
    candidates = table.numeric
    if len(candidates) == 1:
        return candidates[0]
    linear = on_subsample(task_with_curve(None), _ROWS)
    if len(candidates) > _FULLY_TRIED_CURVES:
        bends = [_probes(table.effect(Spline(k)), linear)[:, 1:] for k in candidates]
        ones = [np.ones((linear.data.n_rows, 1))]
        ranking = np.argsort(-_surprise(solve(linear), bends, ones)[:, 0], kind="stable")
        candidates = [candidates[k] for k in ranking[:_FULLY_TRIED_CURVES]]

    def criterion(feature: int) -> float:
        return comparable(solve(replace(linear, effects=task_with_curve(feature).effects)))

    return min(candidates, key=criterion)
