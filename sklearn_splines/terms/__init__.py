"""The terms that a model is a sum of.

A term is an unfitted specification. It compares by value, survives ``clone`` and is
never changed by ``fit``. A *feature* is a column index or, with a data frame, a name.
"""

from .._support import publish
from ._discrete import Discrete
from ._factor import Factor
from ._functional import _Functional as _Functional
from ._interaction import Interaction
from ._linear import Linear
from ._random_effect import RandomEffect
from ._sphere import Sphere
from ._spline import Spline
from ._thin_plate import ThinPlate

__all__ = [
    "Discrete",
    "Factor",
    "Interaction",
    "Linear",
    "RandomEffect",
    "Sphere",
    "Spline",
    "ThinPlate",
]

publish(__name__, [globals()[name] for name in __all__])
