"""ASO's three subproblem solvers against an independent one."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from checks.oracles import solve_qp
from svmlit.solvers.aso._pruning import NO_SAVINGS, solve_by_pruning
from svmlit.solvers.aso._release import NODE_LIMIT, solve_exactly
from svmlit.solvers.aso._system import workspace
from svmlit.solvers.aso._tree import random_subproblem, solve_by_tree
from svmlit.subproblems._subproblem import Box
from svmlit.theory._dual import Problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._optimality import violation


def release(K, gradient, box):
    return solve_exactly(K, gradient.copy(), box, workspace(len(gradient)))


def subproblem(seed, kind, size):
    """Return a subproblem that starts at zero, at a vertex or anywhere, and its matrix."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((size, 2 if kind == "plane" else rng.integers(1, 8)))
    X = X[rng.integers(0, size, size)] if kind == "duplicates" else X
    K = np.exp(-(10 ** rng.uniform(-2, 1)) * cdist(X, X, "sqeuclidean"))
    K = {"plane": X @ X.T, "cubic": (X @ X.T / 4 + 1) ** 3, "indefinite": np.tanh(X @ X.T - 1)}.get(kind, K)
    y, costs = rng.choice([-1.0, 1.0], size), 10 ** rng.uniform(-1, 2) * rng.choice([0.5, 1, 3], size)
    start = y * costs * np.choose(rng.integers(0, rng.integers(1, 4), size), [0, 1, rng.random(size)])
    linear = y + rng.choice([0, 1]) * rng.standard_normal(size)
    return Problem(linear, np.minimum(y * costs, 0), np.maximum(y * costs, 0), start, np.arange(size)), K


def solved(solve, problem, K):
    """Assert that the result is feasible, and return its objective, its violation and the nodes."""
    beta = problem.start.copy()
    nodes = solve(K, problem.gradient(K, beta), Box(beta, problem.lower, problem.upper))
    assert (problem.lower <= beta).all() and (beta <= problem.upper).all()
    assert beta.sum() == pytest.approx(problem.start.sum(), abs=1e-12 * (1 + np.abs(beta).sum()))
    gradient = problem.gradient(K, beta)
    return problem.objective(beta, gradient), violation(problem, beta, gradient), nodes


@pytest.mark.parametrize("kind", ["rbf", "plane", "cubic", "duplicates"])
def test_all_three_find_the_optimum(kind):
    for seed in range(600):
        problem, K = subproblem(seed, kind, 2 + seed % 6)
        optimum = solve_qp(problem, K)[1]
        for solve in solve_by_tree, solve_by_pruning, release:
            assert solved(solve, problem, K)[0] == pytest.approx(optimum, rel=1e-9, abs=1e-9), (seed, solve)


@pytest.mark.parametrize("kind", ["rbf", "plane", "cubic", "duplicates"])
def test_releasing_up_to_64_variables(kind):
    for seed in range(171):
        problem, K = subproblem(seed, kind, 8 + seed % 57)
        objective, _, nodes = solved(release, problem, K)
        assert objective == pytest.approx(solve_qp(problem, K)[1], rel=1e-9, abs=1e-9), seed
        assert nodes < NODE_LIMIT * len(problem) / 4


def test_an_indefinite_kernel_never_lowers_the_objective():
    for seed in range(630):
        problem, K = subproblem(seed, "indefinite", 2 + seed % 63)
        start = problem.objective(problem.start, problem.gradient(K, problem.start))
        objective, remaining, _ = solved(release, problem, K)
        assert objective >= start - 1e-12 * abs(start) and remaining < 1e-9
        for solve in (solve_by_tree, solve_by_pruning) * (len(problem) < 7):
            assert solved(solve, problem, K)[0] >= start - 1e-12 * abs(start)


def test_without_savings_the_search_of_a_fit_is_the_plain_tree():
    for seed in range(100):
        K, gradient, box = random_subproblem(2 + seed % 5, Kernel("rbf"), 1.0, np.random.default_rng(seed))
        other = box._replace(beta=box.beta.copy())
        assert solve_by_pruning(K, gradient, box, NO_SAVINGS) == solve_by_tree(K, gradient, other)
        assert box.beta == pytest.approx(other.beta, abs=1e-9)


def test_the_best_leaf_is_found_when_gains_are_below_the_rounding_of_the_bias():
    for seed in range(100):
        problem, K = subproblem(seed, "rbf", 3 + seed % 4)
        box = Box(problem.start.copy(), problem.lower, problem.upper)
        release(K, gradient := problem.gradient(K, box.beta), box)
        gradient += 100 - K @ (box.beta - problem.start) + 1e-9 * np.cos(np.arange(len(K)))
        start = box.beta.copy()
        solve_by_pruning(K, gradient, box)
        assert violation(problem, box.beta, gradient - K @ (box.beta - start)) < 1e-11, seed


def test_the_searches_refuse_what_they_cannot_finish():
    for solve, size in (solve_by_tree, 9), (solve_by_pruning, 13):
        with pytest.raises(ValueError, match="grows too fast"):
            solved(solve, *subproblem(0, "rbf", size))
    with pytest.raises(ValueError, match="finite bounds"):
        solve_by_tree(np.eye(2), np.ones(2), Box(np.zeros(2), np.zeros(2), np.full(2, np.inf)))
