"""Squared slack, against Clarabel on the primal and the dual, and LIBSVM on the shifted Gram matrix."""

import pickle
from pathlib import Path
from unittest.mock import Mock

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.sparse as sp
from audit import toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel

from checks.oracles import minimise, solve_qp
from svmlit import SVC, SVR, load_model, save_model, to_sklearn
from svmlit.estimators._parameters import SOLVERS
from svmlit.machine._threads import ThreadPool
from svmlit.selection import alpha_bound, compare_solvers, model_report, xi_alpha_bound
from svmlit.solvers import OHD, SMO
from svmlit.solvers._driver import Controls
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel
from svmlit.theory._regression import regression_problem
from svmlit.training._batch import Batch
from svmlit.training._trainer import Cpu, Settings, Trainer
from svmlit.viz import plot_model, plot_smo_step

LOSS = {SVC: "squared_hinge", SVR: "squared_epsilon_insensitive"}
GAMMA = 0.4
both_kinds = pytest.mark.parametrize("kind", [SVC, SVR])
both_routes = pytest.mark.parametrize("solver", ["auto", OHD(16)], ids=["compiled", "driver"])


def squared(kind, **options):
    return kind(**{"loss": LOSS[kind], "gamma": GAMMA, "tol": 1e-9} | options)


def data(kind, count=60, width=3):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((count, width))
    y = X[:, 0] + 0.6 * rng.standard_normal(count)
    return X, np.where(y > 0.2, 1.0, -1.0) if kind is SVC else y, rng.uniform(0.3, 3, count)


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


def problem_of(model, y):
    if isinstance(model, SVC):
        return classification_problem(y, np.inf)
    return regression_problem(y, np.full(len(y), np.inf), model.epsilon, np.arange(len(y)))


def audit(model, K, y, weights, free_bias=True):
    """Check the reported figures against their definitions."""
    a, b, costs = np.zeros(len(y), np.longdouble), model.intercept_[0], model.C * weights
    a[model.support_] = sp.csr_array(model.dual_coef_).toarray()[0]
    problem = problem_of(model, y)
    side, rows = np.where(problem.upper > 0, 1, -1), problem.rows
    beta, norm = side * np.maximum(side * a[rows], 0), a @ K @ a + (0 if free_bias else b * b)
    primal = norm / 2 + costs[rows] @ np.maximum(side * (problem.linear - (K @ a)[rows] - b), 0) ** 2
    dual = problem.linear @ beta - norm / 2 - np.sum(a * a / costs) / 4
    gradient = problem.linear - (K @ a + a / costs / 2)[rows]
    ends = [] if free_bias else [b]
    violation = max([*gradient[beta < problem.upper], *ends]) - min([*gradient[beta > problem.lower], *ends])
    assert model.dual_objective_[0] == pytest.approx(dual, rel=1e-10)
    assert model.duality_gap_[0] == pytest.approx(primal - dual, rel=1e-6, abs=1e-12 * float(primal))
    assert model.kkt_violation_[0] == pytest.approx(violation, abs=1e-10)
    assert model.fit_status_ or violation <= model.tol


@both_kinds
@both_routes
def test_the_linear_model_solves_the_primal(kind, solver):
    X, y, weights = data(kind)
    model = squared(kind, kernel="linear", C=0.7, solver=solver).fit(X, y, weights)
    problem = problem_of(model, y)
    side, quadratic = np.where(problem.upper > 0, 1.0, -1.0), np.diag(np.r_[1, 1, 1, 0, 2 * 0.7 * weights])
    constraints = -np.column_stack([side[:, None] * X[problem.rows], side, np.eye(len(y))[problem.rows]])
    optimum = minimise(quadratic, np.zeros(len(quadratic)), constraints, -side * problem.linear)
    assert_allclose(np.r_[model.coef_[0], model.intercept_], optimum[:4], atol=1e-6)
    assert model.dual_objective_[0] == pytest.approx(optimum @ quadratic @ optimum / 2, rel=1e-9)


