"""Smooth terms beside mgcv's, on the samples of ``benchmarks/distributions.py``."""

import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "distributions.py"))
# The mean errors of mgcv 1.8-41 over the first six samples. The first also has the log scale's.
MGCV = {
    "gaulss": [0.0887, 0.10269],  # gam(list(y ~ s(X1) + s(X2), ~ s(X1) + s(X2)), gaulss())
    "scat": [0.07189],  # gam(y ~ s(X1) + s(X2), scat(), method = "REML")
    "cnorm": [0.06481],  # gam(cbind(y, upper) ~ s(X1) + s(X2), cnorm(), method = "REML")
    "gamm": [0.07717],  # gamm(y ~ s(X1) + s(X2), correlation = corARMA(p = 2), method = "REML")
}


@pytest.mark.slow
@pytest.mark.parametrize("peer", MGCV)
def test_the_error_is_within_a_tenth_of_mgcvs(peer):
    samples = [BENCHMARK["simulate"](peer, seed) for seed in range(6)]
    errors = BENCHMARK["errors"]([BENCHMARK["ours"](peer, *s[:2]) for s in samples], samples)
    assert (errors[: len(MGCV[peer])] < 1.1 * np.array(MGCV[peer])).all()
