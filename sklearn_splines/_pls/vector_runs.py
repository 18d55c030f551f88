"""The two innermost operations on short runs of numbers, as vector instructions.

Numba unrolls loops this short and then leaves them scalar, at a third of the speed.
``shape`` is a tuple as long as a run. All arrays are C-contiguous float64, and the
positions count their entries from the start.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FUSE = ("contract",)
# Callers leave out the first parameter, the typing context, so the signature is hidden.
_intrinsic: Callable[[Any], Any] = intrinsic


class _Runs:
    """Writes the instructions for runs of one width."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder, self.width = builder, len(signature.args[0])
        self.vector = ir.VectorType(ir.DoubleType(), self.width)
        self.values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.intp)
            if isinstance(kind, types.Integer)
            else value
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        ]

    def address(self, data: Any, position: Any, stride: Any = None, row: int = 0) -> Any:
        if row:
            position = self.builder.add(position, self.builder.mul(stride, stride.type(row)))
        pointer = self.builder.gep(data, [position])
        return self.builder.bitcast(pointer, self.vector.as_pointer())

    def load(self, address: Any) -> Any:
        return self.builder.load(address, align=8)

    def repeat(self, vector: Any, lane: int) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), self.width), [lane] * self.width)
        return self.builder.shuffle_vector(vector, vector, mask)

    def add_product(self, total: Any, a: Any, b: Any) -> Any:
        return self.builder.fadd(total, self.builder.fmul(a, b, flags=_FUSE), flags=_FUSE)


@_intrinsic
def add_outer(
    _: Any,
    shape: Any,
    matrix: Any,
    corner: Any,
    stride: Any,
    runs: Any,
    a: Any,
    b: Any,
    weight: Any,
) -> Any:
    """Add ``weight`` times the outer product of runs ``a`` and ``b`` to a block."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        emit = _Runs(context, builder, signature, arguments)
        matrix, corner, stride, runs, a, b, weight = emit.values
        weights = builder.insert_element(emit.vector(None), weight, ir.IntType(32)(0))
        left = emit.load(emit.address(runs, a))
        right = builder.fmul(emit.load(emit.address(runs, b)), emit.repeat(weights, 0))
        for row in range(emit.width):
            address = emit.address(matrix, corner, stride, row)
            total = emit.add_product(emit.load(address), emit.repeat(left, row), right)
            builder.store(total, address, align=8)

    return types.void(shape, matrix, corner, stride, runs, a, b, weight), generate


@_intrinsic
def bilinear(
    _: Any, shape: Any, matrix: Any, corner: Any, stride: Any, runs: Any, a: Any, b: Any
) -> Any:
    """Return run ``a`` times a block times run ``b``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit = _Runs(context, builder, signature, arguments)
        matrix, corner, stride, runs, a, b = emit.values
        left, total = emit.load(emit.address(runs, a)), emit.vector(None)
        for row in range(emit.width):
            entries = emit.load(emit.address(matrix, corner, stride, row))
            total = emit.add_product(total, emit.repeat(left, row), entries)
        products = builder.fmul(total, emit.load(emit.address(runs, b)))
        result = ir.DoubleType()(0)
        for lane in range(emit.width):
            entry = builder.extract_element(products, ir.IntType(32)(lane))
            result = builder.fadd(result, entry, flags=("fast",))
        return result

    return types.float64(shape, matrix, corner, stride, runs, a, b), generate
