"""Harrell's concordance between risks and censored times."""

import numpy as np

from ..._typing import Array

# Risks this close are tied, as in scikit-survival.
_TIED = 1e-8


def concordance(y: Array, risk: Array, weight: Array) -> float:
    """Compare each event with the rows of its stratum that were at risk and outlived it."""
    from .loops import count_pairs  # Importing Numba is slow.

    order, ranks = np.argsort(risk), np.zeros(len(risk), np.intp)
    ranks[order[1:]] = np.cumsum(np.diff(risk[order]) > _TIED)
    time, event, entry, stratum = y.T
    events = np.flatnonzero(event)
    # Back in time, a censored row joins before that time's events are compared, and those
    # join after. A row leaves, by a negative weight, before the events at its entry.
    rows = np.r_[events, np.tile(np.arange(len(y)), 2)]
    times = np.r_[time[events], time, entry]
    turns = np.r_[np.ones(len(events)), 2 * event, np.zeros(len(y))]
    signed = np.r_[weight[events], weight, -weight]
    order = np.lexsort([turns, -times, stratum[rows]])
    lower, tied, higher = count_pairs(ranks[rows[order]], signed[order], turns[order] == 1)
    if not (total := lower + tied + higher) > 1e-9 * weight.max() ** 2:
        raise ValueError("No two rows can be compared: no row at risk outlived an event.")
    return float((lower + tied / 2) / total)
