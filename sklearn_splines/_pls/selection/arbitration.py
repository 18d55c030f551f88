"""When the likelihood overrules a rough minimum of GCV or of leave-one-out."""

from __future__ import annotations

from ..interface import Evaluation, Landscape
from .criteria import Criterion
from .tuning import CLEARLY_BETTER, WIDE_MARGIN


def may_overrule(criterion: Criterion, landscape: Landscape) -> bool:
    """Folds are exempt, since they are chosen to judge what the likelihood cannot."""
    return criterion.has_false_minima and not landscape.hints.has_folds


def predicts_far_better(rough: Evaluation, smooth: Evaluation) -> bool:
    """Tell whether leave-one-out clearly prefers the rough fit.

    The likelihood can mistake one fast oscillation for noise, but leave-one-out cannot.
    """
    return rough.holdout < CLEARLY_BETTER * smooth.holdout


def rejects(
    likelihood: Criterion, landscape: Landscape, rough: Evaluation, smooth: Evaluation
) -> bool:
    """Tell whether the likelihood has a wide margin for the smoother of two fits."""
    margin = likelihood.objective(rough, landscape) - likelihood.objective(smooth, landscape)
    return bool(margin > WIDE_MARGIN and rough.edf > smooth.edf) and not predicts_far_better(
        rough, smooth
    )
