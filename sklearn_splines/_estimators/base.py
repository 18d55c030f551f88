"""The one ``fit`` that all estimators share, and their saved state."""

from __future__ import annotations

import inspect
import math
import time
from abc import ABCMeta, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.metadata_routing import MetadataRequest

from .._auto import Choice, Request, choose_and_fit
from .._data import (
    MAX_DENSE_LEVELS,
    MAX_LEVELS,
    Encoder,
    FeatureNames,
    Input,
    check_columns,
    make_folds,
    open_input,
)
from .._fitting import FitPlan, SelectedFit, make_search
from .._losses import Loss
from .._model import FittedModel
from .._pls import INTERCEPT, Need, Query, TooLarge, WideSolution
from .._results import feature_importances, fitted_model, term_variances
from .._saving import pack, unpack
from .._spaces import ScaledSpace, Term
from .._support import one_blas_thread, rules, status_line, warn, with_field
from .._typing import Self, TableLike
from ..exceptions import FitWarning
from .parameters import check_parameters
from .preparing import Prepared, prepare
from .recipe import Recipe
from .wide import prepare_wide, ridge_recipe, wants_ridge


def with_weights_requested(request: MetadataRequest) -> MetadataRequest:
    for method in request.fit, request.score:
        if hasattr(method, "add_auto_request"):  # From scikit-learn 1.10.
            method.add_auto_request("sample_weight")
    return request


@contextmanager
def all_or_nothing(estimator: Any) -> Iterator[None]:
    """Clear an earlier fit, and put it back if the new one fails. Show that it is working."""
    before = dict(vars(estimator))
    for name in before:
        if name in ("_model", "_targets") or (name.endswith("_") and not name.startswith("_")):
            delattr(estimator, name)
    try:
        with status_line(type(estimator).__name__, not getattr(estimator, "verbose", 0)):
            yield
    except BaseException as error:
        estimator.__dict__ = before
        if isinstance(error, MemoryError) and error.__cause__ is None:
            raise MemoryError(
                f"There is too little memory to fit {estimator!r}. Lower n_knots or order, or "
                f"use fewer levels, interactions or rows. {error}"
            ) from error
        raise


