"""The layers of the package, and what each may import."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import sklearn_splines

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
