"""The terms that a model is a sum of.

A term is an unfitted specification. It compares by value, survives ``clone`` and is
never changed by ``fit``. A *feature* is a column index or, with a data frame, a name.
"""

from .._support import publish
from ._basis import Basis
from ._branching import Branching
from ._break import Break
from ._derivatives import _ObservedDerivatives
from ._discrete import Discrete
from ._factor import Factor, FactorSpace
from ._flow import DIVERGENCE, VORTICITY, _Flow, both_components
from ._forward import _Forward
from ._functional import Functional, _Functional
from ._interaction import Interaction
from ._joint import Joint, JointFunctions, _Joint, principal_functions
from ._kernel import Kernel
from ._linear import Linear
from ._offset import Offset
from ._parametric import Parametric
from ._random_effect import RandomEffect
from ._ridge import Ridge
from ._single_index import SingleIndex
from ._sphere import Sphere
from ._spline import Spline
from ._thin_plate import ThinPlate

__all__ = [
    "Basis",
    "Branching",
    "Break",
    "Discrete",
    "Factor",
    "Functional",
    "Interaction",
    "Joint",
    "Kernel",
    "Linear",
    "Offset",
    "Parametric",
    "RandomEffect",
    "Ridge",
    "SingleIndex",
    "Sphere",
    "Spline",
    "ThinPlate",
]

publish(__name__, [globals()[name] for name in __all__])
