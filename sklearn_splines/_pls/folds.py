"""Fold-wise cross-validation, over any solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._typing import Array
from .problem import Solution
from .report import BasisUse, Fit, Jet, Objective, Report, Solver
from .rows import ArrayDataset
from .threads import in_threads

Fold = tuple[Array, Array]  # The rows to train on, and the rows to test on.


class FoldSolver(Solver):
    """A solver whose ``holdout`` is the loss on each fold of the fit to the others.

    A fold is the same problem with some weights set to zero, so all share their knots.
    """

    def __init__(
        self, make_solver: Callable[[Any], Solver], data: ArrayDataset, folds: Sequence[Fold]
    ) -> None:
        self.whole = whole = make_solver(data)
        self.n_rows, self.null_dim, self.range = whole.n_rows, whole.null_dim, whole.range
        self.grid_step, self.has_derivatives = whole.grid_step, whole.has_derivatives
        self.initial_loss, self.link_information = whole.initial_loss, whole.link_information
        self.floor, self.n_jobs = whole.floor, data.n_jobs
        weight = data.rows.weight

        def only(rows: Array) -> Array:
            return weight * np.bincount(rows, minlength=len(weight))

        tested = sum(only(test).sum() for _, test in folds) / data.total_weight
        self.folds = [
            (
                make_solver(data.replacing(weight=only(train))),
                only(test) / tested,
                # It is lambda that the folds share, and alpha is lambda times the weight.
                np.log(only(train).sum() / data.total_weight),
            )
            for train, test in folds
        ]

    def over_folds(self, log_alpha: Array, loss: Callable[[Fit, Array], Any]) -> Any:
        def one(fold: tuple[Solver, Array, float]) -> Any:
            solver, test_weight, shift = fold
            return loss(solver.fit(log_alpha + shift), test_weight)

        return sum(in_threads(one, self.folds, self.n_jobs))

    def fit(self, log_alpha: Array) -> Fit:
        return _FoldFit(self, log_alpha)

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        report = self.whole.scan(log_alphas, False)
        if not holdout:
            return report
        losses = [self.fit(log_alpha).holdout for log_alpha in log_alphas]
        return replace(report, holdout=np.array(losses))

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        return self.whole.first_guess(start, free, objective)


class _FoldFit(Fit):
    def __init__(self, solver: FoldSolver, log_alpha: Array) -> None:
        self.solver, self.log_alpha = solver, log_alpha

    @cached_property
    def whole(self) -> Fit:
        return self.solver.whole.fit(self.log_alpha)

    @property
    def holdout(self) -> float:
        return float(self.solver.over_folds(self.log_alpha, lambda f, w: f.loss_on(w)))

    @property
    def jets(self) -> Any:
        return _FoldJets(self) if self.solver.has_derivatives else None

    @property
    def rss(self) -> float:
        return self.whole.rss

    @property
    def pss(self) -> float:
        return self.whole.pss

    @property
    def edf(self) -> float:
        return self.whole.edf

    @property
    def log_det(self) -> float:
        return self.whole.log_det

    def loss_on(self, weight: Array) -> float:
        return self.whole.loss_on(weight)

    def term_edf(self, n_terms: int) -> Array:
        return self.whole.term_edf(n_terms)

    def basis_use(self) -> BasisUse | None:
        return self.whole.basis_use()

    def solution(self) -> Solution:
        return self.whole.solution()


class _FoldJets:
    def __init__(self, fit: _FoldFit) -> None:
        self.fit = fit

    def __getattr__(self, name: str) -> Any:
        return getattr(self.fit.whole.jets, name)

    @property
    def holdout(self) -> Jet:
        fit = self.fit
        jet: Jet = fit.solver.over_folds(fit.log_alpha, lambda f, w: f.loss_jet_on(w))
        return jet
