"""Binary and integer rows: they are recognised, nothing else is, and the results are those of the definition."""

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, kernel_matrix
from numpy.testing import assert_allclose, assert_array_equal

from svmlit import SVC, SVR, NuSVC, OneClassSVM
from svmlit.backends.cpu._gradient import Gradient
from svmlit.kernels import _integer, _signs
from svmlit.kernels._choice import training_gram
from svmlit.kernels._gram import square_matrix
from svmlit.kernels._integer import IntegerGram
from svmlit.kernels._integer_sweep import INTEGERS_IN_LANE, WIDEST, dot_instruction
from svmlit.machine._threads import ThreadPool
from svmlit.theory._dual import classification_problem
from svmlit.theory._kernels import Kernel

needs_integers = pytest.mark.skipif(not INTEGERS_IN_LANE, reason="this CPU has no dot product of small integers")


@pytest.fixture(autouse=True)
def at_any_size(monkeypatch):
    monkeypatch.setattr(_integer, "GRID_FROM", 0)
    monkeypatch.setattr(_signs, "SIGNS_FROM", 0)


def pixels(rows=131, features=53, seed=0):
    return np.random.default_rng(seed).integers(256, size=(rows, features)).astype(float)


def ones(rows=131, features=53, seed=0):
    return 1.0 * (pixels(rows, features, seed) < 40) * (np.arange(rows) % 9 > 0)[:, None]


DATA = {
    "bytes": pixels,
    "scaled": lambda *shape: pixels(*shape) / 255,
    "single": lambda *shape: (pixels(*shape) / 255).astype(np.float32),
    "mostly black": lambda *shape: pixels(*shape) / 255 * (pixels(*shape, seed=1) < 80),
    "half ones": lambda *shape: pixels(*shape) // 128,
    "ones": ones,
    "unit length": lambda *shape: ones(*shape) / np.maximum(np.linalg.norm(ones(*shape), axis=1), 1)[:, None],
    "signed units": lambda *shape: ones(*shape) * (pixels(*shape)[:, :1] - 100),
}
BINARY = "ones", "unit length", "signed units"


def kernel_for(name, X):
    return Kernel(name, 1 / float(X.shape[1] * X.var()), 3, 0.5 * (name in ("poly", "sigmoid")))


def gram_of(X, kernel=None):
    return training_gram(X, kernel or kernel_for("rbf", X), 1e-5)


@pytest.mark.parametrize(
    ("features", "integers"),
    [("+avx2,+avx512bw,+avx512vnni", 4), ("+avx2,+avx512bw,-avx512vnni", 2), ("+avx2", 2), ("+avx", 0), ("+neon", 0)],
)
def test_the_instruction_fits_the_cpu(features, integers):
    assert dot_instruction(features).integers == integers


@pytest.mark.parametrize("name", ["rbf", "linear", "poly", "sigmoid"])
@pytest.mark.parametrize("kind", DATA)
def test_values_equal_the_definition_within_their_bound(kind, name):
    X = DATA[kind]()
    kernel, everyone = kernel_for(name, X), np.arange(len(X))
    gram, K = gram_of(X, kernel), kernel(X.astype(float), X.astype(float))
    assert gram.binary if kind in BINARY else isinstance(gram, IntegerGram) == (INTEGERS_IN_LANE > 0)
    for dtype, accuracy in (np.float32, 3e-6), (np.float64, 1e-14):
        table = square_matrix(gram, everyone, dtype, ThreadPool())
        assert np.isfinite(table).all()
        assert_allclose(table[:, : len(X)], K, rtol=0, atol=accuracy * np.abs(K).max())
        assert_array_equal(table[:, : len(X)], table[:, : len(X)].T)
        kept = gram.submatrix(everyone, dtype, ThreadPool(), budget=1e9, thin=True)
        for _ in range(2):  # the second time from the packed rows
            assert_array_equal(kept.expand(everyone[:7], np.eye(7)), table[:7, : len(X)])
    problem = classification_problem(np.ones(len(X)), 1.0)
    for column in everyone[:20, None]:
        gradient = Gradient(problem, gram, ThreadPool())
        gradient.apply(everyone, column, np.array([0.7]), np.float32)
        assert (np.abs(gradient.values - (1 - 0.7 * K[column[0]])) <= gradient.error).all()


