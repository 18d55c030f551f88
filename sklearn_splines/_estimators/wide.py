"""The recipe for a sparse table that is too wide for a term in each column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._data import Encoder, FeatureNames, Input, Repeats, is_too_wide
from .._pls import Independent, Need
from .._spaces import Survey, Table
from ..terms import Ridge
from .preparing import Prepared
from .recipe import Recipe


def wants_ridge(terms: Any, X: Any) -> bool:
    if terms is None or isinstance(terms, str):
        return terms is None and is_too_wide(X)
    return any(getattr(term, "_is_wide", False) for term in terms)


def ridge_recipe(recipe: Recipe, parameters: Mapping[str, Any]) -> Recipe:
    """The automatic choices have nothing to act on. What the user has set is refused."""
    loss, lists = recipe.loss, not isinstance(recipe.interactions, str | None)
    unsupported = {
        "other terms": len(recipe.terms or ()) > 1,
        "a list of interactions": lists,
        "a noise model": recipe.noise != Independent(),
        "bounds": Need.CONSTRAINTS in loss.needs,
        "an estimated shape or power": bool(loss.hyperparameters),
        "categorical_features": not isinstance(parameters["categorical_features"], str | None),
        "n_knots": parameters["n_knots"] != "auto",
        "order": parameters.get("order", 2) != 2,
        **{
            name: parameters.get(name) is not None
            for name in (
                "monotonic_cst",
                "period",
                "offset_feature",
                "zero_terms",
                "derivative_feature",
            )
        },
    }
    for name, is_used in unsupported.items():
        if is_used:
            raise ValueError(
                f"A Ridge term, as a wide sparse X gets, cannot be combined with {name}. Do "
                "without that, or keep fewer columns, as with SelectKBest."
            )
    return replace(recipe, terms=[Ridge()], interactions=None, warp=None)


def prepare_wide(recipe: Recipe, given: Input, names: FeatureNames) -> Prepared:
    count = len(names.names)
    encoder = Encoder(names.names, ["number"] * count, [None] * count, is_sparse=True)
    read = recipe.read or recipe.loss.response.read
    is_relative = recipe.loss.response.weights == "precisions"
    repeats: Repeats = "copies" if recipe.loss.response.repeats == "copies" else "keep"
    training = given.training(encoder, read, repeats, (), is_relative, 1)
    table, terms = Table(names, encoder, Survey(training.data)), [Ridge()]
    return Prepared(given, read, table, terms, training, None, [], recipe.noise, [terms], None)
