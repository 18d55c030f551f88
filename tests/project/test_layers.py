"""The layers of the package: what each may import, and what each must not know."""

import ast
import graphlib
from dataclasses import fields, is_dataclass
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sklearn_splines
from sklearn_splines import _auto
from sklearn_splines._losses import FAMILIES, LOSSES, Family, Link, Loss, Predictive
from sklearn_splines._losses.irls.likelihood import Likelihood
from sklearn_splines._losses.response import Response
from sklearn_splines._losses.separation import Separation
from sklearn_splines._pls import NoiseModel
from sklearn_splines._spaces import Effect, NonlinearEffect, ScaledSpace, Space, Term

PACKAGE = Path(sklearn_splines.__file__).parent

# Each layer may import from those after it.
LAYERS = [
    "plotting",
    "export",
    "inspection",
    "automl",
    "datasets",
    "families",
    "_estimators",
    "_saving",
    "_results",
    "_auto",
    "_fitting",
    "_formula",
    "_model",
    "_inference",
    "terms",
    "noise",
    "_spaces",
    "_losses",
    "_pls",
    "_data",
    "_support",
    "exceptions",
    "_typing",
]

# The names that a layer must not use, as modules, as imports or as attributes.
SOLVERS = {"_fitting", "solver", "solver_for", "Solver", "Problem", "Search"}
FRAMES = {"sklearn", "narwhals", "pandas", "polars", "pyarrow", "dask"}
INPUTS = {"Input", "open_input"}
RESPONSES = {"_losses", "y", "loss", "Search", "Criterion"}
KNOWS_NOTHING_OF = {
    "plotting": SOLVERS | {"_losses"},
    "inspection": SOLVERS | {"_losses"},
    "export": SOLVERS | {"_losses"},
    "automl": SOLVERS | {"_losses"},
    "_estimators": {"linalg", "optimize", "solver", "solver_for", "Problem"},
    "_saving": FRAMES | SOLVERS,
    "_results": FRAMES | INPUTS,
    "_auto": FRAMES | INPUTS | (SOLVERS - {"_fitting", "Search"}) | {"landscape", "hints"},
    "_fitting": FRAMES
    | INPUTS
    | {"Term", "Table", "basis_use", "standardized_scores", "separation"},
    "_formula": FRAMES | RESPONSES | {"eval", "ast", "importlib"},
    "_model": FRAMES | SOLVERS,
    "_inference": FRAMES | SOLVERS | {"_losses"},
    "terms": FRAMES | RESPONSES,
    "noise": FRAMES | RESPONSES,
    "_spaces": FRAMES | RESPONSES,
    "_losses": FRAMES | {"Encoder", "FeatureNames", "features", "Span"},
    "_pls": FRAMES | {"family", "link", "Encoder", "FeatureNames"},
    "_data": {"knots", "penalty", "penalties", "interpolate", "linalg"},
    "_support": FRAMES | {"knots", "penalty", "X"},
}


