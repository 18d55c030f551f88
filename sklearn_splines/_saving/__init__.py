"""The saved form of a fitted model: arrays and built-ins, with a format version.

Users' files must outlive the private classes, so a saved model names none of them. `schema`
defines the current format. Each older format has a converter to the one after it.
"""

from __future__ import annotations

from typing import Any

from . import format_1, format_2
from .compression import deflated, inflated
from .schema import read_model, write_model

FORMAT_VERSION = 3
_CONVERTERS = {1: format_1.to_format_2, 2: format_2.to_format_3}


def pack(state: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes with the fitted model in its saved form."""
    if "_model" not in state:
        return state
    record = write_model(state["_model"])
    if record["solution"]["kind"] == "compact":
        record = {"deflated": deflated(record)}
    return {**state, "_model": {"format_version": FORMAT_VERSION, "model": record}}


def unpack(state: dict[str, Any]) -> dict[str, Any]:
    """Undo `pack`, as it was in this release or in any earlier one."""
    if "_model" not in state:
        return state
    version, record = state["_model"]["format_version"], state["_model"]["model"]
    if version > FORMAT_VERSION:
        raise ValueError(
            f"This model was saved in format {version}, but this version of sklearn_splines "
            f"reads formats up to {FORMAT_VERSION}. Upgrade sklearn_splines to open it."
        )
    if "deflated" in record:
        record = inflated(record["deflated"])
    for older in range(version, FORMAT_VERSION):
        record = _CONVERTERS[older](record, state)
    return {**state, "_model": read_model(record)}
