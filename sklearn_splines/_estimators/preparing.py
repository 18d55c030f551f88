"""Make the caller's data ready for a recipe: its terms, its columns and its training rows."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._data import (
    Derived,
    Encoder,
    FeatureNames,
    Input,
    ReadTarget,
    Repeats,
    Rows,
    Training,
    Warp,
    boolean_columns,
)
from .._fitting import PredictorPlan
from .._formula import Formula
from .._pls import Need, NoiseModel
from .._spaces import Survey, Table, Term
from .recipe import Recipe

TermLists = list[Sequence[Term] | None]  # As `Recipe.term_lists`, with formulas written out.


@dataclass(frozen=True)
class Prepared:
    """``terms`` are those of all predictors, less the offsets and any joint term."""

    given: Input
    read: ReadTarget
    table: Table
    terms: Sequence[Term]
    training: Training
    warp: Warp | None
    predictors: Sequence[PredictorPlan]
    noise: NoiseModel  # The recipe's, resolved against these rows.
    term_lists: TermLists
    response_name: str | None

    @property
    def written_terms(self) -> list[Term]:
        return _joined(self.term_lists)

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
    # What a formula's names stand for depends on their columns' kinds, so the encoder comes
    # first.
    left_out = (
        names.indices(recipe.offset_feature, "offset_feature")
        if recipe.offset_feature is not None
        else []
    )
    entry, strata = (
        [] if features is None else names.indices(features, name)
        for name, features in (
            ("entry_feature", recipe.entry_feature),
            ("strata", recipe.strata),
        )
    )
    formulas = _read_formulas(recipe, given, names, [*left_out, *entry, *strata])
    lists: TermLists = [None if isinstance(t, str) else t for t in recipe.term_lists]
    from_dtype = isinstance(categorical_features, str)
    declared = set()
    if categorical_features is not None and not from_dtype:
        declared = set(names.indices(categorical_features, "categorical_features"))
    encoder = _learn_encoder(
        recipe,
        given,
        names,
        _joined(lists),
        list(formulas.values()),
        declared | set(strata),
        from_dtype,
        most_levels,
        strata,
    )
    for k, formula in formulas.items():
        with _blaming(recipe, k):
            lists[k] = formula.terms(encoder, declared, partial(given.range_of, encoder))
    written = _joined(lists)
    names = _with_aliases(names, written)
    for derived in names.derived:
        encoder = given.add_derived(encoder, derived, most_levels)
    encoder = _with_offset(recipe, encoder, names, lists, left_out)
    encoder = _with_response_features(encoder, given, entry, strata)

    read = recipe.read or recipe.loss.response.read
    is_relative = recipe.loss.response.weights == "precisions"
    repeats = _repeats(recipe, lists[0], has_folds)
    unused = [] if lists[0] is None else _unused(encoder, names, written)
    training = given.training(encoder, read, repeats, unused, is_relative, n_jobs)
    table = Table(names, encoder, Survey(training.data))
    first = recipe.default_terms(table) if lists[0] is None else lists[0]
    warp = None if recipe.warp is None else _learn_warp(table, first, written, recipe.noise)
    if warp is not None:
        training = replace(training, data=training.data.mapped(warp.of_rows))
        table = replace(table, survey=Survey(training.data))
    noise = recipe.noise._resolved(table)
    if noise._reads_table:
        noise = noise._on(given.whole().table, training.positions() >= 0)
    every, predictors = _with_predictors(recipe, first, lists[1:])
    response = next((formula.response for formula in formulas.values()), None)
    return Prepared(
        given, read, table, every, training, warp, predictors, noise, lists, response
    )


def _read_formulas(
    recipe: Recipe, given: Input, names: FeatureNames, left_out: list[int]
) -> dict[int, Formula]:
    """Return them by their position in `Recipe.term_lists`."""
    formulas: dict[int, Formula] = {}
    for k, terms in enumerate(recipe.term_lists):
        if isinstance(terms, str):
            with _blaming(recipe, k):
                booleans = boolean_columns(given.header)
                formulas[k] = Formula(terms, names, booleans, left_out, formulas.get(0))
            if recipe.terms is None and (response := formulas[k].response) in names.names:
                raise ValueError(
                    f"X holds the response {response!r}, and without terms every column is a "
                    "predictor. Give terms, or drop that column."
                )
    return formulas


@contextmanager
def _blaming(recipe: Recipe, position: int) -> Iterator[None]:
    parameter = recipe.second_parameter if position else "terms"
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{parameter} cannot be read. {error}") from None


def _joined(lists: TermLists) -> list[Term]:
    return [term for terms in lists for term in terms or ()]


def _with_aliases(names: FeatureNames, terms: Sequence[Term]) -> FeatureNames:
    return names.including((each for term in terms for each in term._references()), "A term")


def _learn_encoder(
    recipe: Recipe,
    given: Input,
    names: FeatureNames,
    terms: Sequence[Term],
    formulas: Sequence[Formula],
    declared: set[int],
    from_dtype: bool,
    most_levels: int,
    strata: Sequence[int],
) -> Encoder:
    names = _with_aliases(names, terms)
    for term in terms:
        if max(own := term._categorical(names), default=0) >= len(names.names):
            raise ValueError(f"{term!r} reads categories, which have no log or square root.")
        declared = declared | own
    declared = declared.union(names.factors, *(formula.factors for formula in formulas))
    if recipe.terms is None:  # A column of groups would otherwise get a curve.
        declared |= recipe.noise._categorical(names)
    known = {k: own for term in terms for k, own in term._known_levels(names).items()}
    unused: set[int] = set()
    if isinstance(recipe.terms, str) and not terms:  # Its table often has other columns too.
        unused = set(range(len(names.names))).difference(*(each.columns for each in formulas))
    return given.learn_encoder(
        names.names, declared, from_dtype, most_levels, known, unused, strata
    )


def _with_offset(
    recipe: Recipe, encoder: Encoder, names: FeatureNames, lists: TermLists, own: list[int]
) -> Encoder:
    """``own`` has the estimator's ``offset_feature``, if it has one."""
    columns = [names.index(t._option("feature"), t) for t in _joined(lists) if t._is_offset]
    loss = recipe.loss
    if columns and loss.n_predictors > 1 and (loss.link.has_scale or not loss.predictor_names):
        raise ValueError(
            "An offset needs a single linear predictor, which multiclass, LMS and "
            "location-scale fits do not have."
        )
    if any(term._is_offset for term in _joined(lists[1:])):
        raise ValueError(f"{recipe.second_parameter} takes no offset.")
    if set(own) & encoder.sources(*columns):
        raise ValueError("offset_feature is in an offset term too, so it would count twice.")
    if columns:  # A column of its own leaves the others free to be in terms as well.
        encoder = encoder.with_derived(Derived("sum", (*columns, *own)))
        return encoder.with_offset(len(encoder.names) - 1)
    if own and len(names.names) == 1:
        raise ValueError("X has only the offset_feature. Add a column to predict from.")
    return encoder.with_offset(*own) if own else encoder


