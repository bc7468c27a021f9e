"""What a program that was written for scikit-learn does to an estimator, and expects of it."""

import inspect
import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from audit import assert_promise, assert_same_model, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.base import clone
from sklearn.datasets import load_digits, make_classification
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel

import svmlit
from svmlit import SVC, SVR, NuSVR, OneClassSVM
from svmlit.kernels import _choice
from svmlit.solvers import OHD

X, y = toy()
NAMES = [name for name in svmlit.__all__ if name[0].isupper()]
every_estimator = pytest.mark.parametrize("name", NAMES)


def made(kind, **options):
    quick = {"Cs": [1], "gammas": [1], "refine": 0} if kind.__name__.endswith("CV") else {}
    return kind(**quick | options)


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


def python(code, *arguments):
    result = subprocess.run([sys.executable, *code, *map(str, arguments)], capture_output=True, text=True, timeout=300)
    return result.returncode, result.stdout.strip(), result.stderr


@every_estimator
def test_a_subclass_keeps_its_own_attributes(name):
    class Own(getattr(svmlit, name)):
        __hash__ = None

        def fit(self, X, y):
            self.mean_, self._private, self.calls_ = X.mean(axis=0), 1, getattr(self, "calls_", 0) + 1
            return super().fit(X, y)

    Own.__name__ = name
    model = made(Own).fit(X, y).fit(X, y)
    assert_array_equal(values(model, X), values(made(getattr(svmlit, name)).fit(X, y), X))
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X * np.nan, y)
    assert model.calls_ == 3 and np.isnan(model.mean_).all() and model._private == 1


def test_a_regressor_may_have_classes_of_its_own_and_forgetting_leaves_others_alone():
    ordinal = SVR(kernel="linear")
    ordinal.classes_ = [0, 1, 2]
    assert_array_equal(ordinal.fit(X, y).predict(X), SVR(kernel="linear").fit(X, y).predict(X))
    online = svmlit.IncrementalSVC().fit(X, y)
    online.note_ = "mine"
    assert online.forget(range(100)).note_ == "mine" and not hasattr(online, "support_")


LATE = """
import threading, numpy as np, svmlit
def late():
    threading.main_thread().join()
    X = np.random.default_rng(0).standard_normal((5000, 20))
    print(svmlit.SVC(n_jobs=2).fit(X, X[:, 0] > 0).decision_function(X).sum().hex())
threading.Thread(target=late).start()
"""


def test_a_thread_fits_after_the_main_one_has_returned():
    rows = np.random.default_rng(0).standard_normal((5000, 20))
    assert python(["-c", LATE])[1] == SVC().fit(rows, rows[:, 0] > 0).decision_function(rows).sum().hex()


def test_a_fit_goes_on_when_no_thread_can_be_started(monkeypatch):
    rows, labels = toy(5000, 20)
    expected = SVC().fit(rows, labels)

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_same_model(SVC(n_jobs=3).fit(rows, labels), expected)


@pytest.mark.parametrize("offset", [30, 150])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_float32_rbf_matrix_counts_as_its_symmetric_part(offset, dtype):
    rows, labels = toy(400, 20)
    rows = (rows + offset).astype(np.float32)
    lengths = (rows * rows).sum(axis=1)
    K = np.exp(np.float32(-0.05) * (lengths[:, None] - 2 * rows @ rows.T + lengths)).astype(dtype)
    assert np.abs(K - K.T).max() > 2e-5
    assert_promise(SVC(kernel="precomputed").fit(K, labels), (K.astype(float) + K.T) / 2, labels)


@pytest.mark.parametrize("memory", [2**40, 1])
def test_a_callable_is_shown_the_same_object_twice(monkeypatch, memory):
    def ridged(A, B):
        return rbf_kernel(A, B) + (np.eye(len(A)) if A is B else 0)

    monkeypatch.setattr(_choice, "total_memory", lambda: memory)
    ours, theirs = (kind(kernel=ridged, tol=1e-8).fit(X, y) for kind in (SVC, svm.SVC))
    assert_allclose(ours.decision_function(X[:9]), theirs.decision_function(X[:9]), atol=1e-6)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("count", [3, 3000])
