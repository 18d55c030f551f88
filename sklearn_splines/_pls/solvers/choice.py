"""The one place where a solver is picked."""

from collections.abc import Callable
from typing import TypeVar

from ..interface import LinearSolver
from ..problem import Need, Problem

_Class = TypeVar("_Class", bound=type[LinearSolver])

# Each solver, and its rank by cost among those that can take the same problem.
SOLVERS: dict[type[LinearSolver], int] = {}


def register(cost: int) -> Callable[[_Class], _Class]:
    def add(solver: _Class) -> _Class:
        SOLVERS[solver] = cost
        return solver

    return add


def can_solve(component_type: type, needs: Need) -> bool:
    """Tell whether any solver takes such a component together with these needs."""
    return any(solver.takes([component_type], needs) for solver in SOLVERS)


def solver_for(problem: Problem) -> LinearSolver:
    """Return the cheapest solver that supports the problem."""
    types, needs = {type(component) for component in problem.components}, problem.needs
    able = [solver for solver in SOLVERS if solver.takes(types, needs)]
    if not able:
        names = sorted(kind.__name__ for kind in types)
        raise ValueError(f"No solver takes the components {names} together with {needs}.")
    return min(able, key=SOLVERS.__getitem__)(problem)
