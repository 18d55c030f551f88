"""Convert format 2 to format 3, which only adds to it."""

from typing import Any


def to_format_3(model: dict[str, Any], attributes: dict[str, Any]) -> dict[str, Any]:
    """It did not record what is not estimable or a basis omits, and keeps its intervals."""
    return {
        **model,
        "derived": [],
        "is_sparse": False,
        "response_features": {},
        "utc_offsets": [],
        "null_functions": [],
        "absent_terms": [],
        "response_name": None,
        "omitted": [],
        "outer_sites": None,
        "has_earlier_intervals": True,
        "recent": None,
        "terms": [{**term, "by_group": None} for term in model["terms"]],
        "diagnostics": {
            **model["diagnostics"],
            "offset_moments": (float("nan"),) * 2,
            "was_cut_short": False,
        },
    }
