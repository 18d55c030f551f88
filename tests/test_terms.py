"""Surfaces, partial splines, interactions and the other kinds of term."""

import numpy as np
import pandas as pd
import pytest
import textbook
from numpy.testing import assert_allclose
from scipy.special import eval_legendre
from scipy.stats import special_ortho_group
from sklearn.base import clone

from sklearn_splines import (
    PartialSplineRegressor,
    PenalizedGLMClassifier,
    PenalizedGLMRegressor,
    SmoothingSplineRegressor,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines.terms import Factor, Interaction, Linear, Sphere, Spline, ThinPlate


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


def surface(n, d=2, seed=0, frequency=1):
    rng = np.random.default_rng(seed)
    X = rng.random((n, d))
    truth = np.sin(6 * frequency * X[:, 0]) * np.cos(5 * frequency * X[:, 1])
    return X, truth + rng.normal(0, 0.3, n), truth


@pytest.mark.parametrize("d, order", [(2, 2), (2, 3), (3, 2), (2, 1), (6, 2)])
@pytest.mark.parametrize("n_knots", ["auto", 40])
def test_a_thin_plate_ignores_rotation_and_shift(d, order, n_knots):
    X, y, _ = surface(120, d)
    moved = X @ special_ortho_group.rvs(d, random_state=0) + 100
    model = ThinPlateSplineRegressor(order=order, n_knots=n_knots)
    expected, lam = model.fit(X, y).predict(X), model.lambda_
    assert_allclose(model.fit(moved, y).predict(moved), expected, atol=1e-6)
    assert_allclose(model.lambda_, lam, rtol=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_thin_plate_in_one_dimension_is_the_smoothing_spline(order):
    X, y, _ = surface(60)
    model = ThinPlateSplineRegressor(order=order, lam=1e-5).fit(X[:, :1], y)
    assert_allclose(
        model.predict(X[:, :1]), textbook.curve(X[:, 0], y, 1e-5, order).fitted, atol=1e-8
    )


@pytest.mark.parametrize(
    "d, order, constant", [(3, 2, -1 / (8 * np.pi)), (3, 3, 1 / (96 * np.pi))]
)
def test_lambda_is_the_textbook_one_in_three_dimensions(d, order, constant):
    X, y, _ = surface(50, d)
    X *= 7
    pairs = [X[:, i] * X[:, j] for i in range(d) for j in range(i + 1)] if order == 3 else []
    K = constant * np.linalg.norm(X[:, None] - X, axis=2) ** (2 * order - d)
    dense = textbook.Dense.weighted(np.column_stack([np.ones(50), X, *pairs]), K / 1e-3, y)
    model = ThinPlateSplineRegressor(order=order, lam=1e-3).fit(X, y)
    assert_allclose(model.predict(X), dense.fitted, atol=1e-8)


def test_a_thin_plate_works_on_thirty_columns(rng):
    X = rng.normal(size=(3000, 3)) @ rng.normal(size=(3, 30)) + rng.normal(0, 0.1, (3000, 30))
    truth = np.sin(X[:, 0] / X[:, 0].std() * 2)
    y = truth + rng.normal(0, 0.2, 3000)
    for n in 500, 2500:
        model = ThinPlateSplineRegressor().fit(X[:n], y[:n])
        assert rmse(model.predict(X[2500:]), truth[2500:]) < 0.25


@pytest.mark.parametrize("n", [200, 1000])
def test_scale(n, rng):
    X = rng.random((n, 2))
    truth = np.sin(14 * X[:, 0]) * (1 + X[:, 1])
    X, y = X * [1000, 1], truth + rng.normal(0, 0.3, n)
    by_std, tuned = (ThinPlateSplineRegressor(scale=s).fit(X, y) for s in ("std", "auto"))
    assert_allclose(by_std.scale_, X.std(axis=0))
    by_hand = ThinPlateSplineRegressor(lam=by_std.lambda_).fit(X / X.std(axis=0), y)
    assert_allclose(by_std.predict(X), by_hand.predict(X / X.std(axis=0)), atol=1e-8)
    assert rmse(tuned.predict(X), truth) < 0.8 * rmse(by_std.predict(X), truth)
    for scale in "auto", tuned.scale_:
        again = ThinPlateSplineRegressor(scale=scale, lam=tuned.lambda_).fit(X, y)
        assert_allclose(again.predict(X), tuned.predict(X), atol=1e-8)


@pytest.mark.parametrize(
    "model, sizes",
    [
        (ThinPlateSplineRegressor(lam=1e-5), [10, 40, 95]),
        (SmoothingSplineRegressor(lam=1e-6, interactions=[(0, 1)]), [5, 15, 200]),
    ],
)
def test_the_basis_fit_converges_to_the_exact_one(model, sizes):
    X, y, _ = surface(100)
    exact = clone(model).set_params(n_knots="all").fit(X, y).predict(X)
    errors = [
        rmse(clone(model).set_params(n_knots=k).fit(X, y).predict(X), exact) for k in sizes
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2] and errors[2] < 5e-3


def test_a_gaussian_glm_with_all_knots_is_the_exact_anova_fit():
    X, y, _ = surface(60)
    options = {"lam": 1e-5, "interactions": [(0, 1)], "n_knots": "all"}
    glm = PenalizedGLMRegressor(family="gaussian", **options).fit(X, y)
    assert_allclose(
        glm.predict(X), SmoothingSplineRegressor(**options).fit(X, y).predict(X), atol=1e-6
    )


def globe(n, rng):
    X = np.column_stack(
        [np.degrees(np.arcsin(rng.uniform(-1, 1, n))), rng.uniform(-180, 180, n)]
    )
    latitude, longitude = np.radians(X).T
    xyz = (
        np.cos(latitude) * np.cos(longitude),
        np.cos(latitude) * np.sin(longitude),
        np.sin(latitude),
    )
    return X, np.column_stack(xyz)


@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_sphere_follows_its_series(order, rng):
    X, xyz = globe(40, rng)
    y, degrees = (
        xyz[:, 0] * xyz[:, 2] + rng.normal(0, 0.1, 40),
        np.arange(1, 3000)[:, None, None],
    )
    legendre = eval_legendre(degrees[:600], np.clip(xyz @ xyz.T, -1, 1))
    K = ((2 * degrees + 1) / (degrees * (degrees + 1.0)) ** order)[:600]
    dense = textbook.Dense.weighted(
        np.ones((40, 1)), (K * legendre).sum(0) / (4 * np.pi * 1e-4), y
    )
    model = SplineANOVARegressor(terms=[Sphere(0, 1, order=order)], lam=1e-4).fit(X, y)
    assert_allclose(model.predict(X), dense.fitted, atol=2e-5)


@pytest.mark.parametrize("n", [300, 3000])
def test_a_sphere_has_no_seam(n, rng):
    X, xyz = globe(n, rng)
    truth = np.sin(3 * xyz[:, 1]) + xyz[:, 2]
    model = SplineANOVARegressor(terms=[Sphere(0, 1)]).fit(X, truth + rng.normal(0, 0.1, n))
    assert rmse(model.predict(X), truth) < 0.06
    for points in (
        [[20, 180], [20, -180], [20, 179.999999], [20, 540]],
        [[90, 0], [90, 77], [89.999999, -120]],
    ):
        assert np.ptp(model.predict(points)) < 1e-6
    with pytest.raises(ValueError, match="latitude and longitude swapped"):
        model.predict(X[:, ::-1])


@pytest.mark.parametrize("n", [150, 2000])
def test_an_interaction_is_found_or_left_near_zero(n, rng):
    X = rng.random((n, 2))
    additive, product = np.sin(5 * X[:, 0]) + X[:, 1] ** 2, np.cos(2 * np.pi * X).prod(axis=1)
    model = SmoothingSplineRegressor(interactions=[(0, 1)], lambda_selection="gml")
    noise = rng.normal(0, 0.1, n)
    assert model.fit(X, additive + noise).predict_terms(X)[:, 2].std() < 0.02
    assert rmse(model.fit(X, additive + product + noise).predict_terms(X)[:, 2], product) < 0.13
    parts = ["smooth x linear", "linear x smooth", "smooth x smooth"]
    assert model.penalty_names_ == ["x0", "x1", *[f"x0 x x1: {part}" for part in parts]]
    # The side conditions: it averages to the same constant over either column's values.
    slices = [np.column_stack([np.full(n, x), X[:, 1]]) for x in (0.1, 0.5, 0.9)]
    assert np.ptp([model.predict_terms(rows)[:, 2].mean() for rows in slices]) < 1e-9


@pytest.mark.parametrize("estimator", [SmoothingSplineRegressor, PenalizedGLMClassifier])
def test_automatic_interactions(estimator, rng):
    X = rng.uniform(-1, 1, (1500, 6))
    additive = np.sin(3 * X[:, 0]) + X[:, 1]
    for signal, found in (
        (additive, []),
        (additive + 3 * X[:, 2] * np.abs(X[:, 4]), ["x2 x x4"]),
    ):
        y = rng.logistic(2 * signal)
        y = y > 0 if estimator is PenalizedGLMClassifier else y
        model = estimator(interactions="auto").fit(X, y)
        assert model.term_names_[6:] == found
        again = estimator(interactions="auto", lam=model.lambda_).fit(X, y)
        assert_allclose(again.predict_terms(X), model.predict_terms(X), atol=1e-5)


@pytest.mark.parametrize("n", [120, 1500])
def test_by_and_factor_interactions(n, rng):
    table = pd.DataFrame(
        {"x": rng.random(n), "z": rng.normal(3, 2, n), "g": rng.choice(list("abc"), n)}
    )
    noise = rng.normal(0, 0.05, n)
    varying = table.z * np.sin(4 * table.x)
    model = SplineANOVARegressor(terms=[Spline("x", by="z")]).fit(table, varying + noise)
    assert rmse(model.predict(table), varying) < 0.03
    assert abs(model.predict_terms(table).mean()) < 1e-9

    grouped = np.sin(table.g.map({"a": 1, "b": 4, "c": 7}) * table.x)
    for terms in (
        [Spline("x", by="g")],
        [Spline("x"), Factor("g"), Interaction(Spline("x"), Factor("g"))],
    ):
        model = SplineANOVARegressor(terms=terms).fit(table, grouped + noise)
        assert rmse(model.predict(table), grouped) < 0.03
    assert model.penalty_names_[2:] == ["x x g: linear x levels", "x x g: smooth x levels"]


def test_a_varying_coefficient_has_the_textbook_lambda():
    X, y, _ = surface(40)
    x, z = X[:, 0], 50 * X[:, 1]
    K = textbook.spline_kernel(x, x, 2) * np.outer(z, z) / 0.1
    dense = textbook.Dense.weighted(np.c_[np.ones(40), z, z * x], K, y)
    for n_knots in "all", 40:
        model = SplineANOVARegressor(terms=[Spline(0, by=1)], lam=0.1, n_knots=n_knots)
        assert_allclose(model.fit(np.c_[x, z], y).predict(np.c_[x, z]), dense.fitted, atol=1e-8)


def test_linear_terms_and_free_factors_are_ordinary_least_squares(rng):
    X = np.column_stack([rng.normal(size=(50, 2)), rng.integers(5, 8, 50)])
    y = rng.normal(size=50)
    terms = [
        Linear(0),
        Linear(1),
        Interaction(Linear(0), Linear(1)),
        Factor(2, penalized=False),
    ]
    design = np.column_stack([X[:, :2], X[:, 0] * X[:, 1], X[:, 2:] == [5, 6, 7]])
    model = SplineANOVARegressor(terms=terms).fit(X, y)
    assert_allclose(model.predict(X), design @ np.linalg.lstsq(design, y, rcond=None)[0])
    assert_allclose(model.term_edf_, [1, 1, 1, 2])
    assert model.lambda_.shape == (0,)


TERM_SETS = [
    [Spline(0, order=3), Spline(1, period=1.0, order=3)],
    [ThinPlate([0, 1]), Linear(2)],
    [ThinPlate([0, 1, 2], order=3, scale=[1, 2, 3])],
    [Sphere(0, 1)],
    [Sphere(1, 0, order=3)],
    [Spline(0, by=1), ThinPlate([1, 2], by=0)],
    [Interaction(Spline(0), ThinPlate([1, 2])), Interaction(Spline(0), Spline(1), Linear(2))],
]


@pytest.mark.parametrize("terms", TERM_SETS, ids=repr)
@pytest.mark.parametrize("n_knots", ["all", 15])
def test_derivatives_match_finite_differences(terms, n_knots, rng):
    X, y, _ = surface(60, 3)
    span = 60 if isinstance(terms[0], Sphere) else 1
    model = SplineANOVARegressor(terms=terms, lam=1e-4, n_knots=n_knots).fit(span * X, y)
    new = span * rng.uniform(-0.2, 1.2, (8, 3))
    for feature in 0, 1:
        step = span * 1e-5 * np.eye(3)[feature]

        def slope(function, step=step):
            return (function(new + step) - function(new - step)) / (2 * step.sum())

        first, std = model.predict_derivative(new, feature, return_std=True)
        assert_allclose(first, slope(model.predict), rtol=1e-5, atol=1e-6)
        assert (std > 0).all() and np.isfinite(std).all()
        if span == 1:
            expected = slope(lambda X, feature=feature: model.predict_derivative(X, feature))
            assert_allclose(
                model.predict_derivative(new, feature, 2), expected, rtol=1e-3, atol=1e-4
            )


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_knots": 9},
        {"period": 1.3},
        {"period": 1.3, "n_knots": 9},
        {"extrapolation": "constant"},
    ],
    ids=str,
)
@pytest.mark.parametrize("n_columns", [1, 2])
def test_to_ppoly_equals_the_term(order, options, n_columns, rng):
    X, y, _ = surface(40)
    X, new = X[:, :n_columns].round(2), rng.uniform(-1.5, 2.5, (60, n_columns))
    model = SmoothingSplineRegressor(order=order, lam=10.0 ** (-2 * order), **options).fit(X, y)
    curve = model.to_ppoly(n_columns - 1)
    assert_allclose(curve(new[:, -1]), model.predict_terms(new)[:, -1], atol=1e-6, rtol=1e-6)


