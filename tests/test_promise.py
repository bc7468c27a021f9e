"""A fit that returns without a warning is optimal to within tol, by measures taken outside svmlit."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, pair_problems, toy

from checks.oracles import solve_qp
from svmlit import SVC, SVR, NuSVC, NuSVR, OneClassSVM
from svmlit.solvers import OHD
from svmlit.theory._dual import classification_problem


def random_case(seed, rows):
    """Return data, weights and parameters that vary in kernel, cost, width, sparsity, offset and precision."""
    rng = np.random.default_rng(seed)
    kernel = ["rbf", "linear", "poly", "rbf", "sigmoid"][seed % 5]
    X, y = toy(rng.integers(*rows), rng.choice([1, 2, 7, 70, 130]), rng.choice([2, 2, 3]), seed)
    if rng.random() < 0.4:
        X *= rng.random(X.shape) < 0.2
    elif kernel == "rbf":
        X += rng.choice([0, 100])
    if rng.random() < 0.3:
        X[-10:] = X[:10]
    X = X.astype(rng.choice([np.float32, np.float64]))
    weights = rng.choice([0, 0.5, 1, 3], len(y)) if rng.random() < 0.5 else np.ones(len(y))
    parameters = {
        "kernel": kernel,
        "C": 10 ** rng.uniform(-2, 3 if kernel == "rbf" else 1),
        "gamma": 10 ** rng.uniform(-1, 0.3) / X.shape[1],
        "coef0": rng.choice([0.0, 1.0]),
        "degree": rng.integers(1, 4),
        "class_weight": [None, "balanced", {0: 2.5}][rng.integers(3)],
        "shrinking": rng.random() < 0.8,
    }
    return sp.csr_array(X) if rng.random() < 0.4 else X, y, weights, parameters


@pytest.mark.parametrize("seed", [seed for seed in range(75) if seed % 5 != 4])
def test_the_optimum_is_that_of_an_independent_qp_solver(seed):
    X, y, weights, parameters = random_case(seed, rows=(30, 120) if seed % 4 else (300, 400))
    model = SVC(tol=1e-8, solver=OHD([16, 64, "auto"][seed % 3]), **parameters).fit(X, y, weights)
    assert_promise(model, X, y, weights)
    for objective, (K, signs, costs, _) in zip(model.dual_objective_, pair_problems(model, X, y, weights), strict=True):
        assert objective == pytest.approx(solve_qp(classification_problem(signs, costs), K)[1], rel=1e-8)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(100, 140))
def test_the_promise_holds_where_float32_and_shrinking_are_at_work(seed, tol):
    X, y, weights, parameters = random_case(seed, rows=(800, 2000))
    assert_promise(SVC(tol=tol, **parameters).fit(X, y, weights), X, y, weights)


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize(("C", "gamma"), [(100, 30), (1000, 30), (1e5, 10)])
def test_the_promise_holds_where_float32_alone_would_break_it(C, gamma, tol):
    X = np.random.default_rng(0).random((3000, 2))
    y = (X * 4).astype(int).sum(axis=1) % 2
    assert_promise(SVC(C=C, gamma=gamma, tol=tol).fit(X, y), X, y)


@pytest.mark.parametrize("size", [4, 5, 100, 4096])
def test_any_working_set_size_reaches_the_optimum(size):
    X, y = toy(300)
    assert_promise(SVC(solver=OHD(size), tol=1e-6).fit(X, y), X, y)


def test_the_audit_notices_a_spoiled_model():
    X, y = toy()
    model = SVC().fit(X, y)
    model.dual_coef_ *= 0.99
    with pytest.raises(AssertionError):
        assert_promise(model, X, y)


@pytest.mark.parametrize("density", [0.2, 0.6])
@pytest.mark.parametrize("kind", [SVC, NuSVC, SVR, NuSVR, OneClassSVM])
@pytest.mark.parametrize("weighted", [False, True])
def test_repeated_rows_are_merged_without_a_trace(kind, density, weighted):
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.random((2500, 9)) < density)
    y = 1 * (X[:, :4].sum(axis=1) + 0.3 * rng.standard_normal(2500) > 4 * density)
    weights = rng.choice([0, 0.1, 1.7], 2500) if weighted else np.ones(2500)
    model, plain = (kind(solver=solver, tol=1e-5).fit(X, y, weights) for solver in ("auto", OHD(512)))
    assert_promise(model, X, y, weights)
    assert model.dual_objective_ == pytest.approx(plain.dual_objective_, rel=1e-4)
    assert kind in (SVR, NuSVR) or model.n_iter_ < plain.n_iter_
    assert_promise(model.set_params(warm_start=True).fit(X, y, weights), X, y, weights)
