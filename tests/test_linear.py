"""The linear solver behind the kernel estimators: the optimum, the promise, hard columns, budgets and prediction."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, dense, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.datasets import load_breast_cancer, make_classification
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV

import svmlit
from checks.oracles import solve_primal
from svmlit import SVC, SVCCV, SVR, NuSVC, NuSVR, OneClassSVM
from svmlit.machine import _threads
from svmlit.solvers import Newton
from svmlit.solvers.linear import _rounds

NEWTON = {"kernel": "linear", "solver": "newton"}
every_kind = pytest.mark.parametrize("kind", [SVC, NuSVC, SVR, NuSVR, OneClassSVM])


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


def shaped(shape, classes=2):
    """Rows that reach each way to solve: factorisation, dense or sparse, and coordinate descent."""
    rows, features, density = {"narrow": (240, 6, 1), "sparse": (300, 30, 0.2), "wide": (80, 2500, 0.02)}[shape]
    rng = np.random.default_rng(0)
    X = (rng.standard_normal((rows, features)) + 1) * (rng.random((rows, features)) < density)
    score = X @ rng.standard_normal(features)
    score += 0.2 * score.std() * rng.standard_normal(rows)
    return X, np.searchsorted(np.quantile(score, np.arange(1, classes) / classes), score)


def primal(w, b, X, y, C):
    return w @ w / 2 + C * np.maximum(0, 1 - (2 * y - 1) * (X @ w + b)).sum()


@every_kind
@pytest.mark.parametrize("shape", ["narrow", "sparse", "wide"])
def test_every_estimator_has_libsvms_model(kind, shape):
    X, y = shaped(shape, classes=3)
    weights, options = np.arange(len(y)) % 3 / 2, {"kernel": "linear", "tol": 1e-7}
    ours = kind(solver="newton", **options).fit(X, y, weights)
    assert_promise(ours, X, y, weights)
    used = weights > 0
    theirs = getattr(svm, kind.__name__)(**options).fit(X[used], y[used], weights[used])
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-4 * np.abs(theirs.coef_).max() + 1e-5)
    assert_same_model(kind(solver="newton", **options).fit(sp.csr_array(X), y, weights), ours)


def test_the_support_vectors_are_libsvms_with_exact_bounds():
    X, y = toy(3000, 8)
    ours, theirs = SVC(kernel="linear", tol=1e-8).fit(X, y), svm.SVC(kernel="linear", tol=1e-8).fit(X, y)
    assert ours.n_iter_[0] < 60 and np.count_nonzero(np.abs(ours.dual_coef_) != 1) <= 9
    assert_array_equal(ours.support_, theirs.support_)
    assert_allclose(ours.dual_coef_, theirs.dual_coef_, atol=1e-3)


@pytest.mark.parametrize("kind", [SVC, SVR])
@pytest.mark.parametrize("shape", ["narrow", "wide"])
def test_squared_slack_has_the_kernel_solvers_model(kind, shape):
    X, y = shaped(shape)
    options = {"loss": "squared_hinge"} if kind is SVC else {"loss": "squared_epsilon_insensitive", "epsilon": 0}
    ours, other = (kind(kernel="linear", solver=name, tol=1e-8, **options).fit(X, y) for name in ("newton", "ohd"))
    assert_allclose(values(ours, X), values(other, X), atol=1e-6)
    assert_allclose(ours.dual_objective_, other.dual_objective_, rtol=1e-9)
    assert ours.duality_gap_[0] < 1e-10


@pytest.mark.parametrize("loss", ["hinge", "squared_hinge"])
def test_conjugate_gradients_finish_what_coordinate_descent_leaves(monkeypatch, loss):
    X, y = shaped("wide")
    monkeypatch.setattr(_rounds, "MOST_PASSES", 1)
    ours, other = (SVC(kernel="linear", solver=name, loss=loss, tol=1e-7).fit(X, y) for name in ("newton", "ohd"))
    assert_allclose(values(ours, X), values(other, X), atol=1e-5)


COLUMNS = {
    "duplicate": lambda X: np.c_[X, X[:, 0]],
    "constant": lambda X: np.c_[X, np.full(len(X), 7.0), np.zeros(len(X))],
    "collinear": lambda X: np.c_[X, X[:, 0] - 3 * X[:, 1]],
    "scales from 1e-6 to 1e3": lambda X: X * np.geomspace(1e3, 1e-6, X.shape[1]),
    "a year": lambda X: np.c_[X, 2000 + X[:, 0].round()],
    "more than rows": lambda X: np.c_[X, np.random.default_rng(1).standard_normal((len(X), 300))],
}


@pytest.mark.parametrize("C", [0.01, 1, 100])
@pytest.mark.parametrize("columns", COLUMNS)
def test_awkward_columns_reach_the_qp_solvers_optimum(columns, C):
    X, y = toy(120, 5)
    X = COLUMNS[columns](X)
    model = SVC(C=C, tol=1e-4, **NEWTON).fit(X, y)
    assert_promise(model, X, y)
    assert model.dual_objective_[0] == pytest.approx(solve_primal(X - X.mean(axis=0), 2.0 * y - 1, C)[2], rel=1e-5)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
def test_a_column_of_1e9_gives_the_optimal_weights_and_says_what_it_cannot_confirm(container, tmp_path):
    X, y = toy(200)
    w, b, _ = solve_primal(X * [1e4, 1, 1], 2.0 * y - 1, 1.0)  # its weight is as good as free in both
    huge = container(X * [1e9, 1, 1])
    with pytest.warns(ConvergenceWarning, match="Rounding errors.*coef_ and the predictions are within"):
        model = SVC(**NEWTON).fit(huge, y)
    svmlit.save_model(model, tmp_path / "model.npz")
    for copy in model, pickle.loads(pickle.dumps(model)), svmlit.load_model(tmp_path / "model.npz"):
        assert_allclose(copy.decision_function(huge), X * [1e4, 1, 1] @ w + b, atol=5e-3)
    assert model.fit_status_ == 1 and model.kkt_violation_[0] > 1
    for export in svmlit.to_sklearn, lambda model: svmlit.save_model(model, tmp_path / "a.model"):
        with pytest.raises(ValueError, match="Use coef_"):
            export(model)
    assert not hasattr(model.fit(X, y), "_solved_weights_")


def test_unscaled_data_keep_the_promise_in_extended_precision():
    X, y = make_classification(5000, 10, flip_y=0.2, random_state=0)
    X = (X + 5) * np.geomspace(0.01, 1000, 10)
    model = SVC(kernel="linear", C=100).fit(X, y)
    alpha, signs = np.zeros(5000), 2 * y - 1
    alpha[model.support_] = np.abs(model.dual_coef_[0])
    w = (alpha * signs).astype(np.longdouble) @ X.astype(np.longdouble)
    margins = signs * (X @ w + model.intercept_[0])
    assert margins[alpha < 100].min() > 1 - 1e-3 and margins[alpha > 0].max() < 1 + 1e-3
    assert_allclose(model.decision_function(X), (signs * margins).astype(float), atol=1e-3)


@pytest.mark.parametrize("scale", [1, 1000])
@pytest.mark.parametrize("C", [np.inf, 1000])
@pytest.mark.parametrize("features", [2, 60, 400])
def test_separable_data_get_the_widest_margin(features, C, scale):
    X = np.random.default_rng(0).standard_normal((150, features))
    y = (X[:, 0] > 0).astype(int)
    X[:, 0] += 0.2 * y
    w, b, _ = solve_primal(X, 2.0 * y - 1, np.inf)
    model = SVC(C=C, tol=1e-6, **NEWTON).fit(scale * X, y)
    assert_allclose(model.decision_function(scale * X), X @ w + b, atol=1e-4)


@pytest.mark.parametrize("shape", ["narrow", "sparse", "wide"])
def test_a_hard_margin_without_a_solution_is_an_error(shape):
    X, y = shaped(shape)
    with pytest.raises(ValueError, match="not separable"):
        SVC(C=np.inf, **NEWTON).fit(np.r_[X, X[:1]], np.r_[y, 1 - y[0]])


def test_without_a_free_variable_the_bias_is_the_middle_of_its_interval():
    X, y = toy(60)
    ours, other = (SVC(kernel="linear", C=1e-3, solver=name, tol=1e-9).fit(X, y) for name in ("newton", "ohd"))
    assert (np.abs(ours.dual_coef_) == 1e-3).all() and ours.intercept_ == pytest.approx(other.intercept_, abs=1e-9)


def test_a_nu_without_a_margin_is_named():
    X, y = make_classification(2000, 4, flip_y=0.5, random_state=0)
    with pytest.warns(ConvergenceWarning, match="no margin.*There is one at nu="):
        NuSVC(nu=0.2, kernel="linear").fit(X, y)


def test_probabilities_and_searches_are_those_of_the_kernel_solver():
    X, y = toy(2700, 4, classes=3)
    ours, other = (SVC(kernel="linear", solver=name, probability=True, tol=1e-6) for name in ("auto", "ohd"))
    assert_allclose(ours.fit(X, y).predict_proba(X), other.fit(X, y).predict_proba(X), atol=1e-4)
    search = SVCCV(kernel="linear", Cs=[0.01, 0.3, 3], refine=0, cv=3, tol=1e-6, scoring="roc_auc").fit(X, y > 0)
    plain = GridSearchCV(svm.SVC(kernel="linear", tol=1e-6), {"C": [0.01, 0.3, 3]}, cv=3, scoring="roc_auc").fit(
        X, y > 0
    )
    assert_allclose(search.cv_results_["mean_test_score"], plain.cv_results_["mean_test_score"], atol=1e-5)
    assert search.cv_results_["mean_n_iter"].max() < 60


def test_a_small_problem_that_resists_is_handed_on():
    X, y = load_breast_cancer(return_X_y=True)
    model = SVC(kernel="linear").fit(X, y)
    assert_promise(model, X, y)
    assert model.n_iter_[0] < 20_000


@pytest.mark.parametrize("shape", ["narrow", "wide"])
@pytest.mark.parametrize("budget", [{"max_iter": 1}, {"max_iter": 4}, {"max_time": 1e-9}])
def test_a_budget_leaves_true_figures_and_can_be_resumed(shape, budget):
    X, y = shaped(shape)
    model = SVC(warm_start=True, tol=1e-6, **NEWTON, **budget)
    with pytest.warns(ConvergenceWarning, match=next(iter(budget))):
        model.fit(X, y)
    assert model.n_iter_[0] == budget.get("max_iter", model.n_iter_[0])
    model.fit_status_, model.tol = 0, np.inf
    assert_promise(model, X, y)
    assert_promise(model.set_params(max_iter=-1, max_time=None, tol=1e-6).fit(X, y), X, y)


def test_a_tolerance_beyond_float64_ends_with_a_warning():
    with pytest.warns(ConvergenceWarning, match="Rounding errors"):
        model = SVC(tol=1e-20, **NEWTON).fit(*toy())
    assert model.kkt_violation_[0] < 1e-10


def test_threads_and_watching_change_nothing(capsys):
    X, y = toy(60_000, 20, classes=3)
    alone = SVC(kernel="linear", n_jobs=1).fit(X, y)
    assert_same_model(SVC(kernel="linear", n_jobs=3, verbose=True).fit(X, y), alone)
    assert "100%" in capsys.readouterr().err


def test_an_interrupt_is_heard_within_a_newton_step(monkeypatch):
    X, y = toy(3000)
    model = SVC(kernel="linear").fit(X, y)
    before, calls = model.coef_, iter(range(100))

    def check(self):
        if next(calls) == 5:
            raise KeyboardInterrupt

    monkeypatch.setattr(_threads.ThreadPool, "check", check)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, 1 - y)
    assert_array_equal(model.coef_, before)


@pytest.mark.parametrize("shape", ["narrow", "wide"])
def test_the_trace_adds_up_to_the_model(shape):
    X, y = shaped(shape)
    model = SVC(kernel="linear", solver=Newton(trace=True)).fit(X, y)
    (trace,) = model.trace_
    beta = np.bincount(np.concatenate(trace["working_set"]), np.concatenate(trace["step"]), minlength=len(y))
    assert_allclose(beta[model.support_], model.dual_coef_[0], atol=1e-12)
    assert trace["objective"][-1] == model.dual_objective_[0] and trace["n_iter"][-1] == model.n_iter_[0]


@pytest.mark.parametrize(
    ("options", "cause"), [({"kernel": "rbf"}, 'only kernel="linear"'), ({"device": "cuda"}, "CPU only")]
)
def test_what_newton_cannot_do_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        SVC(**NEWTON | options).fit(*toy())


def test_overflowing_rows_are_refused():
    X, y = toy(2000)
    with pytest.raises(ValueError, match="overflow"):
        SVC(kernel="linear").fit(X * 1e60, y)


def peak_bytes(task):
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_stays_under_the_data_and_prediction_needs_no_support_vector():
    X, y = make_classification(100_000, 30, flip_y=0.2, random_state=0)
    model = SVC(kernel="linear").fit(X[:3000], y[:3000])
    assert peak_bytes(lambda: model.fit(X, y)) < X.nbytes
    assert len(model.support_) > 30_000 and model.predict(X[:1]).shape == (1,)
    assert peak_bytes(lambda: model.predict(X[:10])) < 100_000


@pytest.mark.parametrize("width", [3000, 2**20, 3_000_000_000])
def test_sparse_weights_stay_sparse_and_predict_as_the_support_vectors_do(width):
    narrow, y = shaped("wide", classes=4)
    rows, places = sp.csr_array(narrow), np.sort(np.random.default_rng(0).choice(width, 2500, replace=False))
    X = sp.csr_array((rows.data, places[rows.indices], rows.indptr), (80, width))
    model = SVC(decision_function_shape="ovo", tol=1e-7, **NEWTON).fit(X[:60], y[:60])
    theirs = svm.SVC(kernel="linear", decision_function_shape="ovo", tol=1e-7).fit(narrow[:60], y[:60])
    assert sp.issparse(model.coef_) and model.coef_.nnz <= 6 * 2500
    assert_allclose(model.decision_function(X), theirs.decision_function(narrow), atol=1e-4)
    assert_allclose(model.decision_function(X[70:71]), theirs.decision_function(narrow[70:71]), atol=1e-4)


def test_predictions_follow_changes_to_the_public_attributes():
    X, y = toy()
    model = SVC(kernel="linear").fit(X, y)
    stored = pickle.dumps(model)
    model.predict(X)
    assert pickle.dumps(model) == stored
    model.dual_coef_[0, 3] += 1
    model.support_vectors_, model.intercept_ = 2 * model.support_vectors_, model.intercept_ + 1
    expected = X @ (dense(model.dual_coef_) @ model.support_vectors_)[0] + model.intercept_
    assert_allclose(model.decision_function(X), expected)


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_reach_the_primal_optimum(seed):
    rng = np.random.default_rng(seed)
    rows, features, C = rng.choice([8, 40, 150]), rng.choice([1, 4, 30]), rng.choice([0.01, 1, 100])
    X = [np.exp, np.round, np.sign, np.positive][seed % 4](rng.standard_normal((rows, features)))
    y = np.r_[0, 1, (X.sum(axis=1) + rng.choice([0, 3]) * rng.standard_normal(rows) > np.median(X.sum(axis=1)))[2:]]
    X *= 10 ** rng.uniform(-2, 2, features)
    model = SVC(C=C, tol=1e-5, **NEWTON).fit(X, y)
    best = solve_primal(X, 2.0 * y - 1, C)[2]
    assert model.dual_objective_[0] == pytest.approx(best, rel=1e-5)
    assert primal(model.coef_[0], model.intercept_[0], X, y, C) <= best + model.duality_gap_[0] + 1e-7 * best
