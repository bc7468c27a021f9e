"""The plain SMO against clarabel and LIBSVM, and on the inputs where a step degenerates."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn import svm

from checks.oracles import solve_qp
from svmlit.theory._dual import Problem, classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._pairs import first_order_pair, plain_smo, second_order_pair

RULES = pytest.mark.parametrize("rule", [first_order_pair, second_order_pair])
KERNELS = [Kernel("linear"), Kernel("poly", gamma=0.3, degree=2, coef0=1), Kernel("rbf", gamma=0.5)]


def toy(seed, n=30):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, 3))
    return X, np.where(X[:, 0] + 0.7 * rng.normal(size=n) > 0, 1.0, -1.0), rng


def assert_feasible(problem, beta):
    assert np.all((problem.lower <= beta) & (beta <= problem.upper))
    assert beta.sum() == pytest.approx(problem.start.sum(), abs=1e-12 * np.abs(beta).sum())


def assert_solves(problem, K, **options):
    solution = plain_smo(problem, K, tol=1e-8, **options)
    assert solution.status == "optimal"
    assert solution.violation <= 1e-8
    assert_feasible(problem, solution.beta)
    assert solution.objective == pytest.approx(solve_qp(problem, K)[1], rel=1e-9)
    return solution


@RULES
@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
@pytest.mark.parametrize("seed", range(4))
def test_weighted_classification(seed, kernel, rule):
    X, y, rng = toy(seed)
    costs, K = rng.uniform(0.1, 3, size=len(y)), kernel(X, X)
    solution = assert_solves(classification_problem(y, costs), K, select=rule)
    reference = svm.SVC(kernel="precomputed", tol=1e-9).fit(K, y, sample_weight=costs)
    np.testing.assert_allclose(K @ solution.beta + solution.bias, reference.decision_function(K), atol=1e-4)


@RULES
def test_hard_margin(rule):
    X, y, _ = toy(0)
    K = Kernel("rbf")(X, X)
    solution = assert_solves(classification_problem(y, np.inf), K, select=rule)
    assert np.min(y * (K @ solution.beta + solution.bias)) == pytest.approx(1, abs=1e-8)


@RULES
def test_regression_has_two_variables_a_row(rule):
    X, _, rng = toy(1)
    n, targets, K = len(X), np.sin(X[:, 0]) + 0.2 * rng.normal(size=len(X)), Kernel("rbf", gamma=0.5)(X, X)
    rows = np.tile(np.arange(n), 2)
    linear = np.concatenate([targets - 0.1, targets + 0.1])
    problem = Problem(linear, np.repeat([0, -2.0], n), np.repeat([2.0, 0], n), np.zeros(2 * n), rows)
    solution = assert_solves(problem, K[np.ix_(rows, rows)], select=rule)
    reference = svm.SVR(kernel="precomputed", C=2, epsilon=0.1, tol=1e-9).fit(K, targets)
    np.testing.assert_allclose(K[:, rows] @ solution.beta + solution.bias, reference.predict(K), atol=1e-5)


@RULES
def test_one_class_keeps_its_sum_and_its_start(rule):
    X, _, _ = toy(2)
    n, K = len(X), Kernel("rbf", gamma=0.5)(X, X)
    problem = Problem(np.zeros(n), np.zeros(n), np.ones(n), np.full(n, 0.3), np.arange(n))
    solution = assert_solves(problem, K, select=rule)
    reference = svm.OneClassSVM(kernel="precomputed", nu=0.3, tol=1e-9).fit(K)
    np.testing.assert_allclose(K @ solution.beta + solution.bias, reference.decision_function(K), atol=1e-5)
    assert np.all(problem.start == 0.3)


@RULES
def test_duplicate_rows_under_both_labels(rule):
    X, y, _ = toy(3, n=12)
    X, y = np.vstack([X, X, X[:4]]), np.concatenate([y, y, -y[:4]])
    assert_solves(classification_problem(y, 0.7), Kernel("rbf")(X, X), select=rule)


@RULES
def test_constant_features(rule):
    solution = assert_solves(classification_problem(np.array([1.0, 1, 1, -1]), 2.0), np.zeros((4, 4)), select=rule)
    assert solution.bias == 1


@RULES
@pytest.mark.parametrize("seed", range(5))
def test_indefinite_matrix_ends_where_no_pair_helps(seed, rule):
    _, y, rng = toy(seed)
    K = rng.normal(size=(len(y), len(y)))
    K += K.T
    problem = classification_problem(y, 1.0)
    solution = plain_smo(problem, K, tol=1e-8, select=rule)
    assert solution.status == "optimal"
    assert_feasible(problem, solution.beta)
    gradient = y - K @ solution.beta
    slopes = gradient[solution.beta < problem.upper, None] - gradient[solution.beta > problem.lower]
    assert slopes.max() <= 1e-8


@RULES
def test_every_step_gains_and_counts_against_the_budget(rule):
    X, y, _ = toy(4)
    problem, K = classification_problem(y, 10.0), Kernel("sigmoid", gamma=0.2)(X, X)
    trace = [plain_smo(problem, K, max_steps=steps, select=rule) for steps in range(8)]
    assert [(solution.steps, solution.status) for solution in trace] == [(steps, "max_iter") for steps in range(8)]
    assert np.all(np.diff([solution.objective for solution in trace]) > 0)


def test_an_optimal_start_takes_no_step():
    X, y, _ = toy(5)
    problem, K = classification_problem(y, 1.0), X @ X.T
    again = plain_smo(replace(problem, start=plain_smo(problem, K).beta), K, max_steps=0)
    assert (again.steps, again.status) == (0, "optimal")


@RULES
def test_one_point_under_both_labels_is_unbounded(rule):
    solution = plain_smo(classification_problem(np.array([1.0, -1]), np.inf), np.ones((2, 2)), select=rule)
    assert solution.status == "unbounded"
    assert np.isfinite(solution.beta).all()


def test_a_step_too_small_to_register_ends_the_run():
    # The gradient is (1, -1) and the best step 1/2, but neighbouring floats near the start are 128 or more apart.
    problem = Problem(np.array([1.0, -1]), np.zeros(2), np.full(2, 2.0**61), np.full(2, 2.0**60), np.arange(2))
    solution = plain_smo(problem, np.array([[1.0, -1], [-1, 1]]))
    assert (solution.status, solution.steps, solution.violation) == ("rounding", 0, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K": np.eye(3)}, "shape"),
        ({"K": np.array([[1, np.nan], [np.nan, 1]])}, "finite"),
        ({"K": np.array([[1.0, 0], [1, 1]])}, "symmetric"),
        ({"problem": classification_problem(np.array([1.0, np.nan]), 1.0)}, "finite"),
        ({"problem": classification_problem(np.array([1.0, -1]), -1.0)}, "bounds"),
        ({"tol": 0.0}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"max_steps": -1}, "max_steps"),
    ],
)
def test_bad_arguments_are_named(change, message):
    arguments = {"problem": classification_problem(np.array([1.0, -1]), 1.0), "K": np.eye(2)}
    with pytest.raises(ValueError, match=message):
        plain_smo(**arguments | change)
