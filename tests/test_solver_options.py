"""The options of the classical solvers: each is honoured, or refused with its cause."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from sklearn.model_selection import GridSearchCV
from solver_checks import assert_promise_without_the_equality

from svmlit import SVC
from svmlit.solvers import BSVM, OHD, SMO, SOR, Chunking, SVMLight


@pytest.mark.parametrize(
    ("solver", "cause"),
    [
        (SVMLight(7), "must be even"),
        (SVMLight(0), "'size'"),
        (SVMLight(subproblem="loqo"), "'subproblem'"),
        (Chunking(additions=3), "must be even"),
        (Chunking(10, additions=12), "more than a chunk"),
        (BSVM(4096), "'size'"),
        (SOR(0), "'omega'"),
        (SOR(2), "'omega'"),
        (SMO("third-order"), "'selection'"),
        (OHD(trace="yes"), "'trace'"),
    ],
    ids=str,
)
def test_an_option_that_cannot_be_honoured_is_an_error(solver, cause):
    with pytest.raises(ValueError, match=cause):
        SVC(solver=solver).fit(*toy())


@pytest.mark.parametrize("subproblem", ["gradient-projection", "interior-point"])
@pytest.mark.parametrize("size", [2, 10, 120])
@pytest.mark.parametrize("method", [SVMLight, Chunking, BSVM])
def test_every_size_with_every_subproblem_solver(method, size, subproblem):
    """With the linear kernel most variables are shrunk early, so a large set is short of active candidates."""
    X, y = toy(300, 5)
    model = SVC(kernel="linear", C=0.3, solver=method(size, subproblem=subproblem, trace=True)).fit(X, y)
    (assert_promise_without_the_equality if method is BSVM else assert_promise)(model, X, y)
    assert max(map(len, model.trace_[0]["working_set"])) <= size


def test_a_chunk_holds_every_support_vector_so_far():
    X, y = toy(400)
    trace = SVC(shrinking=False, solver=Chunking(additions=20, trace=True)).fit(X, y).trace_[0]
    beta = np.zeros(400)
    for chunk, step in zip(trace["working_set"], trace["step"], strict=True):
        support = np.flatnonzero(np.abs(beta) > 1e-12)
        assert set(support) <= set(chunk) and len(chunk) <= len(support) + 20
        beta[chunk] += step


def test_svmlight_takes_the_ends_of_the_sorted_gradient():
    X, y = toy(200)
    trace = SVC(kernel="linear", shrinking=False, solver=SVMLight(6, trace=True)).fit(X, y).trace_[0]
    signs, beta = 2.0 * y - 1, np.zeros(200)
    for members, step in zip(trace["working_set"], trace["step"], strict=True):
        gradient = signs - X @ (X.T @ beta)
        for side, able in (1, beta < np.maximum(signs, 0) - 1e-9), (-1, beta > np.minimum(signs, 0) + 1e-9):
            chosen = np.intersect1d(members, np.flatnonzero(able))
            assert np.sort(side * gradient[chosen])[-3:] == pytest.approx(np.sort(side * gradient[able])[-3:], abs=1e-9)
        beta[members] += step


@pytest.mark.parametrize("omega", [0.3, 1.0, 1.7])
def test_sor_takes_the_published_steps(omega):
    X, y = toy(40)
    trace = SVC(kernel="linear", shrinking=False, solver=SOR(omega, shuffle=False, trace=True)).fit(X, y).trace_[0]
    signs, alpha = 2.0 * y - 1, np.zeros(40)
    M = np.outer(signs, signs) * (X @ X.T + 1)
    for (row,), (step,) in zip(trace["working_set"], trace["step"], strict=True):
        expected = np.clip(alpha[row] + omega * (1 - M[row] @ alpha) / M[row, row], 0, 1)
        alpha[row] += signs[row] * step
        assert alpha[row] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", ["platt", "sor"])
def test_the_seed_decides_the_path_and_not_the_optimum(name):
    X, y = toy(200)
    models = [SVC(solver=name, random_state=seed).fit(X, y) for seed in (0, *range(8))]
    assert_same_model(*models[:2])
    assert len({model.n_iter_[0] for model in models}) > 1
    assert np.ptp([model.dual_objective_ for model in models]) < 1e-5 * models[0].dual_objective_


@pytest.mark.parametrize("name", ["platt", "keerthi", "sor"])
def test_the_linear_kernel_steps_on_w_and_asks_for_no_kernel_row(name, monkeypatch):
    monkeypatch.setattr("svmlit.backends.cpu._backend.CpuBackend.on_demand", lambda _: pytest.fail("it asked"))
    X, y = toy(300, 8)
    for rows in X, sp.csr_array(np.where(np.abs(X) > 1.2, X, 0)):
        model = SVC(kernel="linear", solver=name).fit(rows, y)
        (assert_promise_without_the_equality if name == "sor" else assert_promise)(model, rows, y)


def test_a_grid_search_reaches_a_solvers_options():
    search = GridSearchCV(SVC(solver=SVMLight()), {"solver__size": [4, 32]}, cv=2).fit(*toy())
    assert search.best_estimator_.solver.size == search.best_params_["solver__size"]
