"""The rates of SMO and the threshold of nu on seeded problems, against clarabel and linear programmes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from checks.oracles import solve_qp
from svmlit.theory._dual import Problem, classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._nu import largest_nu, nu_classification_problem
from svmlit.theory._optimality import violation
from svmlit.theory._pairs import CURVATURE_FLOOR, first_order_pair, move_pair, room, second_order_pair, step_length

RULES = pytest.mark.parametrize("rule", [first_order_pair, second_order_pair])


def uneven_problem(seed, features, n=6):
    """Return a problem with two narrow boxes among wide ones, so that some steps are clipped early, and its K."""
    rng = np.random.default_rng(seed)
    X, width = rng.normal(size=(n, features)), np.r_[10 ** rng.uniform(-6, 0, 2), np.full(n - 2, 30.0)]
    lower = -width * rng.random(n)
    return Problem(5 * rng.normal(size=n), lower, lower + width, np.zeros(n), np.arange(n)), X @ X.T


def run(problem, K, rule, omega=1.0, tol=1e-4):
    """Return the objective and violation before each step of SMO, and the step's slope, length and clipping."""
    beta, steps = problem.start.copy(), []
    gradient = problem.gradient(K, beta)
    while (v := violation(problem, beta, gradient)) > tol and len(steps) < 400:
        i, j = rule(problem, K, beta, gradient)
        slope, limit = gradient[i] - gradient[j], room(problem, beta, i, j)
        length = step_length(omega * slope, K[i, i] + K[j, j] - 2 * K[i, j], limit)
        steps.append((problem.objective(beta, gradient), v, slope, length, length == limit))
        move_pair(problem, K, beta, gradient, i, j, length)
    return np.rec.fromrecords(steps, names="objective,violation,slope,length,clipped")


def curvature_range(K):
    curvatures = (K.diagonal()[:, None] + K.diagonal() - 2 * K)[~np.eye(len(K), dtype=bool)]
    return max(curvatures.min(), CURVATURE_FLOOR), max(curvatures.max(), CURVATURE_FLOOR)


@RULES
@pytest.mark.parametrize("omega", [1.0, 1.5])
def test_every_block_of_steps_moves_and_gains(rule, omega):
    blocks = 0
    for seed in range(20):
        problem, K = uneven_problem(seed, features=2)
        steps, size, (least, greatest) = run(problem, K, rule, omega), 2 * len(K), curvature_range(K)
        share = 1 if rule is first_order_pair else least / greatest
        assert np.all(steps.slope**2 >= share * steps.violation**2)
        for first in range(len(steps) - size):
            block, blocks = steps[first : first + size], blocks + 1
            gain = steps.objective[first + size] - steps.objective[first]
            assert block.length.sum() >= block.slope.min() / (2 * greatest)
            assert gain >= (2 - omega) * block.slope.min() ** 2 / (4 * greatest)
    assert blocks > 100


def test_a_block_needs_more_steps_than_there_are_variables():
    """The second-order rule lowers a near neighbour first and raises it later, so each can be clipped twice."""
    x = np.array([0.0, 1e-3, 2e-3, 3e-3, 1])
    linear, lower, upper = np.array([4.0, 3, 2, 1, 0]), np.array([0, -1, -1, -1, -100.0]), np.array([4, 1, 1, 1, 0.0])
    problem = Problem(linear, 1e-6 * lower, 1e-6 * upper, np.zeros(5), np.arange(5))
    steps = run(problem, np.outer(x, x), second_order_pair)
    assert steps.clipped.all() and steps.length.sum() < steps.slope.min() / 2
    assert len(problem) < len(steps) < 2 * len(problem)


@RULES
@pytest.mark.parametrize("features", [2, 12])
def test_the_violation_bounds_the_error_and_unclipped_steps_shrink_it(rule, features):
    for seed in range(10):
        problem, K = uneven_problem(seed, features)
        steps, n = run(problem, K, rule, tol=1e-2), len(K)
        errors = solve_qp(problem, K)[1] - steps.objective
        assert np.all(errors <= steps.violation * (problem.upper - problem.lower).sum() / 2)
        if features > n:
            least, unclipped = np.linalg.eigvalsh(K)[0], ~steps.clipped[:-1]
            assert np.all(errors <= n * steps.violation**2 / (8 * least))
            factor = 1 - 4 * least / (n * curvature_range(K)[1])
            assert np.all(errors[1:][unclipped] <= factor * errors[:-1][unclipped])


def test_the_bound_on_the_error_is_attained():
    problem = replace(classification_problem(np.tile([1.0, -1.0], 3), 10.0), linear=np.tile([2.0, -2.0], 3))
    v = violation(problem, problem.start, problem.linear)
    assert solve_qp(problem, 3 * np.eye(6))[1] == pytest.approx(6 * v**2 / (8 * 3))


def least_mean_hinge(K, y, weights):
    """Minimise over the coefficients of the rows, the bias and the slacks."""
    n = len(y)
    margins, limits = np.c_[y[:, None] * K, y, np.eye(n)], [(None, None)] * (n + 1) + [(0, None)] * n
    return linprog(np.r_[np.zeros(n + 1), weights / weights.sum()], A_ub=-margins, b_ub=-np.ones(n), bounds=limits).fun


def squared_length_of_w(K, y, weights, nu):
    problem = nu_classification_problem(np.flatnonzero(y > 0), np.flatnonzero(y < 0), weights, nu)
    return -2 * solve_qp(problem, K[np.ix_(problem.rows, problem.rows)])[1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kernel", [Kernel("linear"), Kernel("poly", degree=2, coef0=1), Kernel("rbf", gamma=2)])
def test_the_nu_classifier_has_a_margin_only_above_the_least_mean_hinge_loss(kernel, seed):
    rng = np.random.default_rng(seed)
    X = rng.integers(-1, 2, size=(40, 2)).astype(float)  # nine places, so that labels conflict under every kernel
    y, weights, K = np.sign(X[:, 0] + rng.normal(size=40)), rng.uniform(0.2, 3, 40), kernel(X, X)
    threshold = least_mean_hinge(K, y, weights)
    assert 0 < 1.02 * threshold < largest_nu(weights[y > 0].sum(), weights[y < 0].sum())
    assert squared_length_of_w(K, y, weights, 0.98 * threshold) < 1e-9
    assert squared_length_of_w(K, y, weights, 1.02 * threshold) > 1e-4


def test_a_nu_far_above_the_share_of_errors_may_leave_no_margin():
    x, y, weights = np.array([0.0, 1, 2]), np.array([1.0, -1, 1]), np.array([1.0, 2, 1])
    assert weights[np.sign(x - 1.5) != y].sum() / weights.sum() == 0.25
    assert least_mean_hinge(np.outer(x, x), y, weights) == pytest.approx(1)
    assert squared_length_of_w(np.outer(x, x), y, weights, 0.9) < 1e-9
