"""The checking of the estimators' parameters."""

import numpy as np
import pytest

from tests.support.generators import numbers
from tests.support.zoo import every_estimator


@every_estimator
def test_every_parameter_is_checked(estimator):
    X, y = numbers(estimator)
    for name in estimator().get_params():
        with pytest.raises(ValueError, match=name):
            estimator(**{name: "nonsense"}).fit(X, y)
    for parameters, message in [
        ({"lam": -1}, "lam must be"),
        ({"lam": np.nan}, "lam must be"),
        ({"lam": [1] * 11}, "lam has 11 entries"),
        ({"lam": 1, "df": 3}, "only one of them"),
        ({"n_knots": 2}, "at least 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            estimator(**parameters).fit(X, y)
