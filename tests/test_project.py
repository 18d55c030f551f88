"""The layers, the public interface, and the code in the manual."""

import ast
import doctest
import inspect
import re
import runpy
import sys
from importlib.util import resolve_name
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

import sklearn_splines

ROOT = Path(__file__).parents[1]
PACKAGE = Path(sklearn_splines.__file__).parent

# Each layer may import from those after it.
LAYERS = [
    {"plotting", "inspection", "automl", "datasets"},
    {"_estimators"},
    {"_input"},
    {"_glm"},
    {"terms", "_spaces"},
    {"_pls"},
    {"_state", "_typing"},
]
SOLVERS = r"sklearn_splines\._pls\.(basis|kernel|state_space|solvers|search|linalg)\b"
KNOWS_NOTHING_OF = {
    "plotting": SOLVERS,
    "inspection": SOLVERS,
    "automl": SOLVERS,
    "_estimators": r"scipy\.linalg|sklearn_splines\._pls\.linalg",
    "_input": r"sklearn_splines\.(_spaces|terms)",
    "_glm": r"sklearn_splines\.(_spaces|terms)",
    "_spaces": r"sklearn_splines\._pls\.(search|criteria)",
    "_pls": r"sklearn\b(?!_)",
}


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_each_layer_imports_only_from_below():
    depth = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imports(path):
            if name.startswith("sklearn_splines."):
                assert depth[name.split(".")[1]] >= depth[own], (path, name)
            assert not re.match(KNOWS_NOTHING_OF.get(own, "$^"), name), (path, name)
            assert not re.match(r"(sklearn|scipy|numpy)\.(.*\.)?_", name), (path, name)


def public_objects():
    """Yield every public class and function, and the methods that this package defines."""
    members = {name: getattr(sklearn_splines, name) for name in sklearn_splines.__all__}
    for name, member in list(members.items()):
        if inspect.ismodule(member):
            del members[name]
            members.update({f"{name}.{k}": getattr(member, k) for k in member.__all__})
    for name, member in members.items():
        yield name, member
        for attribute, method in inspect.getmembers(member, inspect.isroutine):
            is_ours = getattr(method, "__module__", "") or ""
            if not attribute.startswith("_") and is_ours.startswith("sklearn_splines"):
                yield f"{name}.{attribute}", method


def signatures():
    for name, member in public_objects():
        signature = inspect.signature(member)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        yield f"{name}{inspect.Signature(bare)}"


def test_the_public_interface_is_the_promised_one():
    """Each line of the file is a promise. Add to it, and change nothing that is there."""
    assert list(signatures()) == (ROOT / "tests" / "signatures.txt").read_text().splitlines()


def test_public_objects_are_documented():
    for name, member in public_objects():
        doc = NumpyDocString(inspect.getdoc(member))
        described = {parameter.name.lstrip("*") for parameter in doc["Parameters"]}
        assert described == set(inspect.signature(member).parameters) - {"self"}, name
        assert doc["Summary"], name
        is_method = name.split(".")[-1].islower() and not name.islower()
        assert is_method or doc["Examples"], name


ESTIMATORS = [
    m for _, m in public_objects() if inspect.isclass(m) and issubclass(m, BaseEstimator)
]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimators_example_runs_and_its_attributes_are_described(estimator):
    # Their ``__module__`` is the package's, which hides them from pytest's doctests.
    example = doctest.DocTestParser().get_doctest(estimator.__doc__, {}, "", None, None)
    assert doctest.DocTestRunner().run(example).failed == 0
    fitted = vars(estimator().fit([[k] for k in range(12)], [1, 2] * 6))
    described = {
        attribute.name for attribute in NumpyDocString(inspect.getdoc(estimator))["Attributes"]
    }
    assert {name for name in fitted if name.endswith("_")} <= described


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


@pytest.mark.parametrize(
    "page", sorted((ROOT / "doc").glob("*.rst")), ids=lambda path: path.name
)
def test_the_manual_runs(page, quiet_plots):
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testfile(str(page), module_relative=False, optionflags=options).failed == 0


@pytest.mark.filterwarnings(
    "ignore::UserWarning:(flaml|distributed)", "ignore::FutureWarning:flaml"
)
@pytest.mark.parametrize(
    "script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name
)
def test_the_example_runs(script, quiet_plots, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert plt.get_fignums() if script.name.startswith("plot_") else capsys.readouterr().out


if __name__ == "__main__":
    print(*signatures(), sep="\n")
