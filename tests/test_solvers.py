"""What holds for every solver: LIBSVM's optimum, the promise, the budgets, the trace, and hard inputs."""

import pickle
from itertools import product

import numpy as np
import pytest
from audit import assert_promise, assert_same_model, kernel_matrix, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from solver_checks import KERNELS, VARIANTS, assert_promise_without_the_equality, libsvm_objective, variant

from svmlit import SVC, solvers
from svmlit.estimators._parameters import SOLVERS
from svmlit.solvers import SMO
from svmlit.viz import plot_convergence

NAMES = [name for name in SOLVERS if name not in ("auto", "newton")]  # that takes one kernel, and has its own tests
WITHOUT_EQUALITY = {"sor", "bsvm"}
CHOICES = {name: name for name in NAMES} | {"first-order": SMO("first-order")}


def check_promise(name, *arguments):
    (assert_promise_without_the_equality if name in WITHOUT_EQUALITY else assert_promise)(*arguments)


def test_the_names():
    assert set(SOLVERS) == {
        *("auto", "ohd", "smo", "platt", "keerthi", "aso", "svmlight", "chunking"),
        *("sor", "bsvm", "gradient-projection", "interior-point", "newton"),
    }
    assert {type(make()).__name__ for make in SOLVERS.values()} == set(solvers.__all__)


def cases():
    """Every combination. Of the larger data, an ordinary run takes one variant for each kernel."""
    ordinary = dict(zip(KERNELS, VARIANTS, strict=True))
    for data, kernel, kind in product(["heart_scale", "svmguide1", "a4a"], KERNELS, VARIANTS):
        slow = (data != "heart_scale" and kind != ordinary[kernel]) or (data, kernel) == ("a4a", "rbf")
        yield pytest.param(data, kernel, kind, marks=[pytest.mark.slow] * slow)


@pytest.mark.parametrize(("data", "kernel", "kind"), list(cases()))
def test_every_solver_reaches_libsvms_objective(workload, data, kernel, kind):
    X, y, weights, options = variant(workload(data), kernel, kind)
    reference, penalised = libsvm_objective(X, y, weights, options), []
    K = kernel_matrix(SVC(**options), X)
    for name, solver in CHOICES.items():
        try:
            model = SVC(solver=solver, n_jobs=1, **options).fit(X, y, weights)
        except ValueError as refusal:
            assert name in ("gradient-projection", "interior-point") and len(y) > 1000 and "auto" in str(refusal)
            continue
        check_promise(name, model, X, y, weights, K)
        if name in WITHOUT_EQUALITY:  # a penalty on b can only raise the optimum, and the gap certifies their own
            assert model.dual_objective_[0] >= reference * (1 - 1e-5)
            penalised.append(model.dual_objective_[0])
        else:
            assert model.dual_objective_[0] == pytest.approx(reference, rel=1e-5), name
    assert penalised[0] == pytest.approx(penalised[1], rel=1e-5)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("gradient-projection", "interior-point")])
def test_a4a_gives_table_5_4_of_orchels_thesis(workload, name):
    data = workload("a4a")
    objective = SVC(C=1, gamma=1, solver=name).fit(data.X, data.y).dual_objective_[0]
    assert round(objective, 2) == (1500.80 if name in WITHOUT_EQUALITY else 1500.58)


