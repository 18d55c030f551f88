"""Settings, markers and fixtures for all the tests."""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from sklearn_splines import exceptions
from tests.support.optional import needs_integration

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 25)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def matches(value, wanted):
    choices = wanted if isinstance(wanted, list) else [wanted]
    return value in choices or type(value) in choices


# It must run before pytest's own hook of this name, which deselects by marker.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Apply ``may_warn`` and ``slow_when``. ``pytest.param`` cannot mark a shared case."""
    for item in items:
        if isinstance(item, pytest.DoctestItem) and needs_integration(item.dtest.docstring):
            item.add_marker("integration")
        if item.get_closest_marker("may_warn"):
            for name in exceptions.__all__:
                rule = f"ignore::{exceptions.__name__}.{name}"
                item.add_marker(pytest.mark.filterwarnings(rule))
        for marker in list(item.iter_markers("slow_when")):
            case = item.callspec.params
            if all(matches(case[name], wanted) for name, wanted in marker.kwargs.items()):
                item.add_marker("slow")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
