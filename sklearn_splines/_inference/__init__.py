"""What a fit says about other lambdas, and about its terms being zero.

It needs no rows. Any solution is put in a basis, whose working problem holds all that the
data say. None of it is computed until an interval, a test or the AIC is asked for.
"""

from .bases import in_basis
from .errors import OmittedError
from .inference import Inference
from .p_values import sum_p_values, term_p_value
