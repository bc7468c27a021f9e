"""save_model and load_model: round trips, damaged files, and saves that fail."""

import io
import json
import os
import pickle
import random
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from audit import dense, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import svmlit
from svmlit import SVC, SVR, IncrementalSVC, NormaClassifier, NuSVC, load_model, save_model, to_sklearn
from svmlit.io import RangeScaler
from svmlit.solvers import ASO

X, y = toy(60, classes=3)
ESTIMATORS = [kind for kind in map(svmlit.__getattr__, svmlit.__all__) if isinstance(kind, type)]


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.npz"


def again(model, path, **options):
    save_model(model, path, **options)
    return load_model(path)


@pytest.mark.parametrize("container", [sp.csr_array, lambda X: pd.DataFrame(X, columns=["a", "ż", "c"])])
@pytest.mark.parametrize("kind", ESTIMATORS)
def test_every_estimator_comes_back_whole(kind, container, path):
    rows, labels = container(X), np.array(["a", "=b", "ç"], object)[y] if hasattr(kind, "decision_function") else y
    model = kind().fit(rows, labels)
    loaded = again(model, path)
    assert type(loaded) is kind and loaded.get_params() == model.get_params()
    assert set(vars(loaded)) == set(vars(model)) - {"_paths"}
    assert_array_equal(loaded.predict(rows), model.predict(rows), strict=True)
    if hasattr(model, "partial_fit"):
        assert_allclose(*(values(each.partial_fit(rows, labels), rows) for each in (loaded, model)), atol=1e-6)
    assert not any(array.dtype.hasobject for array in np.load(path, allow_pickle=False).values())


@pytest.mark.parametrize(
    "model",
    [
        SVC(C=np.inf, gamma=np.float32(9), class_weight={np.int64(0): 2}, solver=ASO(3, trace=True)),
        SVC(probability=True, random_state=np.random.RandomState(0)),
        SVC(class_weight={1: 0}),
        SVR(epsilon=9),
        *(make_pipeline(scaler, SVC()) for scaler in (RangeScaler(), StandardScaler(), MinMaxScaler(), MaxAbsScaler())),
    ],
)
def test_options_and_scalers_are_kept(model, path):
    loaded = again(model.fit(X, y), path)
    assert_array_equal(values(loaded, X), values(model, X))
    assert_array_equal(values(loaded.fit(X[5:], y[5:]), X), values(model.fit(X[5:], y[5:]), X))


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf", "sigmoid", "precomputed"])
@pytest.mark.parametrize("kind", [SVC, SVR, svmlit.OneClassSVM])
def test_libsvms_format_keeps_the_decision_values(kind, kernel, tmp_path):
    rows = X @ X.T if kernel == "precomputed" else X
    model = kind(kernel=kernel, coef0=0.5).fit(rows, 7 - 5 * y)
    loaded = again(model, tmp_path / "a.model")
    assert (tmp_path / "a.model").read_text().startswith("svm_type")
    assert_allclose(values(loaded, rows), values(model, rows), atol=1e-12)
    assert_array_equal(values(again(loaded, tmp_path / "a.npz"), rows), values(loaded, rows))
    if kernel != "precomputed":
        assert_allclose(values(to_sklearn(loaded), rows), values(model, rows), atol=1e-12)


def test_a_model_from_libsvms_format_takes_rows_of_any_width(tmp_path):
    loaded = again(SVR(gamma=1).fit(np.c_[X, np.zeros(60)], y), tmp_path / "a.model")
    wide, narrow = np.c_[X, np.ones(60)], sp.csr_array(X[:, :2])
    reference = svm.SVR(gamma=1, tol=1e-6).fit(np.c_[X, np.zeros(60)], y)
    assert_allclose(loaded.predict(wide), reference.predict(wide), atol=2e-3)
    assert_allclose(loaded.predict(narrow), reference.predict(np.c_[X[:, :2], np.zeros((60, 2))]), atol=2e-3)
    with pytest.raises(ValueError, match="at least 3"):
        loaded.predict(X[:, :2])
    with pytest.raises(ValueError, match="expecting 3"):
        loaded.fit(X, y).predict(wide)


@pytest.mark.parametrize(
    ("model", "format", "error", "cause"),
    [
        (lambda: SVC(), None, NotFittedError, "not fitted"),
        (lambda: SVC(kernel=lambda A, B: A @ B.T).fit(X, y), None, TypeError, "holds no code"),
        (lambda: svm.SVC().fit(X, y), None, TypeError, "cannot hold"),
        (lambda: make_pipeline(PCA(), SVC()).fit(X, y), None, TypeError, "PCA"),
        (lambda: SVC().fit(X, y.astype(str)), "libsvm", ValueError, "integers"),
        (lambda: make_pipeline(RangeScaler(), SVC()).fit(X, y), "libsvm", ValueError, "scaling"),
        (lambda: NormaClassifier().fit(X, y), "libsvm", ValueError, "NormaClassifier"),
        (lambda: SVC().fit(X, y), "onnx", ValueError, "format"),
    ],
)
def test_a_save_that_is_refused_leaves_the_old_file(model, format, error, cause, path):
    path.write_text("old")
    with pytest.raises(error, match=cause):
        save_model(model(), path, format=format)
    assert path.read_text() == "old" and os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_save_that_is_interrupted_leaves_the_old_file(error, path, monkeypatch):
    def fail(_):
        raise error

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(error)):
        save_model(SVC().fit(X, y), path)
    assert path.read_text() == "old" and os.listdir(path.parent) == [path.name]


