"""The term seam, and the function spaces that terms are built from.

A `Term` is what the user wrote. Resolved against a `Table`, it becomes an `Effect`, which
builds `Block` objects for the kernel. A simple term needs only a `Space`, from which its
main effect and its interactions follow.
"""

from . import tuning
from .block import Block, SparsePenalty
from .bsplines import bspline_axis, choose_knots, spline_decomposition
from .decomposition import Decomposition, inverse_root, orthonormal, power_of_two, split
from .derivatives import DerivativeCovariance, DerivativeFunctions
from .description import Estimates, GroupCoefficients, TermDescription
from .effect import BuiltEffect, Effect, RoughEffect, simplified
from .functions import FUNCTIONS, ONE, Frame, Missingness, Polynomials, Readings, monomials
from .generators import GENERATORS, Generator, IntegratedWiener, PeriodicWiener, Polyharmonic
from .hermite import hermite_decomposition
from .linearized import Linearized
from .local import pinned_columns, selection, smoothest, times, whitened
from .main_effect import MainEffect
from .mesh import Mesh
from .nonlinear import NonlinearEffect, own_parts, variances
from .omitted import BetweenCentres, BetweenKnots, CovarianceSum, Unspanned
from .products import ProductCovariance, Products, Representers, omitted_products, product
from .radial import (
    CentredCovariance,
    Translates,
    leading_components,
    radial_decomposition,
    spread_centres,
)
from .shapes import POSITIVE, SHAPES, Shape, inequalities
from .sizes import Dimensions, Size, SparseForm
from .space import AdaptiveSpace, ScaledSpace, Space, first_knots
from .spherical import Spherical, unit_vectors
from .survey import Features, Sites, Survey, merge_sites
from .table import Table
from .term import SimpleTerm, Term, check_terms, resolve_all
from .tuned import TunedEffect
from .window import Window
