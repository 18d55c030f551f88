"""The one ``fit`` that all estimators share, and their saved state."""

from __future__ import annotations

import time
import warnings
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .. import _state
from .._glm.likelihood import Likelihood
from .._input.features import FeatureNames, check_columns
from .._input.parameters import Rule, check_parameters
from .._input.sources import LocalSource, RowFunction, Source, open_source
from .._input.training import Repeats, Training, make_folds
from .._input.warp import Warp
from .._pls.criteria import GCV, GML, UBRE, Criterion, CrossValidation, Discrepancy
from .._pls.problem import INTERCEPT, Query
from .._pls.rows import Rows
from .._pls.search import Search
from .._pls.threads import one_blas_thread
from .._spaces.blocks import Effect
from .._spaces.survey import Survey
from .._typing import Array
from ..terms import Factor, Interaction
from .effects import Table, simple_terms
from .fitted import FittedModel, fitted_model
from .fitting import Outcome, Task
from .screening import as_margin, choose_interactions
from .structure import needs_shrinkage, solve_with_shape, tune_scales


@dataclass(frozen=True)
class Target:
    """How an estimator reads ``y`` and the weights."""

    likelihood: Likelihood | None  # None is least squares.
    known_variance: float | None
    repeats: Repeats
    # Takes a block's y and weights, and returns them checked and as numbers.
    read: Callable[[Any, Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Run:
    """A fit with all its workings, which the estimator does not keep."""

    outcome: Outcome
    training: Training
    table: Table
    warp: Warp | None
    source: Source
    target: Target

    def given_rows(self) -> Rows:
        """Return the caller's rows, encoded but neither dropped, merged nor warped."""
        if not isinstance(self.source, LocalSource):
            raise ValueError("This needs all rows of X at once. Pass X.compute().")
        return self.source.part.rows(self.table.encoder, self.target.read)[:]


class SplineEstimator(BaseEstimator, metaclass=ABCMeta):
    """Runs a fit. A subclass says what its terms are and how it reads ``y``."""

    _rules: ClassVar[dict[str, Rule]]
    _model: FittedModel

    @abstractmethod
    def _terms(self, table: Table, task: Task) -> list[Any]:
        """Return the terms. ``task`` has all but its effects, for trying some out."""

    @abstractmethod
    def _target(self, source: Source) -> Target: ...

    def _complete(self, task: Task) -> Task:
        """Add what only this class knows to the task, once its effects are known."""
        return task

    def _describe(self, run: Run) -> None:
        """Set the fitted attributes that only this class has."""

    def _readout(self) -> Array:
        """Return what takes the linear predictors to the public link scale."""
        return np.ones(1)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Any:
        """Fit the model.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Numbers, dates, text or categories. Values may be missing.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), default=None
            Non-negative weights. A row of weight zero is left out altogether.
        groups : array-like of shape (n_samples,), default=None
            Group labels for the splitter in ``cv``.

        Returns
        -------
        self : object
            The fitted estimator. If fitting fails, it is left as it was.
        """
        self._run(X, y, sample_weight, groups)
        return self

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        before = dict(vars(self))
        for name in before:
            if name == "_model" or (name.endswith("_") and not name.startswith("_")):
                delattr(self, name)
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _run(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, offset: Any = None
    ) -> Run:
        check_parameters(self, self._rules)
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        with self._all_or_nothing(), one_blas_thread():
            source = open_source(X, y, sample_weight, offset)
            check_columns(self, source.header, reset=True)
            names = FeatureNames.of(self)
            target = self._target(source)
            encoder = source.learn_encoder(names.names, *self._categorical(names))
            has_folds = self.lambda_selection == "cv" and self.cv is not None
            repeats = "keep" if has_folds and target.repeats == "counts" else target.repeats
            is_relative = not (target.likelihood and target.likelihood.has_known_dispersion)
            training = source.training(encoder, target.read, repeats, is_relative, self.n_jobs)
            if groups is not None and not has_folds:
                warnings.warn(
                    'groups is ignored unless lambda_selection="cv" and cv is given.',
                    stacklevel=3,
                )

            table = Table(names, encoder, Survey(training.data))
            if warp := self._learn_warp(table):
                training = replace(training, data=training.data.transformed(warp))
                table = replace(table, survey=Survey(training.data))
            task = Task(
                effects=[],
                survey=table.survey,
                search=self._search(target.known_variance),
                lam=self.lam,
                n_knots=self.n_knots,
                likelihood=target.likelihood,
                folds=make_folds(self.cv, training, X, y, groups) if has_folds else None,
            )
            run = Run(
                solve_with_shape(self._plan(table, task)), training, table, warp, source, target
            )
            self._keep(run)
            self._describe(run)
            self._warn_unless_converged(run.outcome)
        return run

    def _categorical(self, names: FeatureNames) -> tuple[set[int], bool]:
        """Return the columns declared categorical, and whether dtypes count as well."""
        terms = getattr(self, "terms", None)
        declared = {
            names.index(term.feature, repr(term))
            for term in simple_terms([] if terms is None else terms)
            if isinstance(term, Factor)
        }
        features = self.categorical_features
        if features is not None and not isinstance(features, str):
            declared |= set(names.indices(features, "categorical_features"))
        return declared, isinstance(features, str)

    def _warpable(self, table: Table) -> list[int]:
        if getattr(self, "terms", None) is not None:
            raise ValueError(
                'warp="auto" cannot be combined with terms, whose meaning it would change.'
            )
        return table.numeric

    def _learn_warp(self, table: Table) -> Warp | None:
        if getattr(self, "warp", None) is None:
            return None
        features = self._warpable(table)
        table.survey.collect((k,) for k in features)
        sites = {k: table.survey[(k,)] for k in features}
        return Warp.learn(
            {k: (s.points[:, 0], s.weight) for k, s in sites.items() if s.varies[0]}
        )

    def _criterion_name(self) -> str:
        return str(self.lambda_selection)

    def _search(self, known_variance: float | None) -> Search:
        selection, likelihood = self._criterion_name(), GML(known_variance)
        criterion: Criterion = likelihood
        if selection == "gcv":
            criterion = GCV(self.df_cost)
        elif selection == "cv":
            criterion = CrossValidation()
        elif selection != "gml":
            if known_variance is None:
                remedy = (
                    "Give noise_variance"
                    if hasattr(self, "noise_variance")
                    else ("This family estimates its dispersion")
                )
                raise ValueError(
                    f"lambda_selection={selection!r} needs a known noise level. {remedy}; "
                    'otherwise use "gcv", "gml" or "cv".'
                )
            is_ubre = selection == "ubre"
            criterion = (
                UBRE(known_variance, self.df_cost) if is_ubre else Discrepancy(known_variance)
            )
        progress = _Progress(type(self).__name__) if self.verbose else None
        return Search(criterion, likelihood, self.df, self.max_iter, self.tol, progress)

    def _effects(self, table: Table, terms: Sequence[Any]) -> list[Effect]:
        return table.resolve(terms, getattr(self, "monotonic_cst", None))

    def _with_effects(self, task: Task, effects: Sequence[Effect]) -> Task:
        task = replace(task, effects=effects)
        if isinstance(self.shrinkage, str):
            is_pooled = self.shrinkage == "pooled" or needs_shrinkage(task)
            return replace(task, shrinkage="shared" if is_pooled else "none")
        return replace(task, shrinkage="each" if self.shrinkage else "none")

    def _plan(self, table: Table, task: Task) -> Task:
        terms = self._terms(table, task)
        interactions = getattr(self, "interactions", None)
        if isinstance(interactions, str):
            additive = self._complete(self._with_effects(task, self._effects(table, terms)))
            terms += choose_interactions(additive, terms, table)
        elif interactions is not None:
            terms += [_interaction(pair, terms, table) for pair in interactions]
        effects = self._effects(table, terms)
        self._check_constraints(effects, task.likelihood)
        return tune_scales(self._complete(self._with_effects(task, effects)))

    def _check_constraints(
        self, effects: Sequence[Effect], likelihood: Likelihood | None
    ) -> None:
        derivatives = {order for e in effects for order, _ in getattr(e, "shapes", ())}
        if derivatives and likelihood is not None and likelihood.n_outputs > 1:
            raise ValueError(
                "monotonic_cst and constraint are not supported for multiclass or LMS "
                "fits, which have several curves for each column."
            )
        if 2 in derivatives and self.extrapolation == "constant":
            raise ValueError(
                'A convex or concave constraint cannot hold under extrapolation="constant".'
            )

    def _keep(self, run: Run) -> None:
        outcome = run.outcome
        stage, fit = outcome.stage, outcome.fit
        if self.df is not None and abs(fit.edf - self.df) > 1e-4 * self.df:
            raise ValueError(
                f"df={self.df} is out of reach: no lambda is free, and edf is {fit.edf:.6g}."
            )
        self._model = model = fitted_model(
            outcome,
            run.table.encoder,
            run.warp,
            run.target.known_variance,
            run.training.weight_unit,
            getattr(self, "extrapolation", "natural"),
            self.lambda_selection,
        )
        self.lambda_ = float(outcome.lam[0]) if len(outcome.lam) == 1 else outcome.lam
        self.penalty_names_ = [penalty.name for penalty in stage.penalties]
        self.term_names_ = [term.name for term in model.terms]
        self.edf_ = fit.edf
        self.term_edf_ = fit.term_edf(len(model.terms))
        self.criterion_value_ = stage.task.search.criterion.value(fit, stage.solver)
        self.n_iter_ = outcome.minimum.n_iter
        anywhere = np.zeros((1, self.n_features_in_))
        intercept = model.mean(anywhere, Query(INTERCEPT))[0] @ self._readout()
        self.intercept_ = intercept if intercept.ndim else float(intercept)

    def _warn_unless_converged(self, outcome: Outcome) -> None:
        if not outcome.minimum.converged:
            message = (
                f"The search for lambda did not converge in max_iter={self.max_iter} steps."
            )
        elif not getattr(outcome.whole_fit, "converged", True):
            message = (
                "The penalized likelihood did not converge. Try the family's default link, "
                "a larger lam, or shrinkage=True."
            )
        else:
            return
        warnings.warn(message, ConvergenceWarning, stacklevel=4)

    def _open(self, X: Any, offset: Any = None) -> Source:
        """Check new rows against the training table."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        source = open_source(X, offset=offset)
        check_columns(self, source.header, reset=False)
        return source

    def _map_rows(self, X: Any, function: RowFunction, offset: Any = None) -> Any:
        """Apply a function of encoded rows and their offset, in parts if X is in parts."""
        return self._open(X, offset).map_rows(self._model.encoder, function)

    def _encode(self, X: Any) -> Array:
        """Return all rows as numbers, for what needs them at once."""
        source = self._open(X)
        if not isinstance(source, LocalSource):
            raise ValueError("This needs all rows of X at once. Pass X.compute(), or a sample.")
        return np.asarray(self._model.encoder.encode(source.header), np.float64)

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        tags.input_tags.categorical = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_model" in state:
            state["_model"] = _state.pack(state["_model"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_model" in state:
            state = {**state, "_model": _state.unpack(state["_model"])}
        super().__setstate__(state)


def _interaction(pair: Sequence[Any], terms: Sequence[Any], table: Table) -> Interaction:
    """Multiply the two columns' own terms, or their default ones if they have none."""
    own = table.own_terms()
    for term in reversed(terms):
        if hasattr(term, "feature") and getattr(term, "by", None) is None:
            own[table.names.index(term.feature, repr(term))] = as_margin(term)
    return Interaction(*(own[table.names.index(feature, "interactions")] for feature in pair))


class _Progress:
    def __init__(self, name: str) -> None:
        self.name, self.start = name, time.perf_counter()

    def __call__(self, message: str) -> None:
        print(f"[{self.name}] {time.perf_counter() - self.start:7.2f} s  {message}", flush=True)
