"""Convert format 2 to format 3, which only adds to it."""

from typing import Any


def to_format_3(model: dict[str, Any], attributes: dict[str, Any]) -> dict[str, Any]:
    """What was not estimable was not recorded, so such a model keeps its intervals there."""
    return {
        **model,
        "derived": [],
        "null_functions": [],
        "absent_terms": [],
        "response_name": None,
        "fewest_knots": 50,
        "diagnostics": {**model["diagnostics"], "offset_moments": (float("nan"),) * 2},
    }
