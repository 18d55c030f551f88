"""One estimator as a whole ONNX model."""

from __future__ import annotations

import importlib
import json
from typing import Any

from sklearn.base import BaseEstimator, is_classifier

from ._graph import DOUBLE, STRING, Graph, Tensor
from ._predictions import labels, predictions, single_fits, text_columns

# These are from 2022, so that most runtimes have them.
_IR_VERSION, _OPSETS = 8, {"": 17, "ai.onnx.ml": 2}


def needed(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        extra = package.partition(".")[0]
        raise ImportError(
            f"This needs {extra}, which did not import: {error}. Install it, with versions "
            f"that agree, by: pip install 'sklearn_splines[{extra}]'"
        ) from error


def to_onnx(estimator: BaseEstimator) -> Any:
    """Return a model that gives the estimator's predictions, from standard operators only.

    Parameters
    ----------
    estimator : estimator
        A fitted estimator of this package. What cannot be written out is refused by name: see
        :doc:`/taking_out`.

    Returns
    -------
    model : onnx.ModelProto
        After a fit to a data frame, it has an input of shape (n_samples, 1) for each column,
        under its name. Text is strings, in which the empty one is a missing value. All else is
        doubles, with dates as days since 1970. After a fit to an array, its one input is the
        matrix ``X``, of strings if any column has text.

        A regressor's output is ``predict``. A classifier's are ``predict_proba``, and then
        ``predict``.

    Examples
    --------
    >>> import onnxruntime
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets, export
    >>> model = SmoothingSplineRegressor().fit(*datasets.load_motorcycle(return_X_y=True))
    >>> session = onnxruntime.InferenceSession(export.to_onnx(model).SerializeToString())
    >>> session.run(None, {"X": [[20.0], [30.0]]})[0].round()
    array([-111.,   27.])
    """
    onnx, is_text = needed("onnx"), text_columns(estimator)
    declare = onnx.helper.make_tensor_value_info
    names = list(map(str, getattr(estimator, "feature_names_in_", ())))
    # No column's name can begin with more underscores than it has.
    graph = Graph("_" * (1 + max((name.count("_") for name in names), default=0)))
    given: Tensor | list[Tensor] = [Tensor(graph, name) for name in names] or Tensor(graph, "X")
    pairs = zip(names, is_text, strict=False)
    inputs = [declare(name, STRING if text else DOUBLE, ["rows", 1]) for name, text in pairs]
    inputs = inputs or [
        declare("X", STRING if any(is_text) else DOUBLE, ["rows", len(is_text)])
    ]

    outputs = _outputs(estimator, predictions(estimator, given))
    if taken := set(names) & {"", *outputs}:
        raise ValueError(
            f"An ONNX model cannot have the input {taken.pop()!r}. Rename that column."
        )
    nodes = [
        onnx.helper.make_node(n.operator, n.inputs, [n.output], domain=n.domain, **n.attributes)
        for n in graph.nodes
    ]
    nodes += [
        onnx.helper.make_node("Identity", [o[0].name], [name]) for name, o in outputs.items()
    ]
    body = onnx.helper.make_graph(
        nodes,
        type(estimator).__name__,
        inputs,
        [declare(name, kind, shape) for name, (_, kind, shape) in outputs.items()],
        [onnx.numpy_helper.from_array(array, name) for name, array in graph.constants.items()],
    )
    model = onnx.helper.make_model(
        body,
        producer_name="sklearn_splines",
        ir_version=_IR_VERSION,
        opset_imports=[onnx.helper.make_opsetid(*each) for each in _OPSETS.items()],
    )
    if is_classifier(estimator):
        classes = json.dumps(estimator.classes_.tolist(), default=str)
        onnx.helper.set_model_props(model, {"classes": classes})
    return model


def _outputs(estimator: Any, found: Tensor) -> dict[str, tuple[Tensor, int, list[Any]]]:
    """Return each one's tensor, type and shape."""
    if is_classifier(estimator):
        return {
            "predict_proba": (found, DOUBLE, ["rows", len(estimator.classes_)]),
            "predict": (*labels(estimator, found), ["rows"]),
        }
    if (count := len(single_fits(estimator))) > 1:
        return {"predict": (found, DOUBLE, ["rows", count])}
    return {"predict": (found.reshaped(-1), DOUBLE, ["rows"])}
