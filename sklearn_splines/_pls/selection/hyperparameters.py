"""The one loop that minimises a criterion over parameters other than lambda."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from ..._typing import Array
from ..jets import Jet


def minimise_hyperparameters(
    objective: Callable[[Array], Jet],
    start: Array,
    bounds: tuple[Array, Array],
    max_evaluations: int,
    slope_tol: float = 1e-5,
    least_gain: float = 0.0,
) -> tuple[Array, float]:
    """Return the minimum and its value, by L-BFGS-B.

    The search ends where the slopes for each standard error are under ``slope_tol``, or with
    a step that gains less than ``least_gain``.
    """
    first = latest = objective(start)
    if not np.isfinite([first.value, *first.gradient]).all():
        return start, first.value
    unit, values = _standard_errors(first), [0.0]

    def scaled(point: Array) -> tuple[float, Array]:
        nonlocal latest
        latest = objective(start + unit * point) if point.any() else first
        return latest.value - first.value, latest.gradient * unit

    def stop_if_done(intermediate_result: OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        is_flat = (abs(latest.gradient) * _standard_errors(latest) < slope_tol).all()
        if is_flat or values[-2] - values[-1] < least_gain:
            raise StopIteration

    options = {"gtol": slope_tol * unit.min(), "ftol": 0, "maxfun": max_evaluations}
    if first.hessian is not None:
        options["maxls"] = 6  # A well-scaled step that fails so often has met rounding error.
    result = minimize(
        scaled,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=((np.array(bounds) - start) / unit).T,
        callback=stop_if_done,
        options=options,
    )
    # After a failed line search, ``result.fun`` is that of the last trial.
    return start + unit * result.x, first.value + values[-1]


def _standard_errors(jet: Jet) -> Array:
    """Return rough ones, of at most one, from the Hessian's diagonal if there is any."""
    if jet.hessian is None:
        return np.ones(len(jet.gradient))
    return 1 / np.sqrt(np.maximum(abs(jet.hessian.diagonal()), abs(jet.gradient)).clip(1))
