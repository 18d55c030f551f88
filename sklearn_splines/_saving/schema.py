"""The current format. Each kind of record is written and read by a pair of functions.

A model holds one *solution*, which is made of *spans* of *functions* and of *covariances*.
Losses, noise models and generators are saved by their registered names. The keys written
here are the format: renaming a class or one of its fields does not change them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._data import Derived, Encoder, Rows, Warp
from .._losses import read_loss, write_loss
from .._model import Diagnostics, FittedModel, NullFunction, Seen
from .._pls import (
    NOISE_MODELS,
    BasisSolution,
    CompactSolution,
    Curve,
    CurveSolution,
    DualSolution,
    Part,
    Pattern,
    Prior,
    Process,
    Solution,
    SparsePosterior,
    SparseSolution,
    SpeckmanSolution,
    WideSolution,
    WorkingProblem,
    combined_noise,
)
from .._spaces import TermDescription
from .functions import (
    DAMAGED,
    Record,
    checked_matrix,
    read_covariance,
    read_span,
    write_covariance,
    write_span,
)

# These flat records hold attributes under the same names, in the constructor's order.
_COLUMNS = "names", "kinds", "levels", "offset_feature"
_DERIVED = "operation", "sources", "cells"
_RECENT = "X", "y", "weight"
_SEEN = "response", "columns", "has_offset"
_WARP = "features", "centre", "width"
_TERM = (
    "name",
    "features",
    "degree",
    "period",
    "breaks",
    "is_line",
    "is_multiplied",
    "is_pure_product",
    "latitudes",
    "grid",
    "is_smooth",
    "is_random",
    "cycles",
    "estimates",
    "direction",
    "has_known_part",
    "by_group",
)
_DIAGNOSTICS = (
    "criterion",
    "n_rows",
    "deviance_explained",
    "penalty_terms",
    "notes",
    "n_concerns",
    "edf",
    "n_given",
    "total_weight",
    "deviance",
    "responses",
    "log_likelihood",
    "n_nuisance",
    "offset_moments",
    "was_cut_short",
)
_WORKING = "kept", "gram", "penalties", "alphas", "estimate"
_COMPACT = "contrasts", "roots", "kept", "penalties", "alphas", "estimate"
_SPARSE = (
    "coefficients",
    "means",
    "is_complete",
    "slopes",
    "gram",
    "penalty",
    "is_penalized",
    "inverse",
    "with_means",
)
_PATTERN = "starts", "columns", "is_ordered"
_CURVE = "term", "feature", "order", "unit", "origin"


def _flat(value: Any, keys: Sequence[str]) -> Record:
    return {key: getattr(value, key) for key in keys}


def _values(record: Record, keys: Sequence[str]) -> list[Any]:
    return [record[key] for key in keys]


def write_model(model: FittedModel) -> Record:
    return {
        "columns": _flat(model.encoder, _COLUMNS),
        "derived": [_flat(each, _DERIVED) for each in model.encoder.derived],
        "is_sparse": model.encoder.is_sparse,
        "response_features": dict(model.encoder.response_features),
        "utc_offsets": [[k, list(own)] for k, own in model.encoder.utc_offsets.items()],
        "warp": model.warp and _flat(model.warp, _WARP),
        "limits": model.limits,
        "solution": _write_solution(model.solution),
        "loss": write_loss(model.loss),
        "noise": list(map(NOISE_MODELS.write, model.noise._parts)),
        "terms": [_flat(term, _TERM) for term in model.terms],
        "term_means": model.term_means,
        "dispersion": model.dispersion,
        "dispersion_df": model.dispersion_df,
        "weight_unit": model.weight_unit,
        "chosen": model.chosen,
        "stand_ins": model.stand_ins,
        "outer_sites": model.outer_sites,
        "was_given_offset": model.was_given_offset,
        "null_functions": [
            {"term": null.term, "spans": list(map(write_span, null.spans))}
            for null in model.null_functions
        ],
        "absent_terms": list(model.absent_terms),
        "response_name": model.response_name,
        "omitted": [
            {"term": p.term, "covariance": write_covariance(p.covariance), "penalty": p.penalty}
            for p in model.omitted
        ],
        "has_earlier_intervals": model.has_earlier_intervals,
        "recent": model.recent and _flat(model.recent, _RECENT),
        "seen": model.seen and _flat(model.seen, _SEEN),
        "diagnostics": _flat(model.diagnostics, _DIAGNOSTICS),
    }


def read_model(record: Record) -> FittedModel:
    derived = tuple(Derived(*_values(each, _DERIVED)) for each in record["derived"])
    return FittedModel(
        encoder=replace(
            Encoder(*_values(record["columns"], _COLUMNS)),
            derived=derived,
            is_sparse=record["is_sparse"],
            response_features=record["response_features"],
            utc_offsets=dict(record["utc_offsets"]),
        ),
        warp=record["warp"] and Warp(*_values(record["warp"], _WARP)),
        limits=record["limits"],
        solution=_read_solution(record["solution"]),
        loss=read_loss(record["loss"]),
        noise=combined_noise(list(map(NOISE_MODELS.read, record["noise"]))),
        terms=[TermDescription(*_values(term, _TERM)) for term in record["terms"]],
        term_means=record["term_means"],
        dispersion=record["dispersion"],
        dispersion_df=record["dispersion_df"],
        weight_unit=record["weight_unit"],
        chosen=record["chosen"],
        stand_ins=record["stand_ins"],
        outer_sites=record["outer_sites"],
        was_given_offset=record["was_given_offset"],
        null_functions=[
            NullFunction(null["term"], list(map(read_span, null["spans"])))
            for null in record["null_functions"]
        ],
        absent_terms=record["absent_terms"],
        response_name=record["response_name"],
        omitted=[
            Process(each["term"], read_covariance(each["covariance"]), each["penalty"])
            for each in record["omitted"]
        ],
        has_earlier_intervals=record["has_earlier_intervals"],
        recent=record["recent"] and Rows(*_values(record["recent"], _RECENT)),
        seen=record["seen"] and Seen(*_values(record["seen"], _SEEN)),
        diagnostics=Diagnostics(*_values(record["diagnostics"], _DIAGNOSTICS)),
    )


def _write_parts(parts: Sequence[Part]) -> list[Record]:
    return [{"term": part.term, "span": write_span(part.span)} for part in parts]


def _read_parts(records: Sequence[Record]) -> list[Part]:
    return [Part(part["term"], read_span(part["span"])) for part in records]


def _write_solution(solution: Solution) -> Record:
    """Every solution has ``parts`` and their ``coefficients``. Its kind says what else."""

    def record(kind: str, parts: Sequence[Part], coefficients: Any, **rest: Any) -> Record:
        return {
            "kind": kind,
            "parts": _write_parts(parts),
            "coefficients": coefficients,
            **rest,
        }

    match solution:
        case SparseSolution(parts, coefficients, covariance, working, sparse=sparse):
            own = {
                "parts": _write_parts(sparse.parts),
                **_flat(sparse, _SPARSE),
                **_flat(sparse.pattern, _PATTERN),
            }
            return record(
                "sparse",
                parts,
                coefficients,
                covariance=covariance,
                working=_flat(working, _WORKING),
                sparse=own,
            )
        case BasisSolution(parts, coefficients, covariance, working):
            problem = working and _flat(working, _WORKING)
            return record("basis", parts, coefficients, covariance=covariance, working=problem)
        case CompactSolution(parts, coefficients):
            return record("compact", parts, coefficients, **_flat(solution, _COMPACT))
        case WideSolution(intercept, slopes, variances):
            return record("wide", [], slopes, intercept=intercept, column_variances=variances)
        case DualSolution(sites, weight, parts, coefficients, priors, dual):
            written = [
                {
                    "term": p.term,
                    "covariance": write_covariance(p.covariance),
                    "signal": float(p.signal),
                    "penalty": int(p.penalty),
                }
                for p in priors
            ]
            return record(
                "dual",
                parts,
                coefficients,
                sites=sites,
                weight=weight,
                priors=written,
                dual=dual,
            )
        case CurveSolution():
            return record(
                "curve",
                solution.parts,
                solution.coefficients,
                covariance=solution.covariance,
                columns=solution.columns,
                curve=_flat(solution.curve, _CURVE),
                knots=solution.knots,
                noise=solution.noise,
                signal=solution.signal,
                pieces=solution.pieces,
                intercept=solution.intercept,
                y=solution.y,
            )
        case SpeckmanSolution(smooth, smoothed, parts, coefficients, covariance, penalized):
            smooths = [_write_solution(each) for each in (smooth, *smoothed)]
            return record(
                "speckman",
                parts,
                coefficients,
                covariance=covariance,
                smooths=smooths,
                penalized=penalized and _write_solution(penalized),
            )
    raise TypeError(f"The format has no record for {type(solution).__name__}.")


def _check_pattern(sparse: SparsePosterior) -> None:
    size, pattern = sum(part.span.size for part in sparse.parts), sparse.pattern
    for values in sparse.gram, sparse.penalty, sparse.inverse:
        checked_matrix(
            (np.ones(len(values), bool), pattern.columns, pattern.starts), (size, size)
        )
    links = pattern.matrix(np.ones(len(pattern.columns), bool))
    if not links.has_canonical_format or (links != links.T).nnz:
        raise ValueError(DAMAGED)


def _read_solution(record: Record) -> Solution:
    parts = _read_parts(record["parts"])
    coefficients = record["coefficients"]
    match record["kind"]:
        case "basis":
            working = record["working"] and WorkingProblem(
                *_values(record["working"], _WORKING)
            )
            return BasisSolution(parts, coefficients, record["covariance"], working)
        case "compact":
            return CompactSolution(parts, coefficients, *_values(record, _COMPACT))
        case "wide":
            return WideSolution(record["intercept"], coefficients, record["column_variances"])
        case "sparse":
            own = record["sparse"]
            problem = WorkingProblem(*_values(record["working"], _WORKING))
            sparse = SparsePosterior(
                _read_parts(own["parts"]),
                Pattern(*_values(own, _PATTERN)),
                *_values(own, _SPARSE),
            )
            _check_pattern(sparse)
            return SparseSolution(
                parts, coefficients, record["covariance"], problem, sparse=sparse
            )
        case "dual":
            priors = [
                Prior(
                    prior["term"],
                    read_covariance(prior["covariance"]),
                    prior["signal"],
                    prior["penalty"],
                )
                for prior in record["priors"]
            ]
            return DualSolution(
                record["sites"], record["weight"], parts, coefficients, priors, record["dual"]
            )
        case "curve":
            return CurveSolution(
                curve=Curve(*_values(record["curve"], _CURVE)),
                knots=record["knots"],
                noise=record["noise"],
                signal=record["signal"],
                pieces=record["pieces"],
                intercept=record["intercept"],
                parts=parts,
                columns=record["columns"],
                coefficients=coefficients,
                covariance=record["covariance"],
                y=record["y"],
            )
        case "speckman":
            smooth, *smoothed = map(_read_solution, record["smooths"])
            penalized = record["penalized"] and _read_solution(record["penalized"])
            return SpeckmanSolution(
                smooth, smoothed, parts, coefficients, record["covariance"], penalized
            )
    raise ValueError(f"A saved solution has the unknown kind {record['kind']!r}.")
