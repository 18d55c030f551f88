"""Thin plates in a window, under tension, and with fine detail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.special import k0

from sklearn_splines import (
    PenalizedGLMClassifier,
    SplineANOVARegressor,
    ThinPlateSplineRegressor,
)
from sklearn_splines._data import ArrayDataset, Rows
from sklearn_splines._spaces import Mesh, Survey, Window
from sklearn_splines.datasets import load_cobar_mine
from sklearn_splines.terms import Interaction, Linear, ThinPlate
from tests.support import textbook

X, Y = load_cobar_mine(return_X_y=True)
L_SHAPE = (0, 0), (3, 0), (3, 1), (1.3, 1.1), (1, 2), (0, 2)


@pytest.mark.parametrize(
    "pairs, area", [(((-1, 3), (0, 2.5)), 10), (L_SHAPE, 4.25), (L_SHAPE[::-1], 4.25)]
)
def test_the_roughness_of_a_square_is_four_times_the_area(pairs, area, rng):
    sites, window = rng.random((50, 2)), Window(pairs)
    survey = Survey(ArrayDataset(Rows(sites, np.zeros(50), np.ones(50))))
    mesh = Mesh.over(survey, (0, 1), np.ones(2), 2, 36, window)
    x, y = (np.linspace(low, high, 90) for low, high in window.bounds)
    grid = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    values = np.column_stack([grid[:, 0] ** 2, grid.prod(axis=1), grid @ [3, 4]])
    coefficients = np.linalg.lstsq(
        mesh.functions.evaluate(grid, None).toarray(), values, rcond=None
    )[0]
    squares, products, _ = (coefficients.T @ mesh.roughness(2) @ coefficients).diagonal()
    slopes = coefficients[:, 2] @ mesh.roughness(1) @ coefficients[:, 2]
    assert_allclose([squares, products, slopes], np.multiply([4, 2, 25], area), rtol=1e-6)


def distance_from_exact(width, n_knots):
    exact = ThinPlateSplineRegressor(lam=0.7).fit(X, Y)
    window = np.c_[X.min(axis=0) - width, X.max(axis=0) + width]
    model = ThinPlateSplineRegressor(lam=0.7, window=window, n_knots=n_knots).fit(X, Y)
    points = np.random.default_rng(0).uniform(X.min(axis=0), X.max(axis=0), (100, 2))
    return (
        abs(np.subtract(model.predict(points, True), exact.predict(points, True))).max()
        / Y.std()
    )


@pytest.mark.slow
def test_it_tends_to_the_exact_spline_as_the_window_grows_and_the_mesh_is_refined():
    wider = [distance_from_exact(width, 10_000) for width in (0, 30, 200, 1e9)]
    finer = [distance_from_exact(1e9, n_knots) for n_knots in (100, 1000, 10_000, 50_000)]
    assert (np.diff([wider, finer]) < 0).all() and wider[0] > 0.1 and finer[-1] < 1e-3


@pytest.mark.may_warn
def test_tension_is_that_of_the_closed_form():
    # The Green's function of the plate under tension (Mitasova and Mitas 1993).
    tension, lam, r = 0.01, 0.3, cdist(X, X) + 1e-7
    covariance = -(k0(r * tension**0.5) + np.log(r)) / (2 * np.pi * tension)
    dense = textbook.Dense(np.c_[np.ones(38), X], covariance / (38 * lam), np.eye(38), Y)
    model = ThinPlateSplineRegressor(
        tension=tension, lam=lam, n_knots=20_000, lambda_selection="gml"
    ).fit(X, Y)
    assert_allclose(model.predict(X), dense.fitted, atol=0.003 * Y.std())
    assert_allclose([model.edf_, model.criterion_value_], [dense.edf, dense.gml], rtol=0.003)
    assert_allclose(model.fit(X, X @ [1, 2]).predict([[900, -50]]), 800)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["gml", "gcv"])
def test_an_automatic_tension_minimises_the_criterion(criterion, rng):
    sites = rng.random((500, 2))
    r = cdist(sites, sites) + 1e-7
    covariance = -k0(10 * r) - np.log(r) + 5
    y = rng.multivariate_normal(np.zeros(500), covariance, check_valid="ignore") + rng.normal(
        0, 0.1, 500
    )
    options = {"lambda_selection": criterion, "n_knots": 2000}
    model = ThinPlateSplineRegressor(tension="auto", **options).fit(sites, y)
    for factor in 0.6, 1.6:
        other = ThinPlateSplineRegressor(tension=model.tension_ * factor, **options).fit(
            sites, y
        )
        assert other.criterion_value_ > model.criterion_value_
    again = ThinPlateSplineRegressor(tension=model.tension_, lam=model.lambda_, **options)
    assert_allclose(again.fit(sites, y).predict(sites), model.predict(sites), atol=1e-6)
    assert isinstance(model.lambda_, float)
    assert criterion == "gcv" or 30 < model.tension_ < 300


def test_units_change_only_lambda_and_the_tension():
    corners = np.array([(-30, -90), (100, -90), (100, 20), (30, 40), (-30, 20)])
    small = ThinPlateSplineRegressor(window=corners, tension=0.01, lam=1).fit(X, Y)
    large = ThinPlateSplineRegressor(window=corners * 1e3 + 5e6, tension=1e-8, lam=1e6)
    assert_allclose(
        large.fit(X * 1e3 + 5e6, Y).predict(X * 1e3 + 5e6), small.predict(X), rtol=1e-4
    )


@pytest.mark.slow
def test_a_rough_surface_turns_to_a_mesh_after_one_doubling_of_its_few_centres(rng, capsys):
    sites = rng.random((6000, 2))
    truth = np.sin(40 * sites[:, 0]) * np.cos(45 * sites[:, 1])
    sites[:5] = np.nan
    model = ThinPlateSplineRegressor(verbose=1).fit(sites, truth + rng.normal(0, 0.1, 6000))
    assert capsys.readouterr().out.count("setting up") == 4
    assert np.std(model.predict(sites[5:]) - truth[5:]) < 0.065
    again = ThinPlateSplineRegressor(lam=model.lambda_).fit(sites, truth + 0)
    assert_allclose(again.edf_, model.edf_, rtol=1e-6)


@pytest.mark.slow
def test_a_finely_rippled_map_is_not_taken_for_a_plane(rng):
    sites = rng.random((12_000, 2))
    truth = np.sin(60 * sites[:, 0]) * np.cos(50 * sites[:, 1])
    model = ThinPlateSplineRegressor().fit(sites, rng.normal(truth, 0.3))
    assert np.std(model.predict(sites) - truth) < 0.3 * truth.std()


def test_several_classes_take_a_dense_form(rng):
    sites = rng.random((300, 2))
    labels = np.digitize(np.hypot(*(sites - 0.5).T), [0.3, 0.45])
    model = PenalizedGLMClassifier(
        terms=[ThinPlate([0, 1], window=[(0, 1), (0, 1)], n_knots=30)]
    )
    assert model.fit(sites, labels).score(sites, labels) > 0.9


@pytest.mark.parametrize(
    "term, message",
    [
        (ThinPlate([0, 1], window=[(0, 0.5), (0, 1)]), "site .* is outside the window"),
        (ThinPlate([0, 1], window=[(0, 0), (1, 0), (0, 1)]), "outside the window"),
        (ThinPlate([0, 1], window=[(1, 0), (0, 1)]), "no area"),
        (ThinPlate([0, 1], window=[(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (ThinPlate([0, 1], window=[(0, 1)]), "for each of the surface's 2"),
        (ThinPlate([0, 1], window=[0, 1]), "window of ThinPlate must be"),
        (ThinPlate([0, 1], tension=-1), "tension of ThinPlate must be"),
        (ThinPlate([0, 1, 2], tension=1), "at most two columns"),
        (ThinPlate([0, 1], tension=1, n_knots=10**7), "beyond the limit"),
        (Interaction(ThinPlate([0, 1], tension="auto"), Linear(2)), "Give a number"),
    ],
)
def test_refusals(term, message, rng):
    with pytest.raises(ValueError, match=message):
        SplineANOVARegressor(terms=[term]).fit(rng.random((50, 3)), rng.random(50))
