"""Every registered loss, under each of its links."""

import pytest

from tests.support.contracts import all_losses, check_loss


@pytest.mark.parametrize("loss", all_losses(), ids=repr)
def test_the_contract(loss):
    check_loss(loss)
