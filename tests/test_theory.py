"""The formulas of chapters 1 to 4 on seeded problems, against the primal, clarabel and scikit-learn."""

import numpy as np
import pytest
from sklearn import svm
from sklearn.metrics import pairwise_kernels

from checks.oracles import solve_primal, solve_qp
from svmlit.theory._dual import Problem, bias_from_alpha, classification_problem, dual_objective, weights_from_alpha
from svmlit.theory._kernels import Kernel
from svmlit.theory._margins import empirical_risk, geometric_margin, primal_objective, vc_confidence
from svmlit.theory._optimality import assess, duality_gap
from svmlit.theory._pairs import plain_smo

SEEDS = pytest.mark.parametrize("seed", range(5))


def clouds(seed, separation):
    """Return 24 rows in two boxes, which are disjoint for a separation above 1."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.repeat([1.0, -1.0], [10, 14]))
    return rng.uniform(-1, 1, size=(24, 3)) + y[:, None] * [separation, 0, 0] + 0.5, y, rng


def random_feasible(y, costs, rng):
    alpha = costs * rng.random(len(y))
    sums = np.where(y > 0, alpha[y > 0].sum(), alpha[y < 0].sum())
    return y * alpha * sums.min() / sums


@SEEDS
def test_primal_and_dual_meet(seed):
    X, y, rng = clouds(seed, 0.5)
    costs = rng.uniform(0.5, 5, size=len(y))
    w, b, optimum = solve_primal(X, y, costs)
    alpha = y * plain_smo(classification_problem(y, costs), X @ X.T, tol=1e-10).beta
    assert primal_objective(w, b, X, y, costs) == pytest.approx(optimum, rel=1e-9)
    assert dual_objective(alpha, y, X @ X.T) == pytest.approx(optimum, rel=1e-9)
    np.testing.assert_allclose(weights_from_alpha(alpha, X, y), w, atol=1e-6)
    assert bias_from_alpha(alpha, X, y, costs) == pytest.approx(b, abs=1e-6)


@SEEDS
def test_gap_is_primal_minus_dual_at_any_feasible_point(seed):
    X, y, rng = clouds(seed, 0.5)
    costs, b = rng.uniform(0.5, 5, size=len(y)), rng.normal()
    problem, beta = classification_problem(y, costs), random_feasible(y, costs, rng)
    expected = primal_objective(beta @ X, b, X, y, costs) - dual_objective(y * beta, y, X @ X.T)
    assert duality_gap(problem, beta, problem.gradient(X @ X.T, beta), b) == pytest.approx(expected, rel=1e-12)


def test_gap_of_regression():
    X, _, rng = clouds(0, 0.5)
    n, targets, rows = len(X), rng.normal(size=len(X)), np.tile(np.arange(len(X)), 2)
    linear = np.concatenate([targets - 0.3, targets + 0.3])
    problem = Problem(linear, np.repeat([0, -2.0], n), np.repeat([2.0, 0], n), np.zeros(2 * n), rows)
    beta = random_feasible(np.repeat([1.0, -1.0], n), 2.0, rng)
    w, gradient = beta @ X[rows], problem.gradient(X[rows] @ X[rows].T, beta)
    primal = w @ w / 2 + 2 * np.maximum(np.abs(X @ w + 0.4 - targets) - 0.3, 0).sum()
    assert duality_gap(problem, beta, gradient, 0.4) == pytest.approx(primal - (linear @ beta - w @ w / 2), rel=1e-12)


@SEEDS
@pytest.mark.parametrize("tol", [0.5, 0.1, 1e-3])
@pytest.mark.parametrize(("cost", "separation"), [(0.01, 0.5), (3.0, 0.5), (np.inf, 1.05)])
def test_what_a_tolerance_guarantees(seed, tol, cost, separation):
    X, y, _ = clouds(seed, separation)
    solution = plain_smo(classification_problem(y, cost), X @ X.T, tol=tol)
    best_w, _, optimum = solve_primal(X, y, cost)
    alpha, w, v, rounding = y * solution.beta, solution.beta @ X, solution.violation, 1e-9
    margins = y * (X @ w + solution.bias)
    assert np.all(margins[alpha < cost] >= 1 - v - rounding)
    assert np.all(margins[alpha > 0] <= 1 + v + rounding)

    limit = v * cost * len(y) if np.isfinite(cost) else 2 * v * alpha.sum() / (1 - v) ** 2
    chain = [np.sum((w - best_w) ** 2) / 2, optimum - solution.objective, solution.gap, limit]
    assert np.all(np.diff(chain) >= -rounding)


@SEEDS
def test_any_feasible_point_bounds_the_hard_margin(seed):
    X, y, rng = clouds(seed, 1.05)
    widest = geometric_margin(*solve_primal(X, y, np.inf)[:2], X, y)
    best, _ = solve_qp(classification_problem(y, np.inf), X @ X.T)
    assert widest**2 == pytest.approx(1 / (y @ best), rel=1e-8)
    for share in (1e-3, 1, 1e3):
        beta = best + share * random_feasible(y, 1.0, rng)
        assert widest <= np.linalg.norm(beta @ X) / (y @ beta)


def test_bias_without_free_variables_is_libsvms():
    X, y, _ = clouds(0, 0.5)
    solution = plain_smo(classification_problem(y, 0.01), X @ X.T, tol=1e-10)
    assert set(np.abs(solution.beta)) == {0, 0.01}
    reference = svm.SVC(kernel="linear", C=0.01, tol=1e-10).fit(X, y)
    assert solution.bias == pytest.approx(reference.intercept_[0], abs=1e-7)


def test_bias_when_no_variable_can_rise():
    problem = Problem(np.zeros(2), np.zeros(2), np.ones(2), np.ones(2), np.arange(2))
    solution = assess(problem, problem.start, problem.gradient(np.diag([1.0, 3]), problem.start), 0, "optimal")
    assert (solution.bias, solution.violation, solution.gap) == (-3, 0, 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int8])
@pytest.mark.parametrize("name", ["linear", "poly", "rbf", "sigmoid"])
def test_kernels_compute_in_float64(name, dtype):
    X = (30 * np.random.default_rng(0).normal(size=(9, 4))).astype(dtype)
    parameters = {"gamma": 1e-4, "degree": 5, "coef0": -0.5}
    expected = pairwise_kernels(X.astype(np.float64), metric=name, filter_params=True, **parameters)
    np.testing.assert_allclose(Kernel(name, **parameters)(X, X[:5]), expected[:, :5], rtol=1e-11)


def test_rbf_far_from_the_origin():
    X = np.random.default_rng(0).integers(-8, 8, size=(9, 4)) / 8
    np.testing.assert_array_equal(Kernel("rbf")(X + 1e8, X + 1e8), Kernel("rbf")(X, X))


def test_a_decision_value_of_zero_predicts_the_negative_class():
    assert empirical_risk(np.zeros(4), np.array([1.0, -1, -1, -1])) == 0.25


def test_an_infinite_cost_forbids_slack_only_where_it_applies():
    X, y, w = np.array([[0.5], [-1.0]]), np.array([1.0, -1]), np.ones(1)
    assert primal_objective(w, 0, X, y, np.array([4, np.inf])) == 2.5
    assert primal_objective(w, 0, X, y, np.inf) == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"), [((10, 11), "dimension"), ((10, 0), "dimension"), ((10, 3, 0), "delta")]
)
def test_vc_confidence_outside_its_range(arguments, message):
    with pytest.raises(ValueError, match=message):
        vc_confidence(*arguments)


def test_zero_weights_have_no_geometric_margin():
    with pytest.raises(ValueError, match="w is zero"):
        geometric_margin(np.zeros(1), 1, np.ones((2, 1)), np.array([1.0, -1]))


def test_the_oracle_refuses_a_problem_without_a_maximum():
    with pytest.raises(ArithmeticError, match="no optimum"):
        solve_qp(classification_problem(np.array([1.0, -1]), np.inf), np.ones((2, 2)))
