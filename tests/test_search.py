"""SVCCV scores as GridSearchCV does, and nothing leaks from a validation fold."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.utils.estimator_checks import parametrize_with_checks

from svmlit import SVC, SVCCV, load_model, save_model

GRID = {"C": [0.1, 1.0, 30.0], "gamma": [0.03, 1.0]}
BOOTSTRAP = [(np.arange(200).repeat(2)[:300], np.arange(150, 200))]


def search(**options):
    return SVCCV(**{"Cs": GRID["C"], "gammas": GRID["gamma"], "refine": 0, "tol": 1e-8} | options)


def margin(model, X, y):
    """A scorer that sees every change of the decision values, and none of the labels."""
    return float(np.abs(model.decision_function(X)).mean())


def attributes(model, X, y):
    return len(model.support_) + model.intercept_[0] + model.decision_function(X[:5]).sum()


@parametrize_with_checks([SVCCV(Cs=[1, 10], gammas=[0.1], cv=2, refine=1, tol=1e-10)])
@pytest.mark.filterwarnings("ignore:The least populated")
def test_scikit_learns_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("cache_size", [0.1, 100], ids=["plain", "stored"])
@pytest.mark.parametrize(
    ("classes", "fixed", "options"),
    [
        (2, {}, {}),
        (2, {"class_weight": "balanced"}, {"scoring": "roc_auc", "cv": ShuffleSplit(3, random_state=0)}),
        (4, {"kernel": "poly", "coef0": 1}, {"scoring": "f1_macro", "cv": TimeSeriesSplit(2)}),
        (3, {"class_weight": {0: 3}}, {"scoring": margin, "cv": GroupKFold(3)}),
        (2, {}, {"scoring": attributes, "cv": 2}),
        (2, {}, {"scoring": margin, "cv": BOOTSTRAP}),
    ],
)
@pytest.mark.filterwarnings("ignore:The groups parameter", "ignore:The scoring .* does not support sample_weight")
def test_the_results_are_those_of_grid_search(classes, fixed, options, cache_size):
    (X, y), groups, weights = toy(200, 4, classes), np.arange(200) % 7, np.linspace(0.5, 2, 200)
    ours = search(cache_size=cache_size, **fixed, **options).fit(sp.csr_array(X), y, weights, groups)
    theirs = GridSearchCV(svm.SVC(tol=1e-8, **fixed), GRID, **options).fit(X, y, sample_weight=weights, groups=groups)
    for key in [key for key in theirs.cv_results_ if "test_score" in key]:
        assert_allclose(ours.cv_results_[key], theirs.cv_results_[key], atol=2e-4, err_msg=key)
    assert ours.cv_results_["params"] == theirs.cv_results_["params"] and ours.best_params_ == theirs.best_params_
    assert ours.score(X, y) == pytest.approx(theirs.score(X, y), abs=2e-4)
    assert_promise(ours.best_estimator_, X, y, weights)


def test_a_fold_without_one_of_the_classes():
    X, y = toy(150, classes=3)
    X, y = X[np.argsort(y)], np.array(["a", "b", "c"])[np.sort(y)]
    theirs = GridSearchCV(svm.SVC(tol=1e-8), GRID, cv=KFold(3), scoring=margin).fit(X, y)
    ours = search(cv=KFold(3), scoring=margin).fit(X, y)
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"], atol=1e-4)


@pytest.mark.parametrize("kernel", ["rbf", "sigmoid"])
def test_the_labels_of_a_validation_fold_do_not_reach_its_model(kernel):
    X, y = toy(300)
    model = search(cv=KFold(3), scoring=margin, class_weight="balanced", kernel=kernel)
    honest = model.fit(X, y).cv_results_
    spoiled = model.fit(X, np.where(np.arange(300) >= 200, 1, y)).cv_results_
    assert_allclose(spoiled["split2_test_score"], honest["split2_test_score"], atol=1e-6)
    assert np.abs(spoiled["split0_test_score"] - honest["split0_test_score"]).max() > 0.05


def test_every_fit_of_a_path_keeps_the_promise():
    (X, y), train = toy(1200, 6), np.arange(300, 1200)

    def audit(model, *_):
        assert_promise(model, X, y, 1.0 * np.isin(np.arange(1200), train))
        return 1

    folds = [(train, np.arange(300))] * 2
    assert search(Cs=[0.01, 1, 100, 1e4], tol=1e-3, cv=folds, scoring=audit).fit(X, y).best_score_ == 1


def test_refinement_closes_in_on_the_best_point():
    def closeness(model, X, y):
        return -abs(np.log2(model.C) - 2.9) - abs(np.log2(model.gamma) + 1.1)

    model = search(Cs=[1, 16, 256], gammas=[1 / 16, 1], refine=2, scoring=closeness).fit(*toy())
    assert model.best_params_ == pytest.approx({"C": 8, "gamma": 0.5})
    assert (
        model.cv_results_["stage"].tolist() == sorted(model.cv_results_["stage"])
        and model.cv_results_["stage"][-1] == 2
    )
    assert len({tuple(point.values()) for point in model.cv_results_["params"]}) == len(model.cv_results_["params"])


def test_kernels_without_gamma_probabilities_and_threads():
    X, y = toy(150)
    linear, stored = search(kernel="linear", n_jobs=1).fit(X, y), search(kernel="precomputed").fit(X @ X.T, y)
    assert linear.cv_results_["params"] == [{"C": C} for C in GRID["C"]]
    assert_array_equal(linear.cv_results_["mean_test_score"], stored.cv_results_["mean_test_score"])
    assert_same_model(search(kernel="linear", n_jobs=5).fit(X, y).best_estimator_, linear.best_estimator_)
    model = search(probability=True, scoring="neg_log_loss", cv=2).fit(X, y)
    assert -0.69 < model.best_score_ < 0 and model.predict_proba(X).shape == (150, 2)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"Cs": []}, "Cs must be"),
        ({"Cs": [0, 1]}, "Cs must be"),
        ({"gammas": "scale"}, "gammas must be"),
        ({"gammas": [np.nan]}, "gammas must be"),
        ({"scoring": "nonsense"}, "scoring"),
        ({"scoring": lambda *_: np.nan}, "NaN at every point"),
        ({"cv": []}, "no folds"),
        ({"cv": [([0], [1])]}, "Fold 0"),
    ],
)
def test_bad_options_are_refused_and_the_earlier_fit_survives(options, cause):
    X, y = toy()
    model = search().fit(X, y)
    before = model.decision_function(X)
    with pytest.raises(ValueError, match=cause):
        model.set_params(**options).fit(X, y)
    assert_array_equal(model.decision_function(X), before)


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"tol": 1e-300}])
def test_unfinished_fits_are_one_warning_and_the_bar_counts_all(options, capsys):
    with pytest.warns(ConvergenceWarning, match="30 fits of the search") as caught:
        model = search(refit=False, verbose=True, **options).fit(*toy())
    assert len(caught) == 1 and "30/30" in capsys.readouterr().err
    with pytest.raises(AttributeError, match="refit=False"):
        model.predict(toy()[0])


@pytest.mark.parametrize("refit", [True, False])
def test_a_search_is_saved_without_its_code(refit, tmp_path):
    X, y = pd.DataFrame(toy()[0], columns=list("abc")), toy()[1]
    model = search(cv=KFold(2), scoring=margin, refit=refit).fit(X, y)
    save_model(model, tmp_path / "search.npz")
    loaded = load_model(tmp_path / "search.npz")
    assert loaded.cv_results_["params"] == model.cv_results_["params"] and loaded.best_score_ == model.best_score_
    if refit:
        assert_array_equal(loaded.predict(X), SVC(tol=1e-8, **model.best_params_).fit(X, y).predict(X))
    with pytest.raises(ValueError, match="'cv' parameter|'scoring' parameter"):  # noqa: RUF043
        loaded.fit(X, y)
