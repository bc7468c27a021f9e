"""Counter-examples: cases in which a theorem's hypothesis fails, or a bound is at its tightest."""

import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from audit import toy
from scipy.optimize import linprog
from sklearn import svm
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import hinge_loss

from svmlit import SVC, NuSVC
from svmlit.datasets import from_image
from svmlit.datasets._pictures import pictures
from svmlit.kernels._choice import training_gram
from svmlit.kernels._compiled import CompiledGram
from svmlit.kernels._integer import IntegerGram, guess_grid, integer_rows
from svmlit.kernels._integer_sweep import INTEGERS_IN_LANE
from svmlit.kernels._inverted_index import IndexGram
from svmlit.kernels._points import Layout, Points
from svmlit.kernels._rounding import bounded_sums
from svmlit.machine._threads import ThreadPool
from svmlit.selection import alpha_bound, xi_alpha_bound
from svmlit.solvers.online._margin_set import MarginSet
from svmlit.solvers.online._norma import BIAS, DECAYING, Rule, descend_block, first_states
from svmlit.solvers.online._path import Path
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._optimality import violation
from svmlit.theory._pairs import first_order_pair

needs_longdouble = pytest.mark.skipif(np.finfo(np.longdouble).nmant < 63, reason="longdouble is no finer than float64")


def precise_matrix(kernel, X):
    X = X.astype(np.longdouble)
    if kernel.name == "rbf":
        return np.exp(-kernel.gamma * ((X[:, None] - X) ** 2).sum(axis=2))
    products = (X[:, None] * X).sum(axis=2)
    argument = kernel.gamma * products + kernel.coef0
    return {"linear": products, "poly": argument**kernel.degree, "sigmoid": np.tanh(argument)}[kernel.name]


