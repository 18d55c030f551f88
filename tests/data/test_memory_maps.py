"""Tables that are mapped from disk."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sklearn_splines


@pytest.mark.slow
def test_a_memory_map_is_read_in_blocks(tmp_path, rng):
    X = np.lib.format.open_memmap(tmp_path / "X.npy", "w+", np.float32, (1_300_000, 20))
    X[:] = rng.random(X.shape, np.float32)
    y, terms = (
        np.sin(6 * X[:, 0]) + rng.normal(size=len(X)),
        [sklearn_splines.terms.Spline(k) for k in (0, 7)],
    )
    model = sklearn_splines.SplineANOVARegressor(terms=terms)
    expected = model.fit(np.array(X), y).predict(X[:100])
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 3
    assert_allclose(model.predict(X)[:100], expected, atol=1e-9)