def test_to_ppoly_has_the_roughness_that_the_criterion_counts():
    X, y, _ = surface(50)
    x = np.sort(X[:, 0])
    model = SmoothingSplineRegressor(lam=1e-5).fit(x[:, None], y)
    a, b = (model.to_ppoly()(ends, 2) for ends in (x[:-1], x[1:]))
    values = model.predict(x[:, None])
    assert_allclose(
        np.diff(x) @ (a * a + a * b + b * b) / 3,
        values @ textbook.roughness_matrix(x) @ values,
        rtol=1e-5,
    )


@pytest.mark.parametrize("n", [300, 50_000])
def test_a_step_column_recovers_a_jump(n, rng):
    x = rng.random(n)
    y = np.sin(5 * x) + 0.8 * (x > 0.4) + rng.normal(0, 0.1, n)
    model = PartialSplineRegressor().fit(pd.DataFrame({"step": x > 0.4, "x": x}), y)
    assert (model.spline_features_, model.coef_names_) == (["x"], ["step"])
    assert abs(model.coef_[0] - 0.8) < 3 * model.coef_std_[0] < 0.2
    assert type(model._model.solution).__name__ == "CurveSolution"


@pytest.mark.parametrize("d", [4, 40])
@pytest.mark.parametrize("criterion", ["gcv", "gml"])
def test_the_curved_column_is_found(d, criterion, rng):
    X = rng.random((300, d))
    y = X @ np.arange(d) + np.cos(7 * X[:, 2]) + rng.normal(0, 0.2, 300)
    model = PartialSplineRegressor(lambda_selection=criterion).fit(X, y)
    assert model.spline_features_ == [2]
    assert_allclose(model.coef_, np.delete(np.arange(d), 2), atol=0.2)


