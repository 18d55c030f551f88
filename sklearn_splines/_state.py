"""The saved form of a fitted model: arrays and built-ins, with a format version.

Private classes move, and users' pickles must outlive that. So a private dataclass is
saved as a dict under a permanent tag. Its tag and field names are the format: to change
either, raise ``FORMAT_VERSION``, convert older states in ``unpack``, and keep the old
fixtures in ``tests/saved_models``.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

FORMAT_VERSION = 1

_Class = TypeVar("_Class", bound=type)
_CLASS_OF_TAG: dict[str, type] = {}
_TAG_OF_CLASS: dict[type, str] = {}


def saved_as(tag: str) -> Callable[[_Class], _Class]:
    """Let a dataclass be part of a saved model."""

    def register(cls: _Class) -> _Class:
        _CLASS_OF_TAG[tag] = cls
        _TAG_OF_CLASS[cls] = tag
        return cls

    return register


def pack(model: Any) -> dict[str, Any]:
    """Return the saved form of ``model``."""
    return {"format_version": FORMAT_VERSION, "model": _encode(model)}


def unpack(state: dict[str, Any]) -> Any:
    """Rebuild a model from its saved form."""
    if state["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"This model was saved in format {state['format_version']}, but this "
            f"version of sklearn_splines reads formats up to {FORMAT_VERSION}. "
            "Upgrade sklearn_splines to open it."
        )
    return _decode(state["model"])


def _encode(value: Any) -> Any:
    if type(value) in _TAG_OF_CLASS:
        state = {f.name: _encode(getattr(value, f.name)) for f in fields(value)}
        return {"tag": _TAG_OF_CLASS[type(value)], **state}
    if isinstance(value, (list, tuple)):
        return type(value)(_encode(item) for item in value)
    return value


def _decode(value: Any) -> Any:
    if isinstance(value, dict):
        state = {name: _decode(item) for name, item in value.items() if name != "tag"}
        return _CLASS_OF_TAG[value["tag"]](**state)
    if isinstance(value, (list, tuple)):
        return type(value)(_decode(item) for item in value)
    return value
