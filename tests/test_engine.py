"""The compiled kernels against their NumPy definitions, and the back end on problems other than classification."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import toy
from numpy.testing import assert_allclose, assert_array_equal

from checks.oracles import solve_qp
from svmlit.backends.cpu._backend import CpuBackend
from svmlit.backends.cpu._gradient import Gradient
from svmlit.kernels._cache import RowCache
from svmlit.kernels._compiled import CompiledGram
from svmlit.kernels._lazy import dense_features, lazy_table
from svmlit.kernels._points import Layout, Points
from svmlit.machine._smallest import smallest
from svmlit.machine._threads import ThreadPool
from svmlit.machine._vectors import lane_count, round_up
from svmlit.solvers import OHD
from svmlit.solvers._driver import Controls
from svmlit.subproblems._smo_newton import solve_subproblem
from svmlit.subproblems._subproblem import Subproblem
from svmlit.theory._dual import Problem, classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._optimality import violation
from svmlit.training._batch import Batch, Solutions
from svmlit.training._small import Options, solve_problems, workspace_for

KERNELS = [Kernel("rbf", 0.3), Kernel("linear"), Kernel("poly", 0.2, 5, -1.5), Kernel("sigmoid", 0.4, coef0=0.5)]


def gram_of(X, kernel):
    points = Points(X, Layout.suited_to(X, kernel))
    return CompiledGram(points, points)


def sample(rows, features, density, seed=0):
    rng = np.random.default_rng(seed)
    return rng.standard_normal((rows, features)) * (rng.random((rows, features)) < density) * 3 / np.sqrt(features)


@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float32, 3e-6), (np.float64, 1e-14)])
@pytest.mark.parametrize(("rows", "features", "density"), [(1, 1, 1), (65, 3, 1), (131, 129, 1), (200, 70, 0.1)])
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_values_and_sums_equal_the_definition(kernel, rows, features, density, dtype, accuracy):
    X = sample(rows, features, density)
    K, everything = kernel(X, X), np.arange(rows)
    submatrix = gram_of(X, kernel).submatrix(everything, dtype, ThreadPool(), budget=1e9)
    table = np.full((rows, round_up(rows, lane_count(dtype))), np.nan, dtype)
    submatrix.write(everything, table, everything)
    assert np.isfinite(table).all()
    assert_allclose(table[:, :rows], K, rtol=0, atol=accuracy * np.abs(K).max())
    assert_array_equal(table[:, :rows], table[:, :rows].T)
    weights = sample(3, rows, 1)
    assert_allclose(submatrix.expand(everything, weights), weights @ K, rtol=0, atol=10 * accuracy * np.abs(K).max())


@pytest.mark.parametrize(("rows", "features", "density"), [(1, 1, 1), (1100, 3, 1), (700, 3000, 1), (1300, 70, 0.1)])
def test_the_symmetric_sum_equals_the_definition(rows, features, density):
    X, weights = sample(rows, features, density), sample(1, rows, 1)[0]
    with ThreadPool(2) as pool:
        sums = gram_of(X, KERNELS[2]).submatrix(np.arange(rows), np.float64, pool).expand_symmetric(weights)
    K = KERNELS[2](X, X)
    assert_allclose(sums, K @ weights, rtol=0, atol=1e-13 * np.abs(K).max())


@pytest.mark.parametrize("data", ["dense", "sparse", "ones", "clusters"])
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_the_running_bound_covers_the_true_error(kernel, data):
    X = sample(300, 500, 0.2 if data in ("sparse", "ones") else 1)
    if data == "ones":  # equal terms, whose rounding errors do not cancel
        X = (np.abs(X) > 0) * 0.1
    if data == "clusters":  # long rows that lie close together
        X = X / 10 + (np.arange(300) % 2)[:, None]
    problem, everything = classification_problem(np.ones(300), 1.0), np.arange(300)
    gradient, beta = Gradient(problem, gram_of(X, kernel), ThreadPool()), np.zeros(300)
    for change in np.abs(sample(5, 300, 1)):
        gradient.apply(everything, everything, change, np.float32)
        beta += change
    error = np.abs(gradient.values - problem.gradient(kernel(X, X), beta))
    assert 0 < (error / gradient.error).max() <= 1


def test_narrowing_on_several_threads_moves_every_value_to_its_place():
    rng, count = np.random.default_rng(0), 3000
    with ThreadPool(3) as pool:
        cache = RowCache(1e9, count, count, np.float32, pool)
        cache.arrange(count, np.arange(count), np.zeros(count))
        cache.table[:] = before = rng.random(cache.table.shape, np.float32)
        kept = np.flatnonzero(rng.random(count) < 0.8)
        cache.narrow(kept, kept)
    assert_array_equal(cache.table[cache.slot_of[kept], : len(kept)], before[np.ix_(kept, kept)])


def test_the_cache_returns_the_strips_sums_through_eviction_and_narrowing():
    X, rng = sample(500, 80, 1), np.random.default_rng(0)
    gram, rows = gram_of(X, KERNELS[0]), np.arange(500)
    cache = RowCache(60 * 512 * 4, 500, 500, np.float32, ThreadPool())
    for _ in range(6):
        submatrix = gram.submatrix(rows, np.float32, ThreadPool())
        for count in 5, 40, 100, 40:
            columns, weights = rng.choice(rows, count), rng.standard_normal((2, count))
            assert_array_equal(cache.expand(submatrix, columns, weights), submatrix.expand(columns, weights))
        kept = np.flatnonzero(rng.random(len(rows)) < 0.7)
        rows = rows[kept]
        cache.narrow(kept, rows)


@pytest.mark.parametrize("kernel", KERNELS[:2], ids=lambda kernel: kernel.name)
def test_the_local_solver_keeps_its_gradient_through_bursts_and_newton_steps(kernel):
    X, y = toy(128, 6)
    problem, K = classification_problem(2.0 * y - 1, 100.0), kernel(X, X)
    subproblem = Subproblem(problem.rows, K, problem.linear, problem.start.copy(), problem.lower, problem.upper)
    assert solve_subproblem(subproblem, 1e-9, 10**6) > 2 * 128 + 200
    assert violation(problem, subproblem.beta, problem.gradient(K, subproblem.beta)) <= 1e-9


@pytest.mark.parametrize("count", [0, 1, 3, 50, 99, 100, 199, 200, 500])
@pytest.mark.parametrize("kind", ["ties", "distinct", "falling", "equal"])
def test_smallest_is_a_stable_sort_of_the_finite_keys(kind, count):
    rng = np.random.default_rng(0)
    keys = {
        "ties": rng.choice([-1.0, 0.0, 2.0, 2.5, np.inf], 200),
        "distinct": rng.standard_normal(200),
        "falling": -np.arange(200.0),
        "equal": np.ones(200),
    }[kind]
    assert_array_equal(smallest(keys, count), np.argsort(keys, kind="stable")[: min(count, np.isfinite(keys).sum())])


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_a_lazy_table_has_the_rows_of_the_start_and_of_all_that_moved(kernel):
    X, rows = sample(200, 7, 1), np.arange(199, 68, -1)
    problem, K = classification_problem(np.sign(X[rows, 0]), 1.0, rows), kernel(X[rows], X[rows])
    start = problem.linear * np.isin(np.arange(131), [problem.linear.argmax(), problem.linear.argmin()])
    batch, gram = Batch.of([problem])._replace(start=start), gram_of(X, kernel)
    solutions, table = Solutions.unsolved(batch), lazy_table(dense_features(gram), 131)
    options = Options(1e-3, True, 30, gram.diagonal, gram.sensitivity.typical)
    solve_problems(batch, solutions, np.arange(1), options, workspace_for(table, 131, np.float64))
    needed = (solutions.beta[0] != 0) | (start != 0)
    assert 2 < needed.sum() <= (table.slot_of >= 0).sum() <= 63
    values = table.values[table.slot_of[rows[needed]]][:, table.column_of[rows]]
    assert_allclose(values, K[needed], rtol=0, atol=1e-14 * np.abs(K).max())


def regression(X):
    count, targets = len(X), np.sin(3 * X[:, 0])
    zeros, ones = np.zeros(count), np.ones(count)
    linear, rows = np.r_[targets - 0.1, targets + 0.1], np.tile(np.arange(count), 2)
    return Problem(linear, np.r_[zeros, -ones], np.r_[ones, zeros], np.r_[zeros, zeros], rows)


def one_class(X):
    count = len(X)
    return Problem(np.zeros(count), np.zeros(count), np.ones(count), 1.0 * (np.arange(count) < 40), np.arange(count))


@pytest.mark.parametrize("features", [3, 100])
@pytest.mark.parametrize("build", [regression, one_class])
def test_repeated_rows_and_a_starting_point(build, features):
    X = sample(300, features, 1)
    problem = build(X)
    K = KERNELS[0](X[problem.rows], X[problem.rows])
    backend = CpuBackend(problem, gram_of(sp.csr_array(X), KERNELS[0]), ThreadPool(), 1e6, largest_working_set=64)
    solution, _ = OHD()._solve(backend, Controls(tol=1e-8))
    assert solution.status == "optimal"
    assert violation(problem, solution.beta, problem.gradient(K, solution.beta)) <= 1e-8
    assert solution.objective == pytest.approx(solve_qp(problem, K)[1], rel=1e-8)


def test_every_round_holds_the_maximal_violating_pair_and_raises_the_objective():
    X, y = toy(200)
    problem, K = classification_problem(2.0 * y - 1, 10.0), KERNELS[0](X, X)
    beta, objectives = problem.start.copy(), [0.0]

    def observe(latest):
        variables, _, gradient, _, lower, upper = latest.subproblem
        old = beta[variables]
        assert gradient[old < upper].max() - gradient[old > lower].min() == latest.violation
        beta[variables] = latest.subproblem.beta
        objectives.append(problem.objective(beta, problem.gradient(K, beta)))

    OHD(16)._solve(CpuBackend(problem, gram_of(X, KERNELS[0]), ThreadPool(), 0, 16), Controls(observer=observe))
    assert len(objectives) > 20 and (np.diff(objectives) > 0).all()
