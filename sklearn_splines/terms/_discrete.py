"""An effect for each level, smoothed between neighbouring levels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._data import FeatureNames, Rows
from .._spaces import Effect, MainEffect, SimpleTerm, Table, tuning
from .._support import rules, warn
from ._neighbours import ChainSpace, GraphSpace, NeighbourSpace
from ._varying import multiplied_by


@dataclass(frozen=True, repr=False)
class Discrete(SimpleTerm):
    """One effect for each level, with a penalty on the differences between neighbours.

    On consecutive integers this is the smoother of Whittaker, of Hodrick and Prescott, and of
    field trials. With ``edges`` it smooths a map of regions. A level that has no rows gets its
    effect from its neighbours.

    Parameters
    ----------
    feature : int or str
        A column of integers, days or ordered categories; or with ``edges`` of any labels.
    order : {1, 2, 3, 4}, default=2
        The order of the differences. Those across ``edges`` are always of the first.
    edges : array-like of shape (n_edges, 2), default=None
        The pairs of levels that are neighbours, in either direction. Each group of levels that
        no edge joins to the rest has an unpenalized mean, or with no rows gets the average.
    by : int or str, default=None
        As for `Spline`.
    lam : float, default=None
        As for `Spline`. Hodrick and Prescott's 1600 is ``1600 / n_samples``.

    See Also
    --------
    Spline : A column with real values.
    Factor : Levels without neighbours.

    Notes
    -----
    Between integers the effect is interpolated. Beyond them it goes on as a line, or for
    order 1 as a constant.

    References
    ----------
    - Green, P. J. and Silverman, B. W. (1994). *Nonparametric Regression and Generalized
      Linear Models*. Chapman and Hall. Section 4.6.

    Examples
    --------
    >>> from sklearn_splines.terms import Discrete
    >>> Discrete("county", edges=[["Avon", "Devon"]])
    Discrete('county', edges=(('Avon', 'Devon'),))
    """

    feature: int | str
    order: int = 2
    edges: Sequence[Sequence[Hashable]] | None = None
    by: int | str | None = None
    lam: float | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "order": rules.ORDER,
        "edges": rules.NONE | rules.sequence_of(rules.PAIR, "a list of pairs of levels"),
    }

    def _categorical(self, names: FeatureNames) -> set[int]:
        return set() if self.edges is None else {names.index(self.feature, self)}

    def _known_levels(self, names: FeatureNames) -> dict[int, Sequence[Any]]:
        return {names.index(self.feature, self): self.edges or ()}

    @property
    def _ends(self) -> list[Any]:
        return [level for edge in self.edges or () for level in edge]

    def _space(self, table: Table) -> NeighbourSpace:
        feature = table.names.index(self.feature, self)
        levels = table.encoder.levels[feature]
        if self.edges is not None:
            return self._graph(feature, table)
        if levels is None:
            return self._integers(table.numeric_features([feature], self)[0], table)
        return ChainSpace(
            (feature,), len(levels), None, self.order, len(levels) - (None in levels)
        )

    def _graph(self, feature: int, table: Table) -> GraphSpace:
        if self.order > 2:
            raise ValueError(
                f"The differences across edges are of the first order, in {self!r}."
            )
        ends = table.encoder.positions(feature, self._ends)
        ends = ends[~np.isnan(ends)]  # Those of a group that has no rows.
        count = len(table.encoder.levels[feature] or ())
        return GraphSpace((feature,), count, None, tuple(ends.astype(int).tolist()))

    def _integers(self, feature: int, table: Table) -> ChainSpace:
        def fractions(rows: Rows) -> list[float]:
            x = rows.X[rows.weight > 0, feature]
            return list(x[x % 1 > 0][:1].tolist())

        found = table.survey.data.reduce(fractions, list.__add__)
        values = table.survey[(feature,)].points[:, 0]
        are_dates = table.encoder.kinds[feature] == "date"
        numbering = (
            "To smooth consecutive periods, number them or make them ordered categories."
        )
        if found and are_dates:
            raise ValueError(f"{self!r} needs dates that are at midnight, in UTC. {numbering}")
        if are_dates and self.lam and len(values) > 1 and (gap := np.diff(values).min()) > 1:
            warn(
                f"The lam of {self!r} is for differences between days, but the dates are "
                f"{gap:g} or more days apart. {numbering}"
            )
        if found:
            raise ValueError(
                f"{self!r} needs whole numbers, but the column holds {found[0]:.12g}. Use "
                "Spline, or number the levels."
            )
        low, high = values[[0, -1]].tolist() if len(values) else (0.0, 0.0)
        if (count := int(high - low) + 1) > tuning.MOST_INTEGERS:
            raise ValueError(
                f"{self!r} would have an effect for each of the {count:,} integers from "
                f"{low:.0f} to {high:.0f}, and the limit is {tuning.MOST_INTEGERS:,}. Use "
                "Spline, or a coarser unit."
            )
        return ChainSpace((feature,), count, low, self.order, count)

    def _effect(self, table: Table) -> Effect:
        space = self._space(table)
        return multiplied_by(
            self.by, MainEffect(table.name(space.features), space, lam=self.lam), self, table
        )
