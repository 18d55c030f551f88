"""The loss seam: one file for each family of losses, and the iteration that they share.

Nothing outside this package asks which loss it has. It asks the `Loss` instead.
"""

# These modules register their families, which are then found by name.
from . import binomial, gamma, gaussian, inverse_gaussian, negative_binomial, poisson, tweedie  # noqa: F401
from .box_cox import BoxCox
from .family import Family, family_named, needs_positive_target
from .labels import Labels, label_loss
from .location_scale import DISTRIBUTIONS, LocationScale
from .loss import LOSSES, Loss
from .squared_error import SquaredError

__all__ = [
    "DISTRIBUTIONS",
    "LOSSES",
    "BoxCox",
    "Family",
    "Labels",
    "LocationScale",
    "Loss",
    "SquaredError",
    "family_named",
    "label_loss",
    "needs_positive_target",
]
