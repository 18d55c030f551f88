"""Every registered loss, under each of its links."""

import pytest

from sklearn_splines._losses import LOSSES
from tests.support.contracts import check_loss, instances


@pytest.mark.parametrize(
    "loss", [loss for cls in LOSSES.values() for loss in instances(cls)], ids=repr
)
def test_the_contract(loss):
    check_loss(loss)
