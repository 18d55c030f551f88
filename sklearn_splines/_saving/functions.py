"""The records of the current format for spans, functions and covariances."""

from __future__ import annotations

from typing import Any

from scipy.sparse import csr_array, issparse

from .._pls import Covariance, Functions, LocalProducts, Piecewise, Span
from .._spaces import (
    FUNCTIONS,
    GENERATORS,
    BetweenCentres,
    BetweenKnots,
    CentredCovariance,
    CovarianceSum,
    DerivativeCovariance,
    Frame,
    Missingness,
    Polynomials,
    ProductCovariance,
    Products,
    Readings,
    Representers,
    Translates,
    Unspanned,
)

Record = dict[str, Any]

DAMAGED = "This saved model is damaged: its indices do not fit its arrays."
_PIECEWISE = "feature", "breaks", "origin", "unit", "start", "table", "n_columns", "period"


def write_span(span: Span) -> Record:
    return {
        "kind": "span",
        "functions": _write_functions(span.functions),
        "transform": _write_transform(span.transform),
    }


def read_span(record: Record) -> Span:
    transform = record["transform"]
    if isinstance(transform, dict):
        transform = checked_matrix(transform["arrays"], transform["shape"])
    return Span(_read_functions(record["functions"]), transform)


def checked_matrix(arrays: Any, shape: Any) -> csr_array:
    """Compiled code trusts a sparse matrix's indices, so a wrong one would crash it."""
    try:
        (matrix := csr_array(arrays, shape=shape)).check_format(full_check=True)
    except ValueError as error:
        raise ValueError(DAMAGED) from error
    if len(arrays[0]) != matrix.nnz:
        raise ValueError(DAMAGED)
    return matrix


def _read_piecewise(record: Record) -> Piecewise:
    axis = Piecewise(*(record[key] for key in _PIECEWISE))
    n_pieces, _, width = axis.table.shape
    has_all = (
        len(axis.breaks) < n_pieces == len(axis.origin) == len(axis.unit) == len(axis.start)
    )
    if not (has_all and 0 <= axis.start.min() <= axis.start.max() <= axis.n_columns - width):
        raise ValueError(DAMAGED)
    return axis


def _write_transform(matrix: Any) -> Any:
    if not issparse(matrix):
        return matrix
    return {"arrays": (matrix.data, matrix.indices, matrix.indptr), "shape": matrix.shape}


def _write_polynomials(frame: Frame, degree: int) -> Record:
    return {
        "features": frame.features,
        "origin": frame.origin,
        "unit": frame.unit,
        "period": frame.period,
        "degree": degree,
    }


def _read_polynomials(record: Record) -> Polynomials:
    frame = Frame(record["features"], record["origin"], record["unit"], record.get("period"))
    return Polynomials(frame, record["degree"])


def _write_functions(functions: Functions | Piecewise) -> Record:
    match functions:
        case Piecewise():
            return {"kind": "piecewise", **{key: getattr(functions, key) for key in _PIECEWISE}}
        case Polynomials(frame, degree):
            return {"kind": "polynomials", **_write_polynomials(frame, degree)}
        case Translates(generator, Polynomials(frame, degree), centres):
            return {
                "kind": "translates",
                **_write_polynomials(frame, degree),
                "generator": GENERATORS.write(generator),
                "centres": centres,
            }
        case Products(factors, index):
            return {
                "kind": "products",
                "factors": list(map(write_span, factors)),
                "index": index,
            }
        case Representers(covariance, rows):
            return {
                "kind": "representers",
                "covariance": write_covariance(covariance),
                "rows": rows,
            }
        case LocalProducts(axes, multiplier):
            return {
                "kind": "local",
                "axes": list(map(_write_functions, axes)),
                "multiplier": multiplier and write_span(multiplier),
            }
        case Readings(features, fill):
            return {"kind": "readings", "features": features, "fill": fill}
        case Missingness(watched, share):
            return {"kind": "missingness", "features": watched, "share": share}
    record = FUNCTIONS.write(functions)
    fields = record["parameters"]
    spans = {
        key: list(map(write_span, fields.pop(key)))
        for key in list(fields)
        if key.endswith("spans")
    }
    return {"kind": "named", **record, "spans": spans}


