"""SVRCV against scikit-learn's grid search around its own SVR."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.datasets import make_friedman1
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks

import svmlit
from svmlit import SVRCV

X, y = make_friedman1(150, 5, noise=1, random_state=0)
GRID = {"Cs": [1, 10, 50], "gammas": [0.3, 2], "epsilons": [0, 0.5], "refine": 0, "cv": 3, "tol": 1e-7}


def by_coefficients(model, X, y):
    return -np.abs(model.dual_coef_).sum() + model.intercept_[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"cache_size": 0.01},
        {"kernel": "linear"},
        {"scoring": "neg_mean_absolute_error"},
        {"scoring": by_coefficients},
    ],
    ids=["default", "small cache", "linear", "named scorer", "own scorer"],
)
def test_the_scores_are_those_of_a_grid_search(options):
    ours, kernel = SVRCV(**GRID | options).fit(X, y + 100), options.get("kernel", "rbf")
    grid = {"C": GRID["Cs"], "epsilon": GRID["epsilons"]} | ({"gamma": GRID["gammas"]} if kernel == "rbf" else {})
    theirs = GridSearchCV(svm.SVR(kernel=kernel, tol=1e-7), grid, cv=3, scoring=options.get("scoring")).fit(X, y + 100)
    assert ours.cv_results_["params"] == theirs.cv_results_["params"] and ours.best_params_ == theirs.best_params_
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], rtol=1e-4)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-3)


def weighted_score(model, X, y, sample_weight=None):
    return model.score(X, y, sample_weight)


@pytest.mark.parametrize("scoring", [None, "r2", weighted_score], ids=["default", "named", "own"])
def test_weights_count_in_the_fit_and_in_the_score(scoring):
    weights, folds = np.arange(150) % 3, [(np.arange(90), np.arange(90, 150))]
    search = SVRCV(Cs=[10], gammas=[1], epsilons=[0.5], refine=0, cv=folds, scoring=scoring, tol=1e-7).fit(
        X, y, weights
    )
    model = svm.SVR(C=10, gamma=1, epsilon=0.5, tol=1e-7).fit(X[:90], y[:90], weights[:90])
    assert search.best_score_ == pytest.approx(model.score(X[90:], y[90:], weights[90:]), abs=1e-5)


def test_the_default_grid_follows_the_targets_unit_and_is_refined(tmp_path):
    plain, scaled = (SVRCV(cv=2, refine=1, tol=1e-4 * unit).fit(X, unit * y) for unit in (1, 1024))
    assert scaled.best_params_["C"] == pytest.approx(1024 * plain.best_params_["C"]) and plain.best_score_ > 0.85
    assert 0 < np.count_nonzero(plain.cv_results_["stage"]) <= 26
    svmlit.save_model(plain, tmp_path / "search.npz")
    assert_array_equal(svmlit.load_model(tmp_path / "search.npz").predict(X), plain.predict(X))
    assert len(pytest.importorskip("svmlit.viz").plot_search(plain).collections) == 2


@pytest.mark.parametrize("grid", [{"epsilons": [-1]}, {"Cs": [0]}, {"epsilons": []}])
def test_a_bad_grid_is_named(grid):
    with pytest.raises(ValueError, match=next(iter(grid))):
        SVRCV(**grid).fit(X, y)


@parametrize_with_checks([SVRCV(Cs=[10], gammas=[0.1], epsilons=[0.1], refine=0, cv=2, tol=1e-10)])
def test_scikit_learns_conventions(estimator, check):
    check(estimator)
