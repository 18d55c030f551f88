"""The public interface: its signatures and its docstrings."""

import doctest
import inspect
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

import sklearn_splines

ROOT = Path(__file__).parents[2]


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
