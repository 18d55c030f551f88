"""The criteria for lambda and the search for their minimum, written once for all solvers."""
