"""The public interface: its signatures and its docstrings."""

import ast
import doctest
import inspect
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from numpydoc.docscrape import NumpyDocString
from sklearn.base import BaseEstimator

from tests.support.interface import broken_promises, public_objects, signature_of, signatures

PROMISES = Path(__file__).parents[1] / "signatures.txt"


def test_the_public_interface_is_the_promised_one():
    """Each line of the file is a promise. Add to it, and change nothing that is there."""
    assert broken_promises(PROMISES.read_text().splitlines(), signatures()) == []


@pytest.mark.parametrize(
    "promised, current",
    [
        ("f(a, b=(1, 2), *, c='x, y=(')", "f(a, b=(1, 2), *, c='x, y=(')"),
        ("f(a)", "f(a); g(b)"),
        ("C(a)", "C(a); C.method(self, b)"),
        ("f(a, b=1)", "f(a, b=1, c=None)"),
        ("f(a, *, b=1)", "f(a, c=2, *, b=1)"),
        ("f(a, *, b=1)", "f(a, *, c=2, b=1)"),
        ("f(*, a=1, b=2)", "f(*, b=2, a=1)"),
        ("f(*args, **kwargs)", "f(*args, a=inf, **kwargs)"),
        ("f(a)", "f(a, *args, **kwargs)"),
    ],
)
def test_an_addition_keeps_the_promises(promised, current):
    assert broken_promises([promised], current.split("; ")) == []


@pytest.mark.parametrize(
    "promised, current, message",
    [
        ("f(a)", "g(a)", "f is gone"),
        ("C.method(self)", "C()", "C.method is gone"),
        ("f(a, b=1)", "f(a)", "f: b is gone"),
        ("f(a, b=1)", "f(a, c=1)", "f: b is gone"),
        ("f(*, a=1)", "f(**kwargs)", "f: a is gone"),
        ("f(a=1)", "f(a=2)", "f: the default of a was 1 and is 2"),
        ("f(*, a=1)", "f(*, a=1.0)", "f: the default of a was 1 and is 1.0"),
        ("f(a=0)", "f(a=False)", "f: the default of a was 0 and is False"),
        ("f(a=None)", "f(a)", "f: the default of a was None and is absent"),
        ("f(a)", "f(a=None)", "f: the default of a was absent and is None"),
        ("f(a, b)", "f(b, a)", "f: the position of a was 0 and is 1"),
        ("f(a, b=1)", "f(a, c=2, b=1)", "f: the position of b was 1 and is 2"),
        ("f(*args)", "f(a=1, *args)", "f: the position of args was 0 and is 1"),
        ("f(a=1)", "f(*, a=1)", "f: the kind of a was positional and is keyword-only"),
        ("f(*, a=1)", "f(a=1)", "f: the kind of a was keyword-only and is positional"),
        ("f(a)", "f(a, /)", "f: the kind of a was positional and is positional-only"),
        ("f(a)", "f(a, b)", "f: b is new and required"),
        ("f(a)", "f(a, *, b)", "f: b is new and required"),
        ("f(a, *args)", "f(a)", "f: args is gone"),
        ("f(a, **kwargs)", "f(a)", "f: kwargs is gone"),
        ("f(*terms)", "f(terms)", "f: the kind of terms was *args and is positional"),
    ],
)
def test_any_other_change_breaks_a_promise(promised, current, message):
    assert message in broken_promises([promised], [current])


def test_public_objects_are_documented():
    for name, member in public_objects():
        doc = NumpyDocString(inspect.getdoc(member))
        described = {parameter.name.lstrip("*") for parameter in doc["Parameters"]}
        assert described == set(signature_of(member).parameters) - {"self"}, name
        assert doc["Summary"], name
        is_method = name.split(".")[-1].islower() and not name.islower()
        assert is_method or doc["Examples"], name


CLASSES = {name: member for name, member in public_objects() if inspect.isclass(member)}
ESTIMATORS = [member for member in CLASSES.values() if issubclass(member, BaseEstimator)]


@pytest.mark.parametrize("name", CLASSES)
def test_the_examples_of_a_class_and_its_methods_run(name):
    # A class whose ``__module__`` is set to a public one is hidden from pytest's doctests.
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner(verbose=False)
    for path, member in public_objects():
        if path == name or path.startswith(f"{name}."):
            runner.run(parser.get_doctest(member.__doc__ or "", {}, path, None, None))
    plt.close("all")
    assert runner.tries > 0 and runner.failures == 0


# The descriptions that a class words in its own way. All others must be the same everywhere.
OWN_WORDING = {
    "CoxSplineRegressor": {"lambda_selection", "deviance_"},
    "FunctionalSplineRegressor": {"coef_", "coef_std_", "coef_names_"},
    "LMSQuantileRegressor": {"lambda_selection", "deviance_"},
    "LocationScaleRegressor": {"lambda_selection", "deviance_", "shape_"},
    "PenalizedGLMRegressor": {"link", "deviance_", "dispersion_"},
    "OrdinalSplineClassifier": {"link"},
    "QuantileSplineRegressor": {"lambda_selection", "deviance_", "quantile"},
    "SplineDensity": {
        "bounds",
        "period",
        "lambda_selection",
        "lam",
        "n_knots",
        "lambda_",
        "edf_",
    },
    "SplineSmoother": {
        "grid",
        "order",
        "lambda_selection",
        "lam",
        "lambda_",
        "edf_",
        "grid_",
        "noise_variance_",
    },
    "VectorSplineRegressor": {
        "order",
        "lambda_",
        "penalty_names_",
        "edf_",
        "term_names_",
        "term_edf_",
        "noise_variance_",
    },
}


@pytest.mark.parametrize("section", ["Parameters", "Attributes"])
def test_shared_descriptions_are_in_step(section):
    wordings = defaultdict(dict)
    for estimator in ESTIMATORS:
        for entry in NumpyDocString(inspect.getdoc(estimator))[section]:
            if entry.name not in OWN_WORDING.get(estimator.__name__, ()):
                kind = entry.type.partition(", default=")[0]
                wordings[entry.name][estimator.__name__] = " ".join([kind, *entry.desc])
    assert len(wordings) > 15
    assert {name: each for name, each in wordings.items() if len(set(each.values())) > 1} == {}


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_parameters_are_described_in_order_and_with_their_defaults(estimator):
    entries = NumpyDocString(inspect.getdoc(estimator))["Parameters"]
    stated = [(e.name, ast.literal_eval(e.type.partition("default=")[2])) for e in entries]
    assert stated == [
        (k, p.default) for k, p in inspect.signature(estimator).parameters.items()
    ]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimators_attributes_are_described(estimator):
    X, y = [[k] for k in range(12)], [1, 2] * 6
    if hasattr(estimator, "predict_vorticity") or hasattr(estimator, "transform"):
        X = y = [[k, k % 5] for k in range(12)]
    fitted = vars(estimator().fit(X, y))
    described = {
        attribute.name for attribute in NumpyDocString(inspect.getdoc(estimator))["Attributes"]
    }
    assert {name for name in fitted if name.endswith("_")} <= described
