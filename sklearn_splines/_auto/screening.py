"""Choose terms: screen the candidates on residuals, and fit only the promising ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._fitting import FitPlan, SelectedFit, scores
from .._pls import Independent, Need, Span
from .._spaces import Effect, Size, simplified
from .._support import check_time
from .._typing import Array
from ..terms import Interaction, Spline
from .bases.growth import fit_first_sizes, fit_growing
from .bases.large import grown_fit, start_from
from .bases.patterns import chi_square_z
from .model import Model
from .sampling import for_trials, on_subsample
from .shrinkage import choose_shrinkage
from .terms import can_interact
from .tuning import (
    ECHO_SHARE,
    FACTORIZATIONS_PER_FIT,
    FEWEST_KNOTS,
    FULLY_TRIED_CURVES,
    LARGE_COEFFICIENTS,
    LARGE_PAIRS,
    LARGE_REJECTIONS,
    LEAST_PAIR_SHARE,
    LEAST_PAIR_Z,
    LIKELIHOOD_PASSES,
    MAX_PAIRS,
    MAX_PROBES,
    MAX_REJECTIONS,
    MAX_WORK,
    PAIR_MARGIN,
    RANKED_EVERY,
    RANKED_PREDICTORS,
    REWEIGHTED_SHARE,
    SCREENING_ROWS,
)
from .working import WorkingFit


def _probes(effect: Effect, plan: FitPlan, X: Array) -> Array:
    """Return a few orthonormal columns that stand for a term in the screening."""
    if not effect.is_smooth and effect.dimensions(plan.survey).sparse:
        return np.zeros((len(X), 0))
    blocks = simplified(effect, plan.survey).build(plan.survey, Size(FEWEST_KNOTS, True)).blocks
    spans = [block.functions for block in blocks if isinstance(block.functions, Span)]
    if not 0 < sum(span.size for span in spans) <= MAX_PROBES:
        return np.zeros((len(X), 0))
    columns = np.hstack([span.evaluate(X) for span in spans])
    q, r = np.linalg.qr(columns)
    return q[:, abs(r.diagonal()) > 1e-8 * np.linalg.norm(columns, axis=0)[: len(r)]]


def _residuals(selected: SelectedFit) -> Array:
    rows = selected.plan.data.rows
    return scores(selected.solution, selected.loss, rows).T * rows.weight


def _score_tests(residuals: Array, left: Sequence[Array], right: Sequence[Array]) -> Array:
    """Return the z-score of a score test for each product of two groups' columns."""
    a, b = np.hstack(left), np.hstack(right)
    squared_z = np.zeros((a.shape[1], b.shape[1]))
    for residual in residuals:
        check_time()
        weighted = a * residual[:, None]
        squared_z += (weighted.T @ b) ** 2 / ((weighted**2).T @ b**2 + 1e-300)

    def membership(groups: Sequence[Array]) -> Array:
        return np.repeat(np.eye(len(groups)), [group.shape[1] for group in groups], axis=0)

    in_a, in_b = membership(left), membership(right)
    count = len(residuals) * np.outer(in_a.sum(axis=0), in_b.sum(axis=0))
    z = chi_square_z(in_a.T @ squared_z @ in_b, np.maximum(count, 1))
    return np.where(count > 0, z, -np.inf)


class _Pairs:
    """The pairs of a model's terms that have not been tried yet."""

    def __init__(self, model: Model, eligible: list[int], plan: FitPlan, X: Array) -> None:
        self.model, self.eligible = model, eligible
        self.probes = [_probes(plan.effects[k], plan, X) for k in eligible]
        features = [set(plan.effects[k].features) for k in eligible]
        self.is_open = np.triu([[not a & b for b in features] for a in features])
        # The best of many useless pairs improves any criterion a little.
        self.margin = PAIR_MARGIN + 2 * np.log(max(self.is_open.sum(), 1))

    def ranked(self, residuals: Array) -> Iterator[tuple[Interaction, Effect]]:
        """Yield those that show in the residuals, the clearest first."""
        model, z = self.model, _score_tests(residuals, self.probes, self.probes)
        while (ranking := np.where(self.is_open, z, -np.inf)).max() >= LEAST_PAIR_Z:
            place = np.unravel_index(ranking.argmax(), ranking.shape)
            self.is_open[place] = False
            pair = Interaction(*(model.terms[self.eligible[k]]._as_margin() for k in place))
            effect = pair._effect(model.request.table)
            if effect.name not in [known.name for known in model.plan.effects]:
                yield pair, effect


