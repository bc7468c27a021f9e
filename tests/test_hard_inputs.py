"""Inputs on which SVM libraries tend to fail. Each gives the right model, a warning, or an error with its cause."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, audit, dense, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning

from checks.oracles import solve_primal
from svmlit import SVC
from svmlit.solvers import OHD

X, y = toy()


def spoiled(array, value):
    array = np.array(array, dtype=np.result_type(array, type(value)))
    array.flat[4] = value
    return array


def damaged(**parts):
    matrix = sp.csr_array(X)
    for name, value in parts.items():
        getattr(matrix, name)[4] = value
    return matrix


@pytest.mark.parametrize(
    ("options", "arguments", "cause"),
    [
        ({}, (spoiled(X, np.nan), y), "NaN"),
        ({}, (sp.csr_array(spoiled(X, np.inf)), y), "infinity"),
        ({}, (spoiled(X, 1j), y), "Complex"),
        ({}, (X[:0], y[:0]), "0 sample"),
        ({}, (X[:, :0], y), "0 feature"),
        ({}, (X[:, 0], y), "2D array"),
        ({}, ([["a"], ["b"]], [0, 1]), "convert string"),
        ({}, (damaged(indices=3), y), "indices outside"),
        ({}, (damaged(indices=-1), y), "indices outside"),
        ({}, (damaged(indptr=10**6), y), "indptr"),
        ({}, (X, y[1:]), "inconsistent numbers of samples"),
        ({}, (X, None), "y is None"),
        ({}, (X, np.zeros(100)), "got 1 class"),
        ({}, (X, spoiled(y, np.nan)), "NaN"),
        ({}, (X, np.array([None, *"ab" * 49, "a"], dtype=object)), "mixed types or missing"),
        ({}, (X, pd.Series([pd.NA, *"ab" * 49, "a"], dtype="string")), "missing"),
        ({}, (X, X[:, 0]), "continuous"),
        ({}, (X, np.c_[y, y]), "1d array"),
        ({}, (np.zeros((30_000, 1)), np.arange(30_000)), "30000 distinct labels"),
        ({}, (X, y, spoiled(np.ones(100), np.nan)), "entry 4 is NaN"),
        ({}, (X, y, spoiled(np.ones(100), np.inf)), "entry 4 is infinite"),
        ({}, (X, y, spoiled(np.ones(100), -1.0)), "entry 4 is negative"),
        ({}, (X, y, np.ones(99)), "sample_weight has shape"),
        ({}, (X, y, ["heavy"] * 100), "sample_weight must be real numbers"),
        ({}, (X, y, y), "Fewer than two classes"),
        ({"C": 1e300}, (X, y, np.full(100, 1e300)), "overflows"),
        ({"class_weight": {0: -1}}, (X, y), "class_weight .* negative"),
        ({"class_weight": {0: np.nan}}, (X, y), "class_weight .* NaN"),
        ({"class_weight": {"zero": 2}}, (X, y), "not in class_weight"),
        ({}, (X * 1e200, y), "overflows"),
        ({}, (X * 1e-200, y), "underflows"),
        ({"kernel": "linear"}, (X * 1e80, y), "overflow"),
        ({"kernel": "poly", "degree": 300, "gamma": 10}, (X, y), "overflow"),
        ({"kernel": "precomputed"}, (X, y), "square"),
        ({"kernel": "precomputed"}, (np.triu(X @ X.T), y), "not symmetric"),
        ({"kernel": "precomputed"}, (X @ X.T * 1e200, y), "overflow"),
        ({"kernel": lambda A, B: A @ B[:3].T}, (X, y), "returned shape"),
        ({"kernel": lambda A, B: A @ B.T * np.nan}, (X, y), "returned NaN"),
        ({"solver": OHD(size=1)}, (X, y), "'size' parameter"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_and_the_earlier_fit_survives(options, arguments, cause):
    model = SVC().fit(X[:, :2], y)
    before = model.decision_function(X[:, :2])
    with pytest.raises(ValueError, match=cause):
        model.set_params(**options).fit(*arguments)
    assert_array_equal(model.decision_function(X[:, :2]), before)


BAD_OPTIONS = {
    "C": [0, -1, np.nan, "1"],
    "gamma": [-1, np.inf, np.nan, "large"],
    "kernel": ["gauss", None],
    "degree": [-1, 2.5],
    "coef0": [np.nan],
    "tol": [0, np.nan, np.inf],
    "cache_size": [0],
    "max_iter": [-2, 1.5],
    "max_time": [0, np.nan],
    "n_jobs": [0, 1.5],
    "solver": ["simplex", OHD],
    "device": ["tpu"],
}


@pytest.mark.parametrize(("name", "value"), [(name, value) for name, values in BAD_OPTIONS.items() for value in values])
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=f"'{name}' parameter"):
        SVC(**{name: value}).fit(X, y)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(X[:, :2], "2 features"), (spoiled(X, np.nan), "NaN"), (X * 1e200, "overflow"), (damaged(indices=9), "damaged")],
)
def test_bad_samples_are_refused_at_prediction(samples, cause):
    with pytest.raises(ValueError, match=cause):
        SVC(kernel="poly").fit(X, y).predict(samples)


@pytest.mark.parametrize(
    ("options", "data"),
    [
        ({"kernel": "poly", "degree": 2, "gamma": 1}, ([[1, 99999], [2, 99999]], [0, 1])),
        ({"kernel": "poly", "degree": 7, "gamma": 4000}, load_iris(return_X_y=True)),
        ({"kernel": "poly", "degree": 30}, (toy(300, 380)[0].astype(np.float32), toy(300, 380)[1])),
        ({"kernel": "linear"}, (X + 1e8, y)),
        ({"kernel": "linear"}, (X * [1, 1e3, 1e6], y)),
        ({"C": 1e5, "gamma": 1e-3}, toy(1000)),
        ({"C": 1e300}, (np.r_[X, X[:1]], np.r_[y, 1 - y[:1]])),
        ({"gamma": 1}, (X * 1e200, y)),
        ({"tol": 1e-300}, toy(400)),
    ],
)
def test_an_ill_conditioned_problem_is_solved_or_warned_about(options, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = SVC(**options).fit(*data)
    assert np.isfinite(model.decision_function(data[0])).all()
    if caught:
        assert [warning.category for warning in caught] == [ConvergenceWarning]
        assert "Scale the features" in str(caught[0].message) and "remaining violation" in str(caught[0].message)
        assert model.fit_status_ == 1
    else:
        assert_promise(model, *data)


def test_infinite_c_gives_the_hard_margin():
    signs = np.sign(X[:, 0])
    model = SVC(C=np.inf, kernel="linear", tol=1e-8).fit(X, signs)
    w, b, objective = solve_primal(X, signs, np.inf)
    assert_allclose([*model.coef_[0], *model.intercept_], [*w, b], rtol=1e-5)
    assert model.dual_objective_[0] == pytest.approx(objective, rel=1e-8)
    assert 0 <= model.duality_gap_[0] < 1e-6 * objective


@pytest.mark.parametrize(
    ("kernel", "data"),
    [("rbf", (np.r_[X, X[:1]], np.r_[y, 1 - y[:1]])), ("linear", (X, y)), ("linear", toy(2000)), ("sigmoid", (X, y))],
)
def test_infinite_c_on_inseparable_data_says_so(kernel, data):
    with pytest.raises(ValueError, match="not separable"):
        SVC(C=np.inf, kernel=kernel).fit(*data)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("rows", [100, 600])
def test_the_rbf_kernel_ignores_a_large_offset(rows, container):
    X, y = toy(rows)
    expected = SVC(tol=1e-8).fit(X, y).decision_function(X)
    moved = container(X + 1e8)
    assert_allclose(SVC(tol=1e-8).fit(moved, y).decision_function(moved), expected, atol=1e-6)


@pytest.mark.parametrize("padding", [0, 20])
def test_clusters_far_apart_keep_their_digits(padding):
    X, y = toy(400)
    X[::2, 2] += 1e9
    X = sp.csr_array(np.c_[X, np.zeros((400, padding))]) if padding else X
    model = SVC(gamma=0.5, tol=1e-8).fit(X, y)
    assert_promise(model, X, y)
    free = model.support_[np.abs(dense(model.dual_coef_)[0]) < 1]
    assert_allclose(model.decision_function(X[free]), 2 * y[free] - 1, atol=1e-8)


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 1e6, 1e30])
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
def test_the_unit_of_measurement_does_not_matter(kernel, scale):
    X, y = toy(400)
    expected = SVC(kernel=kernel, tol=1e-8).fit(X, y).decision_function(X)
    model = SVC(kernel=kernel, tol=1e-8, C=scale**-2 if kernel == "linear" else 1).fit(X * scale, y)
    assert_allclose(model.decision_function(X * scale), expected, atol=1e-6)


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
@pytest.mark.parametrize("samples", [np.zeros((400, 3)), np.ones((400, 3)), np.tile(X[:7], (58, 1))[:400]])
def test_constant_features_and_duplicate_rows(samples, kernel):
    labels = np.arange(400) % 3 == 0
    assert_promise(SVC(kernel=kernel).fit(samples, labels), samples, labels)


@pytest.mark.parametrize("options", [{"gamma": 0}, {"kernel": "poly", "degree": 0}, {"C": 1e-200}, {"tol": 5}])
def test_degenerate_options(options):
    X, y = toy(400)
    model = SVC(**options).fit(X, y)
    assert_promise(model, X, y)
    assert np.isfinite(pickle.loads(pickle.dumps(model)).decision_function(sp.csr_array(X))).all()


def test_an_indefinite_kernel_ends_at_a_stationary_point():
    X, y = toy(600)
    K = -X @ X.T
    assert_promise(SVC(kernel="precomputed").fit(K, y), K, y)
    assert_promise(SVC(kernel="sigmoid", gamma=5, coef0=-2, C=100).fit(X, y), X, y)


@pytest.mark.parametrize("kernel", ["rbf", "precomputed", lambda A, B: A @ B.T])
def test_rows_of_weight_zero_take_no_part(kernel):
    whole, rest = (X @ X.T, (X @ X.T)[30:, 30:]) if kernel == "precomputed" else (X, X[30:])
    weighted = SVC(kernel=kernel, gamma=0.5).fit(whole, y, np.arange(100) >= 30)
    without = SVC(kernel=kernel, gamma=0.5).fit(rest, y[30:])
    without.support_ += 30
    assert_same_model(weighted, without)


@pytest.mark.parametrize("ignored", [[0], [1], [3], [0, 1], [1, 3]])
def test_a_class_of_weight_zero_is_kept_and_never_predicted(ignored):
    X, y = toy(200, classes=4)
    kept = ~np.isin(y, ignored)
    model = SVC(gamma=0.5, tol=1e-8, class_weight=dict.fromkeys(ignored, 0)).fit(X, y)
    assert model.classes_.tolist() == [0, 1, 2, 3] and not model.n_support_[ignored].any()
    assert model.decision_function(X).shape == (200, 4) and model.n_iter_.shape == (6,)
    assert_array_equal(model.predict(X), SVC(gamma=0.5, tol=1e-8).fit(X[kept], y[kept]).predict(X))
    assert not np.isin(model.set_params(break_ties=True).predict(X), ignored).any()


def test_integer_weights_are_repeated_rows():
    counts, model = np.arange(100) % 4, SVC(gamma=0.5, tol=1e-10)
    repeated = model.fit(X.repeat(counts, axis=0), y.repeat(counts)).decision_function(X)
    assert_allclose(model.fit(X, y, counts).decision_function(X), repeated, atol=1e-8)


def untidy_csr(values):
    """Return a CSR matrix with 64-bit indices in falling order, each entry split in two."""
    tidy = sp.csr_array(values[:, ::-1])
    matrix = sp.csr_array(values.shape)
    matrix.data, matrix.indptr = np.repeat(tidy.data / 2, 2), 2 * tidy.indptr.astype(np.int64)
    matrix.indices = np.repeat(values.shape[1] - 1 - tidy.indices.astype(np.int64), 2)
    return matrix


def memory_mapped(values, folder):
    np.save(folder / "X.npy", values)
    return np.load(folder / "X.npy", mmap_mode="r")


CONTAINERS = {
    "csr_array": lambda values, _: sp.csr_array(values),
    "csc_matrix": lambda values, _: sp.csc_matrix(values),
    "coo": lambda values, _: sp.coo_array(values),
    "untidy": lambda values, _: untidy_csr(values),
    "fortran": lambda values, _: np.asfortranarray(values),
    "strided": lambda values, _: np.repeat(values, 2, axis=1)[:, ::2],
    "big-endian": lambda values, _: values.astype(">f8"),
    "float32": lambda values, _: values.astype(np.float32),
    "float32 csr": lambda values, _: sp.csr_matrix(values.astype(np.float32)),
    "integers": lambda values, _: values.astype(np.int8),
    "frame": lambda values, _: pd.DataFrame(values),
    "lists": lambda values, _: values.tolist(),
    "memory-mapped": memory_mapped,
}


@pytest.mark.parametrize("density", [0.15, 1])
@pytest.mark.parametrize("container", CONTAINERS)
def test_the_container_makes_no_difference_and_is_left_untouched(container, density, tmp_path):
    X, y = toy(400, 20)
    X = np.round(5 * X) * (np.random.default_rng(1).random(X.shape) < density)
    samples = CONTAINERS[container](X, tmp_path)
    before = pickle.dumps(samples)
    clean, model = SVC().fit(X, y), SVC().fit(samples, y)
    assert_same_model(model, clean)
    assert_array_equal(model.decision_function(X), clean.decision_function(samples))
    assert pickle.dumps(samples) == before


@pytest.mark.parametrize("kernel", ["rbf", "linear"])
def test_a_few_features_among_billions(kernel):
    def spread(values):
        narrow = sp.csr_array(values)
        features = np.array([0, 7, 3_000_000_000, 5_000_000_000])[narrow.indices]
        return sp.csr_array((narrow.data, features, narrow.indptr.astype(np.int64)), (len(values), 5_000_000_001))

    training, fresh = np.c_[X[:, :2], np.zeros(100), X[:, 2]], toy(50, 4, seed=1)[0]
    model, narrow = (SVC(kernel=kernel, gamma=0.5, tol=1e-10).fit(data, y) for data in (spread(training), training))
    assert_allclose(model.decision_function(spread(fresh)), narrow.decision_function(fresh), atol=1e-8)
    if kernel == "linear":
        assert model.coef_.indices.tolist() == [0, 7, 5_000_000_000]
        assert_allclose(model.coef_.data, narrow.coef_[0, [0, 1, 3]], atol=1e-8)


@pytest.mark.parametrize("steps", [0, 1, 50, 700])
def test_max_iter_stops_at_that_step_and_reports_the_truth(steps):
    X, y = toy(2000)
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        model = SVC(C=100, max_iter=steps).fit(X, y)
    assert model.n_iter_.tolist() == [steps] and model.fit_status_ == 1
    assert audit(model, X, y) > model.tol
    assert model.predict(X).shape == y.shape


def test_max_time_gives_every_pair_one_round_and_reports_the_truth():
    X, y = toy(3000, 30, classes=3)
    with pytest.warns(ConvergenceWarning, match="max_time.*3 unfinished"):
        model = SVC(C=100, max_time=1e-9).fit(X, y)
    assert (model.n_iter_ > 0).all() and (model.n_iter_ < SVC(C=100, max_time=1e9).fit(X, y).n_iter_).all()
    assert audit(model, X, y) > model.tol
