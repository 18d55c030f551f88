"""The integral of the linear predictor over one column."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from .._data import distinct_rows
from .._pls import INTERCEPT, Query
from .._typing import Array
from .fitted import FittedModel, Sums
from .piecewise import pieces_of

# Gauss's rule is applied on two panels for each degree of freedom, within these bounds. With
# three nodes on each, that gave the integrals of surfaces and all standard errors to 1e-4.
_NODES, _PANELS = 3, (32, 400)
# The nodes of a block of rows hold at most about this many numbers.
_BLOCK_NUMBERS = 4_000_000


def integral(
    model: FittedModel, X: Array, feature: int, limits: Array, return_std: bool
) -> Any:
    """Integrate each row between its two ``limits``, on the link scale."""
    length, readout = limits[:, 1] - limits[:, 0], model.loss.readout
    involved = [k for k, term in enumerate(model.terms) if feature in term.features]
    others = (INTERCEPT, *(k for k in range(len(model.terms)) if k not in involved))
    level = model.mean(X, Query(others))
    if (offset := model.encoder.offset_in(X)) is not None:
        level += offset[:, None]
    total = (level * length[:, None]) @ readout

    is_warped = model.warp is not None and feature in model.warp.features
    curves = [k for k in involved if model.terms[k].degree is not None and not is_warped]
    for curve in (pieces_of(model, k) for k in curves):
        # A curve can have jumps, or more pieces than there are panels, and needs none.
        first, copy_of = distinct_rows(limits)
        total += np.array([curve.integrate(*ends) for ends in limits[first]])[copy_of]
    if rest := tuple(k for k in involved if k not in curves):
        means = _by_quadrature(model, model.sum_mean, X, feature, limits, Query(rest))
        total += means @ readout
    if not return_std:
        return total
    variance = _by_quadrature(model, model.sum_variance, X, feature, limits, Query())
    return total, model.link_std(variance)


def _by_quadrature(
    model: FittedModel, function: Any, X: Array, feature: int, limits: Array, query: Query
) -> Array:
    n_panels = int(np.clip(2 * model.diagnostics.edf, *_PANELS))
    nodes, weights = leggauss(_NODES)
    shares = ((np.arange(n_panels)[:, None] + (nodes + 1) / 2) / n_panels).ravel()
    weights = np.tile(weights / 2 / n_panels, n_panels)
    step, results = max(_BLOCK_NUMBERS // (len(shares) * X.shape[1]), 1), []
    for start in range(0, len(X), step):
        low, high = limits[start : start + step].T[:, :, None]
        rows = np.repeat(X[start : start + step, None], len(shares), axis=1)
        rows[:, :, feature] = low + (high - low) * shares
        results.append(function(Sums(rows, (high - low) * weights, query)))
    return np.concatenate(results)
