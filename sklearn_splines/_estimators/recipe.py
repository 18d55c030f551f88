"""What an estimator's parameters ask for, and the caller's data made ready for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._auto import default_terms
from .._data import FeatureNames, Input, ReadTarget, Repeats, Rows, Training, Warp
from .._fitting import Intercept, PredictorPlan
from .._losses import Loss
from .._pls import Independent, Need, NoiseModel
from .._spaces import Survey, Table, Term, check_terms


@dataclass(frozen=True)
class Recipe:
    """All that differs between the estimators. A class leaves out what it does not offer.

    ``terms`` are the user's own. Without them, ``default_terms`` makes some for the table.
    """

    loss: Loss
    terms: Sequence[Term] | None = None
    default_terms: Callable[[Table], list[Term]] = default_terms
    # Those of a second predictor. None stands for the first's, shrunk so that they can vanish.
    second_terms: tuple[Sequence[Term] | None] | None = None
    curve_order: int | None = None  # See `Request`.
    interactions: Any = None
    monotonic_cst: Any = None
    noise: NoiseModel = field(default_factory=Independent)
    offset_feature: int | str | None = None
    extrapolation: str = "natural"
    warp: str | None = None
    intercept: Intercept = "first"
    uses_speckman: bool = False
    criterion: str | None = None  # In place of ``lambda_selection``.
    read: ReadTarget | None = None  # In place of the loss's own reading of y.

    def __post_init__(self) -> None:
        self.noise._check()
        check_terms(self.added_terms)
        if self.terms is not None:
            check_terms(self.terms)
            if self.warp is not None:
                raise ValueError(
                    'warp="auto" cannot be combined with terms, whose meaning it would change.'
                )

    @property
    def added_terms(self) -> Sequence[Term]:
        return (
            ()
            if self.second_terms is None or self.second_terms[0] is None
            else self.second_terms[0]
        )

    def with_predictors(self, terms: Sequence[Term]) -> tuple[list[Term], list[PredictorPlan]]:
        """Return all terms, given the first predictor's, and which each predictor has."""
        if self.second_terms is None:
            return list(terms), [PredictorPlan()] * len(self.loss.predictor_names)
        if self.second_terms[0] is None:
            return list(terms), [PredictorPlan(), PredictorPlan(is_shrunk=True)]
        every = [*terms, *(term for term in self.added_terms if term not in terms)]
        own = range(len(terms)), map(every.index, self.added_terms)
        return every, [PredictorPlan(tuple(each)) for each in own]


@dataclass(frozen=True)
class Prepared:
    """The caller's data as a recipe's terms and training rows."""

    given: Input
    read: ReadTarget
    table: Table
    terms: Sequence[Term]
    training: Training
    warp: Warp | None
    predictors: Sequence[PredictorPlan]
    noise: NoiseModel  # The recipe's, resolved against these rows.

    def given_rows(self) -> Rows:
        """Return the caller's rows, encoded but neither dropped, merged nor warped."""
        return self.given.whole().rows(self.table.encoder, self.read)[:]


def prepare(
    recipe: Recipe,
    given: Input,
    names: FeatureNames,
    categorical_features: Any,
    has_folds: bool,
    n_jobs: int | None,
    most_levels: int,
) -> Prepared:
    terms = () if recipe.terms is None else recipe.terms
    declared = {
        feature
        for term in (*terms, *recipe.added_terms)
        for feature in term._categorical(names)
    }
    if recipe.terms is None:  # A column of groups would otherwise get a curve.
        declared |= recipe.noise._categorical(names)
    from_dtype = isinstance(categorical_features, str)
    if categorical_features is not None and not from_dtype:
        declared |= set(names.indices(categorical_features, "categorical_features"))
    known = {
        k: own
        for term in (*terms, *recipe.added_terms)
        for k, own in term._known_levels(names).items()
    }
    encoder = given.learn_encoder(names.names, declared, from_dtype, most_levels, known)
    if recipe.offset_feature is not None:
        encoder = encoder.with_offset(names.index(recipe.offset_feature, "offset_feature"))
        if len(names.names) == 1:
            raise ValueError("X has only the offset_feature. Add a column to predict from.")

    read = recipe.read or recipe.loss.response.read
    is_relative = recipe.loss.response.weights == "precisions"
    training = given.training(encoder, read, _repeats(recipe, has_folds), is_relative, n_jobs)
    table = Table(names, encoder, Survey(training.data))
    if recipe.terms is None:
        terms = recipe.default_terms(table)
    warp = None if recipe.warp is None else _learn_warp(table, terms)
    if warp is not None:
        training = replace(training, data=training.data.mapped(warp.of_rows))
        table = replace(table, survey=Survey(training.data))
    noise = recipe.noise._resolved(table)
    if noise._reads_table:
        present = training.positions() >= 0
        noise = noise._on(given.whole().table, present)
    terms, predictors = recipe.with_predictors(terms)
    return Prepared(given, read, table, terms, training, warp, predictors, noise)


def _repeats(recipe: Recipe, has_folds: bool) -> Repeats:
    if Need.MIXED_ROWS in recipe.noise._needs:
        return "ordered"
    # Copies are merged to protect lambda, so a model without one counts them as R's glm does.
    if recipe.terms is not None and not any(term._is_penalized for term in recipe.terms):
        return (
            "keep" if recipe.loss.response.repeats == "copies" else recipe.loss.response.repeats
        )
    # Equal observations are independent, so they may go to different folds.
    return (
        "keep"
        if has_folds and recipe.loss.response.repeats == "counts"
        else recipe.loss.response.repeats
    )


def _learn_warp(table: Table, terms: Sequence[Term]) -> Warp | None:
    # A warp would change the length of a period.
    periodic = {term._main_feature(table.names) for term in terms if term._option("period")}
    features = [k for k in table.numeric if k not in periodic]
    table.survey.collect((k,) for k in features)
    sites = {k: table.survey[(k,)] for k in features}
    return Warp.learn({k: (s.points[:, 0], s.weight) for k, s in sites.items() if s.varies[0]})
