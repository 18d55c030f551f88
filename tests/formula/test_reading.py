"""Which terms a formula stands for, and how a bad one is refused."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sklearn_splines import SplineANOVARegressor
from sklearn_splines._estimators import base
from sklearn_splines.terms import (
    Factor,
    Interaction,
    Linear,
    Offset,
    RandomEffect,
    Sphere,
    Spline,
    ThinPlate,
)

_rng = np.random.default_rng(0)
X = pd.DataFrame(
    {
        **{name: _rng.uniform(1, 2, 60) for name in ("a", "b", "c", "my column", "y")},
        "hour": np.arange(60.0) % 25,
        "g": _rng.choice(list("pqr"), 60),
        "h": _rng.choice(list("uv"), 60),
    }
)
a, b, c = map(Linear, "abc")
g, h = (Factor(name, penalized=False) for name in "gh")


class Read(Exception):
    """Stops a fit once its terms are known."""


def read(formula, table=X):
    prepare = base.prepare

    def stop(*arguments):
        raise Read(prepare(*arguments).written_terms)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(base, "prepare", stop)
        try:
            SplineANOVARegressor(terms=formula).fit(table, X.y)
        except Read as found:
            return found.args[0]


MEANINGS = {
    "a + g": [a, g],
    "~ 1 + a": [a],
    "y ~ 1": [],
    "`my column` + factor(hour)": [Linear("my column"), Factor("hour", penalized=False)],
    "a * g": [a, g, Interaction(a, g)],
    "g:a": [Linear("a", by="g")],
    "g:h": [g, h, Interaction(g, h)],
    "(a + b + c)^2 - b:a": [a, b, c, Interaction(a, c), Interaction(b, c)],
    "y ~ . - `my column` - hour - c": [a, b, g, h],
    "a + a + s(b) + s( b )": [a, Spline("b")],
    "s(a, k=7, m=3) + s(b, c)": [Spline("a", n_knots=7, order=3), ThinPlate(["b", "c"])],
    "s(a, bs='cr', by=g)": [Spline("a", by="g")],
    "s(a, bs='ps', m=c(2, 1))": [Spline("a", order=1)],
    "s(hour, bs='cc')": [Spline("hour", period=24)],
    "s(hour, period=25, lam=1e-3)": [Spline("hour", period=25, lam=0.001)],
    "s(a, constraint='increasing')": [Spline("a", constraint="increasing")],
    "s(a, b, bs='sos')": [Sphere("a", "b")],
    "s(g, bs='re') + s(a, g, bs='re')": [RandomEffect("g"), RandomEffect("g", "a")],
    "s(a, g, bs='fs')": [RandomEffect("g"), Interaction(Spline("a"), RandomEffect("g"))],
    "ti(a, b)": [Interaction(Spline("a"), Spline("b"))],
    "te(a, b)": [Spline("a"), Spline("b"), Interaction(Spline("a"), Spline("b"))],
    "s(a, k=5) + te(a, b)": [
        Spline("a", n_knots=5),
        Spline("b"),
        Interaction(Spline("a"), Spline("b")),
    ],
    "y ~ 1 | g": [RandomEffect("g")],
    "(1 + a || g)": [RandomEffect("g"), RandomEffect("g", "a")],
    "(0 + a | g) + (b - 1 | h)": [RandomEffect("g", "a"), RandomEffect("h", "b")],
    "(1 | g/h)": [RandomEffect("g"), RandomEffect(["g", "h"])],
    "log(a) + s(sqrt(b)) + offset(log(c))": [
        Linear("log(a)"),
        Spline("sqrt(b)"),
        Offset("log(c)"),
    ],
}


@pytest.mark.parametrize("formula", MEANINGS)
def test_the_terms_of(formula):
    assert read(formula) == MEANINGS[formula]


def test_the_columns_of_an_array_are_numbered():
    assert read("x0 + s(x2)", X[["a", "b", "c"]].to_numpy()) == [Linear(0), Spline(2)]


@pytest.mark.parametrize(
    "convert", [lambda X: X, pd.DataFrame.convert_dtypes, pl.from_pandas, pa.table]
)
def test_booleans_are_factors(convert):
    table, late = convert(X[["a"]].assign(late=X.hour > 12)), Factor("late", penalized=False)
    assert read(". + s(a, by=late)", table) == [a, late, Spline("a", by="factor(late)")]


def test_a_column_that_is_named_like_a_call_needs_backticks():
    table = X.assign(**{"log(a)": X.b})
    assert read("`log(a)`", table) == [Linear("log(a)")]
    with pytest.raises(ValueError, match="also has a column named"):
        read("log(a)", table)


# A dollar sign marks the place at which the error must point.
REFUSALS = {
    "a + $": "ends where a term",
    "s(a$": "ends where",
    "a $b": "backticks",
    "s($Hour)": "Did you mean hour",
    "$my_column": "Did you mean `my column`",
    "a + $I(a^2)": r"s\(x\)",
    "$poly(a, 2)": r"s\(x\)",
    "a$^2": r"s\(x\)",
    "a - $1": "intercept",
    "g$/h": r"a \+ a:b",
    "$log(y) ~ a": "Transform y",
    "$cbind(a, b) ~ c": "sample_weight",
    "y ~ $y + a": "response",
    "s(a, $sp=0.1)": r"sp / \(S.scale \* n\)",
    "s(a, $perid=2)": "Did you mean period",
    "s(a, k=$b)": "nothing is evaluated",
    "s(a, $k=-3)": "n_knots",
    "s(a, bs='ad', $m=5)": "leave out m",
    "s($g)": "categorical",
    "s(a)$:g": "by=g",
    "offset($g)": "categorical",
    "$hour + factor(hour)": "copy of the column",
    "factor(hour) * a + $hour": "copy of the column",
    "$Y ~ .": "Did you mean y",
    "$log(g)": "categorical",
    "$__import__('os')": "not known",
    "a + $`b": "never closed",
}


@pytest.mark.parametrize("marked", REFUSALS)
def test_a_refusal_points_at_the_place(marked):
    with pytest.raises(ValueError, match=REFUSALS[marked]) as caught:
        read(marked.replace("$", ""))
    first, text, pointer = str(caught.value).splitlines()
    assert f"At character {marked.index('$') + 1} " in first
    assert text[: len(pointer) - 1].strip() == marked.split("$")[0].strip()


ENORMOUS = {
    "long": "a + " * 10**6 + "a",
    "deep": "(" * 10**4 + "a" + ")" * 10**4,
    "signs": "-" * 10**5 + "a",
    "calls": "log(" * 10**4,
    "products": "*".join(f"x{k}" for k in range(40)),
    "power": ".^30",
    "dots": " + ".join(".:." for _ in range(10**4)),
    "one product": ":".join(f"x{k}" for k in range(40)),
    "tensor": f"te({', '.join(f'x{k}' for k in range(40))})",
    "name": "z" * 10**5,
}


@pytest.mark.parametrize("kind", ENORMOUS)
def test_an_enormous_formula_gets_a_short_error(kind):
    with pytest.raises(ValueError, match="At character") as caught:
        read(ENORMOUS[kind], np.ones((60, 40)))
    assert len(str(caught.value)) < 600


PIECES = """a b g h y hour . 0 1 2 -1 1e999 2.5 + - * : ^ / | || ~ ( ) ) [ ] , = s( te( ti(
    log( sqrt( factor( offset( c( k= m= d= by= bs= fx= lam= period= knots= window= 'cc' 're'
    'fs' 'ps' 'sos' TRUE NULL NA Inf ` " é""".split()
names = st.sampled_from("a b g h hour log(a) factor(hour) .".split())
values = st.recursive(
    st.sampled_from("0 1 2 5 -1 2.5 1e999 TRUE NULL g b 'cc' 're' 'fs' 'ps' 'sos' ''".split()),
    lambda inner: st.lists(inner, max_size=3).map(lambda each: f"c({', '.join(each)})"),
    max_leaves=4,
)
keywords = st.sampled_from("k m d by bs bs fx lam period knots window scale operator".split())
calls = st.builds(
    lambda name, columns, options: f"{name}({', '.join(columns + options)})",
    st.sampled_from(["s", "s", "te", "ti", "offset"]),
    st.lists(names, min_size=1, max_size=3, unique=True),
    st.lists(st.builds("{}={}".format, keywords, values), max_size=2),
)
sentences = st.recursive(
    names | calls | st.sampled_from("01"),
    lambda inner: st.builds(
        "({} {} {})".format, inner, st.sampled_from("+ + - * : ^ | || /".split()), inner
    ),
    max_leaves=5,
)


@settings(max_examples=8 * settings().max_examples)
@given(
    st.lists(st.sampled_from(PIECES), max_size=12).map(" ".join) | st.text() | calls | sentences
)
def test_any_text_is_read_or_refused_with_its_place(formula):
    try:
        terms = read(formula)
    except ValueError as error:
        assert re.search(r"At character \d+ ", str(error)), error
    else:
        assert len(set(terms)) == len(terms)
