"""What the penalized-likelihood estimators share."""

from __future__ import annotations

from .._fitting import SelectedFit
from .._support import rules
from .methods import SplineMethods
from .preparing import Prepared

SELECTIONS = {"lambda_selection": rules.one_of("gml", "gcv", "cv", "ubre")}


class LikelihoodEstimator(SplineMethods):
    """Any terms under a likelihood."""

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        self.deviance_ = selected.fit.rss
        self.dispersion_ = self._model.dispersion
        for each in self._model.loss.hyperparameters:
            setattr(self, f"{each.name}_", each.value)
