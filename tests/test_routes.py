"""Both routes reach the QP solver's optimum, on every kind of Gram matrix and for every kind of problem."""

from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, reject, settings
from hypothesis import strategies as st

from checks.oracles import solve_qp
from svmlit.kernels import _integer
from svmlit.kernels._choice import training_gram
from svmlit.kernels._integer_sweep import INTEGERS_IN_LANE
from svmlit.machine._threads import ThreadPool
from svmlit.solvers import OHD
from svmlit.solvers._driver import Controls
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._nu import nu_regression_problem, one_class_problem
from svmlit.theory._optimality import violation
from svmlit.theory._regression import regression_problem
from svmlit.training import _schedule, _trainer
from svmlit.training._batch import OPTIMAL, Batch, Solutions, offsets_of
from svmlit.training._trainer import Cpu, Settings, Trainer

TOL = 1e-7


def words(rng, rows):
    """Long sparse rows, most of whose features are rare."""
    return sp.csr_array(rng.random((rows, 2000)) * (rng.random((rows, 2000)) < 0.012))


# For each kind: its rows, and what the matrix that is chosen for them must look like.
KINDS = {
    "dense": (lambda rng, n: rng.standard_normal((n, 4)), "CompiledGram"),
    "wide": (lambda rng, n: rng.standard_normal((n, 9000)).astype(np.float32), "CompiledGram"),
    "sparse": (lambda rng, n: sp.csr_array(rng.random((n, 30)) * (rng.random((n, 30)) < 0.2)), "CompiledGram sparse"),
    "binary": (lambda rng, n: 1.0 * (rng.random((n, 30)) < 0.2), "CompiledGram sparse binary"),
    "integer": (lambda rng, n: rng.integers(256, size=(n, 20)) / 255, "IntegerGram"),
    "inverted index": (words, "IndexGram sparse"),
    "duplicates": (lambda rng, n: rng.standard_normal((9, 3))[rng.integers(9, size=n)], "CompiledGram"),
    "ill-scaled": (lambda rng, n: rng.standard_normal((n, 3)) + 1e6 * (np.arange(n) % 2)[:, None], "SuppliedGram"),
    "precomputed": (lambda rng, n: rng.standard_normal((n, 4)), "PrecomputedGram"),
    "callable": (lambda rng, n: rng.standard_normal((n, 4)), "PrecomputedGram"),
}


def described(gram):
    rows = gram.rows if type(gram).__name__ in ("CompiledGram", "IndexGram") else None
    marks = [] if rows is None else ["sparse"] * rows.layout.sparse + ["binary"] * bool(rows.binary)
    return " ".join([type(gram).__name__, *marks])


def posed(formulation, rng, rows, C):
    """Return a problem on these rows. Regression repeats each row, and its nu variant has two sums."""
    costs, targets = C * rng.choice([0.5, 1, 2], len(rows)), rng.standard_normal(len(rows))
    if formulation == "classes":
        return classification_problem(np.where(targets > np.median(targets), 1.0, -1.0), costs, rows)
    if formulation == "one class":
        return one_class_problem(costs, 0.4, rows)
    return (regression_problem if formulation == "regression" else nu_regression_problem)(targets, costs, 0.3, rows)


