"""Steps of compiled loops that are written as plain formulas, and run as vector instructions.

Numba leaves a short loop scalar, and gives up on a long recurrence. So a step's formula is run
once, at compile time, on objects that write down each operation. Its Python loops and lists are
thereby unrolled. With the compiler switched off, the same formula runs on NumPy's arrays.

A loop calls a step with a tuple first, whose length the formula gets as a constant. An array
must be C-contiguous float64, and ``array[position]`` is the vector that starts so many entries
in. A float stands for a vector of equal entries, and a NumPy array for a constant vector.

With scalar code for the cross-products, the benchmark's jobs of a million rows took 1.6 times
as long, and the filter of order 4 took over ten times.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

_INDEX = ir.IntType(32)


def _is_zero(constant: Any) -> bool:
    return isinstance(constant, int | float) and constant == 0


class _Value:
    """A vector of floats, or a position, that the compiled code will hold."""

    __array_ufunc__ = None  # Makes NumPy's scalars defer to the methods below.

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _like(self, other: Any) -> Any:
        if isinstance(other, _Value):
            return other.value
        return self.value.type(other.tolist() if isinstance(other, np.ndarray) else other)

    def _apply(self, name: str, left: Any, right: Any) -> _Value:
        operands = self._like(left), self._like(right)
        if isinstance(self.value.type, ir.IntType):
            return _Value(self.builder, getattr(self.builder, name[1:])(*operands))
        # Only fused multiply-add is allowed, as in all compiled loops.
        return _Value(self.builder, getattr(self.builder, name)(*operands, flags=("contract",)))

    def __add__(self, other: Any) -> _Value:
        return self if _is_zero(other) else self._apply("fadd", self, other)

    def __mul__(self, other: Any) -> Any:
        return other if _is_zero(other) else self._apply("fmul", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Any) -> _Value:
        return self._apply("fsub", self, other)

    def __rsub__(self, other: Any) -> _Value:
        return self._apply("fsub", other, self)

    def __truediv__(self, other: Any) -> _Value:
        return self._apply("fdiv", self, other)

    def __rtruediv__(self, other: Any) -> _Value:
        return self._apply("fdiv", other, self)

    def __lt__(self, other: Any) -> _Value:
        """Return ones where it holds, and zeros elsewhere."""
        holds = self.builder.fcmp_ordered("<", self.value, self._like(other))
        return _Value(
            self.builder, self.builder.select(holds, self._like(1.0), self._like(0.0))
        )

    def __getitem__(self, index: int) -> _Value:
        mask = ir.VectorType(_INDEX, self.value.type.count)(index)
        return _Value(self.builder, self.builder.shuffle_vector(self.value, self.value, mask))

    def sum(self) -> Any:
        total = self.builder.extract_element(self.value, _INDEX(0))
        for index in range(1, self.value.type.count):
            entry = self.builder.extract_element(self.value, _INDEX(index))
            total = self.builder.fadd(total, entry, flags=("reassoc", "nsz"))
        return total


class _Memory:
    def __init__(self, builder: Any, data: Any, vector: Any) -> None:
        self.builder, self.data, self.vector = builder, data, vector

    def _address(self, position: Any) -> Any:
        position = position.value if isinstance(position, _Value) else ir.IntType(64)(position)
        return self.builder.bitcast(
            self.builder.gep(self.data, [position]), self.vector.as_pointer()
        )

    def __getitem__(self, position: Any) -> _Value:
        return _Value(self.builder, self.builder.load(self._address(position), align=8))

    def __setitem__(self, position: Any, value: Any) -> None:
        value = value.value if isinstance(value, _Value) else self.vector(value)
        self.builder.store(value, self._address(position), align=8)

    def prefetch(self, position: Any) -> None:
        """Start to bring an entry into the cache. It may lie outside the array."""
        address = self.builder.bitcast(self._address(position), ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        hint = self.builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        # It is to be read, kept in the nearest cache, and is data rather than code.
        self.builder.call(hint, [address, _INDEX(0), _INDEX(3), _INDEX(1)])


class _NumPyMemory:
    def __init__(self, array: Any, width: int) -> None:
        self.flat, self.width = array.reshape(-1), width

    def __getitem__(self, position: int) -> Any:
        return self.flat[position : position + self.width].copy()

    def __setitem__(self, position: int, value: Any) -> None:
        self.flat[position : position + self.width] = value

    def prefetch(self, position: int) -> None:
        """NumPy has no such hint."""


def as_step(formula: Callable[..., Any], width: int | None, returns: bool) -> Any:
    """Vectors have ``width`` entries, or as many as the tuple. A step may return a sum."""

    def interpret(shape: tuple[int, ...], *arguments: Any) -> Any:
        def wrapped(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return _NumPyMemory(value, width or len(shape))
            return int(value) if isinstance(value, np.integer) else value

        with np.errstate(all="ignore"):
            return formula(len(shape), *map(wrapped, arguments))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shape, *kinds = signature.args[0]
        vector = ir.VectorType(ir.DoubleType(), width or len(shape))

        def wrapped(position: int, kind: Any) -> Any:
            value = builder.extract_value(arguments[0], position)
            if isinstance(kind, types.Array):
                return _Memory(
                    builder, context.make_array(kind)(context, builder, value).data, vector
                )
            if isinstance(kind, types.Integer):
                return _Value(builder, context.cast(builder, value, kind, types.int64))
            return _Value(builder, builder.insert_element(vector(None), value, _INDEX(0)))[0]

        return formula(len(shape), *(wrapped(*each) for each in enumerate(kinds, start=1)))

    def typed(_: Any, *kinds: Any) -> Any:
        return (types.float64 if returns else types.void)(
            types.StarArgTuple.from_types(kinds)
        ), emit

    return interpret if getattr(config, "DISABLE_JIT", False) else intrinsic(typed)