@both_kinds
@pytest.mark.parametrize(
    "solver",
    [
        name if name in ("auto", "smo") else pytest.param(name, marks=pytest.mark.slow)
        for name in SOLVERS
        if name not in ("sor", "newton")
    ],
)
def test_every_solver_solves_the_dual(kind, solver):
    X, y, weights = data(kind)
    model, K = squared(kind, C=3, solver=solver, tol=1e-7).fit(X, y, weights), rbf_kernel(X, gamma=GAMMA)
    audit(model, K, y, weights, free_bias=solver != "bsvm")
    if solver != "bsvm":
        problem = problem_of(model, y)
        _, objective = solve_qp(problem, (K + np.diag(1 / (6 * weights)))[np.ix_(problem.rows, problem.rows)])
        assert model.dual_objective_[0] == pytest.approx(objective, rel=1e-9)


@both_kinds
def test_the_objective_is_liblinears(kind):
    """On data that are symmetric about the origin the bias is zero, so it does not matter who penalises it."""
    X, y, weights = data(kind)
    X, y, weights = np.r_[X, -X], np.r_[y, -y], np.r_[weights, weights]
    theirs = (svm.LinearSVC() if kind is SVC else svm.LinearSVR(epsilon=0.1)).set_params(loss=LOSS[kind], tol=1e-12)
    ours = squared(kind, kernel="linear").fit(X, y, weights)
    assert_allclose(ours.coef_[0], theirs.fit(X, y, weights).coef_.ravel(), atol=1e-6)


@both_kinds
@both_routes
@pytest.mark.parametrize("tol", [0.3, 1e-3])
def test_the_figures_are_true_with_repeated_rows(kind, solver, tol):
    X, y, weights = data(kind, 400)
    X = X.round()
    model = squared(kind, solver=solver, tol=tol).fit(X, y, weights)
    audit(model, rbf_kernel(X, gamma=GAMMA), y, weights)


@both_kinds
def test_the_figures_of_an_unfinished_fit_are_true_and_it_resumes(kind):
    X, y, weights = data(kind)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = squared(kind, max_iter=15, warm_start=True).fit(X, y, weights)
    audit(model, rbf_kernel(X, gamma=GAMMA), y, weights)
    for change in {"max_iter": -1}, {"C": 30}, {"loss": kind().loss}, {"loss": LOSS[kind], "C": 1e-3}:
        model.set_params(**change).fit(X, y, weights)
        assert_allclose(values(model, X), values(clone(model).fit(X, y, weights), X), atol=1e-6)
    assert np.sum(model.fit(X, y, weights).n_iter_) == 0


@both_routes
def test_many_weighted_classes_are_libsvms_hard_margin_on_the_shifted_matrix(solver):
    X, y = load_iris(return_X_y=True)
    weights, factors = np.linspace(0.5, 2, 150), np.array([1, 3, 0.5])
    options = {"decision_function_shape": "ovo", "tol": 1e-9}
    ours = squared(SVC, C=2, class_weight=dict(enumerate(factors)), solver=solver, **options).fit(X, y, weights)
    K = rbf_kernel(X, gamma=GAMMA)
    theirs = svm.SVC(kernel="precomputed", C=1e9, **options).fit(K + np.diag(1 / (4 * weights * factors[y])), y)
    assert_array_equal(ours.support_, theirs.support_)
    assert_allclose(ours.dual_coef_, theirs.dual_coef_, atol=1e-4)
    assert_allclose(ours.decision_function(X), theirs.decision_function(K), atol=1e-5)