@pytest.mark.parametrize("name", CHOICES)
class TestEverySolver:
    @pytest.mark.parametrize("options", [{}, {"shrinking": False}, {"kernel": "poly", "coef0": 1, "C": 0.1}])
    def test_a_tight_tolerance_in_several_classes(self, name, options):
        (X, y), weights = toy(450, 5, classes=3), np.arange(450) % 4
        check_promise(name, SVC(solver=CHOICES[name], tol=1e-8, **options).fit(X, y, weights), X, y, weights)

    def test_an_indefinite_kernel_with_contradictory_duplicates(self, name):
        X, y = toy(300)
        X[-30:], y[-30:] = X[:30], 1 - y[:30]
        check_promise(name, SVC(solver=CHOICES[name], kernel="sigmoid", gamma=2, coef0=-1).fit(X, y), X, y)

    def test_a_precomputed_kernel(self, name):
        X, y = toy(300)
        check_promise(name, SVC(solver=CHOICES[name], kernel="precomputed").fit(X @ X.T, y), X @ X.T, y)

    def test_a_class_of_weight_zero_is_never_predicted(self, name):
        X, y = toy(90, classes=3)
        model = SVC(solver=CHOICES[name], kernel="linear", class_weight={1: 0}).fit(X, y)
        assert set(model.predict(100 * X)) == {0, 2}

    def test_the_hard_margin_or_a_refusal(self, name):
        X, y = toy(60)
        try:
            model = SVC(solver=CHOICES[name], C=np.inf, gamma=1).fit(X, y)
        except ValueError as refusal:
            assert "C=inf" in str(refusal) and "auto" in str(refusal)
        else:
            check_promise(name, model, X, y)
            with pytest.raises(ValueError, match="not separable"):
                model.fit(np.r_[X, X[:1]], np.r_[y, 1 - y[:1]])

    def test_a_tiny_cache_or_a_refusal(self, name):
        X, y = toy(1200, 30)
        try:
            model = SVC(solver=CHOICES[name], cache_size=0.1).fit(X, y)
        except ValueError as refusal:
            assert "cache_size" in str(refusal) and name in ("chunking", "gradient-projection", "interior-point")
        else:
            check_promise(name, model, X, y)

    @pytest.mark.parametrize("budget", [{"max_iter": 1}, {"max_iter": 5}])
    def test_max_iter(self, name, budget):
        with pytest.warns(ConvergenceWarning, match="max_iter"):
            model = SVC(solver=CHOICES[name], C=10, **budget).fit(*toy(300))
        assert model.n_iter_.tolist() == [budget["max_iter"]]

    def test_threads_and_pickling_change_nothing(self, name):
        X, y = toy(900, 40, classes=3)
        alone, together = (SVC(solver=CHOICES[name], n_jobs=threads).fit(X, y) for threads in (1, 3))
        assert_same_model(pickle.loads(pickle.dumps(together)), alone)

    def test_the_trace_adds_up_to_the_model(self, name):
        (X, y), weights = toy(150), np.arange(150) % 3
        solver = (SOLVERS[name]() if name in SOLVERS else SMO(name)).set_params(trace=True)
        model = SVC(solver=solver).fit(X, y, weights)
        (trace,) = model.trace_
        beta = np.bincount(np.concatenate(trace["working_set"]), np.concatenate(trace["step"]), minlength=150)
        assert_allclose(beta[model.support_], model.dual_coef_[0], atol=1e-10)
        assert_allclose(np.delete(beta, model.support_), 0, atol=1e-10)
        assert trace["objective"][-1] == pytest.approx(model.dual_objective_[0], rel=1e-9)
        assert (np.diff(trace["objective"]) > -1e-10).all() and (np.diff(trace["kernel_values"]) >= 0).all()
        assert trace["n_iter"][-1] == model.n_iter_[0] and trace["kernel_values"][0] > 0
        assert not hasattr(model.set_params(solver__trace=False).fit(X, y), "trace_")


def test_the_convergence_plot_shows_the_trace_and_names_what_is_wrong():
    from matplotlib.figure import Figure

    model = SVC(solver=SMO(trace=True)).fit(*toy(classes=3))
    (line,) = plot_convergence({"SMO": model}, x="kernel_values", y="objective", pair=2, ax=Figure().subplots()).lines
    assert_array_equal(line.get_xdata(), model.trace_[2]["kernel_values"])
    assert_allclose(line.get_ydata(), model.dual_objective_[2] - model.trace_[2]["objective"], atol=1e-9)
    for models, options, cause in [
        ({"plain": SVC().fit(*toy())}, {}, "no trace"),
        ({"SMO": model}, {"x": "time"}, "x must be"),
        ({"SMO": model}, {"pair": 3}, "pair must be"),
    ]:
        with pytest.raises(ValueError, match=cause):
            plot_convergence(models, **options)


def test_a_working_set_that_the_cache_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="cache_size"):
        SVC(solver=solvers.OHD(2048), cache_size=10).fit(*toy(3000))
