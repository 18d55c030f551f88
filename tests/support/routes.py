"""Settings that reach each of the solvers."""

import pytest

# One for each solver: state space, kernel, basis.
every_solver = pytest.mark.parametrize(
    "n_columns, n_knots", [(1, "auto"), (2, "all"), (2, 15)], ids=["curve", "kernel", "basis"]
)
every_search_route = pytest.mark.parametrize(
    "n_columns, n_knots", [(1, "auto"), (1, 12), (2, "all"), (2, 12)]
)
