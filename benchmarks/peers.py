"""Other learners, made to take a table with text and gaps. Each is told if y holds labels."""

import numpy as np
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegressionCV, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

NUMBERS = ["number", "bool"]


def text_as(X, dtype):
    text = X.select_dtypes(exclude=NUMBERS)
    return X.assign(**{name: X[name].map(str).astype(dtype) for name in text})


def linear(X, is_labels):
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), make_column_selector(dtype_exclude=NUMBERS)),
        remainder=make_pipeline(SimpleImputer(strategy="median"), StandardScaler()),
    )
    model = RidgeCV(np.logspace(-3, 3, 13))
    if is_labels:
        model = LogisticRegressionCV(scoring="neg_log_loss", max_iter=1000)
    return make_pipeline(FunctionTransformer(lambda X: text_as(X, object)), columns, model)


def boosting(X, is_labels):
    model = HistGradientBoostingClassifier if is_labels else HistGradientBoostingRegressor
    return make_pipeline(FunctionTransformer(lambda X: text_as(X, "category")), model())


def lightgbm(X, is_labels):
    from lightgbm import LGBMClassifier, LGBMRegressor

    model = (LGBMClassifier if is_labels else LGBMRegressor)(n_jobs=1, verbose=-1)
    return make_pipeline(FunctionTransformer(lambda X: text_as(X, "category")), model)


def catboost(X, is_labels):
    from catboost import CatBoostClassifier, CatBoostRegressor

    model = (CatBoostClassifier if is_labels else CatBoostRegressor)(
        cat_features=list(X.select_dtypes(exclude=NUMBERS)),
        thread_count=1,
        verbose=0,
        allow_writing_files=False,
    )
    return make_pipeline(FunctionTransformer(lambda X: text_as(X, object)), model)


PEERS = {"linear": linear, "boosting": boosting, "catboost": catboost}
