"""The losses, and the iteration that the likelihoods share.

Nothing outside this package asks which loss it has. A fit asks the `Loss`, and predictions
ask its `Link` and its `Predictive`.
"""

from . import box_cox
from .box_cox import BoxCox
from .glm.family import FAMILIES, Family
from .irls.likelihood import shared_information
from .labels import Labels, label_loss
from .link import Link
from .location_scale.loss import DISTRIBUTIONS, LocationScale
from .loss import LOSSES, Hyperparameter, Loss
from .named import glm_loss, needs_positive_target, read_loss, write_loss
from .predictive import Levels, Predictive
from .squared_error import SquaredError
