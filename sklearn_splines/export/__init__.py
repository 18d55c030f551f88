"""Fitted models as ONNX graphs, which run without Python. This needs the extra ``onnx``."""

from ._skl2onnx import register_skl2onnx
from ._standalone import to_onnx

__all__ = ["register_skl2onnx", "to_onnx"]
