"""The integral of the linear predictor over one column."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._data import distinct_rows, with_offset
from .._pls import INTERCEPT, Query, flat_rows
from .._typing import Array
from .estimability import warn_if_not_estimable
from .fitted import FittedModel, Sums
from .piecewise import pieces_of

# Gauss's rule starts on two panels for each degree of freedom, within these bounds. With three
# nodes on each, that gave the integrals of surfaces and all standard errors to 1e-4.
_NODES, _PANELS = 3, (32, 400)
# A panel is divided while the rule on this many parts of it differs by more than this share of
# the integral of the absolute value. A few rows stand for all in that.
_PARTS, _TOLERANCE, _JUDGED_ROWS = 16, 1e-6, 8
_MOST_PANELS = 20_000
# What a basis omits costs the square of the nodes. It counts only over wide gaps and far beyond
# the data, where it is smooth, so this many even panels between each row's limits will do.
_OMITTED_PANELS = 16
# The nodes of a block of rows hold at most about this many numbers.
_BLOCK_NUMBERS = 4_000_000


def integral(
    model: FittedModel, X: Array, feature: int, limits: Array, return_std: bool
) -> Any:
    """Integrate each row between its two ``limits``, on the link scale."""
    length, readout = limits[:, 1] - limits[:, 0], model.loss.link.readout
    sources = model.encoder.sources
    involved = [k for k, term in enumerate(model.terms) if feature in sources(*term.features)]
    others = (INTERCEPT, *(k for k in range(len(model.terms)) if k not in involved))
    level = with_offset(model.mean(X, Query(others)), model.encoder.offset_in(X))
    total = (level * length[:, None]) @ readout

    is_warped = model.warp is not None and feature in model.warp.features
    own = [k for k in involved if model.terms[k].features == (feature,)]
    curves = [k for k in own if model.terms[k].degree is not None and not is_warped]
    for curve in (pieces_of(model, k) for k in curves):
        # A curve can have jumps, or more pieces than there are panels, and needs none.
        first, copy_of = distinct_rows(limits)
        total += np.array([curve.integrate(*ends) for ends in limits[first]])[copy_of]
    by_quadrature = partial(_by_quadrature, model, X, feature, limits)
    edges = _first_edges(model, feature, limits.min(), limits.max())
    if rest := tuple(k for k in involved if k not in curves):
        edges = _refined(model, X[:: -(-len(X) // _JUDGED_ROWS)], feature, edges, Query(rest))
        total += by_quadrature(model.sum_mean, edges, Query(rest)) @ readout
    if not return_std:
        return total
    variance = by_quadrature(model.sum_variance, edges, Query())
    if model.omitted:
        omitted = replace(model, solution=model.inference.omitted_error)
        variance += by_quadrature(omitted.sum_variance, _OMITTED_PANELS, Query())
    std = model.link_std(variance)
    if model.null_functions:
        std[warn_if_not_estimable(by_quadrature(model.not_estimable, edges, Query()))] = np.nan
    return total, std


def _first_edges(model: FittedModel, feature: int, low: float, high: float) -> Array:
    """Return even panels over the data, and ever wider ones beyond."""
    n_panels = int(np.clip(2 * model.diagnostics.edf, *_PANELS))
    data = np.zeros(1) if model.stand_ins is None else model.stand_ins[:, feature]
    first, last = np.clip([data.min(), data.max()], low, high)
    if first == last:
        first, last = low, high
    widening = (last - first) / n_panels * (1.25 ** np.arange(200)).cumsum()
    edges = np.r_[
        low, first - widening, np.linspace(first, last, n_panels + 1), last + widening
    ]
    return np.unique(np.append(edges, high).clip(low, high)) if low < high else np.r_[low, high]


def _refined(model: FittedModel, X: Array, feature: int, edges: Array, query: Query) -> Array:
    """Divide the panels in which the function has detail that the rule misses."""

    def on_panels(ends: Array) -> Array:
        """Return the axes (row and predictor, panel, part)."""
        nodes, weights = _rule(ends)
        rows = np.repeat(X[:, None], nodes.size, axis=1)
        rows[:, :, feature] = nodes.ravel()
        values = model.mean(flat_rows(model.encoder.completed(rows)), query).T.reshape(
            -1, *nodes.shape
        )
        return (values * weights).sum(axis=-1)

    panels, size = np.column_stack([edges[:-1], edges[1:]]), 0.0
    while len(panels):
        fine = on_panels(np.linspace(panels[:, 0], panels[:, 1], _PARTS + 1, axis=1))
        size = max(size, abs(fine).sum(axis=(1, 2)).max())
        error = abs(fine.sum(axis=2) - on_panels(panels)[:, :, 0]).max(axis=0)
        low, high = panels[error > _TOLERANCE * size].T
        middle = (low + high) / 2
        panels = np.column_stack([np.r_[low, middle], np.r_[middle, high]])
        if len(edges := np.append(edges, middle)) > _MOST_PANELS:
            raise ValueError(
                "The fitted function has too much detail between lower and upper to be "
                "integrated. Split the range."
            )
    return np.sort(edges)


def _rule(edges: Array) -> tuple[Array, Array]:
    """Return nodes and weights for the panels along the last axis, on one more axis."""
    nodes, weights = leggauss(_NODES)
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (nodes + 1), half * weights


def _by_quadrature(
    model: FittedModel,
    X: Array,
    feature: int,
    limits: Array,
    function: Any,
    edges: Array | int,
    query: Query,
) -> Array:
    """Apply a function of sums to the rule on given edges, or on so many even panels."""
    n_edges = edges + 1 if isinstance(edges, int) else len(edges)
    step, results = max(_BLOCK_NUMBERS // (_NODES * n_edges * X.shape[1]), 1), []
    for start in range(0, len(X), step):
        low, high = limits[start : start + step].T[:, :, None]
        first, last = np.minimum(low, high), np.maximum(low, high)
        if isinstance(edges, int):
            own = first + (last - first) * np.linspace(0, 1, n_edges)
        else:
            own = edges.clip(first, last)
        nodes, weights = (each.reshape(len(own), -1) for each in _rule(own))
        rows = np.repeat(X[start : start + step, None], nodes.shape[1], axis=1)
        rows[:, :, feature] = nodes
        model.encoder.completed(rows)
        results.append(function(Sums(rows, np.sign(high - low) * weights, query)))
    return np.concatenate(results)
