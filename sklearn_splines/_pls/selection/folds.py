"""Fold-wise cross-validation, over any solver."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._data import ArrayDataset, Dataset, Fold
from ..._support import in_threads
from ..._typing import Array
from ..interface import Evaluation, Fit, Landscape, Objective, Solver
from ..jets import Jet
from ..reports import Report


class FoldLandscape(Landscape):
    """The landscape of ``whole``, with ``holdout`` the folds' loss on their test rows.

    A fold is the same problem with some weights set to zero, so all share their knots.
    """

    def __init__(
        self, whole: Solver, make_solver: Callable[[Dataset], Solver], folds: Sequence[Fold]
    ) -> None:
        self.whole, data = whole, whole.data
        assert isinstance(data, ArrayDataset)
        self.n_rows, self.null_dim, self.range = whole.n_rows, whole.null_dim, whole.range
        # The loss on test rows has several minima, but no jumps.
        self.hints = replace(
            whole.hints,
            scans_cheaply=True,
            jump=0.0,
            has_folds=True,
            differentiates_holdout=True,
        )
        self.floor, self.n_jobs = whole.floor, data.n_jobs
        weight = data.rows.weight

        def only(rows: Array) -> Array:
            return weight * np.bincount(rows, minlength=len(weight))

        tested = sum(only(test).sum() for _, test in folds) / data.total_weight
        self.folds = [
            (
                make_solver(data.replacing(weight=only(train))),
                only(test) / tested,
                # The folds share lambda, and alpha is lambda times a fold's own weight.
                np.log(only(train).sum() / data.total_weight),
            )
            for train, test in folds
        ]

    def over_folds(self, log_alpha: Array, loss: Callable[[Fit, Array], Any]) -> Any:
        def one(fold: tuple[Solver, Array, float]) -> Any:
            solver, test_weight, shift = fold
            return loss(solver.fit(log_alpha + shift), test_weight)

        return sum(in_threads(one, self.folds, self.n_jobs))

    def fit(self, log_alpha: Array) -> Evaluation:
        return _FoldEvaluation(self, log_alpha)

    def scan(self, log_alphas: Array, holdout: bool) -> Report:
        report = self.whole.scan(log_alphas, False)
        if not holdout:
            return report
        losses = [self.fit(log_alpha).holdout for log_alpha in log_alphas]
        return replace(report, holdout=np.array(losses))

    def profile(self, pss: Any) -> Any:
        return self.whole.profile(pss)

    def first_guess(self, start: Array, free: Array, objective: Objective) -> Array:
        return self.whole.first_guess(start, free, objective)


class _FoldEvaluation(Evaluation):
    def __init__(self, landscape: FoldLandscape, log_alpha: Array) -> None:
        self.landscape, self.log_alpha = landscape, log_alpha

    @cached_property
    def whole(self) -> Fit:
        return self.landscape.whole.fit(self.log_alpha)

    @property
    def holdout(self) -> float:
        return float(self.landscape.over_folds(self.log_alpha, lambda f, w: f.loss_on(w)))

    @property
    def jets(self) -> Any:
        return _FoldJets(self) if self.landscape.hints.has_derivatives else None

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


class _FoldJets:
    def __init__(self, fit: _FoldEvaluation) -> None:
        self.fit = fit

    def __getattr__(self, name: str) -> Any:
        return getattr(self.fit.whole.jets, name)

    @property
    def holdout(self) -> Jet:
        fit = self.fit
        jet: Jet = fit.landscape.over_folds(fit.log_alpha, lambda f, w: f.loss_jet_on(w))
        return jet
