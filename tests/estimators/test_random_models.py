"""No output of a random model depends on how it is written. See tests/support/random_models.py.

``python benchmarks/conformance.py invariances`` tries thousands more.
"""

import pytest

from tests.support.invariances import check
from tests.support.random_models import OUTCOMES, PARTS, Design, draw_design, smallest

N_QUICK, N_MODELS = 12, 100
SEEDS = [
    pytest.param(100 + k, marks=[pytest.mark.slow] * (k >= N_QUICK)) for k in range(N_MODELS)
]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_model_keeps_its_invariances(seed):
    design = draw_design(seed)
    faults, _ = check(design)
    assert not faults, smallest(design, lambda each: check(each)[0])


@pytest.mark.slow
@pytest.mark.parametrize("part", PARTS)
def test_each_part_keeps_them_alone(part):
    assert check(Design(0, 200, "normal", (part,))) == ([], [])


def test_the_generator_reaches_every_part_and_outcome():
    designs = [draw_design(seed) for seed in range(400)]
    assert {name for design in designs for name in design.parts} == set(PARTS)
    assert {design.outcome for design in designs} == set(OUTCOMES)
