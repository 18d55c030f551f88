"""Convert format 1 to format 2. Both are only arrays and built-ins, so no class is needed.

In format 1, each object is a dict of its fields and a ``tag``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

Record = dict[str, Any]

_NAMES = {
    "bernoulli family": "bernoulli",
    "bernoulli": "periodic_wiener",
    "wiener": "integrated_wiener",
}
_CONSTANT = {"features": (), "origin": np.zeros(0), "unit": np.ones(0), "degree": 0}


def to_format_2(model: Record, attributes: Record) -> Record:
    """``attributes`` are the estimator's. They hold what format 1's model did not."""
    loss = model["likelihood"]
    if loss is None:
        known = model["dispersion"] if np.isinf(model["dispersion_df"]) else None
        loss = {"tag": "squared error", "known_dispersion": known}
    noise: Record = {"tag": "independent"}
    if coefficient := attributes.get("autocorrelation_"):
        noise = {"tag": "autoregressive", "order": 1, "coefficients": (coefficient,)}
    return {
        "columns": {**_fields(model["encoder"]), "offset_feature": None},
        "warp": model["warp"] and _fields(model["warp"]),
        "solution": _solution(model["solution"]),
        "loss": _named(loss),
        "noise": [_named(noise)],
        "terms": [_term(term, model["latitudes"], attributes) for term in model["terms"]],
        "term_means": np.array([term["mean"] for term in model["terms"]]),
        "was_given_offset": False,
        "seen": None,
        "diagnostics": _diagnostics(model, attributes),
        # Which lambdas were chosen was not kept, so intervals hold them all as they are.
        "chosen": [],
        "stand_ins": None,
        **{key: model[key] for key in ("limits", "dispersion", "dispersion_df", "weight_unit")},
    }


def _diagnostics(model: Record, attributes: Record) -> Record:
    old = _fields(model["diagnostics"])
    # Weights were scaled to a mean of one, except under a likelihood with a known dispersion.
    is_relative = model["likelihood"] is None or np.isfinite(model["dispersion_df"])
    return {
        **old,
        "n_concerns": 0,
        "edf": attributes["edf_"],
        "n_given": None,
        "total_weight": old["n_rows"] if is_relative else np.nan,
        "n_nuisance": 0,
        "responses": (np.nan, np.nan),
        **dict.fromkeys(["deviance", "log_likelihood"], np.nan),
    }


def _fields(old: Record, *without: str) -> Record:
    return {key: value for key, value in old.items() if key not in ("tag", *without)}


def _named(old: Record) -> Record:
    name = _NAMES.get(old["tag"], old["tag"].replace(" ", "_"))
    return {"name": name, "parameters": _fields(old)}


def _term(old: Record, latitudes: list[int], attributes: Record) -> Record:
    kind = old["kind"]
    return {
        **_fields(old, "kind", "mean"),
        "is_line": kind == "line",
        "is_multiplied": kind == "varying",
        "is_pure_product": kind == "product",
        "latitudes": tuple(feature for feature in old["features"] if feature in latitudes),
        "grid": attributes["grid_"] if kind == "functional" else None,
        "is_smooth": kind not in ("line", "factor"),
        **dict.fromkeys(["is_random", "has_known_part"], False),
        **dict.fromkeys(["estimates", "direction"]),
        "cycles": ((old["features"][0], old["period"]),) if old["period"] else (),
    }


def _solution(old: Record) -> Record:
    def parts(key: str) -> list[Record]:
        return [{"term": part["term"], "span": _functions(part["span"])} for part in old[key]]

    match old["tag"]:
        case "kernel solution":
            priors = [
                {
                    "term": k["term"],
                    "covariance": _functions(k["covariance"]),
                    "signal": signal,
                    "penalty": number,
                }
                for number, (k, signal) in enumerate(
                    zip(old["kernels"], old["signal"], strict=True)
                )
            ]
            kept = {key: old[key] for key in ("sites", "weight", "dual")}
            return {
                "kind": "dual",
                "parts": parts("free"),
                "coefficients": old["free_coefficients"],
                "priors": priors,
                **kept,
            }
        case "curve solution":
            curve = _fields(old["curve"], "penalty")
            return {
                **_fields(old),
                "kind": "curve",
                "parts": parts("parts"),
                "curve": {**curve, "origin": None},
                "y": None,
            }
        case "speckman solution":
            smooths = [_solution(each) for each in (old["smooth"], *old["smoothed_columns"])]
            kept = _fields(old, "smooth", "smoothed_columns")
            return {
                **kept,
                "kind": "speckman",
                "parts": parts("parts"),
                "smooths": smooths,
                "penalized": None,
            }
    return {**_fields(old), "kind": "basis", "parts": parts("parts"), "working": None}


def _functions(old: Record) -> Record:
    """Convert a span, a covariance or a family of functions."""
    kind = old["tag"].removesuffix(" kernel")
    if kind == "constant":
        return {"kind": "polynomials", **_CONSTANT}
    new: Record = {}
    for key, value in _fields(old).items():
        match key:
            case "source":
                new["functions"] = _functions(value)
            case "covariance":
                new[key] = _functions(value)
            case "factors":
                new[key] = list(map(_functions, value))
            case "polynomials":
                new.update(_functions(value))
            case "frame":
                new.update(_fields(value))
            case "generator":
                new[key] = _named(value)
            case "watched":
                new["features"] = value
            case _:
                new[key] = value
    return {**new, "kind": kind}