@pytest.mark.parametrize(("kernel", "huge"), [("poly", 1e60), ("linear", 1e200), ("rbf", 1e200), ("sigmoid", 1e200)])
def test_one_huge_row_gets_its_value_and_spoils_no_other(kernel, huge, count, container):
    rows = toy(count, seed=1)[0]
    rows[1] *= huge
    for model in (
        SVC(kernel=kernel, gamma=0.5),
        SVR(kernel=kernel, gamma=0.5),
        svmlit.NormaRegressor(kernel=kernel, gamma=0.5),
    ):
        support, coefficients = model.fit(X, y).support_vectors_, model.dual_coef_[0]
        with np.errstate(over="ignore"):
            distances, products = np.square(rows[:, None] - support).sum(axis=2), rows @ support.T
            K = {"poly": (products / 2) ** 3, "linear": products, "rbf": np.exp(-distances / 2)}
        expected = K.get(kernel, np.tanh(products / 2)) @ coefficients + model.intercept_
        assert_allclose(values(model, container(rows)), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("count", [3, 3000])
def test_a_value_beyond_float64_names_its_row(count):
    rows = toy(count, seed=1)[0]
    rows[count - 2] *= 1e120
    for model in SVC(kernel="poly"), SVC(kernel=lambda A, B: (A @ B.T) ** 3), svmlit.NormaClassifier(kernel="poly"):
        with pytest.raises(ValueError, match=f"Row {count - 2} of X"):
            model.fit(X, y).predict(rows)


@pytest.mark.parametrize("model", [SVR(), NuSVR(), SVR(kernel="linear", solver="newton"), made(svmlit.SVRCV)], ids=repr)
def test_targets_far_from_zero_are_centred(model):
    targets = np.round(8 * X[:, 0]) / 8
    near, far = (clone(model).fit(X, targets + offset).predict(X) - offset for offset in (0, 1e13))
    assert_allclose(far, near, atol=0.01)


def test_a_warning_about_huge_targets_blames_the_targets():
    with pytest.warns(ConvergenceWarning, match="Scale the targets") as caught:
        SVR(C=1e15).fit(X, 1e15 * X[:, 0])
    assert "features" not in str(caught[0].message)


@every_estimator
def test_numpy_scalars_act_as_pythons(name):
    model = made(getattr(svmlit, name))
    small = {"cache_size": np.int32(4000), "n_jobs": np.int8(-1), "degree": np.uint8(3), "budget": np.int8(127)}
    small |= {"C": np.float16(100), "tol": np.float32(2**-10), "max_time": np.float16(6e4), "coef0": np.float32(1)}
    small |= {"nu": np.float16(0.5), "epsilon": np.float16(0.25), "refine": np.int8(0)}
    small = {key: value for key, value in small.items() if key in model.get_params()}
    plain = clone(model).set_params(**{key: value.item() for key, value in small.items()})
    with warnings.catch_warnings(action="error"):
        assert_array_equal(values(model.set_params(**small).fit(X, y), X), values(plain.fit(X, y), X))
    assert all(model.get_params()[key] is value for key, value in small.items())


def test_a_solvers_numpy_options_act_as_pythons():
    with warnings.catch_warnings(action="error"):
        assert_same_model(SVC(solver=OHD(np.int8(64))).fit(X, y), SVC(solver=OHD(64)).fit(X, y))


@every_estimator
def test_the_callers_error_state_changes_nothing(name):
    digits, labels = (part[:200] for part in load_digits(return_X_y=True))
    model = made(getattr(svmlit, name))
    options = {"gamma": 1, "probability": True, "nu": 0.3}
    model.set_params(**{key: value for key, value in options.items() if key in model.get_params()})
    expected = values(clone(model).fit(digits, labels % 3), digits[:5] + 4)
    with np.errstate(all="raise"):
        assert_array_equal(values(model.fit(digits, labels % 3), digits[:5] + 4), expected)
        assert not hasattr(model, "predict_proba") or np.isfinite(model.predict_proba(digits[:5] + 4)).all()
        assert np.geterr()["under"] == "raise"


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("cap", [200, 500, 1000])
def test_a_capped_fit_is_about_as_good_as_scikit_learns(cap):
    rows, labels = make_classification(5000, 20, n_informative=10, random_state=0)
    ours, theirs = (kind(C=10, max_iter=cap).fit(rows, labels).score(rows, labels) for kind in (SVC, svm.SVC))
    assert ours >= theirs - 0.02


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
@pytest.mark.parametrize("nu", [1e-9, 1e-4, 0.05, 0.5])
@pytest.mark.parametrize("rows", [X + 3, np.ones((50, 3)), np.tile(X[:2] + 3, (300, 1)), toy(3000)[0] + 3], ids=len)
def test_at_most_nu_of_the_training_rows_are_outliers(rows, nu, kernel):
    model = OneClassSVM(nu=nu, kernel=kernel).fit(rows)
    assert np.mean(model.predict(rows) < 0) <= nu
    assert model.predict([[-30, -30, -30]]) == -1


@every_estimator
def test_a_public_class_has_its_source_its_help_and_a_versioned_pickle(name):
    kind = getattr(svmlit, name)
    assert f"class {name}(" in inspect.getsource(kind)
    assert all(f"\n{parameter} : " in inspect.getdoc(kind) for parameter in kind().get_params())
    if hasattr(kind, "_get_params_html"):
        assert kind()._repr_html_().count('class="param-doc-description"') >= len(kind().get_params())
    stored = pickle.dumps(made(kind).fit(X, y))
    assert (
        b"svmlit.est" not in stored
        and b"svmlit.sel" not in stored
        and "_svmlit_version" not in vars(pickle.loads(stored))
    )
    with pytest.warns(UserWarning, match="from svmlit 9.9.9"):
        pickle.loads(stored.replace(svmlit.__version__.encode(), b"9.9.9"))


@pytest.fixture
def patched():
    svmlit.patch_sklearn()
    yield
    svmlit.unpatch_sklearn()


def test_the_switch_and_its_inverse(patched):
    from sklearn.svm import SVC as Imported

    svmlit.patch_sklearn()
    models = [Imported().fit(X, y), svm.LinearSVC("l1").fit(X, y), svmlit.to_sklearn(SVR().fit(X, y))]
    assert Imported is SVC and svm.LinearSVC is svmlit.LinearSVC and not isinstance(models[2], SVR)
    stored, expected = pickle.dumps(models), [model.predict(X) for model in models]
    svmlit.unpatch_sklearn()
    assert svm.SVC is not SVC and svm.SVC.__module__.startswith("sklearn")
    assert_array_equal([model.predict(X) for model in pickle.loads(stored)], expected)
    assert_allclose(models[1].coef_, svm.LinearSVC("l1").fit(X, y).coef_, atol=1e-2)


def test_a_script_is_run_as_python_would(tmp_path):
    (tmp_path / "helper.py").write_text("from sklearn.svm import SVC")
    (script := tmp_path / "job.py").write_text(
        "import sys, helper\nprint(__name__, helper.SVC().solver, *sys.argv[1:])\nsys.exit(int(sys.argv[1]))"
    )
    assert python(["-m", "svmlit", "run", script], 3, "--help", "-m")[:2] == (3, "__main__ auto 3 --help -m")
    status, _, errors = python(["-m", "svmlit", "run", script], "x")
    assert status == 1 and "Traceback" in errors and "job.py" in errors
    assert python(["-m", "svmlit", "run", tmp_path / "absent.py"])[0] == 2


def test_predictions_from_many_threads_share_the_weight_vectors():
    model = SVC(kernel="linear").fit(X, y)
    with ThreadPoolExecutor(4) as pool:
        assert all(np.array_equal(each, model.predict(X)) for each in pool.map(model.predict, [X] * 20))
