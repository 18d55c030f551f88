"""The variance of effects that are unknown, because a level is new or a value is missing.

Such a row is predicted with the average effect. Its true value is taken to be like one of those
in training, so the variance is that of the fit as those stand in for it in turn. This serves
any term, and it lets a new subject's intercept and slope vary together as the known ones do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._data import distinct_rows, rows_per_block
from .._pls import Query
from .._typing import Array
from .fitted import FittedModel, Sums

# The mid-quantiles of a normal have 98% of its variance at this many.
N_STAND_INS = 64
# The stand-ins' own errors are costly and much alike, so only so many of them are found.
_N_WITH_ERRORS = 8
# The levels' effects are compared at so many rows, for so many samples of the levels.
_N_PROBES, _N_SAMPLES = 8, 500


def unknown_variance(model: FittedModel, sums: Sums) -> Array:
    """Return shape (sums, predictors, predictors)."""
    q = model.loss.n_predictors
    variance = np.zeros((len(sums.X), q, q))
    for features, rows in _unknown_groups(model, sums):
        terms = tuple(
            k
            for k, term in enumerate(model.terms)
            if sums.query.includes(k) and set(term.features) & set(features)
        )
        # Rows are alike if they agree in these terms' columns, so the others are set aside.
        read = sorted({feature for k in terms for feature in model.terms[k].features})
        X = np.zeros((len(rows), *sums.X.shape[1:]))
        X[..., read] = sums.X[rows][..., read]
        own = Sums(X, sums.weights[rows], replace(sums.query, term=terms))
        first, copy_of = own.distinct()
        basis = model.widened(in_basis=True)
        values, inflation = _stand_ins(basis, features, terms)
        step = max(rows_per_block(X[0].size) // len(values), 1)
        blocks = (own[first[k : k + step]] for k in range(0, len(first), step))
        spread = np.concatenate([_spread(basis, block, features, values) for block in blocks])
        variance[rows] += inflation * spread[copy_of]
    return variance


def _unknown_groups(model: FittedModel, sums: Sums) -> Iterator[tuple[list[int], Array]]:
    """Yield columns that are unknown together and share terms, and the sums that have them."""
    is_unknown = np.isnan(sums.X).any(axis=1)
    if not is_unknown.any():
        return
    in_term = np.zeros((len(model.terms), is_unknown.shape[1]), bool)
    for k, term in enumerate(model.terms):
        in_term[k, list(term.features)] = sums.query.includes(k)
    can_stand_in = [model.stand_ins is not None or bool(each) for each in model.encoder.levels]
    is_unknown &= np.logical_and(in_term.any(axis=0), can_stand_in)
    first, pattern = distinct_rows(is_unknown * 1.0)
    found: dict[tuple[int, ...], list[int]] = {}
    for k, features in enumerate(map(np.flatnonzero, is_unknown[first])):
        if len(features):
            count, label = connected_components(in_term[:, features].T @ in_term[:, features])
            for component in range(count):
                found.setdefault(tuple(features[label == component].tolist()), []).append(k)
    for group, patterns in found.items():
        yield list(group), np.flatnonzero(np.isin(pattern, patterns))


def _stand_ins(
    model: FittedModel, features: list[int], terms: tuple[int, ...]
) -> tuple[Array, float]:
    """Return values for some columns, and how much wider a new one is spread than those."""
    n_features = len(model.encoder.names)
    rows = (
        np.zeros((N_STAND_INS, n_features))
        if model.stand_ins is None
        else model.stand_ins.copy()
    )
    counts: list[int] = []
    for feature in features:
        if levels := model.encoder.levels[feature]:
            probes = rows[:: N_STAND_INS // _N_PROBES]
            trials = np.repeat(probes, len(levels), axis=0)
            trials[:, feature] = np.tile(np.arange(len(levels)), _N_PROBES)
            effects = model.mean(trials, Query(terms))[:, 0].reshape(_N_PROBES, -1)
            rows[:, feature] = _typical_levels(effects)[shuffled(len(counts))]
            counts.append(len(levels))
    # A few levels show less than the spread of all, which takes the first power. They also fix
    # its size poorly, which takes the rest: new levels were covered 92% without, from eight.
    fewest = max(min(counts, default=np.inf), 2)
    return rows[:, features], (1 + 2 / (fewest - 1)) ** 1.5


def _typical_levels(effects: Array) -> Array:
    """Spread the stand-ins evenly over the sizes of the levels' effects at the first row.

    A sample of many levels can still misjudge their slopes. So of several such samples, the
    one is taken whose variances at all the rows are nearest to those of all the levels.
    """
    order, count = np.argsort(effects[0], kind="stable"), effects.shape[1]
    within = np.full((1, N_STAND_INS), 0.5)
    if count > N_STAND_INS:
        within = np.random.default_rng(0).random((_N_SAMPLES, N_STAND_INS))
    samples = order[((np.arange(N_STAND_INS) + within) * count / N_STAND_INS).astype(int)]
    whole = effects.var(axis=1, keepdims=True) + 1e-300
    return samples[abs(effects[:, samples].var(axis=2) / whole - 1).max(axis=0).argmin()]


def shuffled(turn: int) -> Array:
    """Return an order of the stand-ins that is nearly unrelated to those of other turns."""
    return np.arange(N_STAND_INS) * pow(19, turn, N_STAND_INS) % N_STAND_INS


def _spread(model: FittedModel, sums: Sums, features: list[int], values: Array) -> Array:
    n, count = len(sums.X), len(values)
    unknown = sums[np.repeat(np.arange(n), count)]
    X = unknown.X.copy()
    given = X[..., features]
    X[..., features] = np.where(np.isnan(given), np.tile(values, (n, 1))[:, None], given)
    changes = Sums(
        np.hstack([X, unknown.X]), np.hstack([unknown.weights, -unknown.weights]), sums.query
    )
    means = model.sum_mean(changes).reshape(n, count, -1)
    means -= means.mean(axis=1, keepdims=True)
    step = count // _N_WITH_ERRORS
    errors = model.sum_variance(changes[step // 2 :: step])
    between = np.einsum("ika,ikb->iab", means, means) / count
    return between + errors.reshape(n, -1, *errors.shape[1:]).mean(axis=1)
