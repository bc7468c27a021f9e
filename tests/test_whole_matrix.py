"""Gradient projection and the interior-point method, as solvers of subproblems and on their own."""

import numpy as np
import pytest
from audit import assert_promise, audit, toy
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning

from checks.oracles import solve_qp
from svmlit import SVC
from svmlit.solvers.classical._gradient_projection import GradientProjection, gradient_projection
from svmlit.solvers.classical._interior_point import CentralPath, InteriorPoint, interior_point
from svmlit.subproblems._subproblem import Subproblem
from svmlit.theory._dual import Problem
from svmlit.theory._optimality import violation

METHODS = [gradient_projection, interior_point]
SOLVERS = [GradientProjection, InteriorPoint]
CONCAVE = ["rbf", "linear", "duplicates", "infinite"]
TOLERANCE = 1e-7


def random_problem(seed, kind):
    """Return a problem of 2 to 69 variables, which starts at zero, at a vertex or anywhere, and its matrix."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, [5, 13, 70][seed % 3])
    X = rng.standard_normal((size, rng.integers(1, 6)))
    if kind == "duplicates":
        X = X[rng.integers(0, size, size)]
    K = np.exp(-(10 ** rng.uniform(-2, 1)) * cdist(X, X, "sqeuclidean"))
    K = {"linear": X @ X.T, "indefinite": np.tanh(X @ X.T - 1), "infinite": K + 1e-3 * np.eye(size)}.get(kind, K)
    y, costs = rng.choice([-1.0, 1.0], size), 10 ** rng.uniform(-2, 3) * rng.choice([0.5, 1, 3], size)
    start = y * costs * np.choose(rng.integers(0, rng.integers(1, 4), size), [0, 1, rng.random(size)])
    if kind == "infinite":
        costs[rng.random(size) < 0.7] = np.inf
    linear = y + rng.choice([0, 1]) * rng.standard_normal(size)
    return Problem(linear, np.where(y > 0, 0, -costs), np.where(y > 0, costs, 0), start, np.arange(size)), K


def uneven_features(rows):
    X, y = toy(rows)
    return X * [1, 1e2, 1e5], y


def improve(method, problem, K, max_steps=10**9):
    """Run a method on a padded Hessian and assert its contract. Return the steps, the objective and the violation."""
    hessian, beta, gradient = (
        np.c_[K, np.full((len(K), 3), 7.0)],
        problem.start.copy(),
        problem.gradient(K, problem.start),
    )
    subproblem = Subproblem(problem.rows, hessian, gradient.copy(), beta, problem.lower, problem.upper)
    steps = method(subproblem, TOLERANCE, max_steps)
    assert_array_equal(subproblem.gradient, gradient)
    assert_array_equal(hessian[:, : len(K)], K)
    assert (problem.lower <= beta).all() and (beta <= problem.upper).all()
    assert abs(beta.sum() - problem.start.sum()) <= 1e-12 * (np.abs(beta) + np.abs(problem.start)).sum()
    reached = problem.gradient(K, beta)
    if violation(problem, problem.start, gradient) > TOLERANCE:
        assert 0 < steps <= max_steps and (beta - problem.start) @ (gradient + reached) > 0
    else:
        assert steps == 0 and (beta == problem.start).all()
    return steps, problem.objective(beta, reached), violation(problem, beta, reached)


@pytest.mark.parametrize("kind", CONCAVE)
def test_subproblems_reach_clarabels_optimum(kind):
    compared = 0
    for seed in range(500):
        problem, K = random_problem(seed, kind)
        _, objectives, remaining = zip(*(improve(method, problem, K) for method in METHODS), strict=True)
        assert max(remaining) <= TOLERANCE, seed
        try:
            optimum = solve_qp(problem, K)[1]
        except ArithmeticError:  # clarabel gives up on the odd singular problem
            continue
        assert objectives == pytest.approx((optimum, optimum), rel=1e-7, abs=1e-7), seed
        compared += 1
    assert compared >= 495


@pytest.mark.parametrize("method", METHODS)
def test_indefinite_subproblems_end_at_a_stationary_point(method):
    for seed in range(500):
        assert improve(method, *random_problem(seed, "indefinite"))[2] <= TOLERANCE, seed


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_steps", [1, 2, 5])
def test_a_few_steps_gain_and_are_all_used(method, max_steps):
    for kind in [*CONCAVE, "indefinite"]:
        for seed in range(100):
            steps, _, remaining = improve(method, *random_problem(seed, kind), max_steps)
            assert steps == max_steps or remaining <= TOLERANCE, (kind, seed)


@pytest.mark.parametrize("kind", ["rbf", "linear", "duplicates"])
def test_in_a_finite_box_the_newton_steps_and_the_crossover_need_no_help(kind, monkeypatch):
    monkeypatch.setattr("svmlit.solvers.classical._interior_point.gradient_projection", lambda *_: 0)
    for seed in range(200):
        steps, _, remaining = improve(interior_point, *random_problem(seed, kind))
        assert steps <= 40 and remaining <= TOLERANCE, seed


def test_no_newton_step_begins_after_the_deadline(monkeypatch):
    monkeypatch.setattr(CentralPath, "advance", lambda _: pytest.fail("a Newton step began"))
    with pytest.warns(ConvergenceWarning, match="max_time"):
        SVC(solver=InteriorPoint(), max_time=1e-9, kernel="linear").fit(*uneven_features(1000))


def test_conjugate_directions_solve_a_face_in_as_many_steps_as_it_has_dimensions():
    rng, far = np.random.default_rng(0), np.full(8, np.inf)
    problem = Problem(rng.standard_normal(8), -far, far, np.zeros(8), np.arange(8))
    steps, _, remaining = improve(gradient_projection, problem, np.diag(np.geomspace(1, 50, 8)))
    assert steps == 7 and remaining <= TOLERANCE


def test_one_step_puts_many_variables_on_their_bounds():
    y, costs = np.tile([1.0, -1.0], 50), np.repeat(np.linspace(0.01, 0.1, 50), 2)
    problem = Problem(y, np.minimum(y * costs, 0), np.maximum(y * costs, 0), np.zeros(100), np.arange(100))
    assert improve(gradient_projection, problem, np.eye(100), 1)[1] == pytest.approx(costs.sum() - costs @ costs / 2)


@pytest.mark.parametrize(("solver", "largest"), [(GradientProjection, 5000), (InteriorPoint, 2048)])
def test_a_large_problem_is_refused_before_any_kernel_value(solver, largest):
    def kernel(A, B):
        pytest.fail("a kernel value was asked for")

    with pytest.raises(ValueError, match=f'at most {largest} rows.*has {largest + 1}. Use solver="auto"'):
        SVC(kernel=kernel, solver=solver()).fit(*toy(largest + 1))
    assert f"at most {largest} rows" in solver.__doc__
    assert solver()._memory(largest) <= SVC().cache_size * 2**20


@pytest.mark.parametrize("solver", SOLVERS)
def test_too_small_a_cache_is_refused(solver):
    with pytest.raises(ValueError, match="Raise cache_size"):
        SVC(solver=solver(), cache_size=5).fit(*toy(1000))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_tight_tolerance_gives_the_default_solvers_support_vectors(solver):
    X, y = toy(300, classes=3)
    model = SVC(solver=solver(), C=10, tol=1e-10).fit(X, y)
    assert_promise(model, X, y)
    assert_array_equal(model.support_, SVC(C=10, tol=1e-10).fit(X, y).support_)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_hard_margin_is_found_or_shown_not_to_exist(solver):
    X, y = toy()
    model = SVC(solver=solver(), C=np.inf, kernel="linear")
    assert_promise(model.fit(X, X[:, 0] > 0), X, X[:, 0] > 0)
    with pytest.raises(ValueError, match="not separable"):
        model.fit(X, y)


def test_features_of_very_different_scales_stall_gradient_projection_but_not_the_interior_point():
    X, y = uneven_features(100)
    assert_promise(SVC(kernel="linear", solver=InteriorPoint()).fit(X, y), X, y)
    with pytest.warns(ConvergenceWarning, match="too slow"):
        model = SVC(kernel="linear", solver=GradientProjection()).fit(X, y)
    assert audit(model, X, y) > model.tol
