"""The solvers, at a given lambda."""