def near_duplicates(kind, width):
    """Twelve rows in two tight clusters, with entries of nearly equal size, whose roundings do not average out."""
    rng, cluster = np.random.default_rng(0), np.arange(12) % 2
    noise = 1 + 1e-9 * rng.standard_normal((6, width))[np.arange(12) // 2] * (np.arange(12) > 5)[:, None]
    if kind in ("dense", "off centre"):
        return 0.3 * (kind != "dense") + 0.88 * rng.choice([-1, 1], width) * (-1.0) ** cluster[:, None] * noise
    if kind == "integer":
        return (rng.integers(254, size=(2, width))[cluster] + (rng.random((12, width)) < 0.01)) / 255
    used = np.arange(width) % (width // 196 if kind == "binary" else 4) == cluster[:, None]
    return 0.88 * used * (1 if kind == "binary" else noise)


def represented(kind, X, kernel):
    points = Points(X, Layout.suited_to(X, kernel))
    assert points.layout.sparse == (kind in ("sparse", "binary", "index")) and points.binary == (kind == "binary")
    if kind == "integer":
        if not INTEGERS_IN_LANE:
            pytest.skip("this CPU has no dot product of small integers")
        points.integers = integer_rows(points, guess_grid(points))
        return IntegerGram(points, points)
    if kind == "index":
        common = np.arange(points.width) < 100
        return IndexGram(points, points, (np.cumsum(common) * common).astype(np.uint32))
    return CompiledGram(points, points)


def share_of_bound(gram, K, columns, weights, dtype):
    """Return the largest error of a weighted sum of columns, relative to its bound."""
    submatrix, (worst, _, relative, _) = gram.submatrix(np.arange(len(K)), dtype, ThreadPool()), gram.sensitivity
    sums, mass, absolute = bounded_sums(
        lambda w: submatrix.expand(columns, w), weights, worst[columns], relative, dtype
    )
    truth = np.ascontiguousarray(K[:, columns] * weights).sum(axis=1)
    return float((np.abs(sums - truth) / (worst * mass + absolute)).max())


@needs_longdouble
@pytest.mark.parametrize("name", ["rbf", "linear", "poly", "sigmoid"])
@pytest.mark.parametrize("width", [784, 10_000])
@pytest.mark.parametrize("kind", ["dense", "off centre", "sparse", "binary", "index", "integer"])
def test_the_rounding_bound_holds_on_near_duplicates(kind, width, name):
    X = near_duplicates(kind, width)
    kernel = Kernel(name, (20 if name == "rbf" else 1) / float(X[0] @ X[0]), 3, -0.9)
    gram, K = represented(kind, X, kernel), precise_matrix(kernel, X)
    assert gram.sensitivity.single
    for dtype in np.float32, np.float64:
        assert 0 < max(share_of_bound(gram, K, np.array([j]), np.array([0.7]), dtype) for j in range(12)) <= 1


@needs_longdouble
@pytest.mark.parametrize("name", ["rbf", "linear"])
def test_the_rounding_bound_holds_for_a_long_sum(name):
    X, kernel, count = np.ones((2, 1)), Kernel(name), 500_000
    gram, K = represented("dense", X, kernel), precise_matrix(kernel, X)
    assert 0 < share_of_bound(gram, K, np.zeros(count, np.intp), np.full(count, 0.1), np.float64) <= 1


@needs_longdouble
@pytest.mark.parametrize("sparse", [False, True])
def test_a_squared_length_has_three_roundings(sparse):
    X = np.array([np.full(10_000, 0.7), 1.003 ** np.arange(10_000), 0.999 ** np.arange(10_000)])
    layout = Layout(Kernel("linear"), sparse, np.zeros(0 if sparse else 10_000))
    lengths = Points(sp.csr_array(X) if sparse else X, layout).lengths
    assert np.abs(lengths / (X.astype(np.longdouble) ** 2).sum(axis=1) - 1).max() <= 3 * 2.0**-53
    assert Points(np.full((1, 10_000), 1e200), layout).lengths[0] == np.inf


def libsvm_leave_one_out(X, y, weights, **parameters):
    model, others = svm.SVC(tol=1e-7, max_iter=10**6, **parameters), ~np.eye(len(y), dtype=bool)
    wrong = [model.fit(X[kept], y[kept], weights[kept]).predict(X[~kept])[0] != y[~kept][0] for kept in others]
    return np.mean(wrong)


def test_the_bounds_without_a_free_support_vector():
    X, y = (part[:100] for part in load_iris(return_X_y=True))
    model = SVC(C=0.01, gamma=0.5).fit(X, y)
    assert (np.abs(model.dual_coef_) == 0.01).all()
    assert libsvm_leave_one_out(X, y, np.ones(100), C=0.01, gamma=0.5) == 1
    assert xi_alpha_bound(model, X, y) == alpha_bound(model, X, y) == 1


@pytest.mark.parametrize("count", [60, pytest.param(600, marks=pytest.mark.slow)])
def test_the_xi_alpha_bound_holds_however_few_support_vectors_are_free(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        y = np.arange(rng.integers(6, 13)) % (3 if seed % 5 == 0 else 2)
        X = rng.standard_normal((len(y), 2)) + rng.uniform(0, 5) * y[:, None]
        weights = rng.choice([0.3, 1, 4], len(y)) if seed % 3 == 0 else np.ones(len(y))
        parameters = {"C": 10 ** rng.uniform(-3, 1), "kernel": ["rbf", "linear"][seed % 2], "gamma": 0.2}
        model = SVC(tol=1e-10, **parameters).fit(X, y, weights)
        assert libsvm_leave_one_out(X, y, weights, **parameters) <= xi_alpha_bound(model, X, y), seed


@pytest.mark.parametrize("kernel", ["sigmoid", "poly"])
def test_every_support_vector_is_suspect_under_an_indefinite_kernel(kernel):
    X, y = toy(150)
    model = SVC(kernel=kernel, coef0=-0.1, C=0.1).fit(X, y)
    assert min(xi_alpha_bound(model, X, y), alpha_bound(model, X, y)) >= len(model.support_) / 150


def test_nu_must_exceed_the_least_mean_hinge_loss_and_not_the_share_of_errors():
    X, y = toy(100)
    signed = (2 * y - 1)[:, None] * np.c_[X, np.ones(100)]
    bounds = [(None, None)] * 4 + [(0, None)] * 100
    least = linprog(np.r_[np.zeros(4), np.full(100, 0.01)], -np.c_[signed, np.eye(100)], -np.ones(100), bounds=bounds)
    model = SVC(kernel="linear", C=100).fit(X, y)
    assert 1 - model.score(X, y) < 0.95 * least.fun
    assert least.fun - 1e-9 <= hinge_loss(y, model.decision_function(X)) < 1.01 * least.fun
    with pytest.warns(ConvergenceWarning, match="Raise nu above the least mean hinge loss"):
        NuSVC(nu=0.95 * least.fun, kernel="linear").fit(X, y)
    with warnings.catch_warnings(action="error"):
        NuSVC(nu=1.05 * least.fun, kernel="linear").fit(X, y)


def test_a_solved_working_set_can_hold_the_worst_violator_of_one_side():
    y, K, beta = np.array([1.0, -1, 1]), np.eye(3), np.array([1.0, -1, 0])
    problem = classification_problem(y, 10.0)
    gradient = problem.gradient(K, beta)
    assert violation(classification_problem(y[:2], 10.0), beta[:2], gradient[:2]) <= 0
    assert len({0, 1} & set(first_order_pair(problem, K, beta, gradient))) == 1


def test_with_an_indefinite_kernel_chunking_can_end_below_the_optimum():
    K, problem = np.array([[1.0, 0, 2], [0, 1, 0], [2, 0, -3]]), classification_problem(np.array([1.0, -1, 1]), 10.0)

    def objective(beta):
        return problem.objective(beta, problem.gradient(K, beta))

    end = max((np.array([alpha, -alpha, 0]) for alpha in np.arange(101) / 10), key=objective)  # the chunk {0, 1}
    assert violation(problem, end, problem.gradient(K, end)) <= 0
    assert objective(end) < objective(np.array([0.0, -10, 10]))


def test_the_walk_passes_through_empty_margin_sets_without_the_batch_solver(monkeypatch):
    monkeypatch.setattr(Path, "solve_afresh", lambda _: pytest.fail("the batch solver was called"))
    X, y, costs = toy(20)[0], (-1.0) ** np.arange(20), np.random.default_rng(0).uniform(0.001, 0.02, 20)
    path, sizes = Path(classification_problem(y[:0], 0.01), 1e-9), []
    sensitivities = MarginSet.sensitivities

    def recording(margin, *arguments):
        sizes.append(len(margin.members))
        return sensitivities(margin, *arguments)

    monkeypatch.setattr(MarginSet, "sensitivities", recording)
    path.attach(training_gram(X, Kernel("rbf")), ThreadPool())

    def assert_optimal(count):
        theirs = svm.SVC(gamma=1, tol=1e-12).fit(X[:count], y[:count], costs[:count])
        beta = np.zeros(len(path.problem))
        beta[theirs.support_] = theirs.dual_coef_[0]
        assert np.allclose(path.solution().beta, beta, rtol=0, atol=1e-6)

    for n in range(20):
        path.add(classification_problem(y[n : n + 1], costs[n], np.array([n])))
        if n:
            assert_optimal(n + 1)
    assert sizes.count(0) > 2
    sizes.clear()
    for n in range(19, 1, -1):
        path.exclude(n)
        assert_optimal(n)
    assert 0 in sizes


@pytest.mark.parametrize(("budget", "holds"), [(1000, True), (1, False)])
def test_the_regret_bound_of_norma_needs_every_term(budget, holds):
    """Ten orthogonal unit rows come round and round. The comparison has every margin at 1."""
    count, penalty, step = 1000, 0.01, 1.0
    rows, y = np.arange(count) % 10, (-1.0) ** np.arange(count)
    targets = np.where(y[:, None] > 0, [1, np.inf, 1], [-np.inf, -1, 1])[:, None]
    rule, states = Rule(penalty, DECAYING, step, 0.0, budget, True, 0.0), first_states(1, step)
    terms, traces, used = np.zeros((1, count)), np.zeros((1, count)), np.zeros(count, bool)
    regret = distance = slope = 0.0
    for t in range(count):
        w, b = np.bincount(rows[used], terms[0, used], minlength=10), states[0, BIAS]
        hinge = max(0, 1 - y[t] * (w[rows[t]] + b))
        regret += (hinge + penalty / 2 * (w @ w - 10)) / count
        distance = max(distance, np.sum((w - y[:10]) ** 2) + b**2)
        slope = max(slope, (penalty * np.linalg.norm(w) + 1) ** 2 + 1)
        kept = np.append(np.flatnonzero(used), t)
        parts = [np.ascontiguousarray(array[..., kept]) for array in (terms, traces, used)]
        row = 1.0 * (rows[kept] == rows[t])[None]
        descend_block(rule, t, row, np.ones(len(kept)), targets[t : t + 1], states, *parts)
        terms[:, kept], traces[:, kept], used[kept] = parts
    assert (regret <= (distance / (2 * step) + step * slope) / np.sqrt(count)) == holds


def test_the_penalty_on_a_large_bias_matters_among_thousands_of_rows():
    X, y = from_image(pictures()["clover"], 6000, random_state=0)
    usual, penalised = (SVC(gamma=1.0, solver=solver).fit(X, y) for solver in ("auto", "bsvm"))
    objectives = usual.dual_objective_[0], penalised.dual_objective_[0]
    assert objectives == pytest.approx((1756.57, 1789.98), abs=0.01)
    assert penalised.intercept_[0] ** 2 / 2 <= objectives[1] - objectives[0] <= usual.intercept_[0] ** 2 / 2