def _with_response_features(
    encoder: Encoder, given: Input, entry: list[int], strata: list[int]
) -> Encoder:
    features = {}
    if entry:
        if encoder.levels[entry[0]] is not None or encoder.kinds[entry[0]] == "date":
            raise ValueError(
                f"entry_feature {encoder.names[entry[0]]!r} must hold numbers or durations, "
                "on the same clock as the times in y."
            )
        features["entry"] = entry[0]
    if len(strata) > 1:
        encoder = given.add_derived(encoder, Derived("combination", tuple(strata)), sys.maxsize)
    if strata:
        features["stratum"] = strata[0] if len(strata) == 1 else len(encoder.names) - 1
    return replace(encoder, response_features=features)


def _with_predictors(
    recipe: Recipe, first: Sequence[Term], second: TermLists
) -> tuple[list[Term], list[PredictorPlan]]:
    """Return all terms that become effects, and which of those each predictor has."""
    if recipe.loss.link.has_scale and any(t._is_automatic for t in _joined([first, *second])):
        raise ValueError("LMS and location-scale fits take no Joint term.")
    if any(term._is_automatic for term in _joined(second)):
        raise ValueError(f"{recipe.second_parameter} takes no Joint term.")
    terms = [term for term in first if not (term._is_offset or term._is_automatic)]
    if not second:
        return terms, [PredictorPlan()] * len(recipe.loss.predictor_names)
    if second[0] is None:
        return terms, [PredictorPlan(), PredictorPlan(is_shrunk=True)]
    every = [*terms, *(term for term in second[0] if term not in terms)]
    # The first also gets any terms that are added later.
    others = tuple(range(len(terms), len(every)))
    return every, [
        PredictorPlan(left_out=others),
        PredictorPlan(tuple(map(every.index, second[0]))),
    ]


def _repeats(recipe: Recipe, terms: Sequence[Term] | None, has_folds: bool) -> Repeats:
    if Need.MIXED_ROWS in recipe.noise._needs:
        return "ordered"
    repeats = recipe.loss.response.repeats
    # Copies are merged to protect lambda, so a model without one counts them as R's glm does.
    if terms is not None and not any(term._is_penalized for term in terms):
        return "keep" if repeats == "copies" else repeats
    # Equal observations are independent, so they may go to different folds.
    return "keep" if has_folds and repeats == "counts" else repeats


def _unused(encoder: Encoder, names: FeatureNames, terms: Sequence[Term]) -> list[int]:
    used: set[int] = set()
    for term in terms:
        references = [each for each in term._references() if each is not None]
        if not (references or term._is_automatic):  # It may read any column.
            return []
        used |= encoder.sources(*(names.index(each, term) for each in references))
    return sorted(set(range(encoder.n_given)) - used) if used else []


def _learn_warp(
    table: Table, terms: Sequence[Term], written: Sequence[Term], noise: NoiseModel
) -> Warp | None:
    if table.encoder.derived or not all(term._allows_warp for term in written):
        raise ValueError(
            'warp="auto" cannot be combined with terms whose meaning it would change. It takes '
            "only plain curves, factors and their interactions."
        )
    # A warp would change the length of a period.
    margins = (margin for term in terms for margin in term._option("terms", [term]))
    periodic = {term._main_feature(table.names) for term in margins if term._option("period")}
    features = [k for k in table.numeric if k not in periodic | noise._unwarped(table.names)]
    table.survey.collect((k,) for k in features)
    sites = {k: table.survey[(k,)] for k in features}
    return Warp.learn({k: (s.points[:, 0], s.weight) for k, s in sites.items() if s.varies[0]})
