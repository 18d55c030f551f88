"""The graph of each solver's solution: its linear predictors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._model import FittedModel
from .._pls import (
    BasisSolution,
    CompactSolution,
    CurveSolution,
    DualSolution,
    Part,
    Solution,
    Span,
    SparseSolution,
    SpeckmanSolution,
)
from .._spaces import Representers
from .._typing import Array
from ._functions import Columns, NoGraph, horner
from ._graph import DOUBLE, Tensor


def linear_predictors(model: FittedModel, columns: Columns) -> Tensor:
    total = columns.ones @ np.zeros((1, model.loss.n_predictors))
    for term, summand in _summands(model.solution, columns):
        try:
            total += summand()
        except NoGraph:
            raise ValueError(
                f"The term {model.terms[term].name!r} is of a kind that has no ONNX form. "
                "Those that have are splines, thin plates, lines, factors, random effects, "
                "their interactions and the joint term."
            ) from None
    return total


def _combined(parts: Sequence[Part], coefficients: Array) -> Iterator[tuple[int, Span]]:
    ends = np.cumsum([part.span.size for part in parts], dtype=int)
    matrix = coefficients if coefficients.ndim == 2 else coefficients[:, None]
    for part, own in zip(parts, np.split(matrix, ends), strict=False):
        yield part.term, part.span.combined(own)


def _summands(solution: Solution, columns: Columns) -> Iterator[tuple[int, Any]]:
    """Yield terms' numbers, each with a function that returns a part of it."""
    if isinstance(solution, DualSolution):
        spans = list(_combined(solution.free, solution.free_coefficients))
        for prior in solution.priors:
            own, dual = prior.covariance, prior.signal * solution.dual[:, None]
            if isinstance(own, Span):
                spans.append((prior.term, own.combined(own.evaluate(solution.sites).T @ dual)))
            else:
                spans.append((prior.term, Span(Representers(own, solution.sites), dual)))
    else:
        assert isinstance(
            solution, BasisSolution | CompactSolution | CurveSolution | SpeckmanSolution
        )
        spans = list(_combined(solution.parts, solution.coefficients))
    for term, span in spans:
        yield term, partial(columns.span, span)
    if isinstance(solution, SpeckmanSolution):
        yield from _summands(solution.smooth, columns)
    elif isinstance(solution, CurveSolution):
        yield solution.curve.term, partial(_curve, solution, columns)
    elif isinstance(solution, SparseSolution):
        sparse = solution.sparse
        means = np.bincount(sparse.part_of_column, sparse.means * sparse.coefficients)
        own_spans = _combined(sparse.parts, sparse.coefficients)
        for (term, span), fill in zip(own_spans, means * sparse.is_complete, strict=True):
            yield term, partial(_sparse_term, span, fill, columns)


def _sparse_term(span: Any, fill: float, columns: Columns) -> Tensor:
    is_absent = columns.are_absent([axis.feature for axis in span.functions.axes])
    return columns.span(span) + is_absent.cast(DOUBLE) * fill


def _curve(solution: CurveSolution, columns: Columns) -> Tensor:
    curve, given = solution.curve, columns.columns[solution.curve.feature]
    # Of tied knots only the last begins a piece.
    is_last = np.diff(solution.knots, append=np.inf) > 0
    knots, pieces = solution.knots[is_last], solution.pieces[is_last]
    left = solution.pieces[0] * (np.arange(pieces.shape[1]) < curve.order)
    x = given("IsNaN").choose(0, given)
    if curve.origin is None:
        x = x / curve.unit
    else:
        x = ((x - curve.origin) / curve.unit).fraction()
        x = (x < knots[0]).choose(x + 1, x)
    piece = x.rank(knots)
    values = horner(np.vstack([left, pieces]), piece, x - piece.look_up(np.r_[knots[0], knots]))
    return given("IsNaN").choose(0, values) + solution.intercept
