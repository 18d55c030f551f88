"""Squared distances from many rows to a few centres."""

from .._support import compiled
from .._typing import Array


@compiled
def squared_distances(x: Array, centres_by_axis: Array, out: Array) -> None:
    for row in range(len(x)):
        own = out[row]
        own[:] = 1e-300
        for axis in range(x.shape[1]):
            value, centres = x[row, axis], centres_by_axis[axis]
            for k in range(len(own)):
                own[k] += (value - centres[k]) ** 2
