"""A search as a batch: every kind of table, what the folds share, and the threads that run them."""

import threading

import numpy as np
import pytest
from audit import assert_promise, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut
from sklearn.utils.class_weight import compute_sample_weight

from svmlit import SVC, SVCCV, SVR
from svmlit.selection import _paths
from svmlit.training import _schedule, _trainer


def margin(model, X, y):
    return float(np.abs(model.decision_function(X)).mean())


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(_paths, "plain_path", None)
    monkeypatch.setattr(_trainer, "finish_path", None)


@pytest.fixture
def driven(monkeypatch):
    """The positions of the values of C that the driver had to solve, for each problem."""
    finish, stages = _trainer.finish_path, []
    monkeypatch.setattr(_trainer, "finish_path", lambda *given: stages.append(own := finish(*given)) or own)
    return stages


@pytest.mark.parametrize("tol", [1e-3, 1e-8], ids=["float32", "float64"])
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("features", [3, 100], ids=["lazy", "stored"])
@pytest.mark.parametrize("rows", [701, 1901], ids=["whole", "shrunk"])
def test_every_kind_of_table_keeps_the_promise(no_fallback, rows, features, classes, tol):
    (X, y), weights, audited = toy(rows, features, classes), np.linspace(0.5, 2, rows), []

    def audit(model, held, _):
        assert_promise(model, X, y, weights * ~np.isin(X[:, 0], held[:, 0]))
        audited.append(model.C)
        return 1

    gammas = np.array([0.1, 2]) / features
    SVCCV(Cs=[0.1, 3, 100], gammas=gammas, refine=0, cv=3, tol=tol, scoring=audit, refit=False).fit(X, y, weights)
    assert len(audited) == 18


@pytest.mark.parametrize("cv", [LeaveOneOut(), [(np.arange(20), np.arange(20, 60)), (np.arange(40, 60), [0])]])
def test_many_folds_and_folds_with_nothing_in_common(no_fallback, cv):
    (X, y), grid, options = toy(60), {"C": [1, 10], "gamma": [0.5]}, {"cv": cv, "scoring": margin}
    ours = SVCCV(Cs=grid["C"], gammas=grid["gamma"], refine=0, tol=1e-8, class_weight="balanced", **options)
    theirs = GridSearchCV(svm.SVC(tol=1e-8, class_weight="balanced"), grid, **options)
    assert_allclose(*(search.fit(X, y).cv_results_["mean_test_score"] for search in (ours, theirs)), atol=1e-4)


@pytest.mark.parametrize("rows", [47, 60, 501])
def test_without_free_vectors_the_bias_is_the_middle_of_its_interval(no_fallback, rows):
    """Balanced weights and a small C put every variable at its cost."""
    (X, y), Cs, splits = toy(rows), np.array([0.3, 1, 3]) / rows, list(KFold(20).split(range(rows)))
    options = {"refine": 0, "cv": splits, "tol": 1e-8, "class_weight": "balanced", "refit": False}
    search = SVCCV(Cs=Cs, gammas=[0.5], scoring=lambda model, *_: model.intercept_[0], **options).fit(X, y)
    for fold, (train, _) in enumerate(splits):
        signs = 2 * y[train] - 1
        beta = np.outer(Cs, signs * compute_sample_weight("balanced", signs))
        gradient = signs - beta @ rbf_kernel(X[train], gamma=0.5)
        middle = (gradient[:, signs < 0].max(axis=1) + gradient[:, signs > 0].min(axis=1)) / 2
        assert_allclose(search.cv_results_[f"split{fold}_test_score"], middle, atol=1e-10)


def test_a_tolerance_near_the_rounding_noise_is_left_to_the_driver(driven):
    X, y = toy(701)

    def audit(model, held, _):
        assert_promise(model, X, y, 1.0 * ~np.isin(X[:, 0], held[:, 0]))
        return 1

    SVCCV(Cs=[1e4], gammas=[0.03], refine=0, cv=3, tol=1e-8, scoring=audit, refit=False).fit(X, y)
    with pytest.warns(ConvergenceWarning, match="3 fits of the search"):
        SVCCV(Cs=[1e4], gammas=[0.03], refine=0, cv=3, tol=1e-12, refit=False).fit(X, y)
    assert driven == [[0]] * 3


def test_a_problem_that_resists_goes_on_in_the_driver(monkeypatch, driven):
    X, y = toy(300, classes=3)
    search = SVCCV(Cs=[1, 4, 16], gammas=[0.5], refine=0, cv=3, tol=1e-8, scoring=margin, refit=False)
    expected = search.fit(X, y).cv_results_
    assert driven == []
    monkeypatch.setattr(_schedule, "MOST_STEPS", 200)
    results = search.fit(X, y).cv_results_
    assert driven and all(stages[-1] == 2 for stages in driven)
    for fold in range(3):
        assert_allclose(results[f"split{fold}_test_score"], expected[f"split{fold}_test_score"], atol=1e-5)


def test_all_fits_of_a_gamma_share_one_matrix(monkeypatch):
    store, sizes = _schedule.StoredMatrix.fill, []
    monkeypatch.setattr(_schedule.StoredMatrix, "fill", lambda *given: sizes.append(len(given[1])) or store(*given))
    SVCCV(Cs=[0.25, 1, 4, 16], gammas=[0.01, 0.1], refine=0, cv=KFold(5), refit=False).fit(*toy(1500, 100))
    assert sizes == [1500, 1500]


def test_a_row_that_no_fold_trains_on_is_scored_all_the_same(no_fallback):
    (X, y), weights = toy(200), np.arange(200) % 4
    splits, grid = [(np.arange(120), np.arange(100, 200))], {"C": [1.0], "gamma": [0.5]}
    ours = SVCCV(Cs=[1], gammas=[0.5], refine=0, tol=1e-8, cv=splits).fit(X, y, weights)
    theirs = GridSearchCV(svm.SVC(tol=1e-8), grid, cv=splits).fit(X, y, sample_weight=weights)
    assert ours.best_score_ == pytest.approx(theirs.best_score_)


def test_the_scores_do_not_depend_on_the_threads():
    options = {"Cs": [1, 30], "gammas": [0.01, 0.1, 1], "refine": 1, "scoring": margin}
    one, *others = (SVCCV(n_jobs=n_jobs, **options).fit(*toy(500, 10)).cv_results_ for n_jobs in (1, 2, 7))
    for other in others:
        assert_array_equal(other["mean_test_score"], one["mean_test_score"])


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_at_one_gamma_ends_the_search_and_its_threads(kind):
    def failing(model, X, y):
        if model.gamma == 0.1:
            raise kind
        return 1

    with pytest.raises(kind):
        SVCCV(gammas=[0.01, 0.1, 1], scoring=failing, n_jobs=6).fit(*toy(400))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("svmlit")]


@pytest.mark.parametrize("model", [SVCCV(Cs=[1e-320, 1], gammas=[1], refine=0), SVC(C=1e-320), SVR(C=1e-320)])
def test_costs_that_underflow_are_an_error(model):
    with pytest.raises(ValueError, match="underflow"):
        model.fit(*toy(100), sample_weight=np.full(100, 1e-10))


def test_the_memory_of_a_gamma_does_not_depend_on_the_threads():
    options = {"Cs": [1], "gammas": [0.1, 1], "refine": 0, "cache_size": 200, "max_iter": 10**6, "scoring": margin}
    one, two = (SVCCV(n_jobs=n_jobs, refit=False, **options).fit(*toy(2500)).cv_results_ for n_jobs in (1, 2))
    assert_array_equal(one["mean_test_score"], two["mean_test_score"])