@pytest.mark.parametrize("smooth, n_knots", [([0], "auto"), ([0], 50), ([0, 1], "auto")])
def test_speckman_follows_its_formulas(smooth, n_knots, rng):
    T, y, _ = surface(50)
    Z = np.sin(3 * T) + rng.normal(0, 0.3, (50, 2))
    T, weight = T[:, smooth], rng.uniform(0.5, 2, 50)
    weight /= weight.mean()
    K = (
        textbook.plate_kernel(T, T)
        if len(smooth) == 2
        else textbook.spline_kernel(T[:, 0], T[:, 0], 2)
    )
    dense = textbook.Dense.weighted(np.c_[np.ones(50), T], K / 1e-4, y, weight)
    rough = dense.N @ dense.P  # I - S
    left = rough @ Z
    estimator = np.linalg.solve(left.T * weight @ left, left.T * weight @ rough)
    hat = np.eye(50) - rough + left @ estimator

    model = PartialSplineRegressor(
        spline_features=smooth, method="speckman", lam=1e-4, n_knots=n_knots
    )
    model.fit(np.c_[T, Z], y, sample_weight=weight)
    assert_allclose(model.coef_, estimator @ y, rtol=1e-6)
    assert_allclose(model.predict(np.c_[T, Z]), hat @ y, atol=1e-7)
    assert_allclose([model.edf_, model.term_edf_.sum() + 1], hat.trace(), rtol=1e-7)
    assert_allclose(
        model.coef_std_**2, model.noise_variance_ * (estimator**2 @ (1 / weight)), rtol=1e-6
    )
    at_fixed = model.criterion_value_
    assert (
        model.set_params(lam=None).fit(np.c_[T, Z], y, sample_weight=weight).criterion_value_
        < at_fixed
    )


def test_terms_compare_by_value():
    terms = [
        ThinPlate(np.array([0, 1])),
        Interaction(Spline("a", constraint=["convex"]), Linear(2)),
    ]
    same = [ThinPlate([0, 1]), Interaction(Spline("a", constraint=("convex",)), Linear(2))]
    assert clone(SplineANOVARegressor(terms=terms)).terms == same and len({*terms, *same}) == 2
    assert Spline(0) != Spline(0, order=3)