@both_kinds
@both_routes
def test_kernels_containers_and_weights_agree(kind, solver):
    X, y, _ = data(kind)
    counts, K = np.arange(60) % 3, rbf_kernel(X, gamma=GAMMA)
    expected = values(squared(kind).fit(X.repeat(counts, axis=0), y.repeat(counts)), X)
    for kernel, rows in ("rbf", X), ("precomputed", K), (lambda A, B: rbf_kernel(A, B, GAMMA), sp.csr_array(X)):
        model = squared(kind, kernel=kernel, solver=solver).fit(rows, y, counts)
        assert_allclose(values(model, rows), expected, atol=1e-7)
    assert_array_equal(K, rbf_kernel(X, gamma=GAMMA))


@both_kinds
@pytest.mark.parametrize("solver", ["auto", OHD(128)], ids=["compiled", "driver"])
def test_extreme_costs(kind, solver):
    X, y, weights = data(kind)
    K, tiny = rbf_kernel(X, gamma=GAMMA), np.where(np.arange(60) % 4, weights, 1e-30)
    for C, given in (1e-12, weights), (1e5, weights), (1, tiny):
        audit(squared(kind, C=C, solver=solver, tol=1e-6).fit(X, y, given), K, y, given)
    hard = squared(kind, C=np.inf, solver=solver, tol=1e-6).fit(X, y)
    assert_array_equal(hard.dual_coef_, clone(hard).set_params(loss=kind().loss).fit(X, y).dual_coef_)


@both_routes
def test_without_a_tube_it_is_ridge_regression(solver):
    X, y, weights = data(SVR)
    model = squared(SVR, C=5, epsilon=0, solver=solver).fit(X, y, weights)
    K = rbf_kernel(X, gamma=GAMMA)
    system = np.block([[K + np.diag(1 / (10 * weights)), np.ones((60, 1))], [np.ones(60), 0]])
    assert_allclose(np.r_[model.dual_coef_[0], model.intercept_], np.linalg.solve(system, np.r_[y, 0]), atol=1e-7)
    audit(model, K, y, weights)


@pytest.mark.parametrize("solver", [OHD(), OHD(16)], ids=["compiled", "driver"])
def test_held_out_values_have_no_shift_even_at_rows_that_were_trained_on(solver):
    X, y, shift = data(SVC)
    batch = Batch.of([classification_problem(y[:40], np.inf)])
    batch = batch._replace(held_offsets=np.array([0, 40]), held_out=np.arange(20, 60))
    device = Cpu(X, np.full(60, np.inf), Settings(solver, Kernel("rbf", GAMMA), Controls(), 1e7, 40, shift))
    with device.loaded():
        (beta,), (records,), (decisions,) = Trainer(device, ThreadPool()).solve(batch)
    assert beta[20:].any()
    assert_allclose(decisions, rbf_kernel(X[20:], X[:40], GAMMA) @ beta + records["bias"], atol=1e-12)


def test_probabilities_with_a_lone_row_and_a_class_of_weight_zero():
    X, y = load_iris(return_X_y=True)
    y[0], y[1:4] = 3, 4
    model = squared(SVC, probability=True, class_weight={4: 0}).fit(X, y)
    assert_array_equal(model.dual_coef_, clone(model).set_params(probability=False).fit(X, y).dual_coef_)
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert np.mean(model.predict_proba(X).argmax(axis=1) == y) > 0.9


@both_routes
def test_overlapping_classes_are_not_called_inseparable(solver):
    X, y, weights = data(SVC)
    audit(squared(SVC, kernel="linear", C=1e3, solver=solver, tol=1e-3).fit(X, y, weights), X @ X.T, y, weights)
    with pytest.raises(ValueError, match="not separable"):
        squared(SVC, kernel="linear", C=np.inf, solver=solver).fit(X, y)


@both_kinds
@both_routes
def test_an_indefinite_matrix_is_named(kind, solver):
    X, y, _ = data(kind)
    with pytest.raises(ValueError, match=r"squared loss.*positive definite"):
        squared(kind, kernel="sigmoid", gamma=2, C=100, solver=solver).fit(X, y)


