"""NuSVC, SVR, NuSVR and OneClassSVM keep the promise, on ordinary and on hard input."""

import pickle
import re
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from test_hard_inputs import CONTAINERS, spoiled

from svmlit import SVR, NuSVC, NuSVR, OneClassSVM
from svmlit.estimators._parameters import SOLVERS
from svmlit.solvers import OHD

KINDS = [NuSVC, SVR, NuSVR, OneClassSVM]
every_kind = pytest.mark.parametrize("kind", KINDS)
X, y = toy()


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


def random_case(kind, seed):
    """Return a model, data and weights that vary in kernel, size, scale, offset, sparsity and precision."""
    rng = np.random.default_rng(seed)
    kernel, scale = ["rbf", "linear", "poly", "rbf", "sigmoid"][seed % 5], 10.0 ** rng.integers(-3, 4)
    X, y = toy(
        rng.integers(*[(20, 170), (400, 1500)][seed % 3 > 0]), rng.choice([2, 7, 70, 130]), rng.choice([2, 3]), seed
    )
    if kind in (SVR, NuSVR):
        y = (np.sin(X[:, 0]) + 0.2 * rng.standard_normal(len(y))) * rng.choice([1, 30]) + rng.choice([0, 1e6])
    if rng.random() < 0.4:
        X[:, 1:] *= rng.random(X[:, 1:].shape) < 0.2
    elif kernel == "rbf":
        X += rng.choice([0, 1000])
    if kind is not NuSVC and rng.random() < 0.3:
        X[-10:] = X[:10]
    X = (X * (1 if kernel == "linear" else scale)).astype(rng.choice([np.float32, np.float64]))
    weights = rng.choice([0, 0.7, 1, 3], len(y)) if rng.random() < 0.5 and len(y) > 300 else np.ones(len(y))
    drawn = {
        "kernel": kernel,
        "C": 10 ** rng.uniform(-2, 2 if kernel == "rbf" else 0.5),
        "nu": rng.uniform(0.76, 0.8) if kind is NuSVC else rng.uniform(0.02, 0.95),
        "epsilon": rng.choice([0, 0.1, 0.5]),
        "gamma": 10 ** rng.uniform(-1, 0.3) / X.shape[1] / scale**2 / (30 if kernel == "sigmoid" else 1),
        "coef0": 1.0,
        "degree": rng.integers(1, 4),
        "shrinking": rng.random() < 0.8,
        "tol": rng.choice([1e-3, 1e-6]),
        "solver": ["auto", "auto", "smo", OHD(32 if kernel == "rbf" else 256)][rng.integers(4)],
    }
    model = kind(**{name: value for name, value in drawn.items() if name in kind().get_params()})
    return model, sp.csr_array(X) if rng.random() < 0.4 else X, y, weights


@pytest.mark.parametrize("seed", range(30))
@every_kind
def test_the_promise(kind, seed):
    model, X, y, weights = random_case(kind, seed)
    assert_promise(model.fit(X, y, weights), X, y, weights)


