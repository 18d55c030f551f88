"""The innermost step of the cross-products, written as LLVM vector instructions.

Numba unrolls a loop this short and then leaves it scalar. With such a loop instead, the
benchmark's jobs of a million rows took 1.6 (additive) and 1.7 (logistic) times as long,
on the machine of the manual's page on performance. This is the only use of llvmlite.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

# Callers leave out the first parameter, the typing context, so mypy must not see it.
_intrinsic: Callable[[Any], Any] = intrinsic


@_intrinsic
def _add_outer(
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
    """Add ``weight`` times the outer product of two runs to a block of ``matrix``.

    ``shape`` is a tuple as long as a run. The arrays are C-contiguous float64, and
    ``corner``, ``a`` and ``b`` count their entries from the start.
    """
    signature = types.void(shape, matrix, corner, stride, runs, a, b, weight)
    return signature, _emit_outer


def _add_outer_in_python(
    shape: Any, matrix: Any, corner: Any, stride: int, runs: Any, a: Any, b: Any, weight: float
) -> None:
    (row, column), width, flat = divmod(int(corner), stride), len(shape), runs.ravel()
    block = matrix[row : row + width, column : column + width]
    block += weight * flat[a : a + width, None] * flat[b : b + width]


# An intrinsic cannot run with the compiler switched off.
add_outer = _add_outer_in_python if getattr(config, "DISABLE_JIT", False) else _add_outer


def _emit_outer(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    width = len(signature.args[0])
    vector = ir.VectorType(ir.DoubleType(), width)

    def unwrapped(kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            return context.cast(builder, value, kind, types.intp)
        return value

    def address(data: Any, position: Any) -> Any:
        return builder.bitcast(builder.gep(data, [position]), vector.as_pointer())

    def repeated(values: Any, lane: int) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), width), [lane] * width)
        return builder.shuffle_vector(values, values, mask)

    _, matrix, corner, stride, runs, a, b, weight = map(unwrapped, signature.args, arguments)
    weights = repeated(builder.insert_element(vector(None), weight, ir.IntType(32)(0)), 0)
    left = builder.load(address(runs, a), align=8)
    right = builder.fmul(builder.load(address(runs, b), align=8), weights)
    for row in range(width):
        target = address(matrix, builder.add(corner, builder.mul(stride, stride.type(row))))
        product = builder.fmul(repeated(left, row), right, flags=("contract",))
        total = builder.fadd(builder.load(target, align=8), product, flags=("contract",))
        builder.store(total, target, align=8)