@both_kinds
def test_the_model_depends_neither_on_threads_nor_on_the_cache(kind):
    X, y, _ = data(kind, 600, 100)
    first, second = (
        squared(kind, gamma=0.01, tol=1e-3, solver=OHD(256), n_jobs=jobs, cache_size=size).fit(X, y)
        for jobs, size in ((1, 0.05), (2, 100))
    )
    assert_array_equal(first.dual_coef_, second.dual_coef_)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (SVC, {"loss": LOSS[SVR]}, "'loss' parameter of SVC"),
        (SVR, {"loss": LOSS[SVC]}, "'loss' parameter of SVR"),
        (SVC, {"device": "cuda"}, 'loss="squared_hinge".*cuda'),
        (SVR, {"device": "cuda"}, 'loss="squared_epsilon_insensitive".*cuda'),
        (SVC, {"client": Mock()}, 'loss="squared_hinge".*client'),
        (SVC, {"solver": "sor"}, 'SOR.*loss="squared_hinge"'),
        (SVC, {"C": 1e-200}, "squared loss, C times a weight"),
    ],
)
def test_refusals(kind, options, message):
    with pytest.raises(ValueError, match=message):
        squared(kind, **options).fit(*data(kind))


@both_kinds
def test_files_and_conversion(kind, tmp_path):
    X, y, weights = data(kind)
    model = squared(kind).fit(X, y, weights)
    for name in "model.npz", "model.libsvm":
        save_model(model, tmp_path / name)
        assert_allclose(values(load_model(tmp_path / name), X), values(model, X), atol=1e-12)
    for copy in load_model(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model)):
        assert copy.get_params() == model.get_params() and copy.duality_gap_ == model.duality_gap_
        assert_array_equal(copy.fit(X, y, weights).dual_coef_, model.dual_coef_)
    with pytest.raises(ValueError, match=LOSS[kind]):
        to_sklearn(model)
    expected = values(model, X)
    assert_allclose(values(to_sklearn(model.set_params(loss=kind().loss)), X), expected, atol=1e-12)


@both_kinds
def test_stored_models_without_a_loss_have_the_default(kind):
    stored, name = Path(__file__).with_name("stored"), kind.__name__.lower()
    pickled = pickle.loads((stored / "estimators-1.pickle").read_bytes())[name]
    assert "loss" not in vars(pickled)
    for model in pickled, load_model(stored / "native-1" / f"{name}.npz"):
        assert clone(model).get_params()["loss"] == kind().loss
        assert model.set_params(loss=LOSS[kind]).fit(*data(kind)).fit_status_ == 0
    assert LOSS[kind] != kind.loss


def test_plots_do_not_assume_the_hinge():
    X, y, _ = data(SVC, 30, 2)
    model = squared(SVC, tol=1e-3, solver=SMO(trace=True)).fit(X, y)
    assert np.abs(model.dual_coef_).max() > model.C
    assert model.trace_[0]["objective"][-1] == pytest.approx(model.dual_objective_[0])
    assert "0 bounded" in plot_model(model, X, y).get_legend_handles_labels()[1]
    plt.close("all")
    with pytest.raises(ValueError, match="squared_hinge"):
        plot_smo_step(model, X, y, 0)


def test_what_assumes_the_hinge_refuses_the_square():
    X, y = toy()
    model = SVC(loss="squared_hinge").fit(X, y)
    for judge in xi_alpha_bound, alpha_bound, model_report:
        with pytest.raises(ValueError, match="squared_hinge"):
            judge(model, X, y)
    with pytest.raises(ValueError, match="squared_hinge"):
        compare_solvers(X, y, loss="squared_hinge")


def test_constant_targets_are_not_taken_for_an_unbounded_problem_without_the_equality():
    X = toy(30)[0]
    model = SVR(solver="bsvm", epsilon=0, C=np.inf, gamma=2).fit(X, np.full(30, 3.0))
    np.testing.assert_allclose(model.predict(X), 3, atol=2e-3)
