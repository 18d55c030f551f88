"""A list of ONNX nodes, and tensors whose arithmetic adds to it.

Numbers are doubles, since a spline's pieces cancel. Every tensor has a row for each row of X,
and one more axis unless it is said to have none.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._typing import Array

# ONNX's codes for the types of tensors.
FLOAT, INT64, STRING, DOUBLE = 1, 7, 8, 11


@dataclass(frozen=True)
class Node:
    operator: str
    inputs: list[str]
    output: str
    attributes: dict[str, Any]
    domain: str


@dataclass
class Graph:
    """All its own names begin with ``prefix``. A node or constant that repeats is reused."""

    prefix: str
    nodes: list[Node] = field(default_factory=list)
    constants: dict[str, Array] = field(default_factory=dict)
    _known: dict[Any, Tensor] = field(default_factory=dict)

    def _new(self, key: Any) -> Tensor:
        self._known[key] = Tensor(self, f"{self.prefix}{len(self._known)}")
        return self._known[key]

    def constant(self, values: Any) -> Tensor:
        """Arrays of integers stay integers, and other numbers become doubles."""
        if isinstance(values, Tensor):
            return values
        is_index = isinstance(values, np.ndarray) and values.dtype.kind in "iu"
        array = np.array(values, np.int64 if is_index else np.float64, order="C")
        if (key := (is_index, array.shape, array.tobytes())) not in self._known:
            self.constants[self._new(key).name] = array
        return self._known[key]

    def node(self, operator: str, *inputs: Any, domain: str = "", **attributes: Any) -> Tensor:
        names = [self.constant(each).name for each in inputs]
        if (key := (operator, *names, repr(attributes))) not in self._known:
            self.nodes.append(Node(operator, names, self._new(key).name, attributes, domain))
        return self._known[key]

    def beside(self, tensors: list[Tensor]) -> Tensor:
        return tensors[0] if len(tensors) == 1 else self.node("Concat", *tensors, axis=1)


def _operator(name: str, is_reflected: bool = False) -> Callable[[Tensor, Any], Tensor]:
    return lambda self, other: self.graph.node(
        name, *(self, other)[:: -1 if is_reflected else 1]
    )


@dataclass(frozen=True, eq=False)
class Tensor:
    graph: Graph
    name: str

    __array_ufunc__ = None  # So an array leaves the arithmetic to the tensor beside it.
    __add__, __radd__ = _operator("Add"), _operator("Add", True)
    __sub__, __rsub__ = _operator("Sub"), _operator("Sub", True)
    __mul__, __rmul__ = _operator("Mul"), _operator("Mul", True)
    __truediv__, __rtruediv__ = _operator("Div"), _operator("Div", True)
    __lt__, __gt__, __matmul__ = _operator("Less"), _operator("Greater"), _operator("MatMul")
    __or__ = _operator("Or")

    def __call__(self, operator: str, *others: Any, **attributes: Any) -> Tensor:
        return self.graph.node(operator, self, *others, **attributes)

    def __pow__(self, exponent: int) -> Tensor:
        return (
            self * self ** (exponent - 1)
            if exponent > 1
            else self
            if exponent
            else 0 * self + 1
        )

    def columns(self, index: Any) -> Tensor:
        return self("Gather", np.array(index, int, ndmin=1), axis=1)

    def reshaped(self, *shape: int) -> Tensor:
        return self("Reshape", np.array(shape))

    def cast(self, to: int) -> Tensor:
        return self("Cast", to=to)

    def choose(self, if_true: Any, if_false: Any) -> Tensor:
        return self("Where", if_true, if_false)

    def clipped(self, low: float, high: float) -> Tensor:
        """NaN stays NaN, which ONNX's own Clip does not promise."""
        raised = (self < low).choose(low, self) if low > -np.inf else self
        return (raised > high).choose(high, raised) if high < np.inf else raised

    def fraction(self) -> Tensor:
        return self - self("Floor")

    def look_up(self, table: Array) -> Tensor:
        """Take the rows of a table at a column of whole numbers."""
        rows = np.asarray(table, float).reshape(len(table), -1)
        return self.graph.node("Gather", rows, self.reshaped(-1).cast(INT64), axis=0)

    def rank(self, breaks: Array) -> Tensor:
        """Count the sorted breaks that are not above each number, by bisection."""
        n_steps = len(breaks).bit_length()
        padded = np.r_[breaks, np.full(2**n_steps - len(breaks), np.inf)]
        count = (self < -np.inf).cast(DOUBLE)
        for step in 2.0 ** np.arange(n_steps)[::-1]:
            count = (self < (count + (step - 1)).look_up(padded)).choose(count, count + step)
        return count.clipped(-np.inf, len(breaks))

    def matched(self, keys: Array, values: Array) -> Tensor:
        """Return the value of the key that equals each number, or else NaN."""
        order = np.argsort(keys)
        rank = self.rank(keys[order])
        is_key = (rank.look_up(np.r_[np.nan, keys[order]]) - self)("Abs") < 1e-300
        return is_key.choose(rank.look_up(np.r_[np.nan, values[order]]), np.nan)
