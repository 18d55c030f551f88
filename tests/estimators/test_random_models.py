"""No output of a random model depends on how it is written. See tests/support/random_models.py.

``python benchmarks/conformance.py invariances`` tries thousands more.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines._pls.solvers.basis import design as basis_design
from sklearn_splines.terms import Factor
from tests.support.invariances import (
    check,
    check_separable_guess,
    check_short_cuts,
    check_sparse,
)
from tests.support.random_models import (
    OUTCOMES,
    PARTS,
    Design,
    draw_design,
    draw_large_design,
    draw_sparse_design,
    smallest,
)

N_QUICK, N_MODELS = 12, 100
SEEDS = [
    pytest.param(100 + k, marks=[pytest.mark.slow] * (k >= N_QUICK)) for k in range(N_MODELS)
]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_keeps_its_invariances(seed, monkeypatch):
    if seed % 2:  # These tables are too small for the B-splines' own loops.
        monkeypatch.setattr(basis_design, "BANDED_WORK_FROM", 0)
    design = draw_design(seed)
    faults, _ = check(design)
    assert not faults, smallest(design, lambda each: check(each)[0])


@pytest.mark.parametrize("seed", SEEDS[:40])
def test_the_methods_for_many_rows_and_groups_give_the_same(seed):
    assert not check_short_cuts(draw_design(seed))


def has_subjects_that_may_be_sparse(seed):
    design = draw_design(seed)
    is_plain = design.outcome in ("normal", "poisson", "gamma", "labels", "autoregressive")
    needs_dense = {"monotone", "own penalties"}.intersection(design.parts)
    return is_plain and not needs_dense and "subject" in str(design.terms)


@pytest.mark.parametrize("seed", [k for k in range(200) if has_subjects_that_may_be_sparse(k)])
def test_the_separable_guess_changes_nothing(seed):
    assert not check_separable_guess(draw_design(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_large_one_does_too(seed):
    assert not check(draw_large_design(seed))[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_a_sparse_one_does_too(seed):
    assert not check_sparse(draw_sparse_design(seed))


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_each_part_keeps_them_alone(part):
    assert check(Design(0, 200, "normal", (part,))) == ([], [])


@pytest.mark.parametrize("outcome", ["quantile", "beta", "zero-inflated poisson"])
def test_a_penalized_term_that_adds_nothing_leaves_an_unpenalized_fit_as_it_is(outcome):
    design = Design(0, 200, outcome, ("factor",))
    alone, both = (
        design.estimator([*design.terms, *more]).fit(design.X, design.y)
        for more in ([], [Factor("g_copy")])
    )
    assert_allclose(both.predict_interval(design.X), alone.predict_interval(design.X), 1e-5)


def test_the_generator_reaches_every_part_and_outcome():
    designs = [draw_design(seed) for seed in range(400)]
    assert {name for design in designs for name in design.parts} == set(PARTS)
    assert {design.outcome for design in designs} == set(OUTCOMES)


def test_gcv_does_not_send_the_variance_of_outer_groups_to_infinity():
    parts = "nested groups", "second curve", "groups and by"
    design = Design(10606, 200, "normal", parts, "gcv", has_weights=True)
    model = design.estimator().fit(design.X, design.y, design.weight)
    assert model.variance_components_[0] < 1  # The truth is 0.25.


def test_rounding_does_not_widen_the_intervals_of_a_curve_on_three_rows():
    assert check(Design(41717, 500, "grouped noise", ("by alone",), "gml")) == ([], [])


def test_a_curve_that_separates_its_own_three_rows_is_shrunk():
    design = Design(10206, 200, "labels", ("curves by level",))
    chances = design.estimator().fit(design.X, design.y).predict_proba(design.X)
    assert chances.min() > 1e-3  # The least true one is above 0.1.


HARD = {
    "leave-one-out without a gradient": Design(
        31547, 200, "hazards", ("sphere", "curve", "groups"), "cv"
    ),
    "a quantile's pilot with correlated slopes": Design(
        30638, 80, "quantile", ("correlated slopes",), "gcv"
    ),
    "GCV near interpolation": Design(
        20288, 80, "inverse gaussian", ("break",), "gcv", has_offset=True
    ),
    "thresholds beside a lone formula": Design(75, 200, "ordered classes", ("decay",)),
    "centres on a lattice": Design(21776, 500, "poisson", ("surface",)),
    "a scale beside an absent term": Design(21394, 500, "student", ("factor",)),
    "a factor's p-value beside curves": Design(
        10916, 80, "normal", ("curves by level", "kernel")
    ),
    "an infinite lambda after a rough trial": Design(
        11456, 80, "normal", ("operator", "nested factors")
    ),
    "leave-one-out near interpolation": Design(
        11731, 80, "log-normal mean", ("break",), "cv", has_offset=True
    ),
}


@pytest.mark.parametrize("case", HARD)
def test_a_hard_model_keeps_them(case):
    assert check(HARD[case]) == ([], [])


@pytest.mark.may_warn
@pytest.mark.slow_when(outcome=list(OUTCOMES)[4:])
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_the_b_splines_own_loops_give_the_fit_of_dense_columns(outcome, monkeypatch):
    design, fits = Design(3, 300, outcome, ("curve", "factor")), []
    for work in 0, np.inf:
        monkeypatch.setattr(basis_design, "BANDED_WORK_FROM", work)
        fits.append(design.estimator().fit(design.X, design.y))
    assert fits[0].edf_ == pytest.approx(fits[1].edf_, abs=1e-3)
