"""Newton's descent, on functions whose minimum is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_splines._pls import Jet, newton


@pytest.mark.parametrize("understated", [30, 300])
def test_a_curvature_that_the_hessian_understates_is_learned(understated):
    points, curvatures = [], np.array([1.0, 8.0])

    def objective(point):
        points.append(point)
        gap = point - [1, 2]
        hessian = np.diag(curvatures * np.cosh(gap) / [1, understated])
        return Jet(curvatures @ np.cosh(gap), curvatures * np.sinh(gap), hessian)

    start, reach = np.array([-1.0, 2.7]), np.full(2, 9)
    found = newton(objective, start, -reach, reach, 200, 1e-9, is_costly=True)
    assert_allclose(found.log_alpha, [1, 2], atol=1e-4)
    assert len(points) < 20