def add_best_pairs(model: Model) -> Model:
    """Add pairs of terms one at a time, while they improve the criterion."""
    request = model.request
    eligible = [k for k, effect in enumerate(model.plan.effects) if can_interact(effect)]
    if len(eligible) < 2:
        return request.model(model.terms)
    if not model.plan.is_large:
        return request.model([*model.terms, *_pairs_by_refits(model, eligible)])
    additive = selected = grown_fit(model)
    n_terms = len(model.terms)
    while True:
        room = LARGE_PAIRS + n_terms - len(model.terms)
        pairs, gain = _pairs_by_updates(model, eligible, selected, room)
        if not pairs:
            return replace(model, fit=selected)
        model = choose_shrinkage(request.model([*model.terms, *pairs]))
        model = replace(model, start=start_from(additive, model.plan), near=additive)
        if len(pairs) == room or not _moves_weights(selected, gain):
            return model
        selected = grown_fit(model)


def _moves_weights(selected: SelectedFit, gain: float) -> bool:
    """Strong pairs change a likelihood's weights, under which others may show, or vanish."""
    is_strong = gain * selected.dispersion > REWEIGHTED_SHARE * selected.fit.rss
    return is_strong and Need.REWEIGHTING in selected.plan.needs


def _pairs_by_refits(model: Model, eligible: list[int]) -> list[Interaction]:
    plan = replace(for_trials(model.plan), n_knots="auto")
    selected, pairs = fit_first_sizes(plan), _Pairs(model, eligible, plan, plan.data.rows.X)
    chosen: list[Interaction] = []
    rejections, work = 0, 0.0
    while len(chosen) < MAX_PAIRS and rejections < MAX_REJECTIONS and work < MAX_WORK:
        if not rejections:
            ranked = pairs.ranked(_residuals(selected))
        if (found := next(ranked, None)) is None:
            break
        held = dict(zip((p.name for p in selected.sized.penalties), selected.lam, strict=True))
        base = selected.plan
        trial = fit_first_sizes(replace(base, effects=[*base.effects, found[1]], lam=held))
        work += _work(trial)
        if trial.comparable_objective < selected.comparable_objective - pairs.margin:
            selected, rejections = trial, 0
            chosen.append(found[0])
        else:
            rejections += 1
    return chosen


def _pairs_by_updates(
    model: Model, eligible: list[int], selected: SelectedFit, most: int
) -> tuple[list[Interaction], float]:
    """Return the pairs, and the restricted deviance that they gain."""
    plan, working = model.plan, WorkingFit.of(selected)
    pairs, selection = _Pairs(model, eligible, plan, working.X), working.selection
    room = LARGE_COEFFICIENTS / plan.column_cost
    if most == LARGE_PAIRS:  # It has none yet.
        room = max(room, selection.n_columns + LEAST_PAIR_SHARE * room)
    chosen: list[Interaction] = []
    rejections, gain, best = 0, 0.0, 0.0
    while len(chosen) < most and rejections < LARGE_REJECTIONS:
        if not rejections and len(chosen) % RANKED_EVERY == 0:
            ranked = pairs.ranked(working.standardized_scores.T[:RANKED_PREDICTORS])
        if selection.n_columns >= room or (found := next(ranked, None)) is None:
            break
        effect = simplified(found[1], plan.survey)
        built = effect.build(plan.survey, Size(effect.dimensions(plan.survey).first, True))
        spans = [b.functions for b in built.blocks if isinstance(b.functions, Span)]
        echo = ECHO_SHARE * best * _moves_weights(selected, best)
        if (trial := working.trial(spans)).gain > max(pairs.margin, echo):
            selection.add(trial)
            chosen.append(found[0])
            rejections, gain, best = 0, gain + trial.gain, max(best, trial.gain)
        else:
            rejections += 1
    return chosen, gain


def _work(selected: SelectedFit) -> float:
    """Return roughly what a trial costs: passes over the rows, and factorizations."""
    size, plan = selected.dense_coefficients.size, selected.plan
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
        bends = [
            _probes(Spline(k)._effect(table), linear, linear.data.rows.X)[:, 1:]
            for k in candidates
        ]
        z = _score_tests(
            _residuals(fit_growing(linear)), bends, [np.ones((linear.data.n_rows, 1))]
        )[:, 0]
        candidates = [candidates[k] for k in np.argsort(-z, kind="stable")[:FULLY_TRIED_CURVES]]

    def criterion(feature: int) -> float:
        trial = replace(linear, effects=with_curve(feature).plan.effects)
        return fit_growing(trial).comparable_objective

    return with_curve(min(candidates, key=criterion))