def module_name(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


PATHS = {module_name(path): path for path in sorted(PACKAGE.rglob("*.py"))}
TREES = {name: ast.parse(path.read_text(encoding="utf-8")) for name, path in PATHS.items()}
LAYERED = [name for name in TREES if name != "sklearn_splines"]


def layer_of(module):
    return module.split(".")[1]


def imports(module):
    """Yield the full name of all that a module imports, inside its functions too."""
    package = ".".join(PATHS[module].relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{source}.{alias.name}" for alias in node.names)


def own_imports(module):
    names = [name for name in imports(module) if name.startswith("sklearn_splines.")]
    return {name if is_module(name) else name.rpartition(".")[0] for name in names}


def is_module(name):
    """A package can hide one of its modules behind a function of the same name."""
    package, _, last = name.rpartition(".")
    return name in TREES and f"{name}.{last}" not in imports(package)


def test_each_layer_imports_only_from_below_and_through_its_init():
    for module in LAYERED:
        for source in own_imports(module):
            own, other = layer_of(module), layer_of(source)
            assert LAYERS.index(other) >= LAYERS.index(own), (module, source)
            if other != own and source.count(".") > 1:
                assert source in imports(f"sklearn_splines.{other}"), (module, source)


def test_there_is_no_import_cycle():
    graph = {module: own_imports(module) for module in TREES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(TREES)


def test_other_libraries_are_used_through_their_public_names():
    for module in TREES:
        for name in imports(module):
            if not name.startswith(("sklearn_splines.", "__future__")):
                assert "._" not in name, (module, name)


def names_in(tree):
    nodes = list(ast.walk(tree))
    return {n.id for n in nodes if isinstance(n, ast.Name)} | {
        n.attr for n in nodes if isinstance(n, ast.Attribute)
    }


@pytest.mark.parametrize("layer", KNOWS_NOTHING_OF)
def test_each_layer_keeps_to_its_job(layer):
    for module in LAYERED:
        if layer_of(module) == layer:
            used = {part for name in imports(module) for part in name.split(".")}
            used |= {n.attr for n in ast.walk(TREES[module]) if isinstance(n, ast.Attribute)}
            assert not used & KNOWS_NOTHING_OF[layer], module


def test_fitting_knows_nothing_of_the_automatic_steps():
    everything = _auto.Request(None, None, (), False, "auto", "natural", interactions="all")
    steps = _auto.steps.automatic_steps(everything)
    assert {layer_of(step.__module__) for step in steps} == {"_auto"}
    # Nor does it name anything that they are made of, whether by import or by duck typing.
    defined = {
        node.name
        for module in LAYERED
        if layer_of(module) == "_auto"
        for node in TREES[module].body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not node.name.startswith("_")
    }
    assert {"grow", "pattern_z", "add_best_pairs"} <= defined
    for module in LAYERED:
        if layer_of(module) == "_fitting":
            assert not names_in(TREES[module]) & defined, module
            assert not {"_auto", "terms"} & set(map(layer_of, own_imports(module))), module


@pytest.mark.parametrize(
    "interface",
    [
        Loss,
        Likelihood,
        Link,
        Predictive,
        Response,
        Separation,
        Family,
        Term,
        Effect,
        NonlinearEffect,
        Space,
        ScaledSpace,
    ],
)
def test_an_interface_stays_narrow(interface):
    """Count what a subclass can override, which leaves out its constructor's arguments."""
    members = {*vars(interface), *vars(interface).get("__annotations__", ())}
    members -= (
        {"_", *(field.name for field in fields(interface))}
        if is_dataclass(interface)
        else set()
    )
    assert len([name for name in members if not name.startswith(("__", "_abc"))]) <= 16


def subclasses(cls):
    for child in cls.__subclasses__():
        yield child
        yield from subclasses(child)


def questions(tree):
    """Yield each expression that asks what something is."""
    for node in ast.walk(tree):
        is_call = isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
        if isinstance(node, (ast.Compare, ast.MatchClass, ast.MatchValue)) or (
            is_call and node.func.id in ("isinstance", "issubclass", "hasattr", "getattr")
        ):
            yield node


def asks_about_a_loss(node):
    texts = {n.value for n in ast.walk(node) if isinstance(n, ast.Constant)}
    kinds = {cls.__name__ for cls in [*subclasses(Loss), *subclasses(Family)]} | {
        "LinearFit",
        "LinearSolver",
    }
    subject = (
        node.left if isinstance(node, ast.Compare) else [*getattr(node, "args", ()), node][0]
    )
    is_about_one = getattr(subject, "attr", getattr(subject, "id", None)) in ("loss", "family")
    # Whether two losses are the same object says nothing of their kind.
    if isinstance(node, ast.Compare) and "loss" in names_in(node.comparators[0]):
        is_about_one = False
    return bool(is_about_one or texts & {*LOSSES, *FAMILIES} or names_in(node) & kinds)


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(x, NegativeBinomial)",
        "type(x) is SquaredError",
        "plan.loss is None",
        "name == 'poisson'",
        "hasattr(model.loss, 'link')",
        "match x:\n case BoxCox(): pass",
    ],
)
def test_a_question_about_a_loss_is_recognized(code):
    assert any(map(asks_about_a_loss, questions(ast.parse(code))))


def test_only_the_losses_ask_which_loss_it_is():
    # The converter reads old files, and the kernel's own ``loss`` is a number.
    for module in set(LAYERED) - {"sklearn_splines._saving.format_1"}:
        if layer_of(module) not in ("_losses", "_pls"):
            found = filter(asks_about_a_loss, questions(TREES[module]))
            assert not list(map(ast.unparse, found)), module


def test_only_its_own_file_asks_for_the_type_of_a_term_or_a_noise_model():
    bases = Term, Space, Effect, NoiseModel
    kinds = {cls.__name__ for base in bases for cls in subclasses(base)}
    # These are narrower interfaces, not kinds.
    kinds -= {
        "SimpleTerm",
        "MainEffect",
        "NonlinearEffect",
        "ScaledSpace",
        "AdaptiveSpace",
        "RoughEffect",
        "Independent",
        "TunedEffect",
    }
    for module, tree in TREES.items():
        own = {node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef)}
        for node in questions(tree):
            assert not names_in(node) & (kinds - own), (module, ast.unparse(node))
            if isinstance(node, ast.Call) and node.func.id in ("hasattr", "getattr"):
                probed = names_in(node.args[0]) & {"effect", "space", "noise"}
                assert not probed, (module, ast.unparse(node))
