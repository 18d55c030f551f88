"""Losses by name: from an estimator's parameters, and to and from a saved record."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from .._support import rules
from .glm.beta import BetaLoss
from .glm.builtin import Bernoulli, Beta, NegativeBinomial, Poisson, QuasiBinomial
from .glm.family import FAMILIES, Family, is_built_in
from .glm.loss import BinomialLoss, GLMLoss
from .glm.response import allows, as_argument
from .glm.tweedie import Tweedie
from .glm.validation import check_family
from .glm.zero_inflated import ZeroInflated
from .labels import BernoulliLoss
from .loss import LOSSES, Loss

REGRESSION_FAMILIES = sorted(set(FAMILIES) - {"bernoulli"})
_FAMILY = rules.one_of(*REGRESSION_FAMILIES) | rules.Rule(
    lambda value: isinstance(value, Family), "an instance of sklearn_splines.families.Family"
)


def glm_loss(
    family: Family | str,
    link: str = "auto",
    power: float | str | None = None,
    has_zero_terms: bool = False,
) -> Loss:
    """Check the GLM regressor's parameters, and return the loss that they describe."""
    _FAMILY.check("family", family)
    if isinstance(family, Family):
        # A copy keeps the fitted model from changing with the caller's instance.
        check_family(family := copy.deepcopy(family))
    else:
        family = FAMILIES[family]()
    if power is not None:
        if not isinstance(family, Tweedie):
            raise ValueError(f'power is for family="tweedie" only, but {as_argument(family)}.')
        family = Tweedie(is_power_estimated=True) if power == "auto" else Tweedie(float(power))
    rules.one_of("auto", *family.links).check(f"With {as_argument(family)}, link", link)
    if has_zero_terms:
        if type(family) not in (Poisson, NegativeBinomial) or link not in ("auto", "log"):
            raise ValueError(
                'zero_terms is for family="poisson" or "negative_binomial" with the log link, '
                f"but {as_argument(family)} and link={link!r}."
            )
        return ZeroInflated(nuisance=(0.0,) * isinstance(family, NegativeBinomial))
    return _loss_of(family, family.links[0] if link == "auto" else link)


def _loss_of(family: Family, link_name: str) -> Loss:
    if isinstance(family, Beta):
        return BetaLoss(link_name)
    if isinstance(family, Bernoulli):
        return BernoulliLoss(family, link_name)
    return (BinomialLoss if isinstance(family, QuasiBinomial) else GLMLoss)(family, link_name)


def needs_positive_target(family: Any) -> bool:
    """Tell whether a family refuses a negative y. An unknown one is taken to."""
    if isinstance(family, str) and family in FAMILIES:
        family = FAMILIES[family]()
    return not (isinstance(family, Family) and allows(family, np.array([-1.0]))[0])


def write_loss(loss: Loss) -> dict[str, Any]:
    """A built-in family is saved by its name. A user's own is saved as the object it is."""
    if isinstance(loss, GLMLoss) and is_built_in(loss.family):
        parameters = {"link_name": loss.link_name, **vars(loss.family)}
        return {"name": FAMILIES.name_of(loss.family), "parameters": parameters}
    return LOSSES.write(loss)


def read_loss(record: dict[str, Any]) -> Loss:
    if record["name"] not in FAMILIES or record["name"] in LOSSES:
        return LOSSES.read(record)
    parameters = dict(record["parameters"])
    link_name = parameters.pop("link_name")
    return _loss_of(FAMILIES[record["name"]](**parameters), link_name)
