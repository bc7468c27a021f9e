"""SVC behaves as scikit-learn's does, and its models are LIBSVM's."""

import pickle
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, dense, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.exceptions import NotFittedError
from sklearn.metrics.pairwise import laplacian_kernel, rbf_kernel
from sklearn.model_selection import GridSearchCV, cross_val_score

import svmlit
from svmlit import SVC
from svmlit.solvers import OHD
from svmlit.training import _schedule


def test_the_public_names():
    assert svmlit.__all__ == [
        *("SVC", "NuSVC", "SVR", "NuSVR", "OneClassSVM", "LinearSVC", "LinearSVR", "IncrementalSVC"),
        *("NormaClassifier", "NormaRegressor", "NormaOneClass", "SVCCV", "to_sklearn", "from_sklearn"),
        *("read_data", "save_model", "load_model", "SVRCV", "patch_sklearn", "unpatch_sklearn", "precompile"),
        "fit_table",
    ]
    assert all(getattr(svmlit, name).__name__ == name for name in svmlit.__all__)
    assert svmlit.solvers.__all__ == [
        "OHD",
        "SMO",
        "ASO",
        "SVMLight",
        "Chunking",
        "GradientProjection",
        "InteriorPoint",
        "SOR",
        "BSVM",
        "Newton",
    ]


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_attributes_and_predictions_are_libsvms(kernel, classes, container):
    X, y = toy(200, 6, classes)
    X, fresh, weights = container(X), container(toy(300, 6, seed=1)[0]), np.linspace(0.5, 2, 200)
    options = {
        "kernel": kernel,
        "tol": 1e-9,
        "class_weight": "balanced",
        "gamma": 0.01 if kernel == "sigmoid" else "scale",
    }
    ours, theirs = SVC(**options).fit(X, y, weights), svm.SVC(**options).fit(X, y, weights)
    for name in "support_", "n_support_", "classes_", "class_weight_", "shape_fit_", "fit_status_", "n_features_in_":
        assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)
    for name in ["support_vectors_", "dual_coef_", "intercept_"] + ["coef_"] * (kernel == "linear"):
        assert sp.issparse(getattr(ours, name)) == sp.issparse(getattr(theirs, name))
        assert_allclose(dense(getattr(ours, name)), dense(getattr(theirs, name)), atol=5e-3, strict=True)
    assert ours.n_iter_.shape == ours.dual_objective_.shape == theirs.n_iter_.shape
    for options in {}, {"break_ties": True}, {"break_ties": False, "decision_function_shape": "ovo"}:
        ours.set_params(**options), theirs.set_params(**options)
        assert_allclose(ours.decision_function(fresh), theirs.decision_function(fresh), atol=1e-4, strict=True)
        assert_array_equal(ours.predict(fresh), theirs.predict(fresh))


def test_break_ties_changes_only_tied_votes():
    X, y = np.random.default_rng(0).standard_normal((60, 2)), np.arange(60) % 5
    grid = np.random.default_rng(1).standard_normal((3000, 2))
    model = SVC().fit(X, y)
    scores, plain = model.decision_function(grid), model.predict(grid)
    broken = model.set_params(break_ties=True).predict(grid)
    assert_array_equal(broken, scores.argmax(axis=1))
    assert_array_equal(plain, scores.round().argmax(axis=1))
    assert (plain != broken).any()


def test_decision_values_are_float64_across_batches():
    X, y = toy(500, 40)
    model, fresh = SVC(gamma=0.02).fit(X, y), toy(120_000, 40, seed=1)[0].astype(np.float32)
    expected = rbf_kernel(fresh[::97].astype(float), model.support_vectors_, gamma=0.02) @ model.dual_coef_[0]
    assert_allclose(model.decision_function(fresh)[::97], expected + model.intercept_, atol=1e-12, rtol=0)


@pytest.mark.parametrize(
    "labels", [["no", "yes", "maybe"], [True, False], [7, -3, 10**12], [1.0, 2.0], np.array(["b", "a"], dtype=object)]
)
def test_any_labels(labels):
    X, codes = toy(classes=len(labels))
    y = np.asarray(labels)[codes]
    assert_array_equal(SVC(tol=1e-8).fit(X, y).predict(X), svm.SVC(tol=1e-8).fit(X, y).predict(X), strict=True)


@pytest.mark.parametrize("cache_size", [0.5, 200])
@pytest.mark.parametrize("classes", [2, 3])
def test_precomputed_and_callable_kernels(classes, cache_size):
    (X, y), fresh = toy(600, classes=classes), toy(300, seed=1)[0]
    options = {"tol": 1e-8, "cache_size": cache_size, "decision_function_shape": "ovo"}
    expected = svm.SVC(kernel=laplacian_kernel, **options).fit(X, y).decision_function(fresh)
    called = SVC(kernel=laplacian_kernel, **options).fit(X, y)
    stored = SVC(kernel="precomputed", **options).fit(laplacian_kernel(X), y)
    assert_promise(called, X, y)
    assert_promise(stored, laplacian_kernel(X), y)
    assert_allclose(called.decision_function(fresh), expected, atol=1e-5)
    assert_allclose(stored.decision_function(laplacian_kernel(fresh, X)), expected, atol=1e-5)