@pytest.mark.parametrize("route", ["compiled", "driver"])
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32 - 1),
    count=st.integers(70, 110),
    name=st.sampled_from(["rbf", "linear", "poly"]),
    formulation=st.sampled_from(["classes", "regression", "nu regression", "one class"]),
    problems=st.integers(1, 3),
    C=st.sampled_from([0.01, 1.0, 30.0]),
    single=st.booleans(),
)
def test_the_optimum_is_the_oracles(route, kind, seed, count, name, formulation, problems, C, single):
    if kind == "integer" and not INTEGERS_IN_LANE:
        pytest.skip("this CPU has no instruction for integer rows")
    rng, (make, expected) = np.random.default_rng(seed), KINDS[kind]
    X = make(rng, count)
    dense = X.toarray() if sp.issparse(X) else X
    gamma = 0.5 if kind == "ill-scaled" else 1 / (dense.shape[1] * dense.var())
    kernel = Kernel("rbf" if kind in ("ill-scaled", "wide") else name, float(gamma), 2, 1.0)
    K = kernel(dense, dense)
    X, given_kernel = {"precomputed": (K, "precomputed"), "callable": (X, kernel.__call__)}.get(kind, (X, kernel))

    subsets = [np.split(rng.permutation(count), [rng.integers(8, count)]) for _ in range(problems)]
    batch = Batch.of([posed(formulation, rng, rows, C) for rows, _ in subsets])._replace(
        held_offsets=offsets_of([len(held) for _, held in subsets]),
        held_out=np.concatenate([held for _, held in subsets]),
        scales=np.array([1.0, 4.0] if formulation in ("classes", "regression") else [1.0]),
    )
    device = Cpu(X, np.ones(count), Settings(OHD(), given_kernel, Controls(TOL), 2e8, int(batch.sizes.max())))
    with ExitStack() as stack:
        other = (_trainer, "finish_path", None) if route == "compiled" else (Cpu, "solve_small", lambda *_: None)
        small = [(_schedule, "TINY", 0), (_schedule, "starts_in_single", lambda *_: single), (_trainer, "TINY", 0)]
        for change in other, (_integer, "GRID_FROM", 0 if kind == "integer" else np.inf), *small:
            stack.enter_context(patch.object(*change))
        stack.enter_context(device.loaded())
        assert described(device.gram) == expected and (kind != "duplicates" or device.originals is not None)
        solutions = Trainer(device, stack.enter_context(ThreadPool(2))).solve(batch)

    assert (solutions.records["status"] == OPTIMAL).all()
    for stage, number in np.ndindex(solutions.records.shape):
        problem, record = batch.problem(number, batch.scales[stage]), solutions.records[stage, number]
        beta, own = solutions.beta[stage, batch.variables(number)], K[np.ix_(problem.rows, problem.rows)]
        assert ((problem.lower <= beta) & (beta <= problem.upper)).all()
        gradient = problem.gradient(own, beta)
        for group in problem.groups:
            assert beta[group].sum() == pytest.approx(problem.start[group].sum(), abs=1e-10 * np.abs(beta).sum())
            rising, falling = (beta < problem.upper)[group], (beta > problem.lower)[group]
            assert gradient[group][rising].max(initial=-np.inf) - gradient[group][falling].min(initial=np.inf) <= TOL
        try:
            best = solve_qp(problem, own)[1]
        except ArithmeticError:  # the oracle fails on some singular problems, whose violation has just been checked
            reject()
        assert [problem.objective(beta, gradient), record["objective"]] == pytest.approx([best] * 2, rel=1e-7, abs=1e-7)
        values = K[np.ix_(batch.held_out[batch.held(number)], problem.rows)] @ beta + record["bias"]
        np.testing.assert_allclose(solutions.decisions[stage, batch.held(number)], values, rtol=1e-9, atol=1e-9)


def test_a_group_of_hard_margins_leaves_the_problems_of_other_groups_alone():
    """Another thread may be in the middle of them."""
    gram = training_gram(np.array([[0.0], [1]]), Kernel("linear"))
    batch = Batch.of([classification_problem(np.array([1.0, -1]), np.inf)] * 2)
    job = _schedule.Job(batch, Solutions.unsolved(batch), Controls(), lambda numbers: None)
    job.solutions.beta[0, 2:] = 0.5, -0.5
    _schedule.solve_groups(job, gram, 2e8, ThreadPool(), [_schedule.Group(np.array([0]), np.arange(2))])
    assert job.solutions.beta[0].tolist() == pytest.approx([2, -2, 0.5, -0.5])


def test_a_fold_in_float32_keeps_the_promise_without_an_exact_objective():
    rng, rows, held_out = np.random.default_rng(0), np.arange(2600), np.arange(2600, 2700)
    X, kernel, work = rng.standard_normal((2700, 3)), Kernel("rbf", 0.3), []
    problem = classification_problem(np.sign(X[rows, 0] + rng.standard_normal(2600)), 30.0)
    plain, K = Batch.of([problem]), kernel(X[rows], X[rows])
    for batch in plain, plain._replace(held_offsets=np.array([0, 1]), held_out=held_out[:1]):
        device, pool = Cpu(X, np.ones(2700), Settings(OHD(512), kernel, Controls(1e-3), 2e8, 2600)), ThreadPool()
        with device.loaded():
            (beta,), ((record,),), _ = Trainer(device, pool).solve(batch)
        assert record["violation"] == pytest.approx(violation(problem, beta, problem.gradient(K, beta)), abs=1e-10)
        assert record["violation"] <= 1e-3
        work.append(pool.kernel_values)
    assert work[1] < work[0]
