"""The term seam, and the function spaces that terms are built from.

A `Term` is what the user wrote. Resolved against a `Table`, it becomes an `Effect`, which
builds `Block` objects for the kernel. A simple term needs only a `Space`, from which its
main effect and its interactions follow.
"""

from . import tuning
from .bsplines import choose_knots, spline_decomposition
from .decomposition import Decomposition, inverse_root, power_of_two
from .description import TermDescription
from .effect import Block, BuiltEffect, Effect
from .functions import ONE, Frame, Missingness, Polynomials, Readings
from .generators import (
    GENERATORS,
    Generator,
    IntegratedWiener,
    PeriodicWiener,
    Polyharmonic,
)
from .main_effect import MainEffect
from .products import ProductCovariance, Products, Representers, product
from .radial import CentredCovariance, Translates, radial_decomposition, spread_centres
from .shapes import POSITIVE, SHAPES, Shape, inequalities
from .space import Size, Space
from .spherical import Spherical, unit_vectors
from .survey import Features, Sites, Survey, merge_sites
from .table import Table
from .term import SimpleTerm, Term, check_terms, resolve_all

__all__ = [
    "GENERATORS",
    "ONE",
    "POSITIVE",
    "SHAPES",
    "Block",
    "BuiltEffect",
    "CentredCovariance",
    "Decomposition",
    "Effect",
    "Features",
    "Frame",
    "Generator",
    "IntegratedWiener",
    "MainEffect",
    "Missingness",
    "PeriodicWiener",
    "Polyharmonic",
    "Polynomials",
    "ProductCovariance",
    "Products",
    "Readings",
    "Representers",
    "Shape",
    "SimpleTerm",
    "Sites",
    "Size",
    "Space",
    "Spherical",
    "Survey",
    "Table",
    "Term",
    "TermDescription",
    "Translates",
    "check_terms",
    "choose_knots",
    "inequalities",
    "inverse_root",
    "merge_sites",
    "power_of_two",
    "product",
    "radial_decomposition",
    "resolve_all",
    "spline_decomposition",
    "spread_centres",
    "tuning",
    "unit_vectors",
]
