"""The sizes that bases start from, and the next larger ones, within a budget."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ..._fitting import CHEAP_COEFFICIENTS, MAX_COEFFICIENTS, Bases, Sizes
from ..._pls import Need, TooLarge
from ..._spaces import Size, Table, Term
from ..tuning import (
    BESIDE_FIXED,
    FEW_CENTRES,
    FEWEST_KNOTS,
    FEWEST_KNOTS_IF_WIDE,
    FIRST_COEFFICIENTS,
    GROWN_COEFFICIENTS,
    LARGE_COEFFICIENTS,
    LARGE_FIRST_COEFFICIENTS,
    SHRINKING_SHARES,
    WIDTH_ROWS,
)
from .sparse_sizes import first_sparse_sizes, next_sparse_size, room_beside


def first_sizes(bases: Bases) -> Sizes:
    """Return each effect's size. Automatic ones shrink as the table widens."""
    if bases.route != "basis":
        return (Size(None),) * len(bases.effects)
    sparse = first_sparse_sizes(bases.effects, bases.sparse_forms, bases.knots)
    room, full = room_beside(bases.sparse_forms, sparse), [d.full for d in bases.dimensions]
    automatic = [k for k in bases.smooth if bases.knots[k] == "auto" and k not in sparse]
    counts = [
        n if isinstance(n, int) else own for n, own in zip(bases.knots, full, strict=True)
    ]
    if bases.n_columns(counts, sparse) > min(
        CHEAP_COEFFICIENTS, room, bases.plan.most_coefficients or room
    ):
        most = LARGE_FIRST_COEFFICIENTS if bases.plan.is_large else FIRST_COEFFICIENTS
        budget = min(_budget(bases, most, counts, sparse), room)
        for share in SHRINKING_SHARES:
            for k in automatic:
                first = bases.dimensions[k].first
                counts[k] = max(round(first * share), min(first, FEWEST_KNOTS))
            if bases.n_columns(counts, sparse) <= budget:
                break
        if bases.n_columns(counts, sparse) > max(budget, GROWN_COEFFICIENTS):
            for k in automatic:
                counts[k] = min(counts[k], FEWEST_KNOTS_IF_WIDE)

    # A product of all knots can have more functions than there are rows. It is then
    # built whole, since one representer for each row spans the same fit.
    n_rows = bases.survey.data.n_rows
    products = [k for k in bases.smooth if len(bases.effects[k].spaces) > 1]
    whole = [k for k in products if bases.knots[k] == "all" and full[k] > n_rows]
    total = bases.n_columns([n_rows if k in whole else n for k, n in enumerate(counts)], sparse)
    if total > (limit := min(MAX_COEFFICIENTS, room)):
        advice = "Use fewer columns, levels or classes."
        if len(automatic) < len(bases.smooth):
            advice = 'Use n_knots="auto" or a smaller integer, or fewer columns.'
        raise TooLarge(
            f"This model needs about {total:,.0f} coefficients, and the limit is "
            f"{limit:,}{' beside its sparse terms' * bool(sparse)}. {advice}"
        )
    return tuple(
        sparse.get(k) or Size(None if k in whole else max(math.ceil(count), 1), k in automatic)
        for k, count in enumerate(counts)
    )


def grown_sizes(bases: Bases, sizes: Sizes, terms: Sequence[int]) -> Sizes:
    """Enlarge the given terms' automatic bases, as far as the budget allows."""
    for k in terms:
        trials = [(*sizes[:k], size, *sizes[k + 1 :]) for size in _larger(bases, k, sizes[k])]
        sizes = next((trial for trial in trials if _is_affordable(bases, trial)), sizes)
    return sizes


def _larger(bases: Bases, term: int, size: Size) -> Iterator[Size]:
    """Yield the next sizes, the best first."""
    if not size.is_automatic or size.count is None:
        return
    # Correlated rows would tie the cells of a mesh to others far away.
    may_be_sparse = size.is_sparse or (
        Need.MIXED_ROWS not in bases.plan.needs and size.count >= FEW_CENTRES
    )
    if (form := bases.sparse_forms[term]) and may_be_sparse:
        yield next_sparse_size(form, size)
    if not size.is_sparse:
        largest = bases.dimensions[term].largest
        # Interactions' columns are dense and costly, so where there are many, each stays small.
        if bases.effects[term].describe().is_pure_product:
            present = (e for k, e in enumerate(bases.effects) if k not in bases.absent_terms)
            largest //= (
                max(sum(effect.describe().is_pure_product for effect in present), 1) ** 2
            )
        yield Size(max(min(2 * size.count, largest), size.count), True)


def _is_affordable(bases: Bases, sizes: Sizes) -> bool:
    sparse = {k: size for k, size in enumerate(sizes) if size.is_sparse}
    counts = [size.count or bases.survey.data.n_rows for size in sizes]
    # Several predictors take many more iterations, each with more products.
    most = GROWN_COEFFICIENTS // bases.plan.loss.n_predictors
    budget = _budget(bases, LARGE_COEFFICIENTS if bases.plan.is_large else most, counts, sparse)
    return bases.n_columns(counts, sparse) <= min(
        budget, room_beside(bases.sparse_forms, sparse)
    )


def _budget(bases: Bases, most: int, counts: Sequence[float], sparse: Collection[int]) -> float:
    """Return how many coefficients to allow: at most two for each site, and ``most``.

    That is raised where it would leave the automatic bases no room beside the other columns.
    """
    given = [
        0 if k in bases.smooth and bases.knots[k] == "auto" else n for k, n in enumerate(counts)
    ]
    # A large model of several classes needs the room for its joint term. On the benchmark's
    # table of birds, taking it raised the log loss from 0.706 to 0.717.
    if not (bases.plan.is_large and bases.plan.loss.n_predictors > 1):
        most = max(most, int(bases.n_columns(given, sparse) * (1 + BESIDE_FIXED)))
    most = min(most, bases.plan.most_coefficients or MAX_COEFFICIENTS)
    pairs = zip(bases.effects, bases.dimensions, strict=True)
    if any(own.full > most for effect, own in pairs if len(effect.spaces) < 2):
        return most  # This spares a long table the count of its distinct rows.
    return min(max(2 * bases.n_sites * bases.plan.loss.n_predictors, CHEAP_COEFFICIENTS), most)


def refuse_if_too_wide(table: Table, terms: Sequence[Term]) -> None:
    """Bound the coefficients from a few rows, before each term's columns are surveyed."""
    if len(terms) * FEWEST_KNOTS_IF_WIDE <= MAX_COEFFICIENTS:
        return
    data = table.survey.data
    rows = data.rows[:WIDTH_ROWS] if data.is_in_memory else data.sample(WIDTH_ROWS)
    ordered = np.sort(rows.X, axis=0)
    n_steps = (np.diff(ordered, axis=0) > 0).sum(axis=0).tolist()
    total = sum(
        min(n_steps[feature], FEWEST_KNOTS_IF_WIDE if term._option("n_knots") else 1)
        for term in terms
        if (feature := term._main_feature(table.names)) is not None
    )
    if total > MAX_COEFFICIENTS:
        raise ValueError(
            f"These {len(terms):,} terms need at least {total:,} coefficients, and the limit "
            f"is {MAX_COEFFICIENTS:,}. Keep fewer columns, as with scikit-learn's SelectKBest "
            "or PCA. If they are the points of one curve, such as a spectrum, use "
            "FunctionalSplineRegressor."
        )
