"""The code in the README, the manual and the gallery."""

import doctest
import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.support.optional import needs_integration

ROOT = Path(__file__).parents[2]


@pytest.fixture
def quiet_plots(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: None)
    monkeypatch.setattr(sys, "argv", sys.argv[:1])
    yield
    plt.close("all")


def test_the_readme_runs(quiet_plots):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    assert names["model"].edf_ == pytest.approx(12.25, abs=0.01)


def test_the_recipes_show_parts_of_scripts_that_run():
    pattern = r"literalinclude:: (\S+)\n +:start-at: (.+)\n +:end-before: (.+)"
    parts = re.findall(pattern, (ROOT / "doc" / "tasks.rst").read_text())
    assert len(parts) == 10
    for path, start, end in parts:
        script = (ROOT / "doc" / path).read_text()
        assert path.startswith("../examples/") and script.index(start) < script.index(end)


PAGES = [
    pytest.param(path, marks=[pytest.mark.integration] * needs_integration(path.read_text()))
    for path in sorted((ROOT / "doc").glob("*.rst"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_manual_runs(page, quiet_plots):
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testfile(str(page), module_relative=False, optionflags=options).failed == 0


# The script of `make demo` needs only Matplotlib, so it stands for the gallery in `make test`.
SCRIPTS = [
    path
    if path.stem == "plot_motorcycle"
    else pytest.param(path, marks=pytest.mark.integration)
    for path in sorted((ROOT / "examples").glob("*.py"))
    if path.stem not in ("autogluon_model", "flaml_learner")  # See tests/automl/test_zoos.py.
]


@pytest.mark.may_warn
@pytest.mark.filterwarnings("ignore::UserWarning:distributed")
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_the_example_runs(script, quiet_plots):
    runpy.run_path(str(script), run_name="__main__")
    assert plt.get_fignums()
