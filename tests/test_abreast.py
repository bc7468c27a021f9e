"""Folds that are solved abreast: every kind of hessian, what they share, and the threads that run them."""

import threading

import numpy as np
import pytest
from audit import assert_promise, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut
from sklearn.utils.class_weight import compute_sample_weight

from svmlit import SVC, SVCCV, SVR
from svmlit.selection import _paths
from svmlit.training import _abreast
from svmlit.training._stored import StoredMatrix


def margin(model, X, y):
    return float(np.abs(model.decision_function(X)).mean())


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(_paths, "plain_path", None)


@pytest.mark.parametrize("tol", [1e-3, 1e-8], ids=["float32", "float64"])
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    ("features", "limits"),
    [(3, {}), (3, {"MOST_SHARED": 0}), (10, {"MOST_FREE": 60}), (70, {}), (70, {"MOST_SHARED": 0})],
    ids=["shared", "own", "whole", "shared and picked", "own and picked"],
)
def test_every_kind_of_tile_keeps_the_promise(monkeypatch, no_fallback, features, limits, classes, tol):
    for name, value in limits.items():
        monkeypatch.setattr(_abreast, name, value)
    (X, y), weights, audited = toy(701, features, classes), np.linspace(0.5, 2, 701), []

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


def test_a_tolerance_near_the_rounding_noise_is_left_to_the_ordinary_solver(monkeypatch):
    (X, y), plain, alone = toy(701), _paths.plain_path, []
    monkeypatch.setattr(_paths, "plain_path", lambda *arguments: alone.append(arguments[2]) or plain(*arguments))

    def audit(model, held, _):
        assert_promise(model, X[kept := ~np.isin(X[:, 0], held[:, 0])], y[kept])
        return 1

    SVCCV(Cs=[1e4], gammas=[0.03], refine=0, cv=3, tol=1e-8, scoring=audit, refit=False).fit(X, y)
    assert alone == [[1e4]] * 3


def test_a_fold_that_resists_goes_on_alone(monkeypatch):
    X, y = toy(300, classes=3)
    search = SVCCV(Cs=[1, 4, 16], gammas=[0.5], refine=0, cv=3, tol=1e-8, scoring=margin)
    expected, solve, plain, alone = search.fit(X, y).cv_results_, _paths.solve_abreast, _paths.plain_path, []

    def losing_one(pair, lines, tol):
        lost = 1 if pair.family.upper.max() == 4 else None
        return {line: outcome for line, outcome in solve(pair, lines, tol).items() if line != lost}

    monkeypatch.setattr(_paths, "solve_abreast", losing_one)
    monkeypatch.setattr(_paths, "plain_path", lambda *arguments: alone.append(arguments[2:]) or plain(*arguments))
    results = search.fit(X, y).cv_results_
    assert alone == [([4, 16], 1)]
    for fold in range(3):
        assert_allclose(results[f"split{fold}_test_score"], expected[f"split{fold}_test_score"], atol=1e-5)


def test_five_folds_need_fewer_than_half_the_lines_of_five_searches(monkeypatch):
    (X, y), add, lines = toy(1500, 4), StoredMatrix.add, []
    monkeypatch.setattr(StoredMatrix, "add", lambda self, *rest: lines.append(len(rest[0])) or add(self, *rest))

    def lines_for(cv):
        lines.clear()
        SVCCV(Cs=[0.25, 1, 4, 16], gammas=[0.1], refine=0, cv=cv, refit=False).fit(X, y)
        return sum(lines)

    splits = list(KFold(5).split(X))
    assert 0 < lines_for(splits) < sum(lines_for([split]) for split in splits) / 2


def test_the_scores_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(_abreast, "MOST_SHARED", 0)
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
