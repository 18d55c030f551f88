"""The one penalized-least-squares kernel.

A `problem.Problem` is ``min |W^(1/2) (y - T b - sum_j f_j)|^2 + sum_j alpha_j J_j(f_j)``.
`solvers.solver_for` picks a solver from its structure, `search.choose` finds
``log(alpha)`` from what the solver reports, and the fit there gives a `problem.Solution`.
"""
