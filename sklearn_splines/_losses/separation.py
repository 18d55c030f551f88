"""Whether unpenalized columns separate the responses, so that their fit is infinite."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._data import Dataset
from .._pls import Fit, Problem
from .._typing import Array


class Separation:
    """The default is for a loss whose minimum is always finite.

    ``unpenalized`` makes the problem of the columns in question, if that is needed.
    """

    # Whether y can lie on an edge of its range, as zero counts and class labels do.
    has_edge_responses: bool = False

    def kinds(self, y: Array) -> Array:
        """Return a code for each row, such that a sample needs some rows of every code."""
        return np.zeros(len(y))

    def diverges(self, unpenalized: Callable[[], Problem]) -> bool:
        """Tell whether their fit runs off to infinity."""
        return False

    def lacks_information(
        self, data: Dataset, n_linear: int, unpenalized: Callable[[], Problem]
    ) -> bool:
        """Tell whether their fit is infinite, or too near that to be of use."""
        return self.diverges(unpenalized)

    def separates(self, fit: Fit) -> bool:
        """Tell whether a fit's curves have left no deviance to choose lambda by."""
        return False

    def separates_a_group(self, fit: Fit) -> bool:
        """Tell whether a small group's own curve has done so for just that group."""
        return False
