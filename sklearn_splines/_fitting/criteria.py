"""From the name of a criterion to the search for lambda."""

from __future__ import annotations

from collections.abc import Callable

from .._losses import Loss
from .._pls import (
    GCV,
    GML,
    UBRE,
    Criterion,
    CrossValidation,
    Discrepancy,
    Need,
    Search,
    UnboundedUBRE,
)


def make_search(
    name: str,
    loss: Loss,
    df: float | None,
    df_cost: float,
    max_iter: int,
    tol: float,
    progress: Callable[[str], None] | None,
) -> Search:
    known = loss.known_dispersion
    likelihood = GML(known)
    criteria: dict[str, Criterion] = {
        "gml": likelihood,
        "gcv": GCV(df_cost),
        "cv": CrossValidation(),
    }
    if known is not None:
        # A spread among the unknowns can shrink to nothing around an interpolant.
        is_nuisance = (each.is_nuisance for each in loss.hyperparameters)
        ubre = UnboundedUBRE if loss.predictor_names or any(is_nuisance) else UBRE
        criteria.update(ubre=ubre(known, df_cost), discrepancy=Discrepancy(known))
    if name not in criteria:
        advice = "Give noise_variance"
        if Need.REWEIGHTING in loss.needs:
            advice = "This family estimates its dispersion"
        raise ValueError(
            f"lambda_selection={name!r} needs a known noise level. {advice}; "
            'otherwise use "gcv", "gml" or "cv".'
        )
    return Search(criteria[name], likelihood, df, max_iter, tol, progress)
