"""A seeded part of ``benchmarks/calibration.py``. The limits are 3 standard errors wide."""

import numpy as np
import pandas as pd
import pytest

from tests.support.prior_draws import REGIONS, between_groups, coverage


def assert_covers(name, n_seeds, knows_lambda):
    hits = pd.DataFrame([coverage(name, seed, knows_lambda) for seed in range(n_seeds)])
    for region in REGIONS:
        own = hits[[key for key in hits if key[0] == region]].astype(float)
        # One truth's intervals miss together, so each seed counts as only one trial.
        assert own.mean().min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / n_seeds)
    assert 0.92 < hits[[key for key in hits if key[0] in REGIONS]].mean().mean() < 0.985


def test_a_basis_covers_at_the_data_in_a_gap_and_beyond():
    assert_covers("curves, basis", 25, knows_lambda=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["product, basis", "surface, centres", "poisson"])
def test_other_fits_do_with_a_chosen_lambda(name):
    assert_covers(name, 30, knows_lambda=False)


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 1])
def test_four_unequal_groups_reject_a_true_null_as_often_as_they_should(spread):
    found = pd.DataFrame([between_groups([3, 6, 14, 30], spread, seed) for seed in range(300)])
    assert found[["term", "coefficient"]].mean().between(0.015, 0.09).all()
