"""What the penalized-likelihood estimators share."""

from __future__ import annotations

from typing import Any

from .._glm.likelihood import Likelihood
from .._input.parameters import one_of
from .._input.sources import ReadTarget
from .._input.training import Repeats
from .base import Run, Target
from .effects import Table
from .fitting import Task
from .methods import SplineMethods

SELECTIONS = {"lambda_selection": one_of("gml", "gcv", "cv", "ubre")}


def target_for(likelihood: Likelihood, read: ReadTarget) -> Target:
    if not likelihood.has_known_dispersion:
        return Target(likelihood, None, "copies", read)
    repeats: Repeats = "counts" if likelihood.weights_are_counts else "keep"
    return Target(likelihood, 1.0, repeats, read)


class LikelihoodEstimator(SplineMethods):
    """Any terms under a likelihood."""

    def _terms(self, table: Table, task: Task) -> list[Any]:
        return table.terms_or_own(self.terms)

    def _describe(self, run: Run) -> None:
        self.deviance_ = run.outcome.fit.rss
        self.dispersion_ = self._model.dispersion