class SplineEstimator(BaseEstimator, metaclass=ABCMeta):
    """Fits the `Recipe` that a subclass makes of its parameters."""

    _rules: ClassVar[dict[str, rules.Rule]]
    _takes_ridge: ClassVar[bool] = False  # Whether it has one predictor or classes, and terms.
    _model: FittedModel
    max_time: float | None = None  # For the classes that do not take it, and older subclasses.

    @abstractmethod
    def _recipe(self, given: Input) -> Recipe: ...

    def _describe(self, selected: SelectedFit, prepared: Prepared) -> None:
        """Set the fitted attributes that only this class has."""

    def fit(
        self,
        X: TableLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Numbers, dates, text or categories. Values may be missing. It may be sparse.
        y : array-like of shape (n_samples,)
            The target, in any form that the class describes.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights. A row of weight zero is left out altogether.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        self._fit(X, y, sample_weight, groups)
        return self

    def _wants_ridge(self, X: Any) -> bool:
        return self._takes_ridge and wants_ridge(getattr(self, "terms", None), X)

    @property
    def _has_folds(self) -> bool:
        return bool(self.lambda_selection == "cv" and self.cv is not None)

    def get_metadata_routing(self) -> MetadataRequest:
        """Return which metadata the methods ask for.

        Where scikit-learn's own estimators take ``sample_weight`` unasked, so does this one.
        Without folds of its own, the estimator leaves ``groups`` to an outer splitter.

        Returns
        -------
        routing : sklearn.utils.metadata_routing.MetadataRequest
            The requests.
        """
        request = with_weights_requested(super().get_metadata_routing())
        if not self._has_folds and request.fit.requests.get("groups", False) is None:
            request.fit.add_request(param="groups", alias=False)
        return request

    def set_params(self, **params: object) -> Self:
        """Set parameters, and fields within them such as ``terms__0__lam`` or ``noise__order``.

        Parameters
        ----------
        **params : dict
            The new values. A term or a noise model is replaced by a changed copy.

        Returns
        -------
        self : object
            The estimator.
        """
        for key in [key for key in params if key.startswith(("terms__", "noise__"))]:
            name, *path = key.split("__")
            current = params.get(name, getattr(self, name, None))
            params[name] = with_field(current, path, params.pop(key), key)
        return super().set_params(**params)

    def _fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        offset: Any = None,
        warns: bool = True,
        level_limits: Sequence[int] = (MAX_LEVELS, MAX_DENSE_LEVELS),
        encoder: Encoder | None = None,
        earlier_loss: Loss | None = None,
        share_of_time: float = 1.0,
    ) -> tuple[SelectedFit, Prepared]:
        """Fit, and return the solver and the rows, which the estimator does not keep.

        Refits for inspection turn off ``warns``, since the first fit has given the warnings.
        With an ``encoder``, X has been through it.
        An ``earlier_loss`` keeps its estimates, which another version may have found otherwise.
        """
        check_parameters(self, self._rules)
        deadline = time.monotonic() + share_of_time * (self.max_time or math.inf)
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        has_folds = self._has_folds
        if groups is not None and not has_folds:
            warn('groups is ignored unless lambda_selection="cv" and cv is given.')
        with all_or_nothing(self), one_blas_thread():
            is_wide = self._wants_ridge(X)
            given = open_input(X, y, sample_weight, offset, is_wide)
            check_columns(self, given.header, reset=True)
            recipe, names = self._recipe(given), FeatureNames.of(self)
            if is_wide:
                recipe = ridge_recipe(recipe, vars(self))
            if encoder is not None:
                names = replace(names, names=encoder.names)
            # A model that cannot take so many levels is fitted with the commonest of them.
            for most_levels in level_limits:
                prepared = (
                    prepare_wide(recipe, given, names)
                    if is_wide
                    else prepare(
                        recipe,
                        given,
                        names,
                        self.categorical_features,
                        has_folds,
                        self.n_jobs,
                        most_levels,
                    )
                )
                folds = (
                    make_folds(self.cv, prepared.training, X, y, groups) if has_folds else None
                )
                plan = self._plan(recipe, prepared, folds)
                if earlier_loss is not None and plan.loss_unknowns:
                    plan = replace(plan, loss=earlier_loss, holds_loss=True)
                try:
                    request = self._request(plan, recipe, prepared)
                    choice = choose_and_fit(replace(request, deadline=deadline))
                    break
                except TooLarge:
                    counts = [len(each or ()) for each in prepared.table.encoder.levels]
                    if min(max(counts), most_levels) <= MAX_DENSE_LEVELS:
                        raise
            selected = choice.selected
            self._keep(choice, prepared, recipe)
            self._keep_terms(choice.terms, prepared)
            self._describe(selected, prepared)
            if offset is not None:
                self._model = replace(self._model, was_given_offset=True)
            if encoder is not None:
                self._model = replace(self._model, encoder=encoder)
            self._warn_unless_converged(selected)
            diagnostics = self._model.diagnostics
            for concern in diagnostics.notes[: diagnostics.n_concerns] if warns else ():
                warn(concern, FitWarning)
        return selected, prepared

    def _plan(self, recipe: Recipe, prepared: Prepared, folds: Any) -> FitPlan:
        progress = _Progress(type(self).__name__) if self.verbose > 0 else None
        criterion = recipe.criterion or self.lambda_selection
        return FitPlan(
            survey=prepared.table.survey,
            loss=recipe.loss,
            search=make_search(
                criterion, recipe.loss, self.df, self.df_cost, self.max_iter, self.tol, progress
            ),
            predictors=prepared.predictors,
            noise=prepared.noise,
            lam=self.lam,
            n_knots=self.n_knots,
            folds=folds,
            intercept=recipe.intercept,
            uses_speckman=recipe.uses_speckman,
            subtracts_offset=prepared.table.encoder.offset_feature is not None
            and Need.REWEIGHTING not in recipe.loss.needs,
        )

    def _request(self, plan: FitPlan, recipe: Recipe, prepared: Prepared) -> Request:
        return Request(
            plan=plan,
            table=prepared.table,
            terms=prepared.terms,
            shrinkage=False if prepared.table.encoder.is_sparse else self.shrinkage,
            extrapolation=recipe.extrapolation,
            are_given=recipe.terms is not None,
            interactions=recipe.interactions,
            monotonic_cst=recipe.monotonic_cst,
            curve_order=recipe.curve_order,
            needs_every_term=recipe.monotonic_cst is not None or recipe.needs_every_term,
            has_joint_term=(
                isinstance(recipe.interactions, str) and recipe.interactions == "all"
            )
            or any(term._is_automatic for term in prepared.written_terms),
        )

    def _keep(self, choice: Choice, prepared: Prepared, recipe: Recipe) -> None:
        selected, fit = choice.selected, choice.selected.fit
        if selected.plan.search.df is not None and abs(fit.edf - self.df) > 1e-4 * self.df:
            cause = "no lambda is free"
            if selected.was_chosen.any():
                cause = "edf jumps past it as a constraint or a bound comes to hold"
            raise ValueError(
                f"df={self.df} is out of reach: {cause}, and edf is {fit.edf:.6g}."
            )
        variances = term_variances(selected)
        self._model = model = fitted_model(
            selected,
            prepared.table.encoder,
            prepared.warp,
            prepared.training,
            recipe.extrapolation,
            self.lambda_selection,
            prepared.noise._n_unknown,
            variances,
            prepared.response_name,
            choice.left_out,
        )
        self.lambda_ = float(selected.lam[0]) if len(selected.lam) == 1 else selected.lam
        self.penalty_names_ = [penalty.name for penalty in selected.sized.penalties]
        self.term_names_ = [term.name for term in model.terms]
        self.edf_ = fit.edf
        self.term_edf_ = fit.term_edf(len(model.terms))
        self.feature_importances_ = feature_importances(selected, variances, model.encoder)
        self.criterion_value_ = selected.criterion_value
        spaces = [space for effect in selected.plan.effects for space in effect.spaces]
        if tensions := [space.tension for space in spaces if isinstance(space, ScaledSpace)]:
            self.tension_ = tensions[0] if len(tensions) == 1 else np.array(tensions)
        for k, term in enumerate(model.terms):
            if term.direction is not None:
                self.index_coef_ = term.direction
            elif term.has_known_part and term.grid is None:
                self.theta_, self.theta_std_ = model.term_estimates(k)
        if isinstance(model.solution, WideSolution):
            self.coef_ = (model.solution.slopes @ model.readout).T
        self.n_iter_ = selected.minimum.n_iter
        intercept = model.on_link_scale(
            np.zeros((1, len(model.encoder.names))), Query(INTERCEPT)
        )[0]
        self.intercept_ = intercept if intercept.ndim else float(intercept)

    def _keep_terms(self, fitted: list[Term], prepared: Prepared) -> None:
        if prepared.predictors:
            fitted = [term for k, term in enumerate(fitted) if prepared.predictors[0].has(k)]
        self.terms_ = fitted + [term for term in prepared.written_terms if term._is_offset]

    def _warn_unless_converged(self, selected: SelectedFit) -> None:
        if selected.plan.failure is not None:
            message = selected.plan.failure
        elif not selected.minimum.converged:
            message = (
                f"The search for lambda did not converge in max_iter={self.max_iter} steps."
            )
        elif not selected.fit.converged:
            message = (
                "The penalized likelihood did not converge. Try a larger lam or "
                "shrinkage=True, or in a GLM the family's default link."
            )
        else:
            return
        warn(message, ConvergenceWarning)

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self) or "_targets" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.sparse = True
        tags.input_tags.string = True
        tags.input_tags.categorical = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return pack(dict(super().__getstate__()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An estimator that was saved before a parameter was added gets its default. So does
        # a user's subclass, whose own signature may not have that parameter.
        ours = [cls for cls in type(self).__mro__ if cls.__module__ == "sklearn_splines"]
        defaults = dict(pair for cls in ours for pair in _defaults(cls).items())
        super().__setstate__({**defaults, **unpack(state)})


@cache
def _defaults(cls: type) -> dict[str, Any]:
    parameters = inspect.signature(cls).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


class _Progress:
    def __init__(self, name: str) -> None:
        self.name, self.start = name, time.perf_counter()

    def __call__(self, message: str) -> None:
        print(f"[{self.name}] {time.perf_counter() - self.start:7.2f} s  {message}", flush=True)
