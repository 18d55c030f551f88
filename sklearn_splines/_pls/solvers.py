"""The problem's structure picks its solver."""

from .basis import BasisSolver
from .kernel import KernelSolver
from .problem import Curve, Kernel, Problem
from .report import Solver
from .state_space import StateSpaceSolver


def solver_for(problem: Problem) -> Solver:
    """Return the cheapest solver that takes all of the problem's components."""
    kinds = {type(component) for component in problem.components}
    if Curve in kinds:
        return StateSpaceSolver(problem)
    if Kernel in kinds:
        return KernelSolver(problem)
    return BasisSolver(problem)
