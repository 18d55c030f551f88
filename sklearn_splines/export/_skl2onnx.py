"""The same graphs as steps of a pipeline that skl2onnx converts."""

from __future__ import annotations

from typing import Any

from sklearn.base import is_classifier

from .. import _estimators
from ._graph import DOUBLE, FLOAT, STRING, Graph, Tensor
from ._predictions import decision_scores, labels, predictions, single_fits, text_columns
from ._standalone import needed


def register_skl2onnx() -> None:
    """Let skl2onnx convert pipelines that end in this package's estimators.

    The outputs are as for scikit-learn's own: a regressor's has a column for each target, and
    a classifier has labels and then probabilities. They are in double precision if the step's
    inputs are, and otherwise in single.

    Examples
    --------
    >>> import skl2onnx
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from sklearn_splines import SmoothingSplineRegressor, datasets, export
    >>> X, y = datasets.load_motorcycle(return_X_y=True)
    >>> pipeline = make_pipeline(StandardScaler(), SmoothingSplineRegressor()).fit(X, y)
    >>> export.register_skl2onnx()
    >>> [each.name for each in skl2onnx.to_onnx(pipeline, X[:1]).graph.output]
    ['variable']
    """
    skl2onnx = needed("skl2onnx")
    for name, cls in vars(_estimators).items():
        if isinstance(cls, type) and issubclass(cls, _estimators.SplineEstimator):
            options = _CLASSIFIER_OPTIONS if hasattr(cls, "predict_proba") else None
            skl2onnx.update_registered_converter(
                cls, f"SklearnSplines{name}", _declare, _convert, options=options
            )


# Wrappers such as calibrators ask for raw scores, and silently go without if they cannot.
_CLASSIFIER_OPTIONS = {
    "zipmap": [True, False, "columns"],
    "output_class_labels": [False, True],
    "raw_scores": [False, True],
    "nocl": [False],
}


def _precision(operator: Any) -> int:
    types = needed("skl2onnx.common.data_types")
    is_double = any(isinstance(each.type, types.DoubleTensorType) for each in operator.inputs)
    return DOUBLE if is_double else FLOAT


def _declare(operator: Any) -> None:
    types, estimator = needed("skl2onnx.common.data_types"), operator.raw_operator
    n_rows, count = operator.inputs[0].get_first_dimension(), len(single_fits(estimator))
    numbers = (
        types.DoubleTensorType if _precision(operator) == DOUBLE else types.FloatTensorType
    )
    if is_classifier(estimator):
        is_number, count = estimator.classes_.dtype.kind in "biuf", len(estimator.classes_)
        kind = types.Int64TensorType if is_number else types.StringTensorType
        operator.outputs[0].type = kind([n_rows])
    operator.outputs[-1].type = numbers([n_rows, count])


def _convert(scope: Any, operator: Any, container: Any) -> None:
    estimator, graph = (
        operator.raw_operator,
        Graph(scope.get_unique_variable_name("spline") + "_"),
    )
    given: Any = [Tensor(graph, each.full_name) for each in operator.inputs]
    if len(given) == 1:
        given = given[0]
    else:
        widths = [each.type.shape[1] for each in operator.inputs]
        given = [
            t.columns(k) for t, width in zip(given, widths, strict=True) for k in range(width)
        ]
    is_string = [
        each.type.to_onnx_type().tensor_type.elem_type == STRING for each in operator.inputs
    ]
    if any(text_columns(estimator)) and not any(is_string):
        raise ValueError(
            f"{type(estimator).__name__} was fitted to text, but gets only numbers."
        )
    found = predictions(estimator, given)
    outputs = []
    if is_classifier(estimator):
        outputs.append(labels(estimator, found)[0])
        if container.get_options(estimator, {"raw_scores": False})["raw_scores"]:
            found = decision_scores(estimator, given)
    outputs.append(found.cast(_precision(operator)))

    to_type = needed("onnx").helper.np_dtype_to_tensor_dtype
    for name, array in graph.constants.items():
        container.add_initializer(name, to_type(array.dtype), array.shape, array.ravel())
    for node in graph.nodes:
        version = {"op_domain": node.domain, "op_version": 2} if node.domain else {}
        container.add_node(
            node.operator,
            node.inputs,
            node.output,
            name=node.output,
            **version,
            **node.attributes,
        )
    for tensor, output in zip(outputs, operator.outputs, strict=True):
        container.add_node("Identity", tensor.name, output.full_name, name=f"{tensor.name}_out")