@pytest.mark.parametrize("rows", [100, 900])
@every_kind
def test_the_reported_figures_are_true(kind, rows):
    X, y = toy(rows)
    model, other = kind(gamma=0.5, tol=1e-9).fit(X, y), getattr(svm, kind.__name__)(gamma=0.5, tol=1e-9).fit(X, y)
    beta, vectors = other.dual_coef_[0], other.support_vectors_
    objective = -beta @ np.exp(-0.5 * ((vectors[:, None] - vectors) ** 2).sum(axis=2)) @ beta / 2
    if kind in (SVR, NuSVR):
        objective += beta @ y[other.support_] - other.epsilon * np.abs(beta).sum()
    assert model.dual_objective_[0] == pytest.approx(objective, rel=1e-5)
    with pytest.warns(ConvergenceWarning):
        rough = kind(gamma=0.5, max_iter=rows // 5).fit(X, y)
    assert rough.kkt_violation_[0] > 1e-3 and 0 <= model.duality_gap_[0] < 1e-5
    if kind is not NuSVC:  # whose objective is rescaled
        assert 0 < objective - rough.dual_objective_[0] <= rough.duality_gap_[0]


@every_kind
def test_the_audit_notices_an_unfinished_model(kind):
    with pytest.warns(ConvergenceWarning):
        model = kind(max_iter=15).fit(X, y)
    model.fit_status_ = 0
    with pytest.raises(AssertionError):
        assert_promise(model, X, y)


@pytest.mark.parametrize("solver", SOLVERS)
@every_kind
def test_every_solver_reaches_the_optimum_or_is_refused(kind, solver):
    model, free_sum = kind(solver=solver, tol=1e-5), solver in ("sor", "bsvm")
    two_sums = kind in (NuSVC, NuSVR) and solver not in ("auto", "ohd", "smo")
    if two_sums or (kind is OneClassSVM and free_sum) or solver == "newton":
        with pytest.raises(ValueError, match='Use solver="auto"'):
            model.fit(X, y)
        return
    assert_allclose(values(model.fit(X, y), X), values(kind(tol=1e-8).fit(X, y), X), atol=0.05 if free_sum else 1e-3)
    if not free_sum:
        assert_promise(model, X, y)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((spoiled(X, np.nan), y), "NaN"),
        ((X[:0], y[:0]), "0 sample"),
        ((X, y, spoiled(np.ones(100), np.nan)), "entry 4 is NaN"),
        ((X, y, spoiled(np.ones(100), np.inf)), "entry 4 is infinite"),
        ((X, y, spoiled(np.ones(100), -1.0)), "entry 4 is negative"),
        ((X, y, np.zeros(100)), "zero or negative"),
        ((X, y, np.full(100, 1e308)), "overflows"),
        ((X * 1e200, y), "overflows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@every_kind
def test_bad_input_is_refused_and_the_earlier_fit_survives(kind, arguments, cause):
    model = kind().fit(X[:, :2], y)
    before = values(model, X[:, :2])
    with pytest.raises(ValueError, match=cause):
        model.fit(*arguments)
    assert_array_equal(values(model, X[:, :2]), before)


@pytest.mark.parametrize(
    ("targets", "cause"),
    [
        (spoiled(y, np.nan), "NaN"),
        (y * 1e200, "overflow"),
        (["a"] * 100, "string"),
        (np.c_[y, y], "1d"),
        (y[1:], "incons"),
    ],
)
def test_bad_targets_are_refused(targets, cause):
    with pytest.raises(ValueError, match=cause):
        SVR().fit(X, targets)


@pytest.mark.parametrize("weights", [None, np.linspace(1, 3, 100)])
def test_an_infeasible_nu_is_refused_at_once_with_the_largest_feasible_one(weights):
    labels = np.repeat([0, 1, 2], [63, 30, 7])
    with pytest.raises(ValueError, match="infeasible") as error:
        NuSVC(kernel=lambda *_: pytest.fail("the kernel was called")).fit(X, labels, weights)
    largest = float(re.search(r"feasible nu is ([\d.]+)\.", str(error.value))[1])
    assert weights is not None or largest == 0.2
    assert_promise(NuSVC(nu=largest, gamma=5).fit(X, labels, weights), X, labels, 1.0 if weights is None else weights)
    with pytest.raises(ValueError, match="infeasible"):
        NuSVC(nu=largest * 1.0001).fit(X, labels, weights)


@pytest.mark.parametrize("nu", [1, 1e-9])
@pytest.mark.parametrize("kind", [NuSVC, NuSVR, OneClassSVM])
@pytest.mark.parametrize("rows", [100, 600])
def test_the_ends_of_nu(kind, nu, rows):
    X, y = toy(rows, 20)
    model = kind(nu=nu).fit(X, y)
    assert_promise(model, X, y)
    assert np.isfinite(values(model, X)).all()


@pytest.mark.parametrize("data", [toy(), toy(3000), (np.zeros((100, 2)), y)])
def test_a_nu_that_leaves_no_margin_is_warned_about(data):
    with pytest.warns(ConvergenceWarning, match="no margin.*Raise nu"):
        model = NuSVC(nu=0.05, kernel="linear").fit(*data)
    assert model.fit_status_ == 1 and np.isfinite(model.decision_function(data[0])).all()


def test_nu_svc_says_that_it_ignores_class_weights_but_drops_a_class_of_weight_zero():
    X, y = load_iris(return_X_y=True)
    with pytest.warns(UserWarning, match="ignores class_weight"):
        assert_same_model(NuSVC(class_weight={0: 3}).fit(X, y), NuSVC().fit(X, y))
    model = NuSVC(class_weight={1: 0}).fit(X, y)
    assert set(model.predict(X)) == {0, 2} and model.decision_function(X).shape == (150, 3)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("kernel", ["rbf", "linear", "precomputed"])
@pytest.mark.parametrize("rows", [100, 600])
def test_a_tube_wider_than_the_targets_gives_a_constant(rows, kernel, container):
    X, y = toy(rows)
    X = X @ X.T if kernel == "precomputed" else container(X)
    model = pickle.loads(pickle.dumps(SVR(kernel=kernel, epsilon=5).fit(X, y + 7)))
    assert model.n_support_.tolist() == [0] and (model.predict(X) == 7.5).all() and model.predict(X[:1]) == 7.5
    assert kernel != "linear" or abs(model.coef_).sum() == 0


def test_regression_with_infinite_c():
    model = SVR(C=np.inf, gamma=5).fit(X, 1000 * X[:, 0])
    assert np.abs(model.predict(X) - 1000 * X[:, 0]).max() <= 0.1 + model.tol
    for data, kernel in ((X, y), "linear"), ((np.r_[X, X[:1]], np.r_[y, 5]), "rbf"):
        with pytest.raises(ValueError, match="fit into no tube"):
            SVR(C=np.inf, kernel=kernel).fit(*data)
    with pytest.raises(ValueError, match="finite C"):
        NuSVR(C=np.inf).fit(X, y)


@pytest.mark.parametrize("unit", [1e-30, 1e-6, 1e6, 1e30])
@pytest.mark.parametrize("kind", [SVR, NuSVR])
def test_the_unit_of_the_targets_does_not_matter(kind, unit):
    X, y = toy(400)
    plain, scaled = (kind(C=u, tol=1e-8 * u, **({"epsilon": u / 10} if kind is SVR else {})) for u in (1, unit))
    assert_allclose(scaled.fit(X, y * unit).predict(X) / unit, plain.fit(X, y).predict(X), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "data"),
    [
        ({"kernel": "poly", "degree": 2, "gamma": 1}, ([[1, 99999], [2, 99999]], [0, 1])),
        ({"kernel": "poly", "degree": 7, "gamma": 4000}, load_iris(return_X_y=True)),
        ({"kernel": "poly", "degree": 30}, (toy(300, 380)[0].astype(np.float32), toy(300, 380)[1])),
        ({"kernel": "linear"}, (X + 1e8, y)),
        ({"kernel": "sigmoid", "gamma": 5, "coef0": -2}, toy(600)),
        ({}, (np.ones((400, 3)), np.arange(400) % 2)),
        ({}, (np.tile(X[:7], (58, 1))[:400], np.arange(400) % 2)),
        ({}, (X, (y + 1e15).astype(int))),
        ({}, (X, y, np.full(100, 1e-200))),
        ({"tol": 1e-300}, toy(400)),
    ],
)
@every_kind
def test_an_ill_conditioned_problem_is_solved_or_warned_about(kind, options, data):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = kind(**options).fit(*data)
    assert np.isfinite(values(model, data[0])).all()
    if caught:
        assert [warning.category for warning in caught] == [ConvergenceWarning] and model.fit_status_ == 1
    else:
        assert_promise(model, *data)


@every_kind
def test_offsets_weights_threads_and_the_cache_change_nothing(kind):
    X, y = toy(600, 100)
    options, counts = {"gamma": 0.01, "tol": 1e-9}, np.arange(600) % 3
    model = kind(**options).fit(X, y, counts)
    assert_allclose(values(kind(**options).fit(X + 1e8, y, counts), X + 1e8), values(model, X), atol=1e-5)
    repeated = kind(**options).fit(X.repeat(counts, axis=0), y.repeat(counts))
    assert_allclose(values(repeated, X), values(model, X), atol=1e-6)
    without = kind(**options, n_jobs=5, cache_size=100_000).fit(X[counts > 0], y[counts > 0], counts[counts > 0])
    without.support_ = np.flatnonzero(counts)[without.support_]
    assert_same_model(without, model)
    assert_promise(kind(**options, cache_size=0.1).fit(X, y), X, y)


@every_kind
def test_rows_of_weight_zero_take_no_part_in_a_precomputed_kernel(kind):
    K = np.exp(X @ X.T / 10)
    without = kind(kernel="precomputed").fit(K[30:, 30:], y[30:])
    without.support_ += 30
    assert_same_model(kind(kernel="precomputed").fit(K, y, np.arange(100) >= 30), without)


@every_kind
def test_the_container_makes_no_difference(kind, tmp_path):
    X, y = toy(400, 20)
    X = np.round(5 * X) * (np.random.default_rng(1).random(X.shape) < 0.3)
    clean = kind().fit(X, y)
    for container in CONTAINERS.values():
        assert_same_model(kind().fit(container(X, tmp_path), y), clean)
