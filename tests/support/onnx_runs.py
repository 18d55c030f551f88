"""Run exported models."""

import numpy as np
import onnx
import onnxruntime
import pandas as pd
from sklearn.base import is_classifier

from sklearn_splines import export


def feeds(model, X):
    """Return a table as the inputs of an ONNX model, in the way that the manual describes."""

    def tensor(values, declared):
        if declared.type.tensor_type.elem_type == onnx.TensorProto.STRING:
            missing = "" if values.shape[1] == 1 else "nan"
            return (
                values.astype(object)
                .where(values.notna(), missing)
                .astype(str)
                .to_numpy(object)
            )
        if values.dtypes.iloc[0].kind == "M":
            values = (values - pd.Timestamp(0)) / pd.Timedelta(days=1)
        return values.to_numpy(float, na_value=np.nan)

    if isinstance(X, np.ndarray):
        return {"X": tensor(pd.DataFrame(X), model.graph.input[0])}
    return {each.name: tensor(X[[each.name]], each) for each in model.graph.input}


def run(model, inputs):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(model.SerializeToString(), options).run(None, inputs)


def onnx_error(estimator, X):
    """Return the largest difference from the estimator's predictions, over their spread."""
    model = export.to_onnx(estimator)
    found = run(model, feeds(model, X))[0]
    expected = estimator.predict_proba(X) if is_classifier(estimator) else estimator.predict(X)
    assert found.shape == expected.shape
    return abs(found - expected).max() / (expected.std() + 1e-9 * abs(expected).max())
