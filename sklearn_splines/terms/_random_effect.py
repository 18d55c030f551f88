"""Intercepts and slopes that vary at random between groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from .._data import FeatureNames
from .._spaces import Effect, SimpleTerm, Table
from .._support import rules
from ._group_effects import CorrelatedEffect, GroupEffect, GroupSpace, Slopes

# Each step of the search fits twice for every pair of correlated effects.
_MOST_CORRELATED, _MOST_INDEPENDENT = 8, 30


@dataclass(frozen=True, repr=False)
class RandomEffect(SimpleTerm):
    """A normal intercept, or slopes, or both, for each group.

    The effects are not centred, so the other terms describe the population from which the
    groups were drawn, and their errors count that draw. With ``lambda_selection="gml"`` this is
    a mixed model fitted by REML. A group that was not seen in ``fit`` gets the effect zero, and
    intervals that allow for its true one.

    Parameters
    ----------
    group : int, str or list of those
        The column of groups. It is read as categorical whatever its type. With a list, each
        combination of the columns' levels is a group.
    slope : int, str or list of those, default=None
        Columns that multiply the effects. A categorical one has an effect for each level, or
        beside an intercept for each level's difference from the first. Write ``"factor(x)"``
        to read numbers as levels.
    lam : float, default=None
        As for `Spline`. Correlated effects cannot have one.
    correlated : bool, default=False
        If True, a group's effects have a free covariance, which is in ``random_covariances_``.
        Otherwise they are independent, and their variances are in ``variance_components_``.
        That fit depends on where each slope's column is zero, since it is not centred.
    intercept : bool, default=None
        Whether each group has an intercept. By default it has if the effects are correlated,
        or if there is no slope.

    See Also
    --------
    Factor : Effects that are centred over the levels in the table.

    Notes
    -----
    The penalty is the sum of the squared effects. Correlated effects have one along each
    principal axis of their covariance, for standardized columns. The directions of those axes
    are chosen by REML under every criterion.

    References
    ----------
    - Wahba, G. (1990). *Spline Models for Observational Data*. SIAM. Section 11.4.

    Examples
    --------
    This is ``(1 + day | subject)``.

    >>> from sklearn_splines.terms import RandomEffect
    >>> RandomEffect("subject", slope="day", correlated=True)
    RandomEffect('subject', slope='day', correlated=True)
    """

    group: int | str | Sequence[int | str]
    slope: int | str | Sequence[int | str] | None = None
    lam: float | None = None
    _: KW_ONLY
    correlated: bool = False
    intercept: bool | None = None

    _rules: ClassVar[Mapping[str, rules.Rule]] = {
        "correlated": rules.BOOLEAN,
        "intercept": rules.NONE | rules.BOOLEAN,
    }

    def _check(self) -> None:
        super()._check()
        if self.correlated and self.lam is not None:
            raise ValueError(f"A free covariance is estimated, so leave out lam in {self!r}.")
        if not (self._slopes or self._has_intercept):
            raise ValueError(f"{self!r} has neither an intercept nor a slope.")

    @property
    def _slopes(self) -> tuple[Any, ...]:
        if self.slope is None:
            return ()
        return self.slope if isinstance(self.slope, tuple) else (self.slope,)

    @property
    def _has_intercept(self) -> bool:
        return self.correlated or not self._slopes if self.intercept is None else self.intercept

    def _categorical(self, names: FeatureNames) -> set[int]:
        return set(names.indices(self.group, self))

    def _references(self) -> Iterator[Any]:
        if self.group == ():
            raise ValueError(f"group needs at least one column, in {self!r}.")
        yield from (self.group, *self._slopes)

    def _space(self, table: Table) -> GroupSpace:
        feature = table.names.index(self.group, self)
        return GroupSpace((feature,), len(table.encoder.levels[feature] or ()))

    def _effect(self, table: Table) -> Effect:
        groups, has_intercept = self._space(table), bool(self._has_intercept)
        features = tuple(table.names.index(each, self) for each in self._slopes)
        if len(set(features) - self._categorical(table.names)) < len(features):
            raise ValueError(f"Each slope must be another column than the rest, in {self!r}.")
        if numeric := [k for k in features if table.encoder.levels[k] is None]:
            table.numeric_features(numeric, self)
        slopes = Slopes.of(table, features, has_intercept, self.correlated and has_intercept)
        most = _MOST_CORRELATED if self.correlated else _MOST_INDEPENDENT
        if len(slopes.names) > most:
            raise ValueError(
                f"{self!r} gives each group {len(slopes.names):,} effects, and the limit is "
                f"{most}. For a factor f with many levels, write (1 | g) + (1 | g:f)."
            )
        name = table.name(groups.features)
        if features:
            columns = ["1"] * has_intercept + [table.name((k,)) for k in features]
            bar = "|" if self.correlated or len(slopes.names) == 1 else "||"
            name = f"{' + '.join(columns)} {bar} {name}"
        if self.correlated:
            return CorrelatedEffect(name, groups, slopes, slopes.whitening(table.survey))
        return GroupEffect(name, groups, slopes, lam=self.lam)
