"""What a summary says about how the fit went."""

from __future__ import annotations

import numpy as np

from .._data import Training
from .growth import limited_terms
from .importances import term_variances
from .patterns import predictors
from .selected import SelectedFit
from .thresholds import (
    FEWEST_CHECKED_ROWS,
    SERIAL_CORRELATION,
    SERIAL_ROWS,
    SERIAL_Z,
    SERIES_SHARE,
)
from .tuning import VANISHED


def notes_on(selected: SelectedFit, training: Training, concerns: list[str]) -> list[str]:
    """Return the concerns, and then the milder findings."""
    sized, notes = selected.sized, list(concerns)
    limits, log_alpha = sized.solver.range, selected.minimum.log_alpha
    if selected.minimum.is_overruled:
        notes.append(
            "Lambda is GML's, because GML rejects the far rougher fit that the criterion "
            "prefers."
        )
    for k in selected.was_chosen.nonzero()[0]:
        name = sized.penalties[k].name
        if log_alpha[k] >= limits.upper[k] - VANISHED:
            notes.append(
                f"Lambda of {name} is at its upper bound: the penalized part vanished."
            )
        elif log_alpha[k] <= limits.lower[k] + 1e-6:
            notes.append(
                f"Lambda of {name} is at its lower bound: the data look free of noise."
            )
    for term in limited_terms(selected):
        opening = f"The basis of {sized.planner.effects[term].name} limits the fit"
        if not any(concern.startswith(opening) for concern in concerns):
            notes.append(f"{opening}. Raise n_knots.")
    for term, effect in enumerate(sized.planner.effects):
        if effect.reports_share:
            variances = term_variances(selected)
            share = variances[term] / (variances.sum() or 1.0)
            notes.append(f"The term {effect.name} holds {share:.1%} of the terms' variance.")
    if sized.planner.shrinkage == "pooled":
        notes.append("The linear parts share a penalty, and the lambdas are pooled.")
    return notes + _serial_correlation(selected, training)


def _serial_correlation(selected: SelectedFit, training: Training) -> list[str]:
    """Look at the first rows, in the order in which the caller gave them."""
    plan = selected.plan
    # Only least squares can take a noise model, and rows in blocks have no order to keep.
    if not (plan.could_take_noise and plan.data.is_in_memory):
        return []
    positions = training.first_positions(SERIAL_ROWS)
    rows = training.data.rows[positions]
    if plan.data.n_rows <= SERIAL_ROWS and (known := selected.fit.own_residuals()) is not None:
        residuals = known[positions]
    else:
        residuals = rows.y - predictors(selected.solution, rows)[:, 0]
    residuals *= np.sqrt(rows.weight)
    squares = residuals @ residuals
    correlation = residuals[1:] @ residuals[:-1] / (squares + 1e-300)
    is_exact = squares < 1e-12 * (rows.y * rows.weight) @ rows.y
    if is_exact:
        return []
    if correlation < max(SERIAL_CORRELATION, SERIAL_Z / len(residuals) ** 0.5):
        # Strongly correlated errors are fitted as signal, and leave no trace in the residuals.
        is_rough = selected.fit.edf > max(SERIES_SHARE * plan.data.n_rows, FEWEST_CHECKED_ROWS)
        if is_rough and (np.diff(rows.X, axis=0) > 0).all(axis=0).any():
            return [
                "The rows are in order and the fit is rough. Correlated errors would look "
                'the same: compare with autocorrelation="auto".'
            ]
        return []
    return [
        f"The residuals of consecutive rows have a correlation of {correlation:.2f}, so the "
        'intervals may be too narrow. If the rows are a series, use autocorrelation="auto".'
    ]
