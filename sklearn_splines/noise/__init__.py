"""Models of errors that depend on each other, for a least-squares estimator's ``noise``.

Like a term, a noise model is a frozen specification that ``fit`` never changes. What is
left as None is estimated by restricted likelihood, and is filled in in ``noise_``. A list
may hold one model of the correlation, and any number of `Grouped` variances.
"""

from .._support import publish
from ._autoregressive import Autoregressive
from ._covariance import Covariance
from ._grouped import Grouped

__all__ = ["Autoregressive", "Covariance", "Grouped"]

publish(__name__, [globals()[name] for name in __all__])
