"""How much of the fit each column accounts for."""

from __future__ import annotations

import numpy as np

from .._data import Encoder
from .._fitting import SelectedFit
from .._pls import Query, WideSolution
from .._typing import Array

# Where a solver's sums do not give the terms' variances, this many rows give them to 1.4%.
IMPORTANCE_ROWS = 10_000


def feature_importances(selected: SelectedFit, variances: Array, encoder: Encoder) -> Array:
    """Return each column's share of the terms' variances."""
    if isinstance(solution := selected.solution, WideSolution):
        return solution.column_variances / (solution.column_variances.sum() or 1.0)
    shares = np.zeros(encoder.n_given)
    terms = zip(selected.plan.effects, selected.sized.layout.built, variances, strict=True)
    for effect, built, variance in terms:
        even = dict.fromkeys(effect.features, 1 / len(effect.features))
        for feature, share in (built.feature_shares or even).items():
            sources = list(encoder.sources(feature))
            shares[sources] += variance * share / len(sources)
    return shares / (shares.sum() or 1.0)


def term_variances(selected: SelectedFit) -> Array:
    plan, n_terms = selected.plan, len(selected.plan.effects)
    if n_terms <= 1:
        return np.ones(n_terms)
    readout = plan.loss.link.readout.reshape(plan.loss.n_predictors, -1)
    if (known := selected.fit.term_covariances(n_terms)) is not None:
        return np.einsum("ac,tab,bc->t", readout, known, readout).clip(0)
    data = plan.data
    rows = data.sample(IMPORTANCE_ROWS) if data.n_rows > IMPORTANCE_ROWS else data.rows
    weight, variances = rows.weight / rows.weight.sum(), np.zeros(n_terms)
    for term in range(n_terms):
        values = selected.solution.mean(rows.X, Query(term)) @ readout
        variances[term] = (weight @ (values - weight @ values) ** 2).sum()
    return variances
