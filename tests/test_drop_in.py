"""The five batch estimators stand in for scikit-learn's: conventions, attributes, meta-estimators and conversion."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from audit import assert_same_model, dense, toy
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import svm
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import BaggingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import laplacian_kernel
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_validate
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import svmlit
from svmlit import SVC, SVR, NuSVC, NuSVR, OneClassSVM, from_sklearn, to_sklearn

KINDS = [SVC, NuSVC, SVR, NuSVR, OneClassSVM]
every_kind = pytest.mark.parametrize("kind", KINDS)


def theirs(kind):
    return getattr(svm, kind.__name__)


def values(model, X):
    return getattr(model, "decision_function", model.predict)(X)


def excused(model):
    """scikit-learn's class fails this check too."""
    return {"check_class_weight_classifiers": "class_weight is ignored"} if isinstance(model, NuSVC) else {}


@parametrize_with_checks(
    [*(kind() for kind in KINDS), SVC(kernel="precomputed"), SVR(kernel="precomputed"), SVC(probability=True)],
    expected_failed_checks=excused,
)
@pytest.mark.filterwarnings("ignore:NuSVC ignores")
def test_scikit_learns_conventions(estimator, check):
    if "sample_weight_equivalence" in check.func.__name__:  # scikit-learn's fail it; ours pass with a fixed gamma
        estimator = type(estimator)(gamma=0.1, tol=1e-10, **({"nu": 0.2} if hasattr(estimator, "nu") else {}))
    check(estimator)


@every_kind
def test_every_parameter_of_scikit_learn_has_its_default(kind):
    assert theirs(kind)().get_params().items() <= kind().get_params().items()


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
@pytest.mark.parametrize(("kind", "classes"), [(NuSVC, 2), (NuSVC, 3), (SVR, 9), (NuSVR, 9), (OneClassSVM, 2)])
def test_every_fitted_attribute_is_scikit_learns(kind, classes, kernel, container):
    X, y = toy(150, 6, classes)
    X, weights = container(X + 2), np.linspace(0.5, 2, 150)
    options = {"kernel": kernel, "tol": 1e-9} | ({"nu": 0.75} if kind is NuSVC else {})
    ours, other = kind(**options).fit(X, y, weights), theirs(kind)(**options).fit(X, y, weights)
    for name in [name for name in dir(other) if name[0] != "_" and name[-1] == "_" and hasattr(other, name)]:
        mine, expected = getattr(ours, name), getattr(other, name)
        assert (sp.issparse(mine), np.shape(mine)) == (sp.issparse(expected), np.shape(expected)), name
        if name != "n_iter_":
            assert_allclose(dense(mine), dense(expected), atol=2e-2, rtol=1e-3, err_msg=name)
    assert_allclose(values(ours, X), values(other, X), atol=1e-3, strict=True)


@every_kind
def test_precomputed_and_callable_kernels_in_cross_validation(kind):
    X, y = toy()
    expected = cross_val_predict(theirs(kind)(kernel=laplacian_kernel, tol=1e-9), X, y)
    for kernel, data in (laplacian_kernel, X), ("precomputed", laplacian_kernel(X)):
        assert_allclose(cross_val_predict(kind(kernel=kernel, tol=1e-9), data, y), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["SVC", "NuSVC"])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda model: make_pipeline(StandardScaler(), model),
        lambda model: GridSearchCV(model, {"gamma": [0.05, 30]}, n_jobs=2, error_score="raise"),
        lambda model: CalibratedClassifierCV(model, ensemble=False),
        OneVsRestClassifier,
        lambda model: BaggingClassifier(model, n_estimators=3, random_state=0),
    ],
)
def test_meta_estimators_give_what_they_give_with_scikit_learns(wrap, name):
    (X, y), fresh = toy(150, classes=3), toy(seed=1)[0]
    options = {"tol": 1e-8} | ({"nu": 0.6} if name == "NuSVC" else {})
    ours, other = (wrap(getattr(library, name)(**options)) for library in (svmlit, svm))
    restored = pickle.loads(pickle.dumps(clone(ours).fit(X, y)))
    assert_array_equal(restored.predict(fresh), other.fit(X, y).predict(fresh))


