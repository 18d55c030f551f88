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

    If the objective has a Hessian, its diagonal at the start scales each parameter by about
    a standard error. The search ends where the scaled slopes are under ``slope_tol``, or with
    a step that gains less than ``least_gain``.
    """
    first, unit = objective(start), np.ones(len(start))
    if not np.isfinite([first.value, *first.gradient]).all():
        return start, first.value
    options = {"gtol": slope_tol, "ftol": 0, "maxfun": max_evaluations}
    if first.hessian is not None:
        options["maxls"] = 6  # A well-scaled step that fails so often has met rounding error.
        unit /= np.sqrt(np.maximum(abs(first.hessian.diagonal()), abs(first.gradient)).clip(1))
    values = [0.0]

    def scaled(point: Array) -> tuple[float, Array]:
        jet = objective(start + unit * point) if point.any() else first
        return jet.value - first.value, jet.gradient * unit

    def stop_if_stalled(intermediate_result: OptimizeResult) -> None:
        values.append(intermediate_result.fun)
        if values[-2] - values[-1] < least_gain:
            raise StopIteration

    result = minimize(
        scaled,
        np.zeros(len(start)),
        jac=True,
        method="L-BFGS-B",
        bounds=((np.array(bounds) - start) / unit).T,
        callback=stop_if_stalled,
        options=options,
    )
    # After a failed line search, ``result.fun`` is that of the last trial.
    return start + unit * result.x, first.value + values[-1]