def test_a_save_follows_a_link_and_keeps_the_permissions(path):
    path.touch(0o600)
    (link := path.with_name("link")).symlink_to(path)
    save_model(SVC().fit(X, y), link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600 and len(load_model(path).classes_) == 3


@pytest.mark.parametrize("format", ["native", "libsvm"])
def test_a_file_cut_anywhere_is_refused(format, path):
    save_model(SVC(probability=True).fit(X[:12], y[:12]), path, format=format)
    content = path.read_bytes()
    for length in [*range(0, len(content), 7), len(content) - 1]:
        with pytest.raises(ValueError, match="the stream"):
            load_model(io.BytesIO(content[:length]))


@pytest.mark.parametrize("format", ["native", "libsvm"])
def test_a_fuzzed_file_is_refused_or_predicts(format, path):
    model = NuSVC(nu=0.3, probability=True).fit(X[:20], y[:20])
    save_model(model, path, format=format)
    rng, original = random.Random(0), path.read_bytes()
    for _ in range(600):
        content = bytearray(original)
        content[rng.randrange(len(content))] = rng.choice(b"0123456789-e. :\n\xff")
        try:
            loaded = load_model(io.BytesIO(content))
        except ValueError as error:
            assert "the stream" in str(error)
        else:
            if format == "native":
                assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
            assert len(loaded.classes_) == 3 and loaded.n_support_.sum() == loaded.support_vectors_.shape[0]


def rewritten(path, change):
    """Apply a change to the header and the arrays of a native file, by the names of the model's attributes."""
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    (state,) = header["steps"][0]["tuple"][1].values()
    change(header, state, lambda name, value: arrays.update({state[name]["array"]: value}))
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (SVC, lambda header, state, put: header.update(version=99), "version 99, newer"),
        (SVC, lambda header, state, put: header.update(steps=[{"tuple": ["", {"Popen": []}]}]), "'Popen'"),
        (SVC, lambda header, state, put: state.pop("intercept_"), "intercept_"),
        (SVC, lambda header, state, put: put("intercept_", np.zeros(2)), "intercept_ has the shape"),
        (SVC, lambda header, state, put: put("intercept_", np.full(3, np.nan)), "not finite"),
        (SVC, lambda header, state, put: put("n_support_", np.array([10**9, 1, 1])), "add up"),
        (SVC, lambda header, state, put: put("classes_", np.array([1, 1, 2])), "order"),
        (SVC, lambda header, state, put: put("classes_", np.array([print], object)), "not a model"),
        (SVC, lambda header, state, put: state.update(n_features_in_=9), "support_vectors_"),
        (IncrementalSVC, lambda header, state, put: put("_weights", np.ones(3)), "_weights"),
        (NormaClassifier, lambda header, state, put: put("_states", np.ones((3, 2))), "_states"),
    ],
)
def test_an_inconsistent_file_is_refused(kind, change, cause, path):
    save_model(kind().fit(X, y), path)
    rewritten(path, change)
    with pytest.raises(ValueError, match=cause):
        load_model(path)


def test_declared_sizes_are_checked_before_anything_is_allocated(path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**15,)})
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("header.npy", header.getvalue())
    with pytest.raises(ValueError, match="declares the shape"):
        load_model(path)
    np.savez_compressed(path, header=np.zeros(10**6))
    with pytest.raises(ValueError, match="larger than the file"):
        load_model(path)
    start = b"svm_type c_svc\nkernel_type linear\nnr_class %d\ntotal_sv %d\nrho 0\nlabel 1 2\nnr_sv 1 1\nSV\n1 1:1\n"
    for sizes, cause in ((10**9, 1), "line 3: nr_class"), ((2, 10**9), "declares 1000000000"):
        with pytest.raises(ValueError, match=cause):
            load_model(io.BytesIO(start % sizes))


def test_a_pickle_is_not_opened():
    with pytest.raises(ValueError, match="not text|not a model"):  # noqa: RUF043
        load_model(io.BytesIO(pickle.dumps(SVC().fit(X, y))))


@parametrize_with_checks([RangeScaler()])
def test_the_scaler_follows_scikit_learns_conventions(estimator, check):
    check(estimator)


def test_the_scaler_keeps_wide_rows_sparse_or_refuses():
    rows = sp.csr_array(([2.0, 4, -1], [5, 5, 3 * 10**9], [0, 1, 2, 3]), (3, 4 * 10**9))
    assert dense(RangeScaler(0, 1).fit_transform(rows)[:2].data).tolist() == [0.5, 1, 1, 1]
    with pytest.raises(ValueError, match="lower limit of 0"):
        RangeScaler().fit_transform(sp.eye_array(30_000, format="csr"))
