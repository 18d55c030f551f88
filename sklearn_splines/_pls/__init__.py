"""The one penalized-least-squares kernel.

A `Problem` is ``min |W^(1/2) (y - T b - sum_j f_j)|^2 + sum_j alpha_j J_j(f_j)``.
`solver_for` picks a `Solver` for it, a `Search` finds ``log(alpha)`` from what that
solver reports, and the `Fit` there gives a `Solution`.
"""

from .algebra.by_class import ClassGrams, ClassPenalties
from .algebra.choice import derivatives, normal_equations
from .algebra.dense import (
    ALIASED,
    add_product,
    cholesky,
    independent_columns,
    rounded,
    square_root,
)
from .algebra.factorization import DenseCholesky
from .algebra.normal_equations import NormalEquations, Quadratic
from .algebra.penalties import Penalties
from .algebra.sparse.ordering import minimum_degree_order
from .algebra.sparse.pattern import Pattern
from .combined_noise import combined_noise
from .functions import Covariance, Derivative, Functions, Span
from .interface import Evaluation, Fit, Landscape, LinearFit, Objective, SearchHints, Solver
from .jets import Jet
from .local import LocalProducts
from .noise import NOISE_MODELS, Independent, NoiseModel
from .piecewise import Locator, Piecewise, horner
from .problem import (
    FREE,
    INTERCEPT,
    Columns,
    Component,
    Curve,
    Need,
    Part,
    PredictorTerms,
    Problem,
    Process,
    SparseColumns,
    TooLarge,
    WideColumns,
    keep_columns,
)
from .reports import MIN_RESIDUAL_SHARE, BasisUse, Spectrum
from .selection.criteria import (
    GCV,
    GML,
    UBRE,
    Criterion,
    CrossValidation,
    Discrepancy,
    UnboundedUBRE,
)
from .selection.descent import Minimum, newton
from .selection.folds import FoldLandscape
from .selection.forward import Candidate, ForwardSelection
from .selection.hyperparameters import minimise_hyperparameters
from .selection.line_search import minimise_each
from .selection.local_weights import LocalWeights, local_weights
from .selection.ranges import Ranges, Residuals, likeliest_ranges, rbf_kernel
from .selection.ranges_on_centres import ranges_on_centres
from .selection.search import Search, UnreachableDf
from .selection.separable import is_separable, separable_guess
from .selection.step_halving import halve_step
from .selection.tuning import SMOOTH
from .solution import Query, Solution, combine, distinct_sums, evaluate_all, flat_rows, in_runs
from .solvers.basis.block import DesignBlock
from .solvers.basis.compact import CompactSolution
from .solvers.basis.coordinates import Coordinates, predictor_pairs
from .solvers.basis.design import Design
from .solvers.basis.solution import BasisSolution, WorkingProblem
from .solvers.basis.solver import BasisSolver
from .solvers.basis.spectrum import spectrum
from .solvers.choice import SOLVERS, can_solve, solver_for
from .solvers.dual.solution import DualSolution, Prior
from .solvers.dual.solver import DualSolver
from .solvers.sparse.design import widest_border
from .solvers.sparse.posterior import SparsePosterior
from .solvers.sparse.solution import SparseSolution
from .solvers.sparse.solver import SparseSolver, coordinates_for, design_for
from .solvers.speckman import SpeckmanSolution
from .solvers.state_space.many import ManyCurves
from .solvers.state_space.pooled import PooledCurves, curve_blocks
from .solvers.state_space.solution import CurveSolution
from .solvers.state_space.solver import StateSpaceSolver
from .solvers.wide import WideSolution
from .tuning import KEPT_BLOCK_ROWS
