"""The one place where a solver is picked."""

from collections.abc import Callable
from functools import cache
from typing import TypeVar

from ..interface import LinearSolver
from ..problem import Need, Problem

_Class = TypeVar("_Class", bound=type[LinearSolver])

# Each solver, and its rank by cost among those that can take the same problem.
SOLVERS: dict[type[LinearSolver], int] = {}


def register(cost: int) -> Callable[[_Class], _Class]:
    def add(solver: _Class) -> _Class:
        SOLVERS[solver] = cost
        _cheapest.cache_clear()
        return solver

    return add


@cache
def _cheapest(types: frozenset[type], needs: Need) -> type[LinearSolver] | None:
    able = (solver for solver in SOLVERS if solver.takes(types, needs))
    return min(able, key=SOLVERS.__getitem__, default=None)


def can_solve(component_type: type, needs: Need) -> bool:
    """Tell whether any solver takes such a component together with these needs."""
    return _cheapest(frozenset([component_type]), needs) is not None


def solver_for(problem: Problem) -> LinearSolver:
    """Return the cheapest solver that supports the problem."""
    types, needs = frozenset(map(type, problem.components)), problem.needs
    if (solver := _cheapest(types, needs)) is None:
        names = sorted(kind.__name__ for kind in types)
        raise ValueError(f"No solver takes the components {names} together with {needs}.")
    return solver(problem)
