"""Effects whose prior has parameters besides lambda."""

from __future__ import annotations

from abc import abstractmethod

from .._pls import Solution
from .._typing import Array
from .effect import Effect


class TunedEffect(Effect):
    """They are estimated by restricted likelihood, with those of the noise and the loss."""

    @property
    @abstractmethod
    def n_unknown(self) -> int:
        """How many are still to be estimated. The search for each is from -pi to pi."""

    @abstractmethod
    def guessed(self, solution: Solution, term: int) -> TunedEffect:
        """Return it with a better guess for its unknowns at zero, or else itself."""

    @abstractmethod
    def with_estimates(self, values: Array) -> TunedEffect:
        """Return it with nothing left to estimate. Its dimensions must stay as they are."""
