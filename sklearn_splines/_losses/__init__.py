"""The losses, and the iteration that the likelihoods share.

Nothing outside this package asks which loss it has. A fit asks the `Loss`, and predictions
ask its `Link` and its `Predictive`.
"""

from . import box_cox
from .box_cox import BoxCox
from .cox.concordance import concordance
from .cox.loss import Cox, as_times
from .glm.family import FAMILIES, Family
from .irls.likelihood import shared_information
from .labels import Labels, label_loss
from .link import Link
from .location_scale.loss import DISTRIBUTIONS, LocationScale
from .loss import LOSSES, Hyperparameter, Loss
from .named import glm_loss, needs_positive_target, read_loss, write_loss
from .ordinal import Ordinal
from .predictive import Levels, Predictive
from .quantile.loss import Quantile
from .squared_error import SquaredError
from .tuning import ROUGH_SHARE, SEPARATED_SHARE