def _read_functions(record: Record) -> Any:
    match record["kind"]:
        case "piecewise":
            return _read_piecewise(record)
        case "polynomials":
            return _read_polynomials(record)
        case "translates":
            generator = GENERATORS.read(record["generator"])
            return Translates(generator, _read_polynomials(record), record["centres"])
        case "products":
            return Products(list(map(read_span, record["factors"])), record["index"])
        case "representers":
            return Representers(read_covariance(record["covariance"]), record["rows"])
        case "local":
            axes = list(map(_read_piecewise, record["axes"]))
            return LocalProducts(axes, record["multiplier"] and read_span(record["multiplier"]))
        case "named":
            spans = {key: list(map(read_span, own)) for key, own in record["spans"].items()}
            return FUNCTIONS.read({**record, "parameters": {**record["parameters"], **spans}})
        case "readings":
            return Readings(record["features"], record["fill"])
        case "missingness":
            return Missingness(record["features"], record["share"])
    raise ValueError(f"Saved functions have the unknown kind {record['kind']!r}.")


def write_covariance(covariance: Covariance) -> Record:
    match covariance:
        case Span():
            return write_span(covariance)
        case ProductCovariance(factors):
            return {"kind": "product", "factors": list(map(write_covariance, factors))}
        case CovarianceSum(summands):
            return {"kind": "sum", "summands": list(map(write_covariance, summands))}
        case Unspanned(whole, kept):
            return {
                "kind": "unspanned",
                "whole": write_covariance(whole),
                "kept": write_span(kept),
            }
        case BetweenKnots(splines, order, weights, knows_states):
            return {
                "kind": "between_knots",
                "splines": _write_functions(splines),
                "order": order,
                "weights": weights,
                "knows_states": knows_states,
            }
        case DerivativeCovariance(features, orders, curve):
            return {
                "kind": "derivatives",
                "features": features,
                "orders": orders,
                "curve": write_covariance(curve),
            }
        case BetweenCentres(functions):
            return {"kind": "between_centres", "functions": _write_functions(functions)}
        case CentredCovariance(generator, frame, degree, null, mesh, projector, mesh_side):
            return {
                "kind": "centred",
                **_write_polynomials(frame, degree),
                "generator": GENERATORS.write(generator),
                "null": null,
                "mesh": mesh,
                "projector": projector,
                "mesh_side": mesh_side,
            }
    raise TypeError(f"The format has no record for {type(covariance).__name__}.")


def read_covariance(record: Record) -> Covariance:
    match record["kind"]:
        case "span":
            return read_span(record)
        case "product":
            return ProductCovariance(list(map(read_covariance, record["factors"])))
        case "sum":
            return CovarianceSum(list(map(read_covariance, record["summands"])))
        case "unspanned":
            return Unspanned(read_covariance(record["whole"]), read_span(record["kept"]))
        case "between_knots":
            fields = (record[key] for key in ("order", "weights", "knows_states"))
            return BetweenKnots(_read_functions(record["splines"]), *fields)
        case "derivatives":
            curve: Any = read_covariance(record["curve"])
            return DerivativeCovariance(record["features"], record["orders"], curve)
        case "between_centres":
            return BetweenCentres(_read_functions(record["functions"]))
        case "centred":
            generator = GENERATORS.read(record["generator"])
            polynomials = _read_polynomials(record)
            arrays = (record[key] for key in ("null", "mesh", "projector", "mesh_side"))
            return CentredCovariance(generator, polynomials.frame, polynomials.degree, *arrays)
    raise ValueError(f"A saved covariance has the unknown kind {record['kind']!r}.")