@pytest.mark.parametrize("kind", [SVC, NuSVC, SVR, NuSVR])
def test_metadata_routing_delivers_the_weights(kind):
    (X, y), weights, split = toy(), np.linspace(0.5, 2, 100), (np.arange(70), np.arange(70, 100))
    with sklearn.config_context(enable_metadata_routing=True):
        model = kind().set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
        result = cross_validate(model, X, y, cv=[split], params={"sample_weight": weights}, return_estimator=True)
    assert_same_model(result["estimator"][0], kind().fit(X[:70], y[:70], weights[:70]))


@every_kind
def test_a_pickle_names_only_public_classes(kind):
    model = kind().fit(*toy())
    stored = pickle.dumps(model, protocol=0)
    assert set(re.findall(rb"(?<!_)svmlit[\w.]*", stored)) == {b"svmlit"}
    assert_same_model(pickle.loads(stored), model)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly", "sigmoid"])
def test_a_few_rows_get_the_values_that_they_get_in_a_batch(kernel, container):
    X, y = toy(classes=3)
    model = SVC(kernel=kernel, coef0=0.5, decision_function_shape="ovo").fit(container(X), y)
    for rows in X[:1], sp.csr_array(X[:3]):
        assert_allclose(model.decision_function(rows), model.decision_function(X)[: rows.shape[0]], atol=1e-12)


def test_attributes_that_disagree_are_noticed():
    model = SVC().fit(*toy(classes=3))
    model.n_support_[0] = 10**6
    with pytest.raises(ValueError, match="internal representation of SVC was altered"):
        model.predict(toy()[0])


FORMS = {
    "frame": ("poly", lambda X: pd.DataFrame(X, columns=["a", "b", "c"])),
    "sparse": ("rbf", sp.csr_matrix),
    "sparse linear": ("linear", sp.csr_array),
    "callable": (laplacian_kernel, np.asarray),
    "precomputed": ("precomputed", laplacian_kernel),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("kind", "classes"), [(SVC, 2), (SVC, 4), (NuSVC, 2), (SVR, 5), (NuSVR, 5), (OneClassSVM, 2)])
def test_conversion_keeps_the_predictions_in_both_directions(kind, classes, form):
    (X, y), (kernel, shape) = toy(classes=classes), FORMS[form]
    X = shape(X + 1)
    for make, convert, result in (kind, to_sklearn, theirs(kind)), (theirs(kind), from_sklearn, kind):
        model = make(kernel=kernel, coef0=1, tol=1e-4).fit(X, y)
        twin = convert(model)
        assert type(twin) is result and twin.tol == 1e-4
        assert_allclose(values(pickle.loads(pickle.dumps(twin)), X), values(model, X), atol=1e-9, strict=True)
        assert_array_equal(twin.n_support_, model.n_support_)
        assert_array_equal(dense(twin.dual_coef_), dense(model.dual_coef_))
        if kernel == "linear":
            assert_allclose(dense(twin.coef_), dense(model.coef_), atol=1e-12)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("classes", "error"), [(2, 5e-3), (4, 1e-10)])  # scikit-learn iterates for two classes too
def test_conversion_keeps_the_probabilities(classes, error):
    X, y = toy(200, classes=classes)
    for make, convert in (SVC, to_sklearn), (svm.SVC, from_sklearn):
        model = make(probability=True, random_state=0).fit(X, y)
        assert_allclose(convert(model).predict_proba(X), model.predict_proba(X), atol=error)


@pytest.mark.parametrize("container", [np.asarray, sp.csr_array])
def test_conversion_of_models_with_nothing_in_them(container):
    X, y = toy(classes=3)
    for model in SVR(epsilon=9), SVC(class_weight={1: 0}):
        assert_array_equal(to_sklearn(model.fit(container(X), y)).predict(container(X)), model.predict(X))
    assert_array_equal(from_sklearn(svm.SVR(epsilon=9).fit(container(X), y)).predict(X), 1.0)


def test_conversion_refuses_what_it_cannot_convert():
    with pytest.raises(NotFittedError):
        to_sklearn(SVC())
    with pytest.raises(TypeError, match="Ridge"):
        from_sklearn(Ridge().fit(*toy()))
    X, y = toy(classes=3)
    with pytest.raises(ValueError, match="dropped a class"):
        from_sklearn(svm.SVC().fit(X, y, sample_weight=y != 1))
