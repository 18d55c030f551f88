"""What a summary says about how the fit went."""

from __future__ import annotations

from itertools import compress

import numpy as np

from .._auto import limited_terms
from .._data import BLOCK_ROWS, Rows, Training
from .._fitting import FEWEST_CHECKED_ROWS, SelectedFit, predictors
from .._pls import CompactSolution, Need
from .._typing import Array
from .thresholds import (
    CYCLE_SHARE,
    FEWEST_CYCLES,
    SERIAL_CORRELATION,
    SERIAL_ROWS,
    SERIAL_Z,
    SERIES_SHARE,
    VANISHED,
)


def notes_on(
    selected: SelectedFit,
    training: Training,
    concerns: list[str],
    variances: Array,
    left_out: list[str],
) -> list[str]:
    """Return the concerns, and then the milder findings."""
    sized, notes = selected.sized, list(concerns)
    limits, log_alpha = sized.solver.range, selected.minimum.log_alpha
    if left_out:
        notes.append(f"To keep to max_time, the fit left out {'; '.join(left_out)}.")
    if Need.MATRIX_FREE in sized.plan.needs:
        notes.append(
            "The columns are one block of ridge-penalized lines, with no intervals or tests."
        )
    if selected.minimum.is_overruled:
        notes.append(
            "Lambda is GML's, because GML rejects the far rougher fit that the criterion "
            "prefers."
        )
    if absent := [sized.bases.effects[term].name for term in sized.bases.absent_terms]:
        notes.append(
            f"These terms add nothing to the others, and are left out: {', '.join(absent)}."
        )
    bases = sized.bases
    if lacking := [
        f"{effect.name} ({share:.0%})" if share > 0.005 else f"{effect.name} (under 1%)"
        for effect, share in zip(bases.effects, bases.missing, strict=True)
        if share
    ]:
        notes.append(
            f"Rows with a missing value are kept, in {', '.join(lacking)}. Terms that are "
            "related to those stand in for them there, which biases their effects, and the "
            "variances may grow. To report either, drop those rows."
        )
    has_vanished = log_alpha >= limits.upper - VANISHED
    for term, effect in enumerate(bases.effects):
        own = np.array([each.term == term for each in sized.penalties], bool)
        by_group = has_vanished[own].any() and own.sum() > 1 and effect.describe().by_group
        if by_group and by_group["loadings"] is not None:
            has_vanished &= ~own
            notes.append(
                f"The covariance of {effect.name} is singular: some combination of the effects "
                "does not vary between groups. The fit is valid, but fewer slopes may do."
            )
    for is_at_bound, side, meaning in (
        (has_vanished, "upper", "the penalized part vanished"),
        (log_alpha <= limits.lower + 1e-6, "lower", "the data look free of noise"),
    ):
        if penalties := list(compress(sized.penalties, selected.was_chosen & is_at_bound)):
            names = ", ".join(penalty.name for penalty in penalties)
            notes.append(f"Lambda is at its {side} bound for {names}: {meaning}.")
    for term in [] if sized.plan.is_quick else limited_terms(selected):
        opening = f"The basis of {sized.bases.effects[term].name} limits the fit"
        if not any(concern.startswith(opening) for concern in concerns):
            notes.append(f"{opening}. Raise n_knots.")
    for term, effect in enumerate(sized.bases.effects):
        if sized.layout.built[term].feature_shares is not None:  # It has no plot to show that.
            share = variances[term] / (variances.sum() or 1.0)
            notes.append(f"The term {effect.name} holds {share:.1%} of the terms' variance.")
    if sized.plan.shrinkage == "pooled":
        notes.append("The linear parts share a penalty, and the lambdas are pooled.")
    if isinstance(solution := selected.solution, CompactSolution) and solution.is_by_class:
        notes.append(
            "In so large a model each class's information is taken by itself, so there are "
            "no tests, and the degrees of freedom and intervals are approximate."
        )
    # A quick model's rows may be a sample, in no order.
    return notes + ([] if sized.plan.is_quick else _serial_correlation(selected, training))


def _serial_correlation(selected: SelectedFit, training: Training) -> list[str]:
    """Look at the first rows, in the order in which the caller gave them."""
    plan = selected.plan
    # Rows in blocks have no order to keep, and labels often come sorted.
    is_series = plan.data.is_in_memory and plan.loss.link.is_unbounded
    if (
        not is_series
        or plan.loss.n_predictors > 1
        or plan.needs & (Need.MIXED_ROWS | Need.MATRIX_FREE)
    ):
        return []
    positions = training.first_positions(SERIAL_ROWS)
    rows = training.data.rows[positions]
    # All the residuals of a long table would cost more than predicting these few rows.
    if plan.data.n_rows <= BLOCK_ROWS and (known := selected.fit.own_residuals()) is not None:
        residuals = known[positions]
    else:
        residuals = selected.loss.predictive.pearson_residuals(
            rows.y, predictors(selected.solution, rows)
        )
    residuals *= np.sqrt(rows.weight)
    squares = residuals @ residuals
    correlation = residuals[1:] @ residuals[:-1] / (squares + 1e-300)
    if correlation < max(SERIAL_CORRELATION, SERIAL_Z / len(residuals) ** 0.5):
        # Strongly correlated errors are fitted as signal, and leave no trace in the residuals.
        is_rough = selected.fit.edf > max(SERIES_SHARE * plan.data.n_rows, FEWEST_CHECKED_ROWS)
        is_rough &= bool(selected.sized.bases.smooth)
        if not (is_rough and plan.could_take_noise and _some_column_rises(rows)):
            return []
        note = (
            "The rows are in order and the fit is rough. Correlated errors would look "
            'the same: compare with autocorrelation="auto".'
        )
    elif period := _period(residuals):
        note = (
            f"The residuals repeat every {period:.3g} rows, so the fit has missed a cycle. "
            "Give it a term of its own, as Spline(feature, period=...)."
        )
    else:
        note = (
            f"The residuals of consecutive rows have a correlation of {correlation:.2f}, so "
            "the intervals may be too narrow."
            + (
                ' If the rows are a series, use autocorrelation="auto", or for one in each '
                "group noise=Autoregressive(by=...)."
            )
            * plan.could_take_noise
        )
    is_exact = plan.could_take_noise and squares < 1e-12 * (rows.y * rows.weight) @ rows.y
    return [] if is_exact else [note]


def _some_column_rises(rows: Rows) -> bool:
    return bool((np.diff(rows.X, axis=0) > 0).all(axis=0).any())


def _period(residuals: Array) -> float | None:
    """Return the length of a cycle that holds much of the residuals' variance, if one does."""
    n, fine = len(residuals), 8 * len(residuals)  # Padding finds the top of the peak.
    shares = 2 * abs(np.fft.rfft(residuals, fine)) ** 2 / (n * residuals @ residuals)
    peak = int(shares.argmax())
    return (
        fine / peak if peak * n > FEWEST_CYCLES * fine and shares[peak] > CYCLE_SHARE else None
    )
