"""Any solution in a basis that is large enough to hold all that its data can show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag, eigh

from .._data import ONLY_PREDICTIONS, ArrayDataset, Rows
from .._pls import (
    FREE,
    INTERCEPT,
    BasisSolution,
    CurveSolution,
    DenseCholesky,
    Design,
    DesignBlock,
    DualSolution,
    Part,
    Prior,
    Process,
    Query,
    Solution,
    Span,
    SpeckmanSolution,
    WideSolution,
    WorkingProblem,
    evaluate_all,
)
from .._spaces import (
    ONE,
    Representers,
    Survey,
    Unspanned,
    choose_knots,
    spline_decomposition,
    tuning,
)
from .._typing import Array
from .tuning import FEWEST_FUNCTIONS, LEAST_SHARE

# A basis, and what it leaves out of the solution that it stands for.
InBasis = tuple[BasisSolution, list[Process]]


def in_basis(solution: Solution, n_knots: int) -> InBasis:
    """``n_knots`` is for an exact curve."""
    match solution:
        case BasisSolution():
            return solution, []
        case DualSolution():
            return _from_dual(solution)
        case CurveSolution():
            return _from_curve(solution, n_knots)
        case SpeckmanSolution(penalized=Solution() as penalized):
            return in_basis(penalized, n_knots)
        case SpeckmanSolution():
            return _from_speckman(solution, n_knots)
        case WideSolution():
            raise ValueError(ONLY_PREDICTIONS)
    raise TypeError(f"{type(solution).__name__} cannot be put in a basis.")


def _from_speckman(solution: SpeckmanSolution, n_knots: int) -> InBasis:
    """Join the smooth and the slopes, for a model from format 1, which has no penalized fit."""
    smooth, omitted = in_basis(solution.smooth, n_knots)
    covariance = block_diag(smooth.covariance, solution.covariance)
    coefficients = np.vstack([smooth.coefficients, solution.coefficients[:, None]])
    return BasisSolution([*smooth.parts, *solution.parts], coefficients, covariance), omitted


def _posterior(
    parts: Sequence[Part], penalties: Sequence[int], alphas: Sequence[float], gram: Array
) -> BasisSolution:
    """Return the posterior for responses of zero. Each part has one penalty and alpha."""
    sizes, zero = [part.span.size for part in parts], np.zeros(len(gram))
    each = np.repeat(penalties, sizes), np.repeat(alphas, sizes)
    working = WorkingProblem(np.arange(len(gram)), gram, *each, zero)
    covariance = DenseCholesky(gram + np.diag(working.alphas)).inverse
    return BasisSolution(parts, zero[:, None], covariance, working)


def _with_estimate(basis: BasisSolution, estimate: Array) -> BasisSolution:
    assert basis.working is not None
    working = replace(basis.working, estimate=estimate)
    return replace(basis, coefficients=estimate[:, None], working=working)


def _from_dual(solution: DualSolution) -> InBasis:
    priors, n_free = solution.priors, len(solution.free)
    parts = [*solution.free, *(Part(p.term, _leading_functions(p, solution)) for p in priors)]
    columns = [evaluate_all([part], solution.sites, Query()) for part in parts]
    estimate = [
        prior.signal * solution.dual @ own
        for prior, own in zip(priors, columns[n_free:], strict=True)
    ]
    design = np.hstack(columns)
    basis = _posterior(
        parts,
        [FREE] * n_free + [prior.penalty for prior in priors],
        [0.0] * n_free + [1 / prior.signal for prior in priors],
        design.T * solution.weight @ design,
    )
    omitted = [
        Process(prior.term, Unspanned(prior.covariance, part.span), prior.penalty)
        for prior, part in zip(priors, parts[n_free:], strict=True)
        if part.span is not prior.covariance
    ]
    return _with_estimate(basis, np.hstack([solution.free_coefficients, *estimate])), omitted


def _leading_functions(prior: Prior, solution: DualSolution) -> Span:
    """Return the prior's principal components over the sites, each with a penalty of one."""
    if isinstance(prior.covariance, Span):
        return prior.covariance
    root = np.sqrt(solution.weight)[:, None]
    matrix = prior.covariance.between(solution.sites, solution.sites, None) * root * root.T
    values, vectors = eigh(matrix, overwrite_a=True, driver="evd")
    keep = prior.signal * values > LEAST_SHARE
    keep[-FEWEST_FUNCTIONS:] = True
    keep &= values > 1e-12 * values[-1]
    transform = root * vectors[:, keep] / np.sqrt(values[keep])
    return Span(Representers(prior.covariance, solution.sites), transform)


def _from_curve(solution: CurveSolution, n_knots: int) -> InBasis:
    curve, n = solution.curve, len(solution.knots)
    # The curve's basis reads only its own column, so all the others repeat that one.
    X = np.broadcast_to(
        solution.knots[:, None] * curve.unit + (curve.origin or 0), (n, curve.feature + 1)
    )
    y = np.zeros(n) if solution.y is None else solution.y
    data = ArrayDataset(Rows(X, y, 1 / solution.noise))
    sites = Survey(data)[(curve.feature,)]
    period = None if curve.origin is None else curve.unit
    knots = choose_knots(sites.values, min(n_knots, tuning.MOST_CURVE_KNOTS))
    splines = spline_decomposition(
        curve.feature, knots, curve.order, period, sites.points[:, 0], sites.weight
    )
    assert isinstance(splines.smooth, Span) and splines.omitted is not None
    own = [Part(curve.term, span) for span in (splines.smooth, splines.linear) if span]
    design = Design([*own, Part(INTERCEPT, ONE)])
    others = np.column_stack([solution.columns, y])

    def products(block: DesignBlock, rows: Rows) -> tuple[Any, ...]:
        assert rows.key is not None
        right = others[rows.key[0] :][: len(rows.y)]
        weighted = right * rows.weight[:, None]
        return block.gram(rows.weight), block.transposed_times(weighted), right.T @ weighted

    upper, raw, corner = design.reduce(data, products)
    side = design.from_raw(raw)
    whole = np.block([[design.finish_gram(upper), side], [side.T, corner]])
    parts = [*design.parts, *solution.parts]
    alpha = (
        np.exp(splines.log_unit + (2 * curve.order - 1) * np.log(curve.unit)) / solution.signal
    )
    n_free = len(parts) - 1
    basis = _posterior(parts, [0] + [FREE] * n_free, [alpha] + [0.0] * n_free, whole[:-1, :-1])
    if solution.y is None:
        return replace(basis, working=None), []
    omitted = Process(curve.term, splines.omitted, 0)
    basis = _with_estimate(basis, basis.covariance @ whole[:-1, -1])
    # The responses were centred. The residuals average to zero, which gives their level back.
    fitted = solution.pieces[:, 0] + solution.columns @ solution.coefficients
    level = solution.intercept + np.average(fitted - y, weights=1 / solution.noise)
    coefficients = basis.coefficients + level * (basis.terms == INTERCEPT)[:, None]
    return replace(basis, coefficients=coefficients), [omitted]
