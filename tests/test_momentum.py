"""Momentum keeps beta feasible, its gradient true and its objective up, and saves steps where SMO zigzags."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import svm
from sklearn.datasets import make_classification, make_friedman1
from sklearn.preprocessing import scale

import svmlit
from checks.oracles import solve_qp
from svmlit.subproblems._kernel_rows import all_rows
from svmlit.subproblems._momentum import AGE, STEPS, momentum_for, smo_with_momentum
from svmlit.subproblems._smo import GRADIENT, Stepper
from svmlit.subproblems._subproblem import Subproblem
from svmlit.theory._dual import Problem
from svmlit.theory._kernels import Kernel

SIZE = 256


def noisy_problem(kernel, split):
    """Unequal costs, and a start that is neither zero nor the same in the two groups."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((SIZE, 6))
    y = np.sign(X[:, 0] + rng.standard_normal(SIZE))
    ends = y * rng.uniform(50, 150, SIZE)
    problem = Problem(y, np.minimum(ends, 0), np.maximum(ends, 0), ends / 10, np.arange(SIZE), True, split)
    return problem, kernel(X, X)


@pytest.mark.parametrize("split", [0, 100])
@pytest.mark.parametrize("kernel", [Kernel("rbf", 0.05), Kernel("poly", 0.2, 2, 1.0), Kernel("sigmoid", 0.02)], ids=str)
def test_every_point_on_the_way_is_feasible_and_the_last_is_optimal(kernel, split):
    problem, K = noisy_problem(kernel, split)
    beta, momentum, oldest = problem.start.copy(), momentum_for(SIZE), 0
    first = problem.gradient(K, beta)
    smo = Stepper(
        Subproblem(problem.rows, K, first, beta, problem.lower, problem.upper), K.diagonal(), 1e-7, True, split
    )
    middle = first[0] - smo.work[GRADIENT, 0]
    for most in range(33, 10**6, 33):  # half a burst, so that every extrapolated point is seen
        smo_with_momentum(smo.work, smo.box, problem.rows, split, smo.rule, all_rows(K), most, momentum)
        gradient, oldest = problem.gradient(K, beta), max(oldest, momentum.counts[AGE])
        assert (problem.lower <= beta).all() and (beta <= problem.upper).all()
        for group in problem.groups:
            assert beta[group].sum() == pytest.approx(problem.start[group].sum(), rel=0, abs=1e-9)
        assert_allclose(smo.work[GRADIENT] + middle, gradient, rtol=0, atol=1e-8)
        assert problem.objective(beta, gradient) > problem.objective(problem.start, first)
        if momentum.counts[STEPS] < most:
            break
    assert oldest > 1 and momentum.counts[STEPS] < most
    if kernel.name != "sigmoid":
        assert problem.objective(beta, gradient) == pytest.approx(solve_qp(problem, K)[1], rel=1e-7)


@pytest.mark.parametrize(("kind", "rows"), [("SVC", 1500), ("SVC", 2600), ("SVR", 1500), ("NuSVR", 900)])
def test_a_large_cost_takes_far_fewer_steps_than_in_libsvm(kind, rows):
    if kind == "SVC":
        (X, y), C = make_classification(rows, 12, flip_y=0.2, random_state=0), 100
    else:
        (X, y), C = map(scale, make_friedman1(rows, noise=1, random_state=0)), 10
    ours, theirs = (getattr(library, kind)(C=C).fit(X, y) for library in (svmlit, svm))
    method = "decision_function" if kind == "SVC" else "predict"
    assert_allclose(getattr(ours, method)(X), getattr(theirs, method)(X), rtol=0, atol=0.02)
    assert np.sum(ours.n_iter_) < 0.7 * np.sum(theirs.n_iter_)
