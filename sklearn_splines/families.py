"""The base class for a GLM family of your own."""

from ._losses import Family
from ._support import publish

__all__ = ["Family"]

publish(__name__, [Family])
