"""What a summary says about how the fit went."""

from __future__ import annotations

import numpy as np

from .growth import limited_terms
from .selected import SelectedFit
from .tuning import VANISHED


def notes_on(selected: SelectedFit) -> list[str]:
    sized, notes = selected.sized, []
    limits, log_alpha = sized.solver.range, selected.minimum.log_alpha
    for k in np.flatnonzero(selected.was_chosen):
        name = sized.penalties[k].name
        if log_alpha[k] >= limits.upper[k] - VANISHED:
            notes.append(
                f"Lambda of {name} is at its upper bound: the penalized part vanished."
            )
        elif log_alpha[k] <= limits.lower[k] + 1e-6:
            notes.append(
                f"Lambda of {name} is at its lower bound: the data look free of noise."
            )
    notes += [
        f"The basis of {sized.planner.effects[term].name} limits the fit. Raise n_knots."
        for term in limited_terms(selected)
    ]
    if sized.planner.shrinkage == "shared":
        notes.append("The linear parts share a penalty, and the lambdas are pooled.")
    return notes
