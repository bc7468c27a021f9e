"""IncrementalSVC is the batch optimum of the rows that it holds, whatever has happened to it."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.utils.estimator_checks import parametrize_with_checks

from svmlit import SVC, IncrementalSVC
from svmlit.solvers.online._path import Path


def batch(model):
    shared = {name: getattr(model, name) for name in ("C", "kernel", "degree", "gamma", "coef0", "class_weight")}
    return SVC(tol=1e-10, **shared)


def assert_batch_optimum(model, X, y, weights=None):
    assert_promise(model, X, y, 1.0 if weights is None else weights)
    reference = batch(model).fit(X, y, weights)
    assert_allclose(model.dual_objective_, reference.dual_objective_, rtol=1e-9)
    assert_allclose(model.decision_function(X), reference.decision_function(X), rtol=0, atol=1e-6)


@pytest.fixture
def walking_only(monkeypatch):
    monkeypatch.setattr(Path, "solve_afresh", lambda self: pytest.fail("the batch solver had to help"))


def test_5000_additions_and_removals(walking_only):
    (X, y), rng, model, held = toy(5000, 4), np.random.default_rng(0), IncrementalSVC(C=10, gamma=0.5), []
    for turn in range(5000):
        if rng.random() < len(held) / 600 and turn:
            model.forget(position := rng.integers(len(held)))
            del held[position]
        else:
            model.partial_fit(X[[turn]], y[[turn]])
            held.append(turn)
    assert_batch_optimum(model, X[held], y[held])


def awkward(kind, seed):
    rng, (X, y) = np.random.default_rng(seed), toy(60, 2, seed=seed)
    if kind == "sorted":
        X, y = X[np.argsort(y)], np.sort(y)
    if kind == "duplicates":
        X = X[rng.integers(0, 12, 60)]
    if kind == "grid":
        X = np.round(X)
    return (X * 0 if kind == "constant" else X), y


@pytest.mark.parametrize("C", [1e-3, 1, 300])
@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
@pytest.mark.parametrize("kind", ["sorted", "duplicates", "grid", "constant"])
def test_ties_and_singular_kernels(kind, kernel, C):
    (X, y), model = awkward(kind, len(kernel)), IncrementalSVC(C=C, kernel=kernel, gamma=0.3, degree=2, coef0=1)
    for n in range(1, 61):
        model.partial_fit(X[n - 1 : n], y[n - 1 : n])
        if len(set(y[:n])) > 1:
            assert_promise(model, X[:n], y[:n])
    assert_batch_optimum(model, X, y)
    model.forget(np.arange(0, 60, 2))
    assert_batch_optimum(model, X[1::2], y[1::2])


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
def test_classes_come_and_go_with_weights_and_pickles(container, walking_only):
    (X, codes), weights = toy(120, 3, classes=4), np.arange(120) % 3
    X, y = container(X[np.argsort(codes)]), np.array(["pear", "fig", "banana", "a"])[np.sort(codes)]
    model = IncrementalSVC(gamma=0.5, class_weight={"fig": 2}).partial_fit(X[:20], y[:20], sample_weight=weights[:20])
    assert set(model.predict(X)) == {"pear"}
    for n in range(40, 121, 20):
        model = pickle.loads(pickle.dumps(model))
        model.partial_fit(X[n - 20 : n], y[n - 20 : n], sample_weight=weights[n - 20 : n])
        assert_batch_optimum(model, X[:n], y[:n], weights[:n])
    model.forget(np.arange(30, 60) + 30)
    kept = np.flatnonzero(y != "banana")
    assert model.classes_.tolist() == ["a", "fig", "pear"] and model.n_samples_ == 90
    assert_batch_optimum(model, X[kept], y[kept], weights[kept])


def test_an_announced_class_without_rows_is_never_predicted():
    X, y = toy()
    model = IncrementalSVC().partial_fit(X, 2 * y, classes=[0, 1, 2, 3])
    assert model.classes_.tolist() == [0, 1, 2, 3]
    assert_array_equal(model.predict(9 * X), 2 * IncrementalSVC().fit(X, y).predict(9 * X))


def test_a_large_batch_then_single_rows_then_new_parameters():
    X, y = toy(700, 5)
    model = IncrementalSVC(gamma=0.2).partial_fit(X[:20], y[:20]).partial_fit(X[20:680], y[20:680])
    assert_batch_optimum(model.partial_fit(X[680:], y[680:]), X, y)
    assert_batch_optimum(model.set_params(C=0.1, gamma=1).forget([-1]), X[:-1], y[:-1])


def test_a_forgotten_row_is_gone_from_the_object():
    X, y = toy()
    model = IncrementalSVC().partial_fit(X[:60], y[:60]).partial_fit(X[60:], y[60:])
    row = model.support_[0]
    assert X[row].tobytes() in pickle.dumps(vars(model))
    assert X[row].tobytes() not in pickle.dumps(vars(model.forget(row)))
    with pytest.raises(NotFittedError):
        model.forget(range(99)).predict(X)


@pytest.mark.parametrize(("C", "classes"), [(1e-3, 2), (1, 2), (30, 3)])
def test_leave_one_out_equals_separate_fits(C, classes):
    (X, y), names = toy(45, 2, classes), ["a", "b"]
    model = IncrementalSVC(C=C, gamma=0.5).fit(pd.DataFrame(X, columns=names), y)
    expected = cross_val_predict(batch(model), X, y, cv=LeaveOneOut())
    assert_array_equal(model.leave_one_out_predict(), expected)
    assert model.leave_one_out_error() == np.mean(expected != y)
    assert_promise(model.partial_fit(pd.DataFrame(X[:1], columns=names), y[:1]), np.r_[X, X[:1]], np.r_[y, y[:1]])


def test_a_failed_call_leaves_the_model_as_it_was(monkeypatch):
    X, y = toy(130)
    model = IncrementalSVC(gamma=0.5).fit(X[:100], y[:100])
    before = pickle.loads(pickle.dumps(model))
    for call, cause in [
        (lambda: model.partial_fit(X[:, :2], y), "features"),
        (lambda: model.partial_fit(X * np.nan, y), "NaN"),
        (lambda: model.partial_fit(X, y.astype(str)), "text in one place"),
        (lambda: model.partial_fit(X, y, sample_weight=-np.ones(130)), "negative"),
        (lambda: model.forget([100]), "positions among the 100"),
        (lambda: model.forget([True, False]), "integers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    walk, walks = Path.walk, iter(range(3))

    def interrupted(*arguments, **keywords):
        if next(walks, None) is None:
            raise KeyboardInterrupt
        return walk(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "walk", interrupted)
        for call in lambda: model.partial_fit(X[100:], y[100:]), lambda: model.forget(model.support_):
            with pytest.raises(KeyboardInterrupt):
                call()
    assert_same_model(model, before)
    assert_batch_optimum(model.partial_fit(X[100:], y[100:]), X, y)


def test_the_batch_solver_finishes_what_the_walk_cannot(monkeypatch):
    X, y = toy()
    model = IncrementalSVC(gamma=0.5).fit(X[:80], y[:80])
    monkeypatch.setattr(Path, "walk", lambda *arguments, **keywords: False)
    assert_batch_optimum(model.partial_fit(X[80:], y[80:]).forget(range(10)), X[10:], y[10:])


@pytest.mark.parametrize("options", [{"C": np.inf}, {"gamma": "scale"}, {"kernel": "sigmoid"}, {"coef0": -1}], ids=str)
def test_what_the_method_cannot_do_is_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        IncrementalSVC(**options).fit(*toy())


@parametrize_with_checks([IncrementalSVC()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)
