"""What the penalized-likelihood estimators share."""

from __future__ import annotations

from .._fitting import SelectedFit
from .._support import rules
from .methods import SplineMethods
from .preparing import Prepared

SELECTIONS = {"lambda_selection": rules.one_of("gml", "gcv", "cv", "ubre")}
PLAIN_SELECTIONS = {"lambda_selection": rules.one_of("gml", "gcv", "cv")}


class LikelihoodEstimator(SplineMethods):
    """Any terms under a likelihood."""

    @property
    def _likelihood_criterion(self) -> str | None:
        """Where the deviance is no sum of squares, GCV takes its limit for many rows."""
        return "ubre" if self.lambda_selection == "gcv" else None

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        self.deviance_ = selected.fit.rss
        self.dispersion_ = self._model.dispersion
        for each in self._model.loss.hyperparameters:
            if each.name:
                setattr(self, f"{each.name}_", each.value)