def test_a_callable_kernel_may_take_any_objects():
    def shared_letters(first, second):
        return [[len(set(a) & set(b)) for b in second] for a in first]

    model = SVC(kernel=shared_letters).fit(["abc", "abd", "xyz", "xyw"], [0, 0, 1, 1])
    assert model.predict(["ab", "zy"]).tolist() == [0, 1]


def test_a_precomputed_kernel_is_split_in_cross_validation():
    X, y = toy()
    expected = cross_val_score(SVC(kernel="linear", tol=1e-8), X, y)
    assert_array_equal(cross_val_score(SVC(kernel="precomputed", tol=1e-8), X @ X.T, y), expected)


def test_a_grid_search_reaches_the_solvers_options():
    X, y = toy(300)
    search = GridSearchCV(
        SVC(solver=OHD()), {"solver__size": [8, 64], "gamma": [1e3, 1]}, n_jobs=2, error_score="raise"
    )
    assert search.fit(X, y).best_params_["gamma"] == 1
    assert search.best_estimator_.solver.size == search.best_params_["solver__size"]


def test_feature_names_are_checked_and_forgotten():
    X, y = toy()
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    model = SVC().fit(frame, y)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[["b", "a", "c"]])
    assert not hasattr(model.fit(X, y), "feature_names_in_")


def test_a_fitted_model_ignores_later_changes_to_its_kernel():
    X, y = toy()
    model = SVC(kernel="poly").fit(X, y)
    before = model.decision_function(X)
    assert_array_equal(model.set_params(kernel="rbf", gamma=9, degree=1).decision_function(X), before)


def test_coef_needs_a_fitted_linear_model():
    assert not hasattr(SVC().fit(*toy()), "coef_")
    with pytest.raises(NotFittedError):
        _ = SVC(kernel="linear").coef_


def test_a_pickle_names_only_public_classes():
    model = SVC(solver=OHD(64)).fit(*toy())
    stored = pickle.dumps(model, protocol=0)
    assert set(re.findall(rb"(?<!_)svmlit[\w.]*", stored)) == {b"svmlit"} and b"solvers.OHD" in stored
    assert_same_model(pickle.loads(stored), model)


@pytest.mark.parametrize("classes", [2, 3])
def test_verbose_shows_a_bar_that_ends_full(classes, capsys):
    X, y = toy(600, classes=classes)
    SVC().fit(X, y)
    assert capsys.readouterr() == ("", "")
    SVC(verbose=True).fit(X, y)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last and "violation" in last


def test_the_readmes_example(capsys):
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    exec(readme.split("```python\n")[1].split("```")[0], {})
    accuracy, violation = map(float, capsys.readouterr().out.split())
    assert accuracy > 0.95 and violation <= 1e-3


@pytest.mark.parametrize("classes", [2, 3])
def test_a_linear_model_of_text_predicts_without_making_the_documents_dense(classes):
    X = sp.random_array((900, 20_000), density=0.002, format="csr", random_state=0)
    model = SVC(kernel="linear", decision_function_shape="ovo").fit(X[:600], np.arange(600) % classes)
    expected = (X @ model.coef_.T).toarray() + model.intercept_
    model.decision_function(X)
    tracemalloc.start()
    found = model.decision_function(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found.reshape(expected.shape), expected, rtol=0, atol=1e-12)
    assert peak < 8e6
    with pytest.raises(ValueError, match="overflow"):
        model.predict(np.sign(model.coef_[[0]].toarray()) * 1e308)


@pytest.mark.parametrize("kernel", ["rbf", "poly"])
def test_pairs_that_share_a_stored_matrix_keep_the_promise(kernel, monkeypatch):
    (X, y), weights, made = toy(1000, 320, classes=4), np.arange(1000) % 5 / 2, []
    store = _schedule.StoredMatrix.fill
    monkeypatch.setattr(_schedule.StoredMatrix, "fill", lambda *given: made.append(len(given[1])) or store(*given))
    shared = SVC(kernel=kernel, tol=1e-8, probability=True, random_state=0).fit(X, y, weights)
    assert made == [800, 800]  # for the pairs, and for their folds
    apart = SVC(kernel=kernel, tol=1e-8, probability=True, random_state=0, cache_size=5).fit(X, y, weights)
    assert max(made[2:]) < 800
    assert_promise(shared, X, y, weights)
    np.testing.assert_allclose(shared.predict_proba(X), apart.predict_proba(X), atol=1e-6)
