"""Minimise a function of several ``log(alpha)`` within bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..._typing import Array
from ..jets import Jet
from .step_halving import halve_step
from .tuning import (
    COSTLY_LAST_STEP,
    DIFFERENCE_STEP,
    LAST_STEP,
    MAX_STEP,
    MOST_HALVINGS,
    NEAR_INFINITY,
    PLATEAU,
    TAIL_STEP,
    UNDERSTATED,
    WALKING_STEP,
)

_LEAST_CURVATURE = 1e-4


@dataclass(frozen=True)
class Minimum:
    """Where a search ended."""

    log_alpha: Array
    n_iter: int = 1
    converged: bool = True
    # Whether it is the likelihood's minimum, taken in place of another criterion's.
    is_overruled: bool = False


def newton(
    objective: Callable[[Array], Jet],
    start: Array,
    lower: Array,
    upper: Array,
    max_iter: int,
    tol: float,
    is_costly: bool = False,
) -> Minimum:
    """Run a safeguarded Newton method (Wahba 1990, section 11.3).

    Stops when a step promises to gain less than ``tol``. A costly search also stops at a short
    step, and learns the curvature, which on 1,500 small models saved 2% of the evaluations.
    """
    point = np.clip(start, lower, upper)
    here, last_step = objective(point), np.zeros(len(point))
    curvatures = np.zeros(len(point))

    def attempt(step: Array, length: float) -> tuple[Array, Jet] | None:
        there = objective(candidate := np.clip(point + length * step, lower, upper))
        is_lower = there.value < here.value + 1e-13 * abs(here.value)
        if is_costly and np.isfinite(there.value) and (curvatures.any() or not is_lower):
            _correct_curvatures(curvatures, here, there, candidate - point)
        return (candidate, there) if is_lower else None

    for iteration in range(1, max_iter + 1):
        if not np.isfinite(here.value):
            return Minimum(point, iteration)
        at_bound = np.where(here.gradient < 0, point >= upper, point <= lower)
        step = _newton_step(here, ~at_bound & (lower < upper), curvatures)
        # Near infinity the objective is almost flat, so a step promises little even where
        # a much lower minimum lies further down. A step towards that is always taken.
        is_on_plateau = (point > upper - PLATEAU) & (here.gradient > 1e-10)
        leaves_plateau = (is_on_plateau & (step < -TAIL_STEP)).any()
        is_long = abs(step) >= COSTLY_LAST_STEP * is_costly
        promised = abs(here.gradient[is_long] @ step[is_long])
        if promised < tol + 1e-13 * abs(here.value) and not leaves_plateau:
            at_infinity = (step > TAIL_STEP) & (point > upper - NEAR_INFINITY)
            end = np.where(at_infinity, upper, point + np.clip(step, -LAST_STEP, LAST_STEP))
            return Minimum(np.clip(end, lower, upper), iteration)

        # Steps fail to shrink in an exponential tail, where they stay about one long, and where
        # a working problem overstates the curvature. Doubling them is faster.
        in_tail = (abs(step) > TAIL_STEP * abs(last_step).clip(max=1)) & (step * last_step > 0)
        doubled = np.sign(step) * np.maximum(abs(step), 2 * abs(last_step)).clip(max=MAX_STEP)
        found = attempt(np.where(in_tail, doubled, step), 1.0) if in_tail.any() else None
        found = found or halve_step(partial(attempt, step), MOST_HALVINGS)
        if found is None:  # No descent is left within the precision of the objective.
            return Minimum(point, iteration)
        gain, last_step = here.value - found[1].value, found[0] - point
        point, here = found
        if gain < tol and not leaves_plateau:
            return Minimum(point, iteration)
    return Minimum(point, max_iter, converged=False)


def _correct_curvatures(curvatures: Array, here: Jet, there: Jet, move: Array) -> None:
    """Note the secant's curvature in each variable where it far exceeds the Hessian's.

    A working problem leaves out how the weights move, which matters most where a few rows are
    all but separated. Every step then overshoots in that variable, and has to be halved.
    """
    assert here.hessian is not None
    # In the variables that moved less, the slope has changed mostly because of the others.
    moved = np.flatnonzero(2 * abs(move) > abs(move).max())
    secant = (there.gradient - here.gradient)[moved] / move[moved]
    is_understated = secant > UNDERSTATED * abs(here.hessian.diagonal()[moved])
    curvatures[moved] = np.where(is_understated, secant, 0)


def _newton_step(here: Jet, active: Array, least_curvatures: Array) -> Array:
    hessian = here.hessian
    assert hessian is not None
    if least_curvatures.any():
        missing = (least_curvatures - hessian.diagonal()).clip(0) * (least_curvatures > 0)
        hessian = hessian + np.diag(missing)
    step = np.zeros(len(active))
    gradient = here.gradient[active]
    hessian = hessian if active.all() else hessian[np.ix_(active, active)]
    # The Hessian is scaled, so that a penalty with almost no effect gets a full step too.
    size = np.maximum(abs(hessian.diagonal()), abs(gradient) / MAX_STEP)
    scale = 1 / np.sqrt(size + 1e-11)
    scaled = hessian * np.outer(scale, scale)
    np.fill_diagonal(scaled, np.where(scaled.diagonal() < 0, -1.0, 1.0))
    newton_step = -scale * _solve_downhill(scaled, gradient * scale)
    clipped = np.clip(newton_step, -MAX_STEP, MAX_STEP)
    if gradient @ clipped >= 0 and clipped.any():
        clipped = newton_step * (MAX_STEP / max(abs(newton_step).max(), MAX_STEP))
    step[active] = clipped
    return step


def _solve_downhill(hessian: Array, gradient: Array) -> Array:
    """Solve with negative curvature mirrored, so that the step always leads downhill."""
    shifted = hessian - _LEAST_CURVATURE * np.eye(len(hessian))
    if len(hessian) and not lapack.dpotrf(shifted, overwrite_a=True)[1]:
        return lapack.dposv(hessian, gradient)[1]
    values, vectors = np.linalg.eigh(hessian)
    return vectors @ (vectors.T @ gradient / np.maximum(abs(values), _LEAST_CURVATURE))


def by_parabolas(
    objective: Callable[[Array], float],
    start: Array,
    lower: Array,
    upper: Array,
    max_iter: int,
    tol: float,
) -> Minimum:
    """Walk downhill in one variable until it rises, and end at the vertex of a parabola.

    That takes few values, and tolerates errors in them that would ruin a difference quotient.
    """

    @cache
    def value(steps: int) -> float:
        return objective(np.clip(start + WALKING_STEP * steps, lower, upper))

    # The smooth side comes first, since an iteration converges faster there.
    here, side = 0, 1 if value(1) < value(0) else -1
    while value(here + side) < value(here) - tol:
        if abs(here := here + side) >= max_iter:
            return Minimum(start + WALKING_STEP * here, abs(here), converged=False)
    below, middle, above = map(value, range(here - 1, here + 2))
    bend = below - 2 * middle + above
    shift = np.clip((below - above) / (2 * bend), -1, 1) if 0 < bend < np.inf else 0
    return Minimum(np.clip(start + WALKING_STEP * (here + shift), lower, upper), abs(here) + 1)


def quasi_newton(
    objective: Callable[[Array], Jet | float],
    start: Array,
    lower: Array,
    upper: Array,
    max_iter: int,
    tol: float,
    has_gradient: bool,
) -> Minimum:
    """Minimise an objective that has no Hessian, or no derivatives at all."""

    def evaluate(point: Array) -> float | tuple[float, Array]:
        result = objective(point)
        if isinstance(result, Jet):
            return min(result.value - base, 1e30), result.gradient
        return min(result - base, 1e30)

    start = np.clip(start, lower, upper)
    first = objective(start)
    base = first.value if isinstance(first, Jet) else first
    if not np.isfinite(base):
        return Minimum(start)
    # One step's gain, which is all that ftol sees, says little of what is left on a flat slope.
    least_gain = tol / 100 if has_gradient else tol
    result = minimize(
        evaluate,
        start,
        jac=has_gradient or None,
        bounds=list(zip(lower, upper, strict=True)),
        method="L-BFGS-B",
        options={"maxiter": max_iter, "ftol": least_gain, "gtol": tol, "eps": DIFFERENCE_STEP},
    )
    return Minimum(result.x, max(result.nit, 1), converged=result.status != 1)
