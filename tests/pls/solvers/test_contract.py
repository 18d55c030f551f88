"""Every registered solver, on every problem that it takes, against the dense solution."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from sklearn_splines._data import ArrayDataset, Rows
from sklearn_splines._losses import glm_loss
from sklearn_splines._pls import (
    FREE,
    INTERCEPT,
    SOLVERS,
    Columns,
    Curve,
    LocalProducts,
    Need,
    Problem,
    Process,
    Query,
    Span,
    SparseColumns,
    solver_for,
)
from sklearn_splines._spaces import ONE, Readings, bspline_axis, selection
from sklearn_splines.noise import Autoregressive
from tests.support import textbook
from tests.support.contracts import slopes

N = 24
RNG = np.random.default_rng(0)
X = RNG.random((N, 9))
X[-1] = X[0]
Y = np.sin(5 * X[:, 0]) + X[:, 3] + RNG.normal(0, 0.3, N)
WEIGHT = RNG.uniform(0.5, 2, N)
DATA = ArrayDataset(Rows(X, Y, WEIGHT))


def columns(term, features, penalties, root=None):
    span = Span(Readings(tuple(features), np.zeros(len(features))), np.eye(len(features)))
    return Columns(term, span, np.array(penalties), root)


@dataclass(frozen=True)
class Wiener:
    features = (0,)

    def between(self, A, B, derivative):
        return textbook.spline_kernel(A[:, 0], B[:, 0], 2)

    def diagonal(self, A, derivative):
        return self.between(A, A, derivative).diagonal()


def problem(count, *components):
    intercept = Columns(INTERCEPT, ONE, np.array([FREE]))
    return Problem(DATA, [intercept, *components], count, range(9))


def ridge(features, alpha):
    return X[:, features] @ X[:, features].T / alpha


DIFFERENCES, ENDS = np.diff(np.eye(6), axis=0), np.eye(6)[[0, 1, 5]]
OVERLAPPING = csr_array(np.vstack([DIFFERENCES, ENDS]))
SPLINE = textbook.spline_kernel(X[:, 0], X[:, 0], 2)
LINES = columns(0, [0, 1], [FREE, FREE])
HATS = Span(
    LocalProducts([bspline_axis(3, np.linspace(0, 1, 6), 1, 2)]), selection(np.arange(6), 6)
)
ON_HATS = np.column_stack(
    [np.interp(X[:, 3], np.linspace(0, 1, 6), each) for each in np.eye(6)]
)
STEPS = DIFFERENCES.T @ DIFFERENCES

# Each problem, whose unpenalized columns are 1, x0 and x1, and its prior covariance.
CASES = {
    "two ridges": (
        problem(2, LINES, columns(1, range(2, 9), [0, 0, 0, 1, 1, 1, 1])),
        lambda alpha: ridge([2, 3, 4], alpha[0]) + ridge([5, 6, 7, 8], alpha[1]),
    ),
    "overlapping matrices": (
        problem(
            3,
            LINES,
            columns(1, [2], [2]),
            columns(1, range(3, 9), [0] * 5 + [1] * 3, OVERLAPPING),
        ),
        lambda alpha: (
            ridge([2], alpha[2])
            + X[:, 3:]
            @ np.linalg.solve(
                alpha[0] * DIFFERENCES.T @ DIFFERENCES + alpha[1] * ENDS.T @ ENDS, X[:, 3:].T
            )
        ),
    ),
    "sparse, overlapping": (
        problem(
            3,
            LINES,
            columns(1, [2, 4], [2, 2]),
            SparseColumns(1, HATS, (0, 1), (csr_array(np.eye(6)), csr_array(STEPS)), (1, 1)),
        ),
        lambda alpha: (
            ridge([2, 4], alpha[2])
            + ON_HATS @ np.linalg.solve(alpha[0] * np.eye(6) + alpha[1] * STEPS, ON_HATS.T)
        ),
    ),
    "sparse": (
        problem(1, LINES, SparseColumns(1, HATS, (0,), (csr_array(np.eye(6)),), (1,))),
        lambda alpha: ON_HATS @ ON_HATS.T / alpha[0],
    ),
    "one process": (
        problem(1, LINES, Process(1, Wiener(), 0)),
        lambda alpha: SPLINE / alpha[0],
    ),
    "process and ridge": (
        problem(2, LINES, Process(1, Wiener(), 0), columns(1, [2, 3], [1, 1])),
        lambda alpha: SPLINE / alpha[0] + ridge([2, 3], alpha[1]),
    ),
    "curve": (
        problem(1, columns(0, [1], [FREE]), Curve(1, 0, 2, 1.0)),
        lambda alpha: SPLINE / alpha[0],
    ),
}
# With no line to partial out, Speckman's method is the penalized fit.
VARIANTS = {
    "plain": {},
    "partialled": {"partialled_terms": []},
    "correlated": {"data": Autoregressive(2, coefficients=[0.5, -0.2])._whitened(DATA)},
}


def all_cases():
    iterated = glm_loss("gaussian").solver
    for name, (plain, prior) in CASES.items():
        for variant, changes in VARIANTS.items():
            changed = replace(plain, **changes)
            types = set(map(type, changed.components))
            able = {s.__name__: s for s in SOLVERS if s.takes(types, changed.needs)}
            if variant == "plain" and types <= {Columns, SparseColumns}:
                able["iteration"] = iterated
            for label, solver in able.items():
                yield pytest.param(solver, changed, prior, id=f"{label}, {name}, {variant}")


ALL_CASES = list(all_cases())
every_case = pytest.mark.parametrize("make, problem, prior", ALL_CASES)


def log_alpha_of(problem):
    return np.array([-3.0, -1.0, 0.5])[: problem.n_penalties]


def whitening(problem):
    rows = problem.data.rows
    return np.sqrt(rows.weight)[:, None] * rows.observed(np.eye(N))


def dense_fit(problem, prior, log_alpha):
    """Return the textbook solution of the rows scaled to have a noise variance of one."""
    W, T = whitening(problem), np.c_[np.ones(N), X[:, :2]]
    return textbook.Dense(W @ T, W @ prior(np.exp(log_alpha)) @ W.T, np.eye(N), W @ Y)


def quantities(dense):
    log_det = -np.log(np.linalg.eigvalsh(dense.P)[3:]).sum()
    pss = dense.y @ dense.P @ dense.y
    return {
        "rss": dense.rss,
        "pss": pss,
        "edf": dense.edf,
        "log_det": log_det,
        "holdout": N * dense.cv,
    }


def test_every_solver_has_a_case_and_the_cheapest_is_picked():
    assert set(SOLVERS) <= {case.values[0] for case in ALL_CASES}
    picked = [
        type(solver_for(CASES[name][0])).__name__
        for name in ("two ridges", "one process", "curve")
    ]
    assert picked == ["BasisSolver", "DualSolver", "StateSpaceSolver"]


def test_a_problem_that_no_solver_supports_is_refused():
    correlated = replace(CASES["curve"][0], **VARIANTS["correlated"])
    assert correlated.needs == Need.MIXED_ROWS
    with pytest.raises(ValueError, match=r"No solver takes.*Curve.*MIXED_ROWS"):
        solver_for(correlated)


@every_case
def test_the_quantities_are_the_dense_ones(make, problem, prior):
    solver, log_alpha = make(problem), log_alpha_of(problem)
    dense, fit = dense_fit(problem, prior, log_alpha), solver.fit(log_alpha)
    expected = quantities(dense)
    assert (solver.n_rows, solver.null_dim) == (N, 3)
    # With what it leaves out, every solver's determinant is the same one.
    expected["log_det"] += np.linalg.slogdet(dense.T.T @ dense.T)[1] - solver.null_log_det
    scan = solver.scan(log_alpha[None], holdout=False)
    for name, value in expected.items():
        assert_allclose(getattr(fit, name), value, rtol=1e-8, err_msg=name)
        if name not in ("holdout", "log_det"):
            assert_allclose(getattr(scan, name), value, rtol=1e-6, err_msg=name)
    rise = solver.scan(log_alpha[None] + 1, holdout=False).log_det - scan.log_det
    smoother = quantities(dense_fit(problem, prior, log_alpha + 1))
    assert_allclose(rise, smoother["log_det"] - quantities(dense)["log_det"], rtol=1e-6)
    assert_allclose(solver.scan(log_alpha[None], holdout=True).holdout, expected["holdout"])
    assert_allclose(fit.residual_share(), 1 - dense.leverage, atol=1e-9)
    assert_allclose(fit.term_edf(2).sum() + 1, dense.edf)
    assert_allclose(fit.dispersion(), dense.noise_variance)
    assert_allclose(solver.null_loss(), np.linalg.lstsq(dense.T[:, :1], dense.y, rcond=None)[1])
    tested = np.arange(N) % 3
    assert_allclose(fit.loss_on(tested * problem.data.rows.weight), tested @ dense.residual**2)


@every_case
def test_the_posterior_is_the_dense_one(make, problem, prior, rng):
    log_alpha, unwhiten = log_alpha_of(problem), np.linalg.inv(whitening(problem))
    dense, solution = (
        dense_fit(problem, prior, log_alpha),
        make(problem).fit(log_alpha).solution(),
    )
    covariance = unwhiten @ (np.eye(N) - dense.P) @ unwhiten.T
    mean = solution.mean(X, Query())
    assert_allclose(mean[:, 0], unwhiten @ dense.fitted, atol=1e-9)
    assert_allclose(sum(solution.mean(X, Query(k)) for k in (INTERCEPT, 0, 1)), mean)
    assert_allclose(solution.variance(X, Query())[:, 0, 0], covariance.diagonal(), rtol=1e-7)
    draws, scale = solution.deviations(X, 20_000, rng)[:, 0], np.sqrt(covariance.diagonal())
    assert_allclose((np.cov(draws) - covariance) / np.outer(scale, scale), 0, atol=0.05)


@every_case
def test_the_range_runs_from_rough_to_unpenalized(make, problem, prior):
    solver = make(problem)
    limits = solver.range
    assert (limits.zero <= limits.lower).all() and (limits.lower < limits.start).all()
    edf = [
        solver.fit(at).edf for at in (limits.zero, limits.lower, limits.reference, limits.upper)
    ]
    assert edf[0] - edf[1] < 0.05 * edf[0] and edf[2] < 3 + problem.n_penalties
    assert_allclose(edf[3], 3, atol=1e-6)


@every_case
def test_derivatives_match_finite_differences(make, problem, prior):
    solver, log_alpha = make(problem), log_alpha_of(problem)
    fit = solver.fit(log_alpha)
    assert (fit.jets is not None) == solver.hints.has_derivatives
    if fit.jets is None:
        return
    for name in "rss", "pss", "edf", "log_det", "holdout":
        jet = getattr(fit.jets, name)
        gradient = slopes(lambda at, name=name: getattr(solver.fit(at), name), log_alpha)
        assert_allclose([jet.value, *jet.gradient], [getattr(fit, name), *gradient], atol=1e-6)
        if jet.hessian is not None:
            # The sparse solver's gradient of edf is itself a difference, good to eight digits.
            step, atol = (3e-3, 3e-5) if solver.hints.is_costly else (1e-5, 1e-6)
            hessian = slopes(
                lambda at, name=name: getattr(solver.fit(at).jets, name).gradient,
                log_alpha,
                step,
            )
            assert_allclose(jet.hessian, hessian, atol=atol, err_msg=name)
    tested = np.arange(N) % 3 * 1.0
    gradient = slopes(lambda at: solver.fit(at).loss_on(tested), log_alpha)
    assert_allclose(fit.loss_jet_on(tested).gradient, gradient, atol=1e-6)
