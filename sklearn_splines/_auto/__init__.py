"""Choose what the user left open: terms, shrinkage and the sizes of the bases.

`steps.automatic_steps` lists the choices in order. Each takes a `Model` and returns one, and
calls ``_fitting`` for any fits that it needs.
"""

from .bases.growth import limited_terms, patterned_terms
from .bases.sizes import first_sizes, grown_sizes
from .model import Request
from .steps import Choice, choose_and_fit
from .terms import default_terms