@needs_integers
@pytest.mark.parametrize("name", ["rbf", "linear"])
def test_the_widest_rows_do_not_overflow_and_wider_ones_keep_their_floats(name):
    for width in WIDEST, WIDEST + 1:
        X = pixels(64, width)
        X[0], X[1], X[2] = 0, 255, 255
        gram = gram_of(X, kernel := kernel_for(name, X))
        assert isinstance(gram, IntegerGram) == (width == WIDEST)
        assert_allclose(
            square_matrix(gram, np.arange(4), np.float64, ThreadPool())[:, :4], kernel(X[:4], X[:4]), rtol=1e-12
        )


@pytest.mark.parametrize("count", [255, 256])
def test_a_count_never_overflows_its_byte(count):
    X = np.zeros((70, 2000))
    X[:, :count] = 1
    gram = gram_of(X, Kernel("linear"))
    assert gram.binary == (count == 255)
    assert (square_matrix(gram, np.arange(70), np.float32, ThreadPool())[:, :70] == count).all()


@pytest.mark.parametrize("stray", [0.5, 100 + 1e-3, 100 + 1e-8, 256, -1, 1e6])
def test_one_value_off_the_grid_is_not_rounded_onto_it(stray):
    X = pixels(600)
    X[-1, -1] = stray
    kernel, last = kernel_for("rbf", pixels()), np.arange(590, 600)
    table = square_matrix(gram_of(X, kernel), last, np.float64, ThreadPool())
    assert_allclose(table[:, :10], kernel(X[last], X[last]), rtol=0, atol=1e-14)


@needs_integers
def test_only_the_rbf_kernel_may_move_the_origin():
    X, everyone = pixels() / 127.5 - 1, np.arange(131)
    for name in "rbf", "poly":
        gram = gram_of(X, kernel := kernel_for(name, X))
        assert isinstance(gram, IntegerGram) == (name == "rbf")
        assert_allclose(
            square_matrix(gram, everyone, np.float64, ThreadPool())[:, :131], kernel(X, X), rtol=1e-13, atol=1e-14
        )


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("kind", DATA)
def test_fits_keep_the_promise_in_any_container(kind, tol):
    X = DATA[kind](700, 53)
    y = (X[:, :9].sum(axis=1) > np.median(X[:, :9].sum(axis=1))) ^ (np.arange(700) % 7 == 0)
    stored_zeros = sp.csr_array(X + (X == 0) * (pixels(700, seed=2) < 9) * 12345)
    stored_zeros.data[stored_zeros.data == 12345] = 0
    for make in SVC, SVR, NuSVC, OneClassSVM:
        model = make(tol=tol, cache_size=1).fit(X, y)
        assert_promise(model, X, y)
        assert_same_model(make(tol=tol, cache_size=1, n_jobs=1).fit(stored_zeros.astype(X.dtype), y), model)


@pytest.mark.parametrize("name", ["rbf", "poly", "sigmoid"])
@pytest.mark.parametrize("kind", ["scaled", "single", "ones", "real"])
def test_predictions_on_and_off_the_grid_and_next_to_the_boundary(kind, name):
    X = np.sqrt(pixels(400, 53)) / 16 if kind == "real" else DATA[kind](400, 53)
    gamma = kernel_for(name, X).gamma / 4
    model = SVC(kernel=name, gamma=gamma).fit(X[:300], X[:300, :5].sum(axis=1) > X[:300, 5:10].sum(axis=1))
    for new in X[300:], X[300:] * 1.5, X[300:] + 1e-7, -X[300:]:
        K = kernel_matrix(model, np.r_[new, model.support_vectors_])[:100, 100:]
        sums, noise = K @ model.dual_coef_[0], 1e-14 * (np.abs(K) @ np.abs(model.dual_coef_[0])).max()
        for side in -1, 1:
            model.intercept_ = np.array([side * 1000 * noise - sums[1]])
            assert_allclose(model.decision_function(new), sums + model.intercept_, rtol=0, atol=noise)
            assert_array_equal(model.predict(new), sums + model.intercept_ > 0)
