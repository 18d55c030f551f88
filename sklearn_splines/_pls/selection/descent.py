"""Minimise a function of several ``log(alpha)`` within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from ..._typing import Array
from ..jets import Jet
from .tuning import (
    BACKTRACKS,
    LAST_STEP,
    LEAST_SECANT_COSINE,
    MAX_STEP,
    NEAR_INFINITY,
    PLATEAU,
    SECANT_STEP,
    TAIL_STEP,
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
    short_step: float = 0.0,
    learns: bool = False,
) -> Minimum:
    """Run a safeguarded Newton method (Wahba 1990, section 11.3).

    Stops when a step promises to gain less than ``tol``, or is shorter than ``short_step``. If
    it ``learns``, the Hessians are taken to be rough, and the gradients' changes correct them.
    """
    point = np.clip(start, lower, upper)
    here = objective(point)
    last_step, correction = np.zeros(len(point)), np.zeros((len(point), len(point)))
    for iteration in range(1, max_iter + 1):
        if not np.isfinite(here.value):
            return Minimum(point, iteration)
        frozen = np.where(here.gradient < 0, point >= upper, point <= lower)
        step = _newton_step(here, correction, ~frozen & (lower < upper))
        noise = 1e-13 * abs(here.value)
        # Near infinity the objective is almost flat, so a step promises little even where
        # a much lower minimum lies further down. A step towards that is always taken.
        leaving_plateau = (step < -TAIL_STEP) & (here.gradient > 1e-10)
        leaving_plateau &= point > upper - PLATEAU
        is_long = abs(step) >= short_step
        if (
            abs(here.gradient[is_long] @ step[is_long]) < tol + noise
            and not leaving_plateau.any()
        ):
            at_infinity = (step > TAIL_STEP) & (point > upper - NEAR_INFINITY)
            end = np.where(at_infinity, upper, point + np.clip(step, -LAST_STEP, LAST_STEP))
            return Minimum(np.clip(end, lower, upper), iteration)

        # In an exponential tail Newton's steps stay about one long. Doubling them is faster.
        in_tail = (abs(step) > TAIL_STEP) & (abs(last_step) > TAIL_STEP)
        in_tail &= step * last_step > 0
        stride = np.sign(step) * np.maximum(abs(step), 2 * abs(last_step))
        trials = [step * share for share in BACKTRACKS]
        if in_tail.any():
            trials.insert(0, np.where(in_tail, stride.clip(-MAX_STEP, MAX_STEP), step))
        for trial in trials:
            candidate = np.clip(point + trial, lower, upper)
            there = objective(candidate)
            if there.value < here.value + noise:
                break
        else:  # No descent is left within the precision of the objective.
            return Minimum(point, iteration)
        stalled = here.value - there.value < tol and not leaving_plateau.any()
        if learns:
            correction = _corrected(correction, here, there, candidate - point)
        last_step, point, here = candidate - point, candidate, there
        if stalled:
            return Minimum(point, iteration)
    return Minimum(point, max_iter, converged=False)


def _corrected(correction: Array, here: Jet, there: Jet, step: Array) -> Array:
    """Update what the Hessians leave out, by a symmetric matrix of rank one.

    It is held relative to the Hessians' diagonal, so that it fades as a penalty ceases to
    matter.
    """
    assert here.hessian is not None and there.hessian is not None
    hessian = (here.hessian + there.hessian) / 2
    size = np.sqrt(abs(hessian.diagonal()) + 1e-300)
    scaled = step * size
    miss = (there.gradient - here.gradient - hessian @ step) / size - correction @ scaled
    # Over a long step the miss is mostly the change of the Hessian itself.
    miss[abs(step) > SECANT_STEP] = 0
    along = miss @ scaled
    if abs(along) <= LEAST_SECANT_COSINE * np.linalg.norm(miss) * np.linalg.norm(scaled):
        return correction
    return correction + np.outer(miss, miss) / along if miss @ miss < abs(along) else correction


def _newton_step(here: Jet, correction: Array, active: Array) -> Array:
    assert here.hessian is not None
    step = np.zeros(len(active))
    gradient = here.gradient[active]
    hessian = here.hessian
    if correction.any():
        root = np.sqrt(abs(hessian.diagonal()))
        hessian = hessian + correction * np.outer(root, root)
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
    result = minimize(
        evaluate,
        start,
        jac=has_gradient or None,
        bounds=list(zip(lower, upper, strict=True)),
        method="L-BFGS-B",
        options={"maxiter": max_iter, "ftol": tol, "gtol": tol, "eps": 1e-5},
    )
    return Minimum(result.x, max(result.nit, 1), converged=result.status != 1)
