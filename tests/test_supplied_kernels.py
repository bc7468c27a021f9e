"""A precomputed matrix is read where it lies, and a callable is called once."""

import threading
import tracemalloc

import numpy as np
import pytest
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose
from sklearn import svm
from sklearn.metrics.pairwise import laplacian_kernel

from svmlit import SVC, SVR
from svmlit.kernels import _choice
from svmlit.solvers import OHD

X, y = toy(700)
K = laplacian_kernel(X)


@pytest.mark.parametrize("solver", ["auto", OHD(64), "smo"], ids=str)
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_slightly_unsymmetric_matrix_counts_as_its_symmetric_part(solver, dtype):
    skewed = (K + 1e-5 * np.random.default_rng(0).standard_normal(K.shape)).astype(dtype)
    symmetric = (skewed.astype(np.float64) + skewed.T) / 2
    for model in SVC(kernel="precomputed", tol=1e-7, solver=solver), SVR(kernel="precomputed", tol=1e-7, solver=solver):
        assert_promise(model.fit(skewed, y), symmetric, y)


@pytest.mark.parametrize("view", [np.asfortranarray, lambda K: np.repeat(K, 2, axis=1)[:, ::2]])
def test_the_layout_and_the_threads_change_no_bit(view):
    model = SVC(kernel="precomputed", solver=OHD(256), n_jobs=2).fit(view(K), y)
    assert_same_model(model, SVC(kernel="precomputed", solver=OHD(256), n_jobs=1).fit(K, y))
    expected = K[:, model.support_] @ model.dual_coef_[0] + model.intercept_
    assert_allclose(model.decision_function(view(K)), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("place", [(0, 1), (699, 0), (350, 699), (698, 699)])
@pytest.mark.parametrize(("value", "cause"), [(2.0, "not symmetric"), (np.nan, "returned NaN"), (1e101, "above 1e")])
def test_one_wrong_entry_is_found_anywhere(place, value, cause):
    spoiled = K.copy()
    spoiled[place] = value
    with pytest.raises(ValueError, match=cause):
        SVC(kernel=lambda A, B: spoiled).fit(X, y)


def test_a_large_matrix_is_not_copied():
    rows, labels = toy(3500)
    matrix, model = laplacian_kernel(rows), SVC(kernel="precomputed", cache_size=20)
    model.fit(matrix, labels).predict(matrix)
    tracemalloc.start()
    model.fit(matrix, labels).predict(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 22 * 2**20 < matrix.nbytes / 4
    assert_promise(model, matrix, labels)


def test_a_callable_is_called_once_with_the_samples_as_both_arguments():
    calls = []

    def with_ridge(A, B):
        calls.append((len(A), len(B)))
        return laplacian_kernel(A, B) + (A is B) * np.eye(len(A), len(B))

    ours = SVC(kernel=with_ridge, tol=1e-8, cache_size=1, probability=True).fit(X, y)
    assert calls == [(700, 700)]
    theirs = svm.SVC(kernel=with_ridge, tol=1e-8).fit(X, y)
    assert_allclose(ours.decision_function(X[:9]), theirs.decision_function(X[:9]), atol=1e-5)


def test_a_matrix_too_large_for_the_machine_comes_in_blocks_from_one_thread(monkeypatch):
    monkeypatch.setattr(_choice, "total_memory", lambda: K.nbytes)
    calls = set()

    def watched(A, B):
        calls.add((max(len(A), len(B)), threading.get_ident()))
        return laplacian_kernel(A, B)

    model = SVC(kernel=watched, n_jobs=2).fit(X, y)
    assert {thread for _, thread in calls} == {threading.get_ident()} and max(calls)[0] <= 256
    assert_promise(model, X, y, K=K)
